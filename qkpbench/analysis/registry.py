"""Every table and plot. The workflow's outputs, the report and `load` all follow from these lists.

A table is a `TableDefinition` in a module of tables/. A plot is the module of its name in plots/, with
`applies(data)`, `draw(data, canvas)`, a `CAPTION`, and `remarks(data)` for its sentences in the report.

Snakemake reads this module while parsing, so it imports neither pandas nor matplotlib.
"""

from collections.abc import Callable, Iterable
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pandas import DataFrame

    from qkpbench.analysis.data import Data
    from qkpbench.analysis.labels import Labels
    from qkpbench.analysis.typeset.sheet import Sheet

# An experiment's base files, from which its tables and plots are made.
ROW_FILES = ("runs.csv", "progress.csv", "reference.csv", "solutions.jsonl", "best_solutions.jsonl")
BASE_FILES = (*ROW_FILES, "config.yaml", "provenance.json")
VIEW = ".qkpbench/view.json"
LABELS = ".qkpbench/labels.json"
OVERVIEW_FOLDER = "overview"


class TableDefinition(NamedTuple):
    make: Callable[["Data"], "DataFrame"]  # the content of the CSV file
    sheet: Callable[["DataFrame", "Labels"], "Sheet"]  # the part of it that is printed
    warnings: Callable[["Data"], Iterable[str]]  # printed with it, in every format
    remarks: Callable[["Data"], Iterable[str]] = lambda data: ()  # sentences under it in the report
    applies: Callable[["Data"], bool] = lambda data: True  # asked only if the table has rows


class TableEntry(NamedTuple):
    name: str
    defined_at: str  # module:NAME
    title: str

    @property
    def definition(self) -> TableDefinition:
        return resolve_name(f"qkpbench.analysis.tables.{self.defined_at}")

    def applies(self, data: "Data") -> bool:
        """Return whether the table says something about this experiment."""
        return len(data.table(self.name)) > 0 and self.definition.applies(data)


class PlotEntry(NamedTuple):
    name: str
    file: str
    title: str

    @property
    def module(self) -> ModuleType:
        return import_module(f"qkpbench.analysis.plots.{self.name}")

    def applies(self, data: "Data") -> bool:
        """Return whether the plot says something about this experiment."""
        return self.module.applies(data)


TABLES = {
    table.name: table
    for table in (
        TableEntry("comparison", "comparison:COMPARISON", "The solvers on their common instances"),
        TableEntry("paper", "paper:PAPER", "The table for a paper"),
        TableEntry("exponents", "growth:EXPONENTS", "Exponent and worst ratio, by solver and family"),
        TableEntry("hunts", "worst:HUNTS", "Every solver on the finds of each hunt"),
        TableEntry("worst", "worst:WORST", "The worst instance of each size"),
        TableEntry("ranks", "significance:RANKS", "Mean ranks, and tests against the best solver"),
        TableEntry("tests", "significance:TESTS", "Tests of each pair of solvers"),
        TableEntry("summary", "summary:SUMMARY", "Means by size"),
        TableEntry("per_instance", "per_instance:PER_INSTANCE", "Results on each instance"),
        TableEntry("growth", "growth:GROWTH", "Fitted exponents"),
        TableEntry("profiles", "profiles:PROFILES", "Performance profiles"),
        TableEntry("losses", "taylor:LOSSES", "Losses by step"),
        TableEntry("branches", "taylor:BRANCHES", "Winning branches"),
        TableEntry("literature_summary", "literature:LITERATURE_SUMMARY", "Beside the published results"),
        TableEntry("literature", "literature:LITERATURE", "Each run on a published instance"),
    )
}
PLOTS = {
    plot.name: plot
    for plot in (
        PlotEntry("ratio", "ratio_vs_n", "The ratio of the optimum to each solver's value"),
        PlotEntry("gap", "gap", "The gap to the best known value"),
        PlotEntry("exponents", "exponents", "How fast each ratio grows with n"),
        PlotEntry("worst", "worst", "The worst ratio at each size"),
        PlotEntry("distribution", "ratio_distribution", "The spread of the ratios"),
        PlotEntry("losses", "losses", "Where profit is lost"),
        PlotEntry("convergence", "convergence", "Progress over time"),
        PlotEntry("target", "target", "Time to target"),
        PlotEntry("time", "time_vs_n", "Running time"),
        PlotEntry("tts", "tts", "Time to solution"),
        PlotEntry("profiles", "profiles", "Performance profiles"),
    )
}
# The tables of overview/, and the table of each experiment that they join.
OVERVIEW = {"summary": "comparison", "exponents": "exponents"}


def files_of_table(name: str) -> list[str]:
    return [f"{name}.csv", f"tables/{name}.md", f"tables/{name}.tex"]


def files_of_plot(plot: PlotEntry) -> list[str]:
    return [f"plots/{plot.file}.png", f"plots/{plot.file}.pdf"]


def table_files() -> list[str]:
    """What `write_tables` may write, relative to an experiment's folder."""
    return [file for name in TABLES for file in files_of_table(name)]


def plot_files() -> list[str]:
    """What `write_plots` may write, relative to an experiment's folder."""
    return [file for plot in PLOTS.values() for file in files_of_plot(plot)]


def report_files() -> list[str]:
    """What `write_report` may write, relative to the results folder."""
    tables = (f"{OVERVIEW_FOLDER}/{file}" for name in OVERVIEW for file in files_of_table(name))
    return ["report.html", *tables]


def is_always_written(file: str) -> bool:
    """With `placeholders: false`, a plot or a typeset table is written only where it applies."""
    return not file.endswith((".png", ".pdf", ".md", ".tex"))
