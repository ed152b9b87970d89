import h3

print(h3.K)
