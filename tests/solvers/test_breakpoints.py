from itertools import combinations

import numpy as np
import pandas as pd

from qkpbench import solve
from qkpbench.analysis.tables.literature import DATA
from qkpbench.families import generate
from qkpbench.families.published import CAPACITY_FRACTIONS
from qkpbench.instance import Instance
from tests.support import enumerate_optimum, small_instance


def test_value_and_bound_enclose_the_optimum():
    for instance in map(small_instance, range(260)):
        found, optimum = solve(instance, "breakpoints"), enumerate_optimum(instance)
        slack = 0 if instance.integral else 1e-9 * optimum
        assert found.value - slack <= optimum <= found.upper_bound + slack


def test_it_proves_a_breakpoint_optimal():
    clique, star = list(combinations(range(5), 2)), [(5, leaf) for leaf in range(6, 30)]
    first, second = zip(*clique, *star, strict=True)
    found = solve(Instance.from_pairs([1] * 30, first, second, [2] * 10 + [3] * 24, 5), "breakpoints")
    assert (found.items, found.status) == ((0, 1, 2, 3, 4), "optimal")


def test_it_is_no_further_off_than_the_published_qkbp():
    published = pd.read_csv(DATA / "published.csv", index_col="digest")
    ours, theirs = [], []
    for density in (0.05, 0.1, 0.25, 0.5):
        for fraction in CAPACITY_FRACTIONS:
            instance = generate("large_qkp", density=density, capacity_fraction=fraction)
            row = published.loc[instance.digest]
            ours.append(100 * (row["best"] / solve(instance, "breakpoints").value - 1))
            theirs.append(row["qkbp_deviation"])
    assert np.mean(ours) <= np.mean(theirs)


def test_a_run_says_what_stopped_it():
    instance = generate("random", n=80)
    assert solve(instance, "breakpoints").stopped_by == "done"
    assert solve(instance, "breakpoints", budget=0).stopped_by == "budget"
    assert solve(instance, "breakpoints", time_limit=0).stopped_by == "clock"
