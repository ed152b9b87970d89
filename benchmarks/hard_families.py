"""The planted value over the value of each solver and of the reference, on the hard families."""

import argparse

from qkpbench import evaluate, solve
from qkpbench.families import build
from qkpbench.solvers.reference import compute_reference

CASES = [
    ("decoy", {"n": 1000}),
    ("decoy", {"n": 100_000}),
    ("blocks", {"n": 3000}),
    ("blocks", {"n": 100_000}),
    ("lure", {"n": 960}),
    ("lure", {"n": 4200}),
    ("buried", {"n": 10_000}),
    ("buried", {"n": 40_000}),
]
SOLVERS = {
    "greedy": ("greedy", {}),
    "tabu": ("tabu", {}),
    "taylor": ("taylor", {}),
    "refined": ("taylor", {"refined": True}),
    "sampled": ("taylor", {"sampled": True}),
    "hybrid": ("hybrid", {}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-n", type=int, default=100_000)
    options = parser.parse_args()
    print(f"| family | items | {' | '.join(SOLVERS)} | reference |\n" + "|---" * (len(SOLVERS) + 3) + "|")
    for family, params in CASES:
        if params["n"] > options.max_n:
            continue
        made = build(family, 0, params)
        instance, planted = made.instance, evaluate(made.instance, made.planted).value
        cells = []
        for solver, settings in SOLVERS.values():
            run = solve(instance, solver, **settings)
            mark = "*" if run.guaranteed is False else ""
            cells.append(f"{planted / run.value:.2f}{mark} ({run.seconds:.1f} s)")
        cells.append(f"{planted / evaluate(instance, compute_reference(instance, 1).items).value:.2f}")
        print(f"| {family} | {instance.n:,} | {' | '.join(cells)} |", flush=True)
    print("\nEach solver has its default budget, and the reference has effort 1. A * marks no guarantee.")


if __name__ == "__main__":
    main()
