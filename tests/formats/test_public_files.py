import pytest

from qkpbench.formats import read, read_all
from tests.support import DATA, known_rows, needs_data

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore::qkpbench.InputWarning")]


def total_profit(instance):
    return instance.profits.sum() + instance.pairs.sum() / 2


@pytest.mark.parametrize("step", [9, pytest.param(1, marks=pytest.mark.long)])
@pytest.mark.parametrize("folder", sorted({row["file"].split("/")[0] for row in known_rows()}))
def test_totals_are_the_published_ones(folder, step):
    files = list({row["file"]: row for row in known_rows(folder)}.items())
    for file, row in files if folder == "graphs" else files[::step]:
        instances = read_all(DATA / file, capacity=int(row["capacity"]) if folder == "graphs" else None)
        instance = instances[-1]
        assert instance.n == int(row["n"])
        assert instance.edges + (instance.profits > 0).sum() == int(row["nonzeros"])
        assert instance.weights.sum() == int(row["total_weight"])
        assert total_profit(instance) == pytest.approx(float(row["total_profit"]), abs=6e-4, rel=0)
        assert [i.capacity for i in instances] == [int(r["capacity"]) for r in known_rows(file)]


@pytest.mark.parametrize(
    ("copy", "original", "capacity"),
    [
        ("annotated.txt", "billionnet_soutif/jeu_100_25_1.txt", None),
        ("headerless.txt", "billionnet_soutif/jeu_100_25_1.txt", None),
        ("misnamed/jeu_100_100_4.txt", "billionnet_soutif/jeu_100_75_4.txt", None),
        ("hamming6-4_no_header.clq", "graphs/hamming6-4.clq", 4),
    ],
)
def test_other_peoples_copies_have_the_same_digest(copy, original, capacity):
    assert read(DATA / "layouts" / copy, capacity=capacity) == read(DATA / original, capacity=capacity)


def test_mirrored_matrix_entries_count_once():
    karate = read(DATA / "graphs/karate_weighted.mtx", capacity=5)
    assert (karate.n, karate.edges, round(total_profit(karate), 3)) == (34, 78, 35.604)


def test_qkplib_files_have_the_size_in_their_names():
    for path in (DATA / "qkplib").iterdir():
        assert read(path).n == int(path.name.split("_")[0])
