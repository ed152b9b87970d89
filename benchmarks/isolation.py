"""Time and memory of whole studies: of many tiny runs, and of 100,000 samples on instances of 100 items."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import qkpbench
from qkpbench.study.scaffold import create_study

REPEATS = 10
SAMPLED = {"family": "random", "n": 100, "capacity_fraction": 0.5, "seeds": 10}
SOLVERS = """
import numpy as np
def tiny(instance): return [int(instance.weights.argmin())]
def sampler(instance, seed):
    return {"samples": np.random.default_rng(seed).random((10_000, instance.n)) < 0.5}
"""


def write_samples(path: Path) -> None:
    with path.open("w") as file:
        for seed in range(SAMPLED["seeds"]):
            digest = qkpbench.generate("random", n=100, capacity_fraction=0.5, seed=seed).digest
            for bits in np.random.default_rng(seed).integers(2, size=(10_000, 100)).tolist():
                print(json.dumps({"digest": digest, "x": bits, "count": 1, "seconds": 0.001}), file=file)


def study(instances: dict, solvers: list, samples: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        create_study(folder)
        (folder / "mine.py").write_text(SOLVERS)
        if "answers" in solvers[0]:
            write_samples(folder / solvers[0]["answers"])
        config = {"experiments": [{"name": "timed", "instances": [instances], "solvers": solvers}]}
        (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
        start = time.perf_counter()
        command = [sys.executable, "-m", "snakemake", "--cores", "8"]
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL).pid, 0)
        seconds = time.perf_counter() - start
        if (
            status
            or pd.read_csv(folder / "results/timed/runs.csv").dropna(subset="value")["samples"].sum()
            != samples
        ):
            sys.exit("the study failed")
        return seconds, usage.ru_maxrss / 1024


def tiny_runs(runs: int) -> tuple[float, float]:
    solvers = [{"solver": name, "repeats": REPEATS} for name in ("greedy", "mine.py:tiny")]
    return study({"family": "random", "n": 10, "seeds": runs // (2 * REPEATS)}, solvers, runs)


def main() -> None:
    tiny_runs(2 * REPEATS)  # compiles
    print("| study | seconds | peak MB of any process |\n|---|--:|--:|")
    row = "| {} | {:.0f} | {:.0f} |".format
    print(row("1,000 tiny runs", *tiny_runs(1000)), flush=True)
    for source, solver in (
        ("a function", {"solver": "mine.py:sampler"}),
        ("a file", {"answers": "samples.jsonl"}),
        ("a file, repaired", {"answers": "samples.jsonl", "repair": True}),
    ):
        print(row(f"100,000 samples from {source}", *study(SAMPLED, [solver], 100_000)), flush=True)
    print(row("10,000 tiny runs", *tiny_runs(10_000)), flush=True)


if __name__ == "__main__":
    main()
