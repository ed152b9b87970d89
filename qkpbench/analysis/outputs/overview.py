"""Write the tables that join all experiments of a study."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from qkpbench.analysis.csv_files import write_csv
from qkpbench.analysis.data import Data
from qkpbench.analysis.files import files_of_table
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.outputs.sheets import remove_sheet, write_sheet
from qkpbench.analysis.tables import comparison, exponents
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset.sheet import Sheet


class Joined(NamedTuple):
    source: Table  # the table of each experiment
    sheet: Callable[[pd.DataFrame, Labels], Sheet]


OVERVIEW = {
    "summary": Joined(comparison.COMPARISON, comparison.overview_sheet),
    "exponents": Joined(exponents.EXPONENTS, exponents.overview_sheet),
}


def read_study(results: Path, experiments: Sequence[str]) -> dict[str, Data]:
    """Read experiments whose tables are written."""
    return {name: Data.read(results / name, use_stored=True) for name in experiments}


def write_overview(study: Mapping[str, Data], folder: Path, requested: str = "") -> dict[str, Sheet]:
    """Write the tables, and return them as printed. The `requested` file is written even if none applies."""
    labels = Labels({text: label for data in study.values() for text, label in data.labels.by_text.items()})
    sheets = {}
    for name, (source, sheet) in OVERVIEW.items():
        parts = [source.frame(data).astype(object).assign(experiment=each) for each, data in study.items()]
        table = pd.concat(parts, ignore_index=True)
        table = table[["experiment", *table.columns.drop("experiment")]]
        warnings = [f"{each}: {warning}" for each, data in study.items() for warning in source.warnings(data)]
        sheets[name] = sheet(table.infer_objects(), labels).warned(warnings)
        csv, *typeset = files_of_table(name)
        write_csv(table, folder / csv)
        is_wanted = any(data.view.placeholders or source.applies(data) for data in study.values())
        if is_wanted or requested in typeset:
            write_sheet(sheets[name], folder, name)
        else:
            remove_sheet(folder, name)
    return sheets
