"""The edit loop and whole studies, in this checkout and in that of a release, by turns.

Each checkout needs its `.venv`. `default` starts without compiled kernels, as on a fresh clone.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import yaml

HERE = Path(__file__).resolve().parents[1]
SIZES = [10, 20, 40]
TINY_SOLVER = "def tiny(instance): return [int(instance.weights.argmin())]\n"

Figures = Iterator[tuple[str, float]]


def snakemake(checkout: Path, folder: Path, config: dict | None = None) -> tuple[float, int]:
    """Run a study with a checkout's own Snakefile. Returns the seconds, and the lines that it printed."""
    command = [checkout / ".venv/bin/snakemake", "--cores", "8", "--snakefile", checkout / "Snakefile"]
    command += ["--workflow-profile", checkout / "profiles/default"]
    if config:
        (folder / "study.yaml").write_text(yaml.safe_dump(config | {"placeholders": False}))
        command += ["--configfile", "study.yaml"]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode or not (folder / "results/report.html").exists():
        sys.exit(done.stdout)
    return time.perf_counter() - start, len(done.stdout.splitlines())


def edits(checkout: Path, folder: Path) -> Figures:
    def study(label: str, sizes: list[int]) -> dict:
        instances = [{"family": "random", "n": sizes, "seeds": 3}]
        instances += [{"family": "dks", "n": sizes, "k": {"scale": 0.25, "power": 1}, "seeds": 3}]
        solvers = ["taylor", {"solver": "greedy", "label": label}]
        return {"experiments": [{"name": "main", "instances": instances, "solvers": solvers}]}

    snakemake(checkout, folder, study("greedy", SIZES))
    yield "a changed label, s", snakemake(checkout, folder, study("renamed", SIZES))[0]
    yield "n = 50 added, s", snakemake(checkout, folder, study("renamed", [*SIZES, 50]))[0]


def tiny(checkout: Path, folder: Path) -> Figures:
    (folder / "mine.py").write_text(TINY_SOLVER)
    solvers = [{"solver": name, "repeats": 10} for name in ("greedy", "mine.py:tiny")]
    experiment = {
        "name": "main",
        "instances": [{"family": "random", "n": 10, "seeds": 500}],
        "solvers": solvers,
    }
    yield "10,000 tiny runs, s", snakemake(checkout, folder, {"experiments": [experiment]})[0]
    if checkout == HERE:
        for words in (["archive", "results", "paper.zip"], ["verify", "paper.zip"]):
            start = time.perf_counter()
            subprocess.run([HERE / ".venv/bin/qkpbench", *words], cwd=folder, check=True, capture_output=True)
            yield f"`{words[0]}` of those, s", time.perf_counter() - start


def default(checkout: Path, folder: Path) -> Figures:
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    seconds, lines = snakemake(checkout, folder)
    yield "the default study with compiling, s", seconds
    yield "its lines", lines


def main() -> None:
    works = {work.__name__: work for work in (edits, tiny, default)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the checkout to compare with")
    parser.add_argument("work", choices=works)
    parser.add_argument("--rounds", type=int, default=1, help="the figures are medians over these")
    options = parser.parse_args()
    figures: dict[str, dict[Path, list[float]]] = {}
    for _ in range(options.rounds):
        for checkout in dict.fromkeys([options.release.resolve(), HERE]):
            with tempfile.TemporaryDirectory() as folder:
                for name, figure in works[options.work](checkout, Path(folder)):
                    figures.setdefault(name, {}).setdefault(checkout, []).append(figure)
    print("| work | the release | now | ratio |\n|---|--:|--:|--:|")
    for name, by_checkout in figures.items():
        *release, now = map(statistics.median, by_checkout.values())
        before, ratio = (f"{release[0]:.1f}", f"{now / release[0]:.2f}") if release else ("", "")
        print(f"| {name} | {before} | {now:.1f} | {ratio} |")


if __name__ == "__main__":
    main()
