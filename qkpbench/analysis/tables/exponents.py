"""Each solver's exponent and worst ratio on each series, beside the exponent that theory gives."""

import math

import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import counts
from qkpbench.analysis.measures import COUNTED_KINDS
from qkpbench.analysis.tables.growth import (
    GROWTH,
    NO_EXPONENT,
    fits_of,
    shows_growth,
    theory_fields,
    theory_note,
)
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed

COLUMNS = (
    "family series solver exponent ci_low ci_high upper_exponent upper_ci_low upper_ci_high theory_exponent"
    " theory_kind worst_lower worst_upper runs skipped failed infinite scatter_margin"
    " upper_scatter_margin share_answered dropped"
)
MOST_SERIES = 12  # past this, a printed column is a family


def _exponents(data: Data) -> pd.DataFrame:
    by, growth = ["series", "solver"], GROWTH.frame(data)
    of_a_fit = [*by, "exponent", "ci_low", "ci_high", "scatter_margin"]
    lower, upper = (fits_of(growth, end)[of_a_fit] for end in ("ratio_lower", "ratio_upper"))
    table = data.runs.groupby(by, sort=False).agg(
        family=("family", "first"),
        theory_exponent=("theory_exponent", "max"),
        theory_kind=("theory_kind", "max"),
        worst_lower=("ratio_lower", "max"),
        worst_upper=("ratio_upper", "max"),
    )
    table = table.join([counts(data.runs, by), lower.set_index(by), upper.set_index(by).add_prefix("upper_")])
    return table.reset_index()[COLUMNS.split()]


def exponents_sheet(table: pd.DataFrame, labels: Labels, most_series: int = MOST_SERIES) -> printed.Sheet:
    note = (
        "Exp. is the fitted exponent of n in the geometric mean ratio, and Worst the ratio of the worst run."
    )
    names = table["series"].map(labels.short_names(table["series"]))
    if names.nunique() > most_series:
        names, note = table["family"], f"{note} A family shows the largest of each among its series."
    solvers = table.groupby("solver", sort=False).agg(
        {"theory_exponent": "max", "theory_kind": "max"}
        | {name: "sum" for name in COUNTED_KINDS if name in table}
    )
    fields = theory_fields(solvers)
    for name, rows in table.groupby(names, sort=False):
        largest = rows.groupby("solver")[["exponent", "worst_lower", "worst_upper"]].max()
        largest = largest.reindex(solvers.index)
        # The largest of the other exponents would flatter a solver whose ratio is infinite on some series.
        exponents = largest["exponent"].mask(largest["worst_lower"] == math.inf)
        fitted = [printed.decimals("Exp.", exponents)] if exponents.notna().any() else []
        worst = printed.ratio_intervals("Worst", largest["worst_lower"], largest["worst_upper"], brief=True)
        fields += printed.under(name, *fitted, worst)
    if (table["worst_lower"] == math.inf).any():
        note += f" {NO_EXPONENT}"
    fields += printed.run_counts(solvers)
    return printed.Sheet([printed.text("Solver", solvers.index)], fields, note + theory_note(table))


def overview_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    """Over a whole study, a column is a family."""
    return exponents_sheet(table, labels, most_series=0)


EXPONENTS = Table(
    "exponents",
    "Exponent and worst ratio, by solver and family",
    _exponents,
    exponents_sheet,
    caveats.warnings_on_values,
    is_telling=shows_growth,
)
