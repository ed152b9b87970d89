"""Time and memory of whole studies of 100,000 samples on instances of 100 items."""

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

SAMPLED = {"family": "random", "n": 100, "capacity_fraction": 0.5, "seeds": 10}
SOLVERS = """
import numpy as np
def sampler(instance, seed):
    return {"samples": np.random.default_rng(seed).random((10_000, instance.n)) < 0.5}
"""


def write_samples(path: Path) -> None:
    with path.open("w") as file:
        for seed in range(SAMPLED["seeds"]):
            digest = qkpbench.generate("random", n=100, capacity_fraction=0.5, seed=seed).digest
            for bits in np.random.default_rng(seed).integers(2, size=(10_000, 100)).tolist():
                print(json.dumps({"digest": digest, "x": bits, "count": 1, "seconds": 0.001}), file=file)


def study(solver: dict) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        create_study(folder)
        (folder / "mine.py").write_text(SOLVERS)
        if "answers" in solver:
            write_samples(folder / solver["answers"])
        config = {"experiments": [{"name": "timed", "instances": [SAMPLED], "solvers": [solver]}]}
        (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
        start = time.perf_counter()
        command = [sys.executable, "-m", "snakemake", "--cores", "8"]
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL).pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit("the study failed")
        runs = pd.read_csv(folder / "results/timed/runs.csv").dropna(subset="value")
        if runs["samples"].sum() != 100_000:
            sys.exit("the study lost samples")
        return seconds, usage.ru_maxrss / 1024


def main() -> None:
    sources = {
        "a function": {"solver": "mine.py:sampler"},
        "a file": {"answers": "samples.jsonl"},
        "a file, repaired": {"answers": "samples.jsonl", "repair": True},
    }
    study(sources["a file, repaired"])  # compiles
    print("| samples from | seconds | peak MB of any process |\n|---|--:|--:|")
    for source, solver in sources.items():
        seconds, megabytes = study(solver)
        print(f"| {source} | {seconds:.0f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
