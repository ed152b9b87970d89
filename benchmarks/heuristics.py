"""`tabu` and `breakpoints` on the published collections, beside the published figures or a peer.

A peer is a command that gets an `edge_list` file as {instance}. Its last two lines are the seconds that it
took to find its set, by its own clock, and the set's 0-based indices. The set is checked like any other.
"""

import argparse
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis.tables.literature import literature_summary, literature_table
from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.experiment.known_values import published_values
from qkpbench.families import dispersion, generate, large_qkp
from qkpbench.families.published import CAPACITY_FRACTIONS
from qkpbench.flat import flatten
from qkpbench.formats import read_all, write
from qkpbench.instance import Instance
from qkpbench.solution import evaluate, evaluate_fitting
from qkpbench.solvers import tabu
from qkpbench.solvers.packing import Packing
from qkpbench.solvers.running import solve

FOLDERS = ("billionnet_soutif", "kcluster", "group2", "team_formation")
FAMILIES: dict[str, list[dict[str, Any]]] = {
    "large_qkp": [{"n": n, "density": density} for n, density in large_qkp.GRAPHS],
    "dispersion": [{"n": n, "kind": k, "density": d} for n in dispersion.SIZES for k, d in dispersion.GRAPHS],
}
Row = dict[str, Any]


def instances(collection: str, data: Path, max_n: int) -> Iterator[Instance]:
    if collection in FOLDERS:
        for path in sorted((data / collection).iterdir()):
            yield from (instance for instance in read_all(path) if instance.n <= max_n)
    for graph in FAMILIES.get(collection, ()):
        if graph["n"] <= max_n:
            yield from (generate(collection, capacity_fraction=f, **graph) for f in CAPACITY_FRACTIONS)


def row_of(instance: Instance, solver: str, value: float, seconds: float) -> Row:
    return {
        "digest": instance.digest,
        "solver": solver,
        "status": "feasible",
        "value": value,
        "seconds": seconds,
    }


class ReachedError(Exception):
    """Ends a search from within its listener."""


def run_tabu(instance: Instance, limit: float, options: argparse.Namespace) -> Row:
    """The seconds count up to the best set, or up to the first that matches the published value."""
    known = None if options.to_limit else published_values().get(instance.digest)
    shadow = Packing(flatten(instance))  # follows the reports, which is far cheaper than evaluating each

    def listen(items: Array) -> None:
        seconds, changed = budget.elapsed, shadow.chosen.copy()
        changed[items] ^= True
        shadow.flip(np.flatnonzero(changed))
        if known and shadow.value >= known.low * (1 - 1e-9):
            found = evaluate(instance, items)
            if found.fits and found.value >= known.low:
                raise ReachedError(found.value, seconds)

    budget = Budget(None, 1e9 * limit, listen) if options.by_work else Budget(limit, listener=listen)
    try:
        answer = tabu.search(instance, budget, options.seed)
        value, seconds = evaluate_fitting(instance, answer.items).value, answer.details["seconds_to_best"]
    except ReachedError as reached:
        value, seconds = reached.args
    return row_of(instance, "tabu", value, seconds)


def run_peer(instance: Instance, label: str, command: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.txt"
        write(instance, path)
        words = [word.replace("{instance}", str(path)) for word in shlex.split(command)]
        finished = subprocess.run(words, capture_output=True, text=True, check=False)
    if finished.returncode:
        return row_of(instance, label, 0, 0) | {"status": "error"}
    *_, seconds, items = finished.stdout.splitlines()
    result = evaluate(instance, map(int, items.split()))
    row = row_of(instance, label, result.value, float(seconds))
    if not result.fits:
        row["status"] = "invalid"
    return row


def measure(collection: str, options: argparse.Namespace) -> pd.DataFrame:
    rows = []
    for instance in islice(instances(collection, options.data, options.max_n), 0, None, options.every):
        if options.solver == "tabu":
            limit = 5 if collection == "group2" or (collection == "large_qkp" and instance.n >= 5000) else 1
            rows.append(run_tabu(instance, limit, options))
        else:
            solution = solve(instance, options.solver)
            rows.append(row_of(instance, options.solver, solution.value, solution.seconds))
        rows += [run_peer(instance, f"peer {k}", command) for k, command in enumerate(options.peer, 1)]
    return literature_summary(literature_table(pd.DataFrame(rows)).assign(collection=collection))


def print_rows(summary: pd.DataFrame, solver: str) -> None:
    ours = summary.loc[summary["solver"] == solver, "mean_seconds"].sum()
    for row in summary.itertuples():
        published = [f"{x:.4f}" if pd.notna(x) else "" for x in (row.qkbp_deviation, row.ihea_deviation)]
        counts = [row.collection, row.solver, row.cases, row.failed, row.matched, row.beaten]
        times = (
            f"{1000 * row.mean_seconds:.2f}",
            "" if row.solver == solver else f"{ours / row.mean_seconds:.2f}",
        )
        cells = [*counts, f"{row.mean_deviation:.4f}", *published, *times]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=("tabu", "breakpoints", "greedy"))
    parser.add_argument("--data", type=Path, help=f"a folder with some of the folders {', '.join(FOLDERS)}")
    parser.add_argument(
        "--collections", nargs="+", choices=(*FOLDERS, *FAMILIES), help="default: all at hand"
    )
    parser.add_argument("--peer", action="append", default=[], metavar="'CMD {instance}'")
    parser.add_argument("--to-limit", action="store_true", help="let tabu go on past the published value")
    parser.add_argument("--by-work", action="store_true", help="give tabu 1e9 work units for each second")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="take every K-th case")
    parser.add_argument("--max-n", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    at_hand = [*(name for name in FOLDERS if options.data and (options.data / name).is_dir()), *FAMILIES]
    if missing := set(options.collections or ()) - set(at_hand):
        parser.error(f"--data must name a folder that holds {', '.join(sorted(missing))}")

    tabu.warm_up()
    heads = (
        "collection|solver|cases|failed|matched or beaten|beaten|deviation %|QKBP %|IHEA %|ms|our time / its"
    )
    print("|", heads.replace("|", " | "), "|\n" + "|---" * (heads.count("|") + 1) + "|")
    for collection in options.collections or at_hand:
        print_rows(measure(collection, options), options.solver)
    print("\nDeviations and times are means; QKBP and IHEA are the published deviations on the same cases.")
    if options.solver == "tabu":
        early = "" if options.to_limit else " it reached the published value, or until"
        print(
            f"tabu ran until{early} its limit.\n"
            "The limit is 1 s, or 5 s on group2 and on large_qkp from n = 5,000. Times end at the best set."
        )
    for k, command in enumerate(options.peer, 1):
        print(f"Peer {k} is `{command}`.")


if __name__ == "__main__":
    main()
