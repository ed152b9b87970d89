"""Each job starts as a fresh process, so what it imports is most of a small study's time."""

import subprocess
import sys

from matplotlib import font_manager

from qkpbench.analysis import files
from qkpbench.analysis.outputs.overview import OVERVIEW
from qkpbench.analysis.plots import PLOTS
from qkpbench.analysis.report.worst_instances import MOST_ITEMS
from qkpbench.analysis.tables import TABLES
from qkpbench.analysis.typeset.font import FONT, drawable
from qkpbench.worst_case.drawing import MAX_DRAWN
from tests.analysis.made_up import grid, write_experiment

SLOW = {"matplotlib", "seaborn", "scipy.stats", "numba", "networkx"}


def imported_by(script):
    script += "\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_names_of_the_files_are_light_enough_for_snakemake_to_parse():
    assert not {"pandas", *SLOW} & imported_by("import qkpbench.analysis.files")


def test_the_tables_and_the_report_import_nothing_slow(tmp_path):
    write_experiment(tmp_path / "e", grid(["a", "b", "日本"], ["s"], (60, 70, 80), graphs=20))
    script = """
from pathlib import Path
from qkpbench.analysis.data import Data
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.report import write_report
write_tables(Data.read(Path("e")), Path("e"))
write_report(Path(), ["e"])
"""
    assert not SLOW & imported_by(script)
    assert "Friedman" in (tmp_path / "report.html").read_text()


def test_what_is_stated_to_spare_an_import_is_true():
    assert (list(files.TABLE_NAMES), list(files.PLOT_STEMS)) == (list(TABLES), list(PLOTS))
    assert list(files.OVERVIEW_NAMES) == list(OVERVIEW)
    assert MOST_ITEMS == MAX_DRAWN
    glyphs = font_manager.get_font(font_manager.findfont(FONT)).get_charmap()
    kept = {code for code in range(128, 0x20000) if drawable(chr(code)) == chr(code)}
    assert kept == {code for code in glyphs if code >= 128}
