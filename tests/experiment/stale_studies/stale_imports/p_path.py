import sys

sys.path.insert(0, "libs")
import far

print(far.K)
