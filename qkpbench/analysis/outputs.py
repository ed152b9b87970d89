"""Write the tables, the plots and the report: all the files that the registry lists."""

import multiprocessing
import signal
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.csv_files import write_csv
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.registry import (
    OVERVIEW,
    OVERVIEW_FOLDER,
    PLOTS,
    TABLES,
    PlotEntry,
    files_of_plot,
    files_of_table,
)
from qkpbench.analysis.tables import comparison, growth
from qkpbench.analysis.typeset.latex import as_latex
from qkpbench.analysis.typeset.markdown import as_markdown
from qkpbench.analysis.typeset.sheet import Sheet
from qkpbench.core.atomic import write_text
from qkpbench.experiment.plan import CLOSING_FILE
from qkpbench.own_code.isolation import die_with_parent

_OVERVIEW_SHEETS = {"summary": comparison.overview_sheet, "exponents": growth.overview_sheet}
_INHERITED: list[Callable[[PlotEntry], None]] = []  # filled only in the processes that draw


def write_tables(folder: Path, use_stored: bool = False) -> list[str]:
    """Write every CSV file, and the typeset tables that are wanted. Returns the names of the files.

    With `use_stored`, the tables that the folder has are only typeset again.
    """
    data, written = Data.read(folder, use_stored), []
    for name, table in TABLES.items():
        csv, *typeset = files_of_table(name)
        write_csv(data.table(name), folder / csv)
        written.append(csv)
        if data.view.placeholders or table.applies(data):
            _typeset(data.sheet(name), folder, name)
            written += typeset
        else:
            _remove(folder, typeset)
    write_text(closing_of(data).model_dump_json(), folder / CLOSING_FILE)
    return [*written, CLOSING_FILE]


def write_plots(folder: Path, cores: int = 1) -> list[str]:
    """Draw the plots that are wanted, and return the names of their files."""
    data = Data.read(folder)
    wanted = [plot for plot in PLOTS.values() if data.view.placeholders or plot.applies(data)]
    _remove(folder, [file for plot in PLOTS.values() if plot not in wanted for file in files_of_plot(plot)])
    _draw_side_by_side(wanted, data, folder, cores)
    return [file for plot in wanted for file in files_of_plot(plot)]


def _draw_side_by_side(plots: list[PlotEntry], data: Data, folder: Path, cores: int) -> None:
    from qkpbench.analysis.plots.canvas import save  # the tables need no matplotlib

    draw = partial(save, data=data, folder=folder)
    if cores == 1 or len(plots) < 2:
        for plot in plots:
            draw(plot)
        return
    # A fork inherits `draw` with its data, which would take long to send.
    fork = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(cores, len(plots)), fork, _inherit, (draw,)) as pool:
        list(pool.map(_draw_in_fork, plots))


def _inherit(draw: Callable[[PlotEntry], None]) -> None:
    die_with_parent(signal.SIGKILL)
    _INHERITED.append(draw)


def _draw_in_fork(plot: PlotEntry) -> None:
    _INHERITED[0](plot)


def write_requested(folder: Path, file: str) -> None:
    """Write a plot or a typeset table that a rule asks for by name, even if it does not apply."""
    data = Data.read(folder)
    _draw_side_by_side([plot for plot in PLOTS.values() if file in files_of_plot(plot)], data, folder, 1)
    for name in TABLES:
        if file in files_of_table(name):
            _typeset(data.sheet(name), folder, name)


def write_report(results: Path, experiments: Sequence[str]) -> None:
    """Write report.html and overview/."""
    from qkpbench.analysis import report

    study = read_study(results, experiments)
    report.write(study, write_overview(study, results / OVERVIEW_FOLDER), results / "report.html")


def read_study(results: Path, experiments: Sequence[str]) -> dict[str, Data]:
    return {name: Data.read(results / name) for name in experiments}


def write_overview(study: Mapping[str, Data], folder: Path, requested: str = "") -> dict[str, Sheet]:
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
        csv, *typeset = files_of_table(name)
        write_csv(table, folder / csv)
        is_wanted = any(data.view.placeholders or TABLES[source].applies(data) for data in study.values())
        if is_wanted or requested in typeset:
            _typeset(sheets[name], folder, name)
        else:
            _remove(folder, typeset)
    return sheets


def _typeset(sheet: Sheet, folder: Path, name: str) -> None:
    _, markdown, latex = files_of_table(name)
    write_text(as_markdown(sheet), folder / markdown)
    write_text(as_latex(sheet), folder / latex)


def _remove(folder: Path, files: list[str]) -> None:
    """What an earlier config left must not pass for current."""
    for file in files:
        (folder / file).unlink(missing_ok=True)
