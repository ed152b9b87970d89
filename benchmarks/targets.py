"""The quality that the searches must keep: each figure beside its target. Exits with 1 on a miss.

Every search has a fixed seed and work budget, so the figures do not depend on the machine's speed.
"""

import argparse
import csv
import math
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import linear_regression, mean, median
from typing import NamedTuple

from qkpbench import Instance, evaluate, generate, hunt, read, solve
from qkpbench.bounds import best_bound
from qkpbench.core.budget import Budget
from qkpbench.families import build
from qkpbench.families.published import CAPACITY_FRACTIONS
from qkpbench.solvers.reference import compute_reference

ROOT = Path(__file__).parents[1]
NAIVE = runpy.run_path(str(ROOT / "tests/worst_case/naive.py"))
PLANTED = [
    ("decoy", {"n": 3000}),
    ("decoy", {"n": 2000, "exponent": 0.5}),
    ("blocks", {"n": 30_000}),
    ("lure", {"n": 240}),
    ("lure", {"n": 300, "lures_that_fit": 3, "bait_profit": 20, "lure_share": 0.5}),
    ("buried", {"n": 10_000}),
    ("buried", {"n": 4000, "k": 50, "profit": 2, "degree_share": 1, "links": 6}),
    ("buried", {"n": 3000, "k": 14, "profit": 1, "degree_share": 3}),
]
HIDDEN_CLIQUES = ("brock400_2", "MANN_a27", "san1000", "frb35-17-1")


class Target(NamedTuple):
    """It is met if `figure` is from `least` to `most`."""

    name: str
    figure: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def met(self) -> bool:
        return self.least <= self.figure <= self.most

    def describe(self) -> str:
        if self.most == math.inf:
            return f"at least {self.least:.8g}"
        if self.least == -math.inf:
            return f"at most {self.most:.8g}"
        return f"{self.least:.8g} to {self.most:.8g}"


def above(limit: float) -> float:
    return math.nextafter(limit, math.inf)


def below(limit: float) -> float:
    return math.nextafter(limit, -math.inf)


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open() as table:
        return list(csv.DictReader(table))


def hunts() -> Iterator[Target]:
    best_pair, first_fit = NAIVE["best_pair"], NAIVE["first_fit"]

    def either(instance: Instance, seed: int) -> list[int]:
        return best_pair(instance) if seed % 2 else first_fit(instance)

    for solver, worst in NAIVE["worst_ratios"](6, 1000).items():
        ratio = hunt(solver, 6, evaluations=2500).ratio
        yield Target(f"hunt of {solver.__name__}, n = 6: ratio", ratio, 0.85 * worst, worst)
    find = hunt("greedy", 8, evaluations=1500, max_weight=50, max_profit=200)
    yield Target("hunt of greedy, n = 8: ratio", find.ratio, above(10))
    # Its worst ratio is 66 on 12 items, and 276 on 24.
    yield Target(
        "hunt of best_pair, n = 24: ratio", hunt(best_pair, 24, evaluations=1500).ratio, above(66), 276
    )
    yield Target("hunt of a random solver, n = 5: ratio", hunt(either, 5, evaluations=3000).ratio, above(5))


def heuristics() -> Iterator[Target]:
    dense = generate("large_qkp", n=500, density=1, capacity_fraction=0.75)
    yield Target("tabu on large_500_100: value", solve(dense, "tabu", budget=1e8).value, 4_792_386)
    shortfall = 6_502_330 - solve(generate("palubeckis"), "tabu", budget=6e8).value
    yield Target("tabu on p3000_1: shortfall from the best known value", shortfall, most=600)

    published = {row["digest"]: row for row in rows_of(ROOT / "qkpbench/data/published.csv")}
    ours, theirs = [], []
    for density in (0.05, 0.1, 0.25, 0.5):
        for fraction in CAPACITY_FRACTIONS:
            instance = generate("large_qkp", density=density, capacity_fraction=fraction)
            row = published[instance.digest]
            ours.append(100 * (float(row["best"]) / solve(instance, "breakpoints").value - 1))
            theirs.append(float(row["qkbp_deviation"]))
    yield Target("breakpoints on Large-QKP: deviation %, against QKBP's", mean(ours), most=mean(theirs))

    for family, params in PLANTED:
        made = build(family, 0, params)
        instance, planted = made.instance, evaluate(made.instance, made.planted).value
        yield Target(
            f"hybrid on {instance.name}: value", solve(instance, "hybrid", budget=1e8).value, planted
        )
        reference = evaluate(instance, compute_reference(instance, 0.05).items).value
        yield Target(f"the reference on {instance.name}: value", reference, planted)


