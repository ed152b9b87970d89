"""Write an experiment's tables."""

from pathlib import Path

from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.csv_files import write_csv
from qkpbench.analysis.data import Data
from qkpbench.analysis.files import files_of_table
from qkpbench.analysis.outputs.sheets import remove_sheet, write_sheet
from qkpbench.analysis.tables import TABLES
from qkpbench.core.atomic import write_text
from qkpbench.experiment.plan import CLOSING_FILE


def write_tables(data: Data, folder: Path) -> list[str]:
    """Write every CSV file, and the typeset tables that are wanted. Return the names of the files."""
    written = []
    for name, table in TABLES.items():
        csv, *typeset = files_of_table(name)
        write_csv(table.frame(data), folder / csv)
        written.append(csv)
        if data.view.placeholders or table.applies(data):
            write_sheet(table.printed(data), folder, name)
            written += typeset
        else:
            remove_sheet(folder, name)
    write_text(closing_of(data).model_dump_json(), folder / CLOSING_FILE)
    return [*written, CLOSING_FILE]
