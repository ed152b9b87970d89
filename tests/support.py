"""Independent ground truth and inputs that the tests share."""

import csv
from pathlib import Path

import numpy as np
import pytest

from qkpbench.instance import Instance

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public benchmark files are not in ../shared/data"
)


def short_and_long(short, long):
    """Two values of a test's parameter. The second runs only in `make test-all`."""
    return [short, pytest.param(long, marks=pytest.mark.long)]


def announced(seeds):
    """Print each seed before its turn, so that the output of a failed test ends with the seed that failed."""
    for seed in seeds:
        print("seed", seed)
        yield seed


def known_rows(folder=""):
    """Rows of the public known_values.csv, or none without the data."""
    if not DATA.is_dir():
        return []
    with open(DATA / "known_values.csv") as table:
        return [row for row in csv.DictReader(table) if row["file"].startswith(folder)]


def enumerate_optimum(instance):
    """The optimum by trying every set; for up to about 16 items."""
    x = (np.arange(2**instance.n)[:, None] >> np.arange(instance.n)) & 1
    values = x @ instance.profits + ((x @ np.triu(instance.pairs.toarray())) * x).sum(axis=1)
    slack = 1e-12 * instance.capacity if instance.weights.dtype.kind == "f" else 0
    return values[x @ instance.weights <= instance.capacity + slack].max().item()


KINDS = (
    "plain",
    "zero_weights",
    "no_capacity",
    "all_fit",
    "no_pairs",
    "no_own",
    "one_item",
    "unit",
    "near_ties",
    "heavy",
    "real_profits",
    "real_weights",
    "decimal_weights",
)


def small_instance(seed, max_n=12):
    """A seeded instance that enumeration can solve. Consecutive seeds cycle through the awkward kinds."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n = 1 if kind == "one_item" else int(rng.integers(2, max_n + 1))
    matrix = np.triu(rng.integers(1, 101, (n, n)) * (rng.random((n, n)) < rng.uniform(0.2, 1)))
    weights = rng.integers(1, 51, n)
    if kind == "zero_weights" or kind == "no_capacity":
        weights = weights * (rng.random(n) < 0.6)
    elif kind == "no_pairs":
        matrix = np.diag(rng.integers(0, 101, n))
    elif kind == "no_own":
        matrix = np.triu(matrix, 1)
    elif kind == "unit":
        matrix, weights = np.triu(matrix > 0, 1), np.ones(n, int)
    elif kind == "near_ties":
        matrix = (matrix > 0) * 10 ** int(rng.integers(6, 17)) + matrix % 3
    elif kind == "heavy":
        weights = 10 ** int(rng.integers(6, 17)) + weights % 3
    elif kind == "real_profits":
        matrix = matrix * rng.random((n, n)) * 10.0 ** rng.integers(-9, 6)
    elif kind == "real_weights":
        weights = rng.random(n) * 7
    elif kind == "decimal_weights":
        weights = (weights % 9 + 1) / 10
    capacity = weights[rng.random(n) < rng.uniform(0.2, 0.8)].sum().item()
    if kind == "decimal_weights":
        capacity = round(capacity, 1)
    elif kind == "real_weights":
        capacity += 0.1
    capacity = {"no_capacity": 0, "all_fit": weights.sum().item() + 1}.get(kind, capacity)
    instance = Instance.from_matrix(matrix, weights, capacity, convention="upper")
    return instance.with_capacity(capacity, name=f"{kind}-{seed}")
