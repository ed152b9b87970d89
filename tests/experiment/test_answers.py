import json

import pandas as pd
import pytest

from qkpbench import InputError, Instance
from qkpbench.core.errors import InputWarning
from qkpbench.experiment.answers import read_answers

THREE = Instance([1, 2, 3], [10, 20, 30], None, 3)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(text):
        (tmp_path / "a.jsonl").write_text(text)
        return read_answers("a.jsonl")

    return call


def test_each_line_keeps_its_figures_and_its_place(read):
    first, second = read(
        '{"digest": "AB", "items": [2, 0], "seconds": 1.5, "seed": 4, "upper_bound": 9007199254740993}\n\n'
        '{"digest": "cd", "items": [], "upper_bound": Infinity, "seed": null, "note": {"a": 1}}\n'
    )
    assert (first.digest, first.seconds, first.seed, first.upper_bound) == ("ab", 1.5, 4, 2**53 + 1)
    assert (first.items_for(THREE), second.items_for(THREE)) == ([0, 2], [])
    assert (second.place, second.seconds, second.upper_bound) == ("a.jsonl, line 3", None, None)


@pytest.mark.parametrize(
    "x",
    ["[0, 1, 1]", "[0, 1, 1, 1, 0]", "[false, true, true]", "[-1e-9, 0.9999996, 1.0]", "[0, 1, 1, 4.5, 7]"],
)
def test_a_vector_names_items_and_its_slack_bits_do_not(read, x):
    assert read(f'{{"digest": "a", "x": {x}}}')[0].items_for(THREE) == [1, 2]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('"x": [0, 1]', "2 entries, but the instance has 3"),
        ('"x": [0, 0.5, 1]', "entry 1 is 0.5"),
        ('"x": [1, -1, 1]', "spin"),
        ('"x": {"0": 1}', "must be a list"),
        ('"items": [1, 0, 1]', "0/1 vector"),
        ('"items": [true, false, true]', "mask"),
        ('"items": [3]', "out of range"),
        ('"items": [1.5]', "must be integers"),
        ('"items": [0], "seconds": -1', "`seconds` must be"),
        ('"items": [0], "upper_bound": -Infinity', "`upper_bound` must be"),
        ('"items": [0], "seed": 1.5', "`seed` must be"),
        ('"value": 3', "no `items`"),
        ('"items": [0', "not JSON"),
    ],
)
def test_a_bad_line_is_named(read, rest, message):
    with pytest.raises(InputError, match=rf"a\.jsonl, line 2: .*{message}"):
        read(f'{{"digest": "a", "items": [0]}}\n{{"digest": "a", {rest}}}\n')[1].items_for(THREE)


def test_gaps_and_whole_numbers_are_read_as_pandas_writes_them(read):
    runs = [
        {"digest": "a", "items": [1.0], "seed": 1, "seconds": 2.5, "upper_bound": 9},
        {"digest": "a", "x": [1, 0, 1]},
    ]
    text = "\n".join(json.dumps(row) for row in pd.DataFrame(runs).to_dict("records"))
    assert '"seed": 1.0' in text and '"seconds": NaN' in text
    first, second = read(text)
    assert (first.items_for(THREE), first.seed, first.seconds, first.upper_bound) == ([1], 1, 2.5, 9)
    assert (second.items_for(THREE), second.seed, second.seconds, second.upper_bound) == (
        [0, 2],
        None,
        None,
        None,
    )


def test_nothing_is_lost_in_silence(read):
    with pytest.raises(InputError, match="no `digest`"):
        read('{"items": [0]}')
    with pytest.raises(InputError, match="expected lines of JSON"):
        read("digest,items\nab,0\n")
    with pytest.warns(InputWarning, match="line 2: passed over"):
        assert len(read('{"digest": "a", "items": [0]}\n"items": [1]}\n')) == 1


def test_the_answers_of_several_solvers_are_not_taken_for_one_solvers_runs(read):
    def lines(digests):
        named = zip(digests, ["tabu", "greedy", "mine", "taylor"], strict=True)
        return "\n".join(json.dumps({"digest": each, "solver": name, "items": []}) for each, name in named)

    with pytest.raises(InputError, match=r"several solvers \(greedy, mine, tabu, taylor\)"):
        read(lines("aaaa"))
    assert len(read(lines("abcd"))) == 4  # as in best_solutions.jsonl
