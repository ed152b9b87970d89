"""`tabu` where specialists are strong: large maximum diversity instances beside OBMA, and hard cliques.

OBMA is Zhou, Hao and Duval's memetic search, as the program `obma` of
github.com/sandyspiers/cutting_plane_max_sum_diversity. It prints no set, so its values are its own sums.
It seeds itself from the date, and its limit is in CPU seconds, after its reading.
Where it has no value by then, its cell and its total stay empty.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qkpbench import Instance, generate, read, solve
from qkpbench.experiment.known_values import published_values
from qkpbench.families import palubeckis

PARTS = ("palubeckis", "uniform", "cliques")


def uniform_instances(count: int) -> Iterator[Instance]:
    """200 of 2,000 items, with every pair profit uniform in 0..10, like the larger half of MDPLIB's MDG-a."""
    for seed in range(count):
        matrix = np.triu(np.random.default_rng(seed).integers(0, 11, (2000, 2000)), 1)
        instance = Instance.from_matrix(matrix, np.ones(2000, int), 200, convention="upper")
        yield instance.with_capacity(200, name=f"uniform, seed {seed}")


def write_all_pairs(instance: Instance, path: Path) -> None:
    """OBMA expects a line for every pair, zeros included."""
    matrix = instance.pairs.toarray()
    columns = np.array([f" {j} " for j in range(instance.n)], object)
    profits = np.array([f"{profit}\n" for profit in range(matrix.max() + 1)], object)
    with path.open("w") as file:
        file.write(f"{instance.n} {instance.capacity}\n")
        for i in range(instance.n - 1):
            file.write(str(i).join(["", *(columns[i + 1 :] + profits[matrix[i, i + 1 :]])]))


def run_obma(program: Path, instance: Instance, seconds: int) -> int | None:
    """OBMA's value, or None if the limit ended its first local search."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data/set").mkdir(parents=True)
        (folder / "results").mkdir()
        write_all_pairs(instance, folder / "data/set/instance")
        percent = 100 * instance.capacity // instance.n
        words = [str(program.resolve()), "set", "instance", "out", str(percent), str(seconds)]
        subprocess.run(words, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        _, _, n, k, _, _, value, *_ = (folder / "results/out").read_text().split()
    if (int(n), int(k)) != (instance.n, instance.capacity):
        raise SystemExit(f"OBMA chose {k} of {n} items, not {instance.capacity} of {instance.n}")
    return round(float(value)) if float(value) >= 0 else None


def cell_text(cell: object) -> str:
    if cell is None:
        return ""
    return f"{cell:,}" if isinstance(cell, int) else str(cell)


def print_row(*cells: object, head: bool = False) -> None:
    row = f"| {' | '.join(map(cell_text, cells))} |"
    if head:
        row = f"\n{row}\n{'|---' * len(cells)}|"
    print(row, flush=True)


def both_values(instance: Instance, options: argparse.Namespace) -> tuple[int, int | None]:
    ours = int(solve(instance, "tabu", time_limit=options.seconds, seed=options.seed).value)
    return ours, run_obma(options.obma, instance, options.seconds) if options.obma else None


def measure_palubeckis(options: argparse.Namespace) -> None:
    print_row("instance", "best known", "shortfall of tabu", "shortfall of OBMA", head=True)
    shortfalls = []
    for n, density in palubeckis.GRAPHS[: options.first]:
        instance = generate("palubeckis", n=n, density=density)
        best = int(published_values()[instance.digest].low)
        ours, peer = both_values(instance, options)
        shortfalls.append((best - ours, None if peer is None else best - peer))
        print_row(instance.name, best, *shortfalls[-1])
    print_row("total", None, *(None if None in each else sum(each) for each in zip(*shortfalls, strict=True)))


def measure_uniform(options: argparse.Namespace) -> None:
    print_row("instance", "tabu", "OBMA", "tabu less OBMA", head=True)
    for instance in uniform_instances(options.first or 3):
        ours, peer = both_values(instance, options)
        print_row(instance.name, ours, peer, None if peer is None else ours - peer)


def measure_cliques(options: argparse.Namespace) -> None:
    print_row("graph", "clique size", "missing pairs", "seconds to the best set", head=True)
    paths, found = sorted(options.cliques.iterdir())[: options.first], 0
    for path in paths:
        instance = read(path)
        size = int(instance.capacity)
        solution = solve(instance, "tabu", time_limit=options.seconds, seed=options.seed)
        missing = size * (size - 1) // 2 - solution.value
        found += missing == 0
        print_row(path.name.partition(".txt")[0], size, missing, f"{solution.details['seconds_to_best']:.2f}")
    print(f"\ntabu found {found} of {len(paths)} cliques.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--obma", type=Path, metavar="PROGRAM", help="default: tabu runs alone")
    parser.add_argument(
        "--cliques", type=Path, metavar="DIR", help="graphs whose capacity is their clique size"
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, help="default: all at hand")
    parser.add_argument("--seconds", type=int, default=10, help="for each run")
    parser.add_argument("--first", type=int, metavar="K", help="take K instances of each part")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.obma and not options.obma.is_file():
        parser.error(f"there is no program {options.obma}")
    parts = options.parts or (PARTS if options.cliques else PARTS[:-1])
    if "cliques" in parts and not (options.cliques and options.cliques.is_dir()):
        parser.error("--cliques must name a folder of graphs")
    measures = dict(zip(PARTS, (measure_palubeckis, measure_uniform, measure_cliques), strict=True))
    for part in parts:
        measures[part](options)


if __name__ == "__main__":
    main()
