from pathlib import Path

import pytest

import qkpbench
from qkpbench import ContradictionError, InputError
from qkpbench.analysis.data import Data
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.experiment.known_values import read_known_values
from tests.experiment.studies import rows_of, run_here
from tests.support import DATA, known_rows, needs_data

HARD = {"instances": [{"family": "dks", "n": 150, "k": 30}], "reference": {"effort": 0}}


def study(table, **keys):
    qkpbench.write(qkpbench.Instance([1, 1], [5, 7], None, 1), "a.txt")
    Path("best.csv").write_text(table)
    return run_here(**{"instances": [{"files": "a.txt"}], "known_values": "best.csv"} | keys)[0]


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        (
            "file,value,status\na.txt,6,optimal\n",
            ContradictionError,
            "value 7 from .* above .* 6 from best.csv, line 2",
        ),
        ("file,value\na.txt,8\n", ContradictionError, "value 8 from best.csv, line 2 is above the bound"),
        ("file,capacity,value\na.txt,2,12\n", InputError, "best.csv, line 2: no instance of the experiment"),
        ("file,value\nb.txt,7\n", InputError, "line 2: there is no file 'b.txt'"),
        ("file,value,status\na.txt,7,optimum\n", InputError, "did you mean 'optimal'"),
        ('file,value\na.txt,"7,000"\n', InputError, "ambiguous"),
    ],
)
def test_a_wrong_row_is_a_loud_error(table, error, message):
    with pytest.raises(error, match=message):
        study(table)


def test_a_table_as_a_spreadsheet_saves_it():
    (row,) = study("\ufeffMy values;;\r\n\r\nFile;Value;Status\r\na.txt;7,0;Optimal\r\n;;\r\n")
    assert (row["best_known"], row["best_known_source"], row["proved"]) == (7, "best.csv", True)


def test_one_decimal_counts_as_rounded():
    Path("v.csv").write_text("digest,value,status\na,12.5,best_known\nb,12.50,best_known\nc,12.5,optimal\n")
    known = read_known_values(Path("v.csv"), "mine")
    assert [(each.value(False), each.upper_bound) for each in known] == [
        (12.45, None),
        (12.5, None),
        (12.45, 12.55),
    ]


def test_one_study_loads_the_reference_of_another():
    (strong,), _ = run_here(**HARD | {"reference": {"effort": 0.3}})
    Path("results/test/reference.csv").rename("strong.csv")
    (alone,), (helped,) = run_here(**HARD)[0], run_here(**HARD, known_values="strong.csv")[0]
    assert alone["upper_bound"] > helped["upper_bound"] == strong["upper_bound"]
    assert (helped["best_known"], helped["best_known_source"]) == (strong["best_known"], "strong.csv")


@needs_data
@pytest.mark.parametrize(
    ("start", "count"), [("jeu_100_25", 10), pytest.param("jeu", 100, marks=pytest.mark.long)]
)
def test_each_ratio_on_the_classic_files_uses_the_published_optimum(start, count):
    run_here(instances=[{"files": f"{DATA}/billionnet_soutif/{start}_*"}], reference={"effort": 0})
    write_tables(Data.read(Path("results/test")), Path("results/test"))
    optima = {Path(row["file"]).stem: int(row["value"]) for row in known_rows(f"billionnet_soutif/{start}_")}
    rows = rows_of("results/test/runs.csv")
    assert {row["instance"]: int(row["best_known"]) for row in rows} == optima
    assert all(float(row["ratio_upper"]) == optima[row["instance"]] / int(row["value"]) for row in rows)
    assert rows_of("results/test/literature_summary.csv")[0]["cases"] == str(count)
