"""CPU time of greedy and taylor in passes over the data, and their memory on a large sparse instance."""

import resource
import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable
from time import process_time

import numpy as np

import qkpbench

SOLVERS = {
    "greedy": ("greedy", {}),
    "taylor, degree": ("taylor", {"dks": "degree"}),
    "taylor, fkp": ("taylor", {"dks": "fkp"}),
}
FRACTIONS = (0.05, 0.25, 0.5, 0.75, 0.95)
SPARSE_ITEMS, SPARSE_PAIRS = 10**6, 5 * 10**6


def cpu_seconds(call: Callable[[], object], repeat: int) -> float:
    """The median over so many calls, after one that loads the kernels."""
    call()
    return statistics.median(timeit.repeat(call, timer=process_time, number=1, repeat=repeat))


def passes(solver: str, params: dict[str, str], fraction: float) -> float:
    """The unit is one SciPy product of the instance's CSR matrix with a vector."""
    instance = qkpbench.generate("random", n=2000, density=0.5, capacity_fraction=fraction)
    vector = np.ones(instance.n, instance.pairs.dtype)
    unit = cpu_seconds(lambda: instance.pairs @ vector, 50)
    return cpu_seconds(lambda: qkpbench.solve(instance, solver, **params), 5) / unit


def report_sparse(name: str) -> None:
    density = 2 * SPARSE_PAIRS / SPARSE_ITEMS**2
    instance = qkpbench.generate("random", n=SPARSE_ITEMS, density=density, capacity_fraction=0.25)
    solver, params = SOLVERS[name]
    seconds = cpu_seconds(lambda: qkpbench.solve(instance, solver, **params), 1)
    print(f"| {name} | {seconds:.1f} | {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} |")


def main() -> None:
    print(f"| passes at n = 2,000; capacity fraction | {' | '.join(map(str, FRACTIONS))} |")
    print("|---" * (len(FRACTIONS) + 1) + "|")
    for name, (solver, params) in SOLVERS.items():
        print(f"| {name} | {' | '.join(f'{passes(solver, params, each):.0f}' for each in FRACTIONS)} |")
    print("\n| 10^6 items, 5·10^6 pairs | seconds | peak MB of the process |\n|---|---|---|", flush=True)
    for name in list(SOLVERS)[:2]:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:  # `main` starts a process for each solver, to measure its memory
        report_sparse(sys.argv[1])
    else:
        main()
