"""What a table is: how it is computed, printed and put into words."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from qkpbench.analysis.csv_files import read_csv, typed
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.typeset.sheet import Sheet


class Table(NamedTuple):
    name: str
    title: str
    make: Callable[[Data], pd.DataFrame]  # the content of the CSV file
    sheet: Callable[[pd.DataFrame, Labels], Sheet]  # the part of it that is printed
    warnings: Callable[[Data], Iterable[str]]  # printed with it, in every format
    remarks: Callable[[Data], Iterable[str]] = lambda data: ()  # sentences under it in the report
    is_telling: Callable[[Data], bool] = lambda data: True  # asked only if the table has rows

    def frame(self, data: Data) -> pd.DataFrame:
        """Return the table of this experiment. It is read or made only once."""
        if self.name not in data.derived:
            if data.use_stored and data.folder and (path := data.folder / f"{self.name}.csv").exists():
                data.derived[self.name] = read_csv(path)
            else:
                data.derived[self.name] = typed(self.make(data))
        return data.derived[self.name]

    def printed(self, data: Data) -> Sheet:
        """Return the table as it is printed, with its warnings."""
        return self.sheet(self.frame(data), data.labels).warned(self.warnings(data))

    def applies(self, data: Data) -> bool:
        """Return whether the table says something about this experiment."""
        return len(self.frame(data)) > 0 and self.is_telling(data)
