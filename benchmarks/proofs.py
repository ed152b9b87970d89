"""`branch_and_bound` on the 100 Billionnet-Soutif instances, beside a peer.

A peer is a command that gets an `edge_list` file as {instance}, and ends only when it has a proof. Its last
line is the optimum and the seconds that it took by its own clock. A run without a proof counts as the limit.
"""

import argparse
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from qkpbench import Instance, read, solve, write

START_UP = 0.2  # seconds that a peer gets for starting and reading, on top of the limit
Outcome = tuple[int | None, float]  # the proved optimum, if any, and the seconds


def run_ours(instance: Instance, limit: float) -> Outcome:
    solution = solve(instance, "branch_and_bound", time_limit=limit)
    return (int(solution.value), solution.seconds) if solution.status == "optimal" else (None, limit)


def run_peer(instance: Instance, limit: float, command: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.txt"
        write(instance, path)
        words = [word.replace("{instance}", str(path)) for word in shlex.split(command)]
        try:
            output = subprocess.run(
                words, capture_output=True, text=True, check=True, timeout=limit + START_UP
            )
        except subprocess.TimeoutExpired:
            return None, limit
    value, seconds = output.stdout.split()[-2:]
    return (int(value), float(seconds)) if float(seconds) <= limit else (None, limit)


def shifted_mean(seconds: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(seconds + shift).mean()) - shift)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder with known_values.csv")
    parser.add_argument("--peer", help="a command with {instance}")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds per instance")
    parser.add_argument("--shift", type=float, default=1, help="seconds, for the shifted geometric mean")
    options = parser.parse_args()
    known, rows = pd.read_csv(options.data / "known_values.csv"), []
    for case in known[known["file"].str.startswith("billionnet_soutif/")].itertuples():
        instance = read(options.data / case.file)
        outcomes = {"branch_and_bound": run_ours(instance, options.time_limit)}
        if options.peer:
            outcomes["peer"] = run_peer(instance, options.time_limit, options.peer)
        for solver, (value, seconds) in outcomes.items():
            rows.append((solver, instance.n, value == case.value, value not in (None, case.value), seconds))
    runs = pd.DataFrame(rows, columns=["solver", "n", "proved", "wrong", "seconds"])
    print(
        f"| solver | n | proved | wrong | median s | longest s | geometric mean s, shift {options.shift:g} |"
    )
    print("|---|---|---|---|---|---|---|")
    for (solver, n), group in pd.concat([runs, runs.assign(n="all")]).groupby(["solver", "n"], sort=False):
        times = group["seconds"]
        print(
            f"| {solver} | {n} | {group['proved'].sum()} of {len(group)} | {group['wrong'].sum()} "
            f"| {times.median():.3f} | {times.max():.3f} | {shifted_mean(times, options.shift):.3f} |"
        )
    if options.peer:
        means = runs.groupby("solver")["seconds"].agg(shifted_mean, options.shift)
        print(f"\nRatio of the shifted geometric means: {means['branch_and_bound'] / means['peer']:.3f}")


if __name__ == "__main__":
    main()
