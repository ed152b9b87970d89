import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from qkpbench.analysis.data import Data
from qkpbench.analysis.outputs.overview import write_overview
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.tables import TABLES
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.analysis.typeset.latex import as_latex, wrapped
from qkpbench.analysis.typeset.markdown import as_markdown
from qkpbench.families import generate
from tests.analysis.made_up import crowded, run, write_experiment

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(body):
    """What pdflatex prints for an article with this body."""
    head = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    Path("paper.tex").write_text(f"{head}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    return subprocess.check_output(command, text=True)


@needs_latex
@pytest.mark.long
def test_every_table_of_twelve_solvers_fits_the_text_width(tmp_path):
    rows = crowded()
    published = generate("large_qkp", capacity_fraction=0.025).digest
    rows = [row | {"digest": published} if row["digest"] == rows[0]["digest"] else row for row in rows]
    huge = {"value": 2**61, "best_known": 2**61, "upper_bound": 2**61}
    extremes = [
        run("a", 0, **huge),
        run("b", 0, 1e15, seconds=1e-7, **huge),
        run("c", 0, status="error", **huge),
    ]
    folders = [write_experiment(tmp_path / name, each) for name, each in (("many", rows), ("huge", extremes))]
    for folder in folders:
        write_tables(Data.read(folder), folder)
    study = {folder.name: Data.read(folder) for folder in folders}
    assert all(len(table.frame(study["many"])) for table in TABLES.values())
    write_overview(study, tmp_path / "overview")
    inputs = "\n".join(
        rf"\input{{{path.relative_to(tmp_path)}}}" for path in sorted(tmp_path.glob("*/tables/*.tex"))
    )
    for size in (10, 12):
        head = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}"
        (tmp_path / "paper.tex").write_text(f"{head}\n{inputs}\n\\end{{document}}\n")
        for _ in range(2):  # longtable settles its widths in the second pass
            command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
            assert done.returncode == 0, done.stdout[-1000:]
        log = (tmp_path / "paper.log").read_text(errors="replace")
        assert re.findall(r".*(?:Overfull|Missing character).*", log) == []
        (tmp_path / "paper.aux").unlink()


def test_a_split_table_keeps_every_cell_and_repeats_its_keys():
    fields = [printed.whole(f"c{column}", [10**6 + column]) for column in range(30)]
    latex = as_latex(printed.Sheet([printed.text("Key", ["name"])], fields))
    assert re.findall(r"\d{7}", latex) == [field.cells[0] for field in fields]
    assert latex.count("name &") == latex.count(r"\begin{longtable}") > 1


@pytest.mark.parametrize("label", ["taylor[dks=exact,fill=true]", "a_b/c(d)[[e]],,f", "W" * 40, "[x"])
def test_wrapping_loses_no_character(label):
    assert "".join(wrapped(label, 7)) == label


def test_labels_stand_as_typed():
    sheet = printed.Sheet(
        [printed.text("Solver", ["a_b[x]|%", "inf"])], [printed.ratios("R", [1.00004, math.inf])]
    )
    assert as_markdown(sheet) == "| Solver | R |\n| --- | --: |\n| a_b\\[x\\]\\|% | 1.00004 |\n| inf | ∞ |\n"
    assert "a\\_b{[}x{]}$|$\\% & 1.00004 \\\\\ninf & $\\infty$ \\\\" in as_latex(sheet)


def test_decimals_are_even_and_never_hide_a_difference_from_the_optimum():
    assert printed.ratios("", [1, 2.34567, None]).cells == ["1.000", "2.346", ""]
    assert printed.ratios("", [1, 1.0002, 1 + 1e-9]).cells == ["1.00000", "1.00020", "<1.00001"]
    assert printed.percents("", [0, 1e-7]).cells == ["0.000", "<0.001"]
    assert printed.p_values("", [0.0, 0.04]).cells == ["<0.0001", "0.0400"]
    assert printed.profits("", [2**60 + 1, None]).cells == [str(2**60 + 1), ""]


@needs_latex
def test_a_long_or_split_table_leaves_the_papers_table_numbers_alone():
    long = printed.Sheet([printed.whole("Row", range(100))], [])
    wide = printed.Sheet([printed.text("Key", ["a"])], [printed.whole("c", [10**6])] * 30)
    own = r"\begin{table}\caption{Mine}\typeout{number \thetable}\end{table}"
    body = "\n".join([own, as_latex(long), own, as_latex(wide), own])
    assert body.count(r"\begin{longtable}") > 2
    output = compiled(body)
    assert re.findall(r"number (\d+)", output) == ["1", "2", "3"]


def test_blocks_the_footer_and_footnote_marks():
    values = printed.Field("V", ["1*", "≈2", "3†"])
    sheet = printed.Sheet([printed.text("K", "abc")], [values], block_starts=frozenset({1}), has_footer=True)
    assert as_latex(sheet).splitlines()[7:12] == [
        r"a & 1\rlap{\textsuperscript{{*}}} \\",
        r"\addlinespace",
        r"b & ${\approx}$2 \\",
        r"\midrule",
        r"c & 3\rlap{\textsuperscript{$\dagger$}} \\",
    ]


@needs_latex
def test_a_table_that_keeps_together_floats_and_is_split_only_on_a_narrow_page():
    fields = [printed.Field("c", ["1000000†"], bold=frozenset({0}))] * 10
    latex = as_latex(printed.Sheet([printed.text("Key", ["a"])], fields, keep_together=True))
    counting = latex.replace(r"\noindent", r"\typeout{a part}\noindent")
    narrow = rf"\begin{{table}}\caption{{Mine}}{counting}\end{{table}}"
    wide = rf"\typeout{{wide}}\hsize=550pt\linewidth=\hsize {counting}"
    output = compiled(narrow + wide)
    assert re.findall("a part|wide$|Overfull", output, re.MULTILINE) == ["a part", "a part", "wide", "a part"]
