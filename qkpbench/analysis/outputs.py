"""Write the tables, the plots and the report: all the files that the registry lists."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from qkpbench.analysis.csv_files import write_csv
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.registry import OVERVIEW, PLOTS, TABLES, files_of_table
from qkpbench.analysis.tables import comparison, growth
from qkpbench.analysis.typeset.latex import as_latex
from qkpbench.analysis.typeset.markdown import as_markdown
from qkpbench.analysis.typeset.sheet import Sheet
from qkpbench.core.atomic import write_text

_OVERVIEW_SHEETS = {"summary": comparison.overview_sheet, "exponents": growth.overview_sheet}


def write_tables(folder: Path) -> None:
    data = Data.read(folder, use_stored=False)
    for name in TABLES:
        _write_table(data.table(name), data.sheet(name), folder, name)


def write_plots(folder: Path) -> None:
    from qkpbench.analysis.plots.canvas import save  # the tables need no matplotlib

    data = Data.read(folder)
    for plot in PLOTS.values():
        save(plot, data, folder)


def write_report(results: Path, experiments: Sequence[str]) -> str:
    """Write report.html and overview/, and return a few lines for the end of the study."""
    from qkpbench.analysis import report

    study = {name: Data.read(results / name) for name in experiments}
    report.write(study, write_overview(study, results / "overview"), results / "report.html")
    return "\n".join([*report.closing_lines(study), f"The report is {results / 'report.html'}"])


def write_overview(study: Mapping[str, Data], folder: Path) -> dict[str, Sheet]:
    """Write the tables that join all experiments of a study, and return them as printed."""
    labels = Labels({text: label for data in study.values() for text, label in data.labels.by_text.items()})
    sheets = {}
    for name, source in OVERVIEW.items():
        parts = [data.table(source).astype(object).assign(experiment=each) for each, data in study.items()]
        table = pd.concat(parts, ignore_index=True)
        table = table[["experiment", *table.columns.drop("experiment")]]
        warnings = [
            f"{each}: {warning}"
            for each, data in study.items()
            for warning in TABLES[source].definition.warnings(data)
        ]
        sheets[name] = _OVERVIEW_SHEETS[name](table.infer_objects(), labels).warned(warnings)
        _write_table(table, sheets[name], folder, name)
    return sheets


def _write_table(table: pd.DataFrame, sheet: Sheet, folder: Path, name: str) -> None:
    csv, markdown, latex = (folder / file for file in files_of_table(name))
    write_csv(table, csv)
    write_text(as_markdown(sheet), markdown)
    write_text(as_latex(sheet), latex)
