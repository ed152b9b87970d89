"""The time to read a file into a checked instance, beside `pandas.read_csv` on the same pairs."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np
import pandas as pd

from qkpbench import InputWarning
from qkpbench.families.base import random_pairs
from qkpbench.formats import read
from qkpbench.formats.numbers import line_of, lines_of

CASES = ("edge_list", "edge_list, real", "csv", "csv, semicolons and decimal commas", "snap", "dimacs", "mtx")


def write_case(case: str, path: Path, n: int, pairs: int, shuffled: bool) -> dict[str, Any]:
    """Write a random instance. Returns the arguments with which pandas reads its pairs, and nothing else."""
    rng = np.random.default_rng(0)
    second, first = random_pairs(n, pairs / (n * (n - 1) / 2), rng)
    m, weights = len(first), rng.integers(1, 51, n)
    if shuffled:
        order = rng.permutation(m)
        first, second = first[order], second[order]
    profits = rng.integers(1, 10**6, m) / 10**4 if "," in case else rng.integers(1, 101, m)
    names = np.array([f"item{k}" for k in range(n)], object)
    items = "name,weight\n" + "".join(lines_of([names, weights], ","))
    head, columns, separator, tail = {
        "edge_list": (f"{n} {m} float\n", [first, second, profits], " ", line_of(weights) + "100\n"),
        "csv": (items + "item,item,profit\n", [names[first], names[second], profits], ",", ""),
        "snap": ("# graph\n", [first, second], "\t", ""),
        "dimacs": (f"p edge {n} {m}\n", [np.full(m, "e", object), first + 1, second + 1], " ", ""),
        "mtx": (
            f"%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {m}\n",
            [first + 1, second + 1, profits],
            " ",
            "",
        ),
    }[case.split(",")[0]]
    text = "".join([head, *lines_of(columns, separator), tail])
    options = {"sep": separator, "header": None, "skiprows": head.count("\n"), "nrows": m}
    if "semicolons" in case:
        text = text.replace(",", ";").replace(".", ",")
        options |= {"sep": ";", "decimal": ","}
    path.write_text(text)
    return options


def fastest(action: Callable[[], object], repeats: int) -> np.ndarray:
    """The least seconds on the clock, and of the processor. They differ where threads are used."""
    times = []
    for _ in range(repeats):
        start = np.array([perf_counter(), process_time()])
        action()
        times.append([perf_counter(), process_time()] - start)
    return np.min(times, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=float, nargs="+", default=[1e7])
    parser.add_argument("--degree", type=int, default=200, help="pairs that an item is in, on average")
    parser.add_argument("--shuffled", action="store_true", help="write the pairs in random order, not sorted")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES[:3])
    parser.add_argument("--repeats", type=int, default=1, help="the fastest counts")
    options = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)  # that the format of a plain graph is a guess
    print("| format | pairs | items | MB | read, s | pandas, s | ratio | ratio of CPU |\n" + "|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.txt"
        for case in options.cases:
            for pairs in map(int, options.pairs):
                n = max(2 * pairs // options.degree, options.degree + 1)
                arguments = write_case(case, path, n, pairs, options.shuffled)
                ours = fastest(partial(read, path, capacity=100), options.repeats)
                theirs = fastest(partial(pd.read_csv, path, **arguments), options.repeats)
                sizes = f"{pairs:,} | {n:,} | {path.stat().st_size / 1e6:.0f}"
                figures = " | ".join(f"{x:.2f}" for x in (ours[0], theirs[0], *ours / theirs))
                print(f"| {case} | {sizes} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
