import csv

import numpy as np
import pandas as pd
import pytest

from qkpbench.analysis.tables.literature import DATA as SHIPPED
from qkpbench.core.errors import InputError
from qkpbench.families import dispersion, generate
from qkpbench.families.published import CAPACITY_FRACTIONS
from qkpbench.formats import read
from tests.support import DATA, known_rows, needs_data, short_and_long

KNOWN = pd.read_csv(SHIPPED / "known_values.csv", index_col="digest")
# Out of the stream's order, since a graph must not depend on which were drawn before it.
GRAPHS = [
    *(("large_qkp", {"n": n, "density": d}) for n, d in [(1000, 0.5), (500, 0.05), (2000, 0.1), (500, 1)]),
    *(("dispersion", {"n": 300, "kind": kind, "density": d}) for kind, d in dispersion.GRAPHS[::-1]),
    ("dispersion", {"n": 1000, "kind": "expo", "density": 0.1}),
]


def test_every_regenerated_case_has_its_published_value():
    assert KNOWN.index.is_unique
    assert [KNOWN["name"].str.startswith(name).sum() for name in ("large_", "dispersion_")] == [144, 576]
    for family, params in GRAPHS:
        for seed, fraction in enumerate(CAPACITY_FRACTIONS):
            instance = generate(family, seed=seed, capacity_fraction=fraction, **params)
            assert KNOWN.loc[instance.digest, "name"] == instance.name


def test_the_first_large_graph_follows_the_published_recipe():
    random = np.random.RandomState(24)
    profits, kept = random.randint(1, 101, (500, 500)), random.rand(500, 500) < 0.05
    instance = generate("large_qkp", n=500, density=0.05)
    assert (instance.to_matrix(convention="upper").toarray() == np.triu(profits.T * kept)).all()
    assert (instance.weights == random.randint(1, 51, 500)).all()


@needs_data
def test_counts_and_shipped_figures_are_those_of_the_authors_tables():
    tables = (
        pd.read_csv(DATA / "published_results.csv").set_index(["instance", "budget_percent"]).sort_index()
    )
    figures = pd.read_csv(SHIPPED / "published.csv", index_col="digest")
    for family, params in GRAPHS:
        instance = generate(family, capacity_fraction=0.1, **params)
        row = tables.loc[[(instance.name, 10.0)]].iloc[0]
        assert instance.edges + np.count_nonzero(instance.profits) == row["nonzeros"]
        assert KNOWN.loc[instance.digest, "value"] == row["best"]
        assert figures.loc[instance.digest, "ihea_seconds"] == row["ihea_s"]


@needs_data
@pytest.mark.parametrize("step", short_and_long(25, 3))
def test_public_files_have_their_values(step):
    for row in known_rows()[::step]:
        shipped = KNOWN.loc[read(DATA / row["file"], capacity=int(row["capacity"])).digest]
        assert (shipped["value"], shipped["status"]) == (float(row["value"]), row["status"])


@needs_data
@pytest.mark.parametrize("step", short_and_long(15, 3))
def test_the_hard_public_files_have_their_values(step):
    with open(DATA / "hard/values.csv") as table:
        for row in list(csv.DictReader(table))[2::step]:
            shipped = KNOWN.loc[read(DATA / "hard" / row["file"]).digest]
            assert (shipped["value"], shipped["status"]) == (float(row["value"]), row["status"])


def test_palubeckis_has_the_published_counts_and_values():
    first = generate("palubeckis", seed=3)
    assert (first.name, first.capacity, first.edges) == ("p3000_1", 1500, 450_725)
    assert first.pairs.sum() == 2 * 22_758_333
    assert KNOWN.loc[first.digest, "value"] == 6_502_330
    assert KNOWN.loc[generate("palubeckis", n=5000).digest, "value"] == 17_509_433
    assert generate("palubeckis", capacity=7).graph_digest == first.graph_digest


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("large_qkp", {"n": 5000, "density": 0.5}),
        ("dispersion", {"n": 400}),
        ("palubeckis", {"n": 5000, "density": 1}),
    ],
)
def test_an_unpublished_graph_is_refused(family, params):
    with pytest.raises(InputError, match=r"was not published.*choose from"):
        generate(family, **params)
