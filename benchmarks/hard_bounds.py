"""Proofs and bounds on the hard kinds of instance, and k-cluster beside BiqCrunch 2.

BiqCrunch is a black box on one thread, with its own converter and its own settings for k-cluster. It is timed
by its own clock. The k-cluster files are all those of 100 and 120 vertices with the chosen densities. A run
without a proof counts as the cap.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from scipy import sparse

from qkpbench import Instance, evaluate, generate, read, solve
from qkpbench.solution import Solution
from qkpbench.solvers import reference

PARTS = ("qkplib", "few_items", "kcluster", "kcluster160", "sparse")


def prove(instance: Instance, limit: float, known: float | None = None) -> Solution:
    solution = solve(instance, "branch_and_bound", time_limit=limit)
    if known is not None and not solution.value <= known <= solution.upper_bound:
        sys.exit(f"{instance.name}: {known} is not between {solution.value} and {solution.upper_bound}")
    return solution


def print_proofs(paths: list[Path], limit: float, known: dict[str, float]) -> None:
    print(f"\n| file | value | bound | seconds, of {limit:g} |\n|---|--:|--:|--:|")
    proved = 0
    for path in paths:
        found = prove(read(path), limit, known.get(path.name))
        proved += found.status == "optimal"
        print(f"| {path.stem} | {found.value} | {found.upper_bound} | {found.seconds:.2f} |", flush=True)
    print(f"\nProved: {proved} of {len(paths)}")


def run_biqcrunch(folder: Path, instance: Instance, cap: float, known: float) -> float:
    """The seconds to a proof, or the cap."""
    edges, problem = sparse.triu(instance.pairs, format="coo"), folder / "problems" / "k-cluster"
    lines = [f"{instance.n} {edges.nnz}", *(f"{i + 1} {j + 1} 1" for i, j in zip(*edges.coords, strict=True))]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as place:
        Path(place, "graph.txt").write_text("\n".join(lines) + "\n")
        convert = [folder / "tools" / "kc2bc", "graph.txt", str(instance.capacity), "-w", "0"]
        subprocess.run(convert, cwd=place, capture_output=True, check=False)
        command = [problem / "biqcrunch", f"graph_k{instance.capacity}.bc", problem / "biq_crunch.param"]
        try:
            output = subprocess.run(
                command, cwd=place, env=one_thread, capture_output=True, text=True, check=True, timeout=cap
            ).stdout
        except subprocess.TimeoutExpired:
            return cap
    if float(re.findall(r"Maximum value = (\S+)", output)[0]) != known:
        sys.exit(f"{instance.name}: BiqCrunch did not find the optimum {known}")
    return float(re.findall(r"CPU time = (\S+)", output)[0])


def print_kcluster(paths: list[Path], cap: float, known: dict[str, float], peer: Path | None) -> None:
    rows = {}
    for path in paths:
        instance = read(path)
        found = prove(instance, cap, known[path.name])
        rows[path.stem] = {"branch_and_bound": found.seconds if found.status == "optimal" else cap}
        if peer:
            rows[path.stem]["BiqCrunch"] = run_biqcrunch(peer.resolve(), instance, cap, known[path.name])
    seconds = pd.DataFrame(rows).T
    print(f"\n| seconds, of {cap:g} | {' | '.join(seconds)} |\n|---|{'--:|' * seconds.shape[1]}")
    for name, row in [*seconds.iterrows(), ("total", seconds.sum()), ("capped", (seconds >= cap).sum())]:
        print(f"| {name} | {' | '.join(f'{each:.3g}' for each in row)} |")
    if peer:
        ratios = seconds["branch_and_bound"] / seconds["BiqCrunch"]
        total = seconds["branch_and_bound"].sum() / seconds["BiqCrunch"].sum()
        print(f"\nRatio of the totals: {total:.3f}; geometric mean: {ratios.prod() ** (1 / len(ratios)):.3f}")


def print_sparse(sizes: list[int], limit: float) -> None:
    print(
        f"\n| log_density_gap, n | best set | bound over it: reference | in {limit:g} s |\n|--:|--:|--:|--:|"
    )
    reference.warm_up()
    for n in sizes:
        instance = generate("dks", preset="log_density_gap", n=n)
        study, timed = reference.compute_reference(instance, 1), prove(instance, limit)
        value = evaluate(instance, study.items).value
        ratios = f"{study.upper_bound / value:.2f} | {timed.upper_bound / timed.value:.2f}"
        print(f"| {n} | {max(value, timed.value)} | {ratios} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder with known_values.csv and hard/")
    parser.add_argument("--biqcrunch", type=Path, help="its folder, with tools/kc2bc and k-cluster built")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each of the other runs")
    parser.add_argument("--cap", type=float, default=60, help="seconds for SOM-b_1, and beside BiqCrunch")
    parser.add_argument(
        "--densities", nargs="+", type=int, choices=(25, 50, 75), default=[50], help="percent"
    )
    parser.add_argument(
        "--sizes", nargs="+", type=int, default=[1024, 4096, 10_000, 16_384], help="of sparse"
    )
    options = parser.parse_args()
    hard = options.data / "hard"
    values = pd.concat([pd.read_csv(options.data / "known_values.csv"), pd.read_csv(hard / "values.csv")])
    known = {Path(row.file).name: row.value for row in values.itertuples() if row.status == "optimal"}
    if "qkplib" in options.parts:
        print_proofs(sorted((hard / "qkplib").iterdir()), options.time_limit, known)
    if "few_items" in options.parts:
        print_proofs([hard / "mdplib" / "SOM-b_1_n100_m10.txt"], options.cap, known)
    if "kcluster" in options.parts:
        patterns = [f"kcluster1[02]0_{density:03}_*" for density in options.densities]
        paths = sorted(
            (path for each in patterns for path in options.data.rglob(each)), key=lambda path: path.name
        )
        print_kcluster(paths, options.cap, known, options.biqcrunch)
    if "kcluster160" in options.parts:
        print_proofs([hard / "kcluster" / "kcluster160_025_40_1.txt"], options.time_limit, known)
    if "sparse" in options.parts:
        print_sparse(options.sizes, options.time_limit)


if __name__ == "__main__":
    main()
