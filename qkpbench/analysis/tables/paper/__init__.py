"""The main table of a paper: chosen solvers side by side, with a row for each instance or class."""

from collections.abc import Iterator

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.tables.paper.columns import TIMES
from qkpbench.analysis.tables.paper.figures import make
from qkpbench.analysis.tables.paper.printing import sheet
from qkpbench.analysis.tables.table import Table


def warnings(data: Data) -> Iterator[str]:
    """Only the warnings that concern the chosen solvers and columns."""
    table = PAPER.frame(data)
    is_chosen = data.rows["solver"].isin(table["solver"])
    chosen = data if is_chosen.all() or not is_chosen.any() else data.narrowed(is_chosen, "n")
    is_timed = any(name in table for name in TIMES)
    yield from caveats.warnings_on_times(chosen) if is_timed else caveats.warnings_on_values(chosen)


PAPER = Table("paper", "The table for a paper", make, sheet, warnings)
