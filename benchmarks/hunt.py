"""The cost of a hunt beyond its solver's calls, or with an argument the ratios that hunts reach.

python benchmarks/hunt.py                       # the overhead
python benchmarks/hunt.py greedy fill naive     # ratios at n = 12; also taylor and branch_and_bound
python benchmarks/hunt.py greedy --n 12 24 48
"""

import argparse
import runpy
from multiprocessing import RawValue
from pathlib import Path
from statistics import median
from time import perf_counter

from qkpbench import hunt
from qkpbench.solvers.running import prepare
from qkpbench.worst_case import HuntParams, quiet_runner, run_hunt
from qkpbench.worst_case.hunting import warm_up

NAIVE = runpy.run_path(str(Path(__file__).parents[1] / "tests/worst_case/naive.py"))
VARIANTS = {name: ("taylor", {name: True}) for name in ("fill", "refined", "sampled")}


def overhead(solver: str, evaluations: int) -> tuple[int, float, float]:
    """The calls, and the milliseconds of each that pass inside the solver and outside it."""
    prepared, inside = prepare(NAIVE.get(solver, solver), {}), RawValue("d")
    call = prepared.call

    def timed(*arguments):
        start = perf_counter()
        returned = call(*arguments)
        inside.value += perf_counter() - start
        return returned

    prepared.call = timed
    prepared.warm_up()
    start = perf_counter()
    find = run_hunt(quiet_runner(prepared, None), HuntParams(n=12, evaluations=evaluations), 0)
    seconds, calls = perf_counter() - start, find.evaluations + find.checks
    return calls, 1000 * inside.value / calls, 1000 * (seconds - inside.value) / calls


def print_overheads(evaluations: int) -> None:
    warm_up()
    print("| solver | calls | ms in the solver | ms beyond it |\n|---|--:|--:|--:|")
    for solver, count in (("best_pair", evaluations), ("greedy", evaluations), ("taylor", evaluations // 5)):
        print("| {} | {:,} | {:.2f} | {:.2f} |".format(solver, *overhead(solver, count)), flush=True)


def print_ratios(names: list[str], sizes: list[int], seeds: list[int], evaluations: int) -> None:
    print("| solver | n | median | each seed | most checks | known worst |\n|---|--:|--:|---|--:|--:|")
    for name in names:
        for n in sizes:
            known_worst = NAIVE["worst_ratios"](n, 1000) if name == "naive" else {name: ""}
            for solver, known in known_worst.items():
                target, params = VARIANTS.get(solver, (solver, {}))
                finds = [hunt(target, n, evaluations=evaluations, seed=seed, **params) for seed in seeds]
                ratios, checks = [find.ratio for find in finds], max(find.checks for find in finds)
                label, each = getattr(solver, "__name__", solver), ", ".join(f"{r:.5g}" for r in ratios)
                print(f"| {label} | {n} | {median(ratios):.5g} | {each} | {checks} | {known} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="*")
    parser.add_argument("--n", type=int, nargs="+", default=[12])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--evaluations", type=int, help="default: 8,000 for the overhead, 20,000 for ratios")
    options = parser.parse_args()
    if options.solvers:
        print_ratios(options.solvers, options.n, options.seeds, options.evaluations or 20_000)
    else:
        print_overheads(options.evaluations or 8000)


if __name__ == "__main__":
    main()
