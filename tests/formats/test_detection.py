"""Files that look alike: each is read rightly, read with a note, or refused with a hint that works."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

from qkpbench import InputError, InputWarning, read, read_all
from qkpbench.cli.files import convert
from qkpbench.experiment.known_values import read_known_values
from qkpbench.formats import FORMATS
from tests.support import enumerate_optimum

FILES = Path(__file__).parent / "files"


def read_with_notes(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = read(path, **options)
    notes = [str(each.message) for each in caught if each.category is InputWarning]
    assert all(note.startswith(str(path)) and "\n" not in note for note in notes)
    return instance, " | ".join(notes)


@pytest.mark.parametrize(
    ("file", "options", "optimum", "note"),
    [
        ("size_line.txt", {"capacity": 3}, 2, "line 1: this is read as a size line"),
        ("size_line.txt", {"capacity": 3, "format": "snap"}, 3, ""),
        ("knapsack.txt", {"format": "knapsack"}, 68, ""),
        ("knapsack.kp", {"format": "knapsack"}, 68, ""),
        ("bipartite.konect", {"capacity": 4}, 4, ""),
        ("gesamt.csv", {"capacity": 10}, 7, "line 4: the row 'Gesamt' is passed over"),
        ("two_word_title.txt", {"capacity": 3}, 2, "line 1: this is read as an edge that touches no other"),
        ("rudy.txt", {"capacity": 3}, 12, "size line"),
        ("mdplib.txt", {}, 11.5, ""),
        ("weighted.edges", {"capacity": 3}, 12, ""),
        ("no_banner.mtx", {"capacity": 3}, 3, "size line"),
        ("metis.graph", {"capacity": 3}, 3, ""),
        ("node_lines.clq", {"capacity": 3}, 2, "line 3: the lines 'n', 'd' are passed over"),
    ],
)
def test_a_file_has_its_optimum(saved, file, options, optimum, note):
    instance, notes = read_with_notes(saved((FILES / file).read_bytes()), **options)
    assert enumerate_optimum(instance) == optimum
    assert note in notes and bool(note) == bool(notes)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("knapsack.txt", "0-1 knapsack.*--input-format knapsack.*--input-format snap"),
        ("knapsack.kp", "0-1 knapsack.*--input-format knapsack"),
        ("capacity_10_000.csv", "line 1: 10 and 000 look like one number"),
        ("capacity_1_space_000.txt", "line 5: 1 and 000 look like one number"),
        ("two_and_two_point_zero.csv", "line 3: '2' and '2.0' may be one item"),
        ("full_matrix.txt", "a full matrix.*Instance.from_matrix"),
        ("model.opb", "OPB.*Instance.from_matrix"),
    ],
)
def test_a_file_is_refused(file, message):
    with pytest.raises(InputError, match=message):
        read(FILES / file)


def test_capacities_without_a_leading_zero_stay_apart(saved):
    assert [each.capacity for each in read_all(saved("capacity,100,200\nname,weight\na,1\n"))] == [100, 200]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ((FILES / "knapsack.txt").read_text(), {}),
        ((FILES / "knapsack.kp").read_text(), {}),
        ("3 12.5\n30.5 5\n21 4\n44 8\n", {}),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", {}),  # a cycle in METIS, or four edges
        ("ann 7 3\nbob 7 4\n", {}),
        ((FILES / "weighted.edges").read_text(), {"format": "snap"}),
    ],
)
def test_every_hint_works_when_followed(saved, text, options):
    with pytest.raises(InputError) as error:
        read(path := saved(text), capacity=2, **options)
    hints = re.findall(r"--input-format (\w+) \(in a study, `format: \1`\)", str(error.value))
    assert hints and set(hints) <= set(FORMATS)
    assert len({read_with_notes(path, capacity=2, format=hint)[0] for hint in hints}) == len(hints)


@pytest.mark.parametrize(
    ("text", "n", "edges", "note"),
    [
        ("1 2\n2 3\n3 1\n", 3, 3, ""),
        ("ann bob\nbob cy\n", 3, 2, ""),
        ("3 2\n1 2\n2 1\n2 3\n3 2\n", 3, 2, "read as a size line"),
        ("3 2\nann bob\nbob cy\n", 3, 2, "read as a size line"),
        ("4 6\n1 2\n1 3\n1 4\n2 3\n3 4\n", 5, 6, "as a size line, it does not fit the 5 below"),
        ("2 3\n1 2\n1 3\n", 3, 3, "looks like a 0-1 knapsack"),
        ("1 2\n2.0 3\n3 4\n", 5, 3, "line 2: '2.0' is no whole number"),
        ("1 2\n2 3\n3 4\nTotal 3\n", 5, 4, "line 4: 'Total' is no whole number"),
        ("My graph\n1 2\n2 3\n", 3, 2, "line 1: this is passed over as a title"),
        ("1 2 5 x\n2 3 1\n3 4 1\n", 3, 2, "line 1: this is passed over as a title"),
        ("1 2\n\uff12 3\n3 4\n", 5, 3, "is no whole number"),
        ("3 2.0\n1 2\n2 3\n", 3, 2, "read as a size line"),
        ("1 2 5\n2 2 7\n", 2, 1, "the profits of loops are passed over"),
        ("% sym positive\n1 2 5 1700000000\n2 3 1 1700000001\n", 3, 2, "fourth column is passed over"),
        ("name,weight,profit\na,1,5\nb,4,2\nYhteensä,5,7\n", 3, 0, "line 4: 'Yhteensä' is read as an item"),
        ("graph [ node [ id 1 x 2 ] node [ id 2 ] edge [ source 1 target 2 ] ]", 2, 1, "passed over: 'x'"),
    ],
)
def test_what_looks_odd_gets_a_note(saved, text, n, edges, note):
    instance, notes = read_with_notes(saved(text), capacity=2)
    assert (instance.n, instance.edges) == (n, edges)
    assert note in notes and bool(note) == bool(notes)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_an_unsigned_matrix_from_scipy_is_read(tmp_path, form):
    io.mmwrite(tmp_path / "a.mtx", form(matrix := np.array([[0, 3], [3, 0]], np.uint64)))
    assert (read(tmp_path / "a.mtx", capacity=2).pairs.toarray() == matrix).all()


def test_known_values_follow_the_number_rule_of_instance_files(tmp_path):
    with pytest.raises(InputError, match=r"line 2: value is ambiguous: 12\.345"):
        read_known_values(FILES / "known_semicolon.csv", "mine")
    (path := tmp_path / "known.csv").write_text("digest;value\nab;12.345\ncd;1,25\n")
    assert [known.low for known in read_known_values(path, "mine")] == [12345, 1.25]
    path.write_text("digest,value\nab,5\nTotal,5\n")
    with pytest.warns(InputWarning, match="line 3: the row is passed over"):
        assert len(read_known_values(path, "mine")) == 1
    path.write_text("digest,value,upper_bound\nab,10,000\n")
    with pytest.raises(InputError, match="10 and 000 look like one number"):
        read_known_values(path, "mine")


def test_a_name_that_promises_another_format_gets_a_warning(tmp_path):
    source, output = str(FILES / "mdplib.txt"), str(tmp_path / "model.csv.gz")
    with pytest.warns(InputWarning, match="written as an edge list.*--format csv"):
        convert(source, output)
    assert read(output, format="edge_list") == read(source)
    with warnings.catch_warnings(action="error"):
        convert(source, output, "edge_list")
        convert(source, str(tmp_path / "model.txt"))
