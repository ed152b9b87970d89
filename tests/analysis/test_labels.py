import json

import pytest

from qkpbench.analysis.files import LABELS
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.sweep import along
from qkpbench.migration.results import parse_label
from tests.analysis.made_up import MadeUp, run, write_experiment


def parsed(*texts):
    return Labels({text: parse_label(text) for text in texts})


@pytest.mark.parametrize(
    ("text", "parameter", "rest"),
    [
        ("a[x=1,list=[1, 2],y=b]", "x", "a[list=[1, 2],y=b]"),
        ("a[x=1]", "x", "a"),
        ("a[xx=1]", "x", "a[xx=1]"),
        ("a[b]", "b", "a[b]"),
    ],
)
def test_an_older_label_without_a_parameter(text, parameter, rest):
    assert parsed(text).without(text, parameter) == rest


@pytest.mark.parametrize(
    "names",
    [
        {f"hunt(a[x=1], n={n}, seed=0)": f"hunt for a[x=1], n={n}" for n in (8, 9)},
        {
            "random[density=0.5,r=1]": "random",
            "dks[k=3,preset=gap]": "dks, gap",
            "dks[k=3,preset=clique]": "dks, clique",
            "data/*.txt": "data/*.txt",
        },
        {
            f"hunt(taylor[dks=fkp])[evaluations={count}]": f"hunt(taylor[dks=fkp]), evaluations {count}"
            for count in (3000, 4000)
        },
    ],
)
def test_short_names_of_older_labels(names):
    assert parsed(*names).short_names(names) == names


def test_stored_labels_are_not_parsed(tmp_path):
    stored = {f"a[flags=-x,y=1,t={t}]": {"name": "a", "settings": {"flags": "-x,y=1", "t": t}} for t in "12"}
    stored["my[y=1]"] = {"name": "my[y=1]", "settings": {}}
    rows = [run(solver, 0, series="s[d=1]") for solver in stored]
    (write_experiment(tmp_path, rows) / LABELS).write_text(json.dumps(stored))
    data = MadeUp.read(tmp_path)
    assert along(data.runs, "solver.y", data.labels)["curve"].tolist() == list(stored)
    assert along(data.runs, "solver.t", data.labels)["curve"].tolist() == [
        *["a[flags=-x,y=1]"] * 2,
        "my[y=1]",
    ]
    assert data.sheet("summary").keys[0].cells == ["s[d=1]"] * 3  # the file lacks it, so it is a plain name