def blocks() -> Iterator[Target]:
    """Three instances of each size, each with its own sample."""
    log_sizes, log_ratios = [], []
    for n in (3000, 10_000, 30_000, 70_000, 150_000):
        sampled = []
        for seed in range(3):
            made = build("blocks", seed, {"n": n})
            instance, optimum = made.instance, made.optimum
            log_sizes.append(math.log(instance.n))
            log_ratios.append(math.log(optimum / solve(instance, "taylor", refined=True).value))
            sampled.append(optimum / solve(instance, "taylor", sampled=True, seed=seed).value)
        yield Target(f"sampled on blocks, {instance.n:,} items: median ratio", median(sampled), 1, 1.5)
    yield Target("refined on blocks: fitted exponent", linear_regression(log_sizes, log_ratios).slope, 0.25)


def bounds() -> Iterator[Target]:
    sparse = generate("dks", preset="log_density_gap", n=4096)
    ratio = best_bound(sparse, Budget(None, 3e8)).value / solve(sparse, "tabu", budget=1e8).value
    yield Target("log_density_gap, n = 4,096: bound over tabu's value", ratio, 1, below(2.5))
    # This fails if `common_neighbours` leaves the spectral rung no budget.
    dense = generate("qkplib", n=1000, density=0.25, capacity_fraction=0.25)
    bound = solve(dense, "branch_and_bound", budget=3e8).upper_bound
    yield Target("qkplib, n = 1,000: bound", bound, most=below(1.01 * 6_469_831))


def public_files(data: Path) -> Iterator[Target]:
    def optima(folder: str) -> list[tuple[Instance, int]]:
        rows = [row for row in rows_of(data / "known_values.csv") if row["file"].startswith(folder)]
        return [(read(data / row["file"]), int(row["value"])) for row in rows]

    classic = optima("billionnet_soutif")
    for name, cases in (("Billionnet-Soutif", classic[::2]), ("k-cluster", optima("kcluster")[::2])):
        reached = sum(solve(instance, "tabu", budget=4e7).value == optimum for instance, optimum in cases)
        yield Target(f"tabu on {name}: optima reached", reached, len(cases))
    proved = 0
    for instance, optimum in classic[::4]:
        found = solve(instance, "branch_and_bound", budget=2e9)
        proved += (found.value, found.status) == (optimum, "optimal")
    yield Target("branch_and_bound on Billionnet-Soutif: optima proved", proved, len(classic[::4]))
    guaranteed = sum(solve(instance, "taylor").guaranteed for instance, _ in classic)
    yield Target("taylor on Billionnet-Soutif: runs guaranteed", guaranteed, 100)

    # The best set holds a cluster that the breakpoints miss.
    network = read(data / "team_formation/IMDB.txt", capacity=136)
    yield Target("breakpoints on IMDB: value", solve(network, "breakpoints").value, most=below(23.05))
    yield Target("tabu on IMDB: value", solve(network, "tabu", budget=3e8).value, 23.05)
    graphs = (read(data / f"hard/cliques/{name}.txt.gz") for name in HIDDEN_CLIQUES)
    cliques = sum(solve(graph, "tabu", budget=3e9).status == "optimal" for graph in graphs)
    yield Target("tabu on hidden cliques: cliques found", cliques, len(HIDDEN_CLIQUES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="the folder with known_values.csv; default: skip those files"
    )
    options = parser.parse_args()
    if options.data and not (options.data / "known_values.csv").is_file():
        parser.error(f"there is no known_values.csv in {options.data}")
    groups = [hunts(), heuristics(), blocks(), bounds()]
    if options.data:
        groups.append(public_files(options.data))
    print("| figure | measured | target | |\n|---|--:|---|---|")
    results = []
    for group in groups:
        for target in group:
            results.append(target.met)
            verdict = "met" if target.met else "MISSED"
            print(f"| {target.name} | {target.figure:.8g} | {target.describe()} | {verdict} |", flush=True)
    print(f"\n{sum(results)} of {len(results)} targets are met.")
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
