import h2

print(h2.K)
