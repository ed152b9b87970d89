"""Write a plot or a typeset table that a rule asks for by name, even if it does not apply."""

from pathlib import Path

from qkpbench.analysis.data import Data
from qkpbench.analysis.files import files_of_plot, files_of_table
from qkpbench.analysis.outputs.sheets import write_sheet
from qkpbench.analysis.plots import PLOTS
from qkpbench.analysis.plots.plot import save
from qkpbench.analysis.tables import TABLES


def write_requested(folder: Path, file: str) -> None:
    data = Data.read(folder, use_stored=True)
    for name, plot in PLOTS.items():
        if file in files_of_plot(name):
            save(plot, data, folder)
    for name, table in TABLES.items():
        if file in files_of_table(name):
            write_sheet(table.printed(data), folder, name)
