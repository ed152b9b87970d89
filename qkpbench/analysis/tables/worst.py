"""Worst cases: each solver's worst instance of each size, and every solver on the finds of each hunt."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import counts
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.words import counted

WORST_COLUMNS = "solver n digest ratio_lower ratio_upper made_by instance hunted skipped failed dropped"
_BY_HUNT = ["series", "hunted", "size", "solver"]
_HUNT_SETTINGS = ["max_weight", "max_profit", "evaluations"]
_HUNT_SCOPE = ["against", "within", "start"]
_HUNT_FIGURES = "finds worst_lower worst_upper digest n runs skipped failed infinite"


def worst_runs(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The run of each group with the highest ratio. Of equals, that on the smallest instance."""
    ranked = runs[~runs["skipped"]].sort_values(["ratio_lower", "n"], ascending=[False, True], kind="stable")
    return ranked.drop_duplicates(by)


def _worst(data: Data) -> pd.DataFrame:
    by = ["solver", "n"]
    worst = worst_runs(data.runs, by)[[*by, "digest", "ratio_lower", "ratio_upper", "instance", "hunted"]]
    commands = {digest: line["made_by"] for digest, line in data.best_solutions.items()}
    table = worst.join(counts(data.runs, by), on=by).assign(made_by=worst["digest"].map(commands))
    place = pd.Index(data.runs["solver"].unique()).get_indexer(table["solver"])
    return table.iloc[np.lexsort([table["n"], place])][WORST_COLUMNS.split()]


def _worst_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    return printed.Sheet(
        [printed.text("Solver", table["solver"]), printed.whole("n", table["n"])],
        [
            *printed.under("Worst ratio", *printed.ratio_ends(table["ratio_lower"], table["ratio_upper"])),
            printed.short("Instance", table["instance"], labels),
            *printed.run_counts(table),
        ],
    )


def _hunts(data: Data) -> pd.DataFrame:
    """Finds are picked to be bad, so only their worst is given."""
    finds = data.finds.assign(**{name: data.finds.get(f"family.{name}") for name in _HUNT_SETTINGS})
    finds = finds.assign(**{name: finds.get(f"family.{name}") for name in _HUNT_SCOPE})
    finds[_HUNT_SCOPE] = finds[_HUNT_SCOPE].astype("string").fillna("").astype(str)
    groups = finds.groupby(_BY_HUNT, sort=False)
    worst = worst_runs(finds, _BY_HUNT).set_index(_BY_HUNT)[["ratio_lower", "ratio_upper", "digest", "n"]]
    table = (
        counts(finds, _BY_HUNT).assign(finds=groups["digest"].nunique()).join(groups[_HUNT_SETTINGS].max())
    )
    table = table.join(worst.astype({"n": object})).join(groups[_HUNT_SCOPE].first()).reset_index()
    table["ratio_against"] = [_ratio_against(finds, hunt) for _, hunt in table.iterrows()]
    table = table.rename(columns={"ratio_lower": "worst_lower", "ratio_upper": "worst_upper"})
    return table[
        [*_BY_HUNT, *_HUNT_FIGURES.split(), *_HUNT_SETTINGS, "dropped", *_HUNT_SCOPE, "ratio_against"]
    ]


def _ratio_against(finds: pd.DataFrame, hunt: pd.Series) -> float:
    """In a hunted solver's own row, the highest ratio of the other solver's mean value to its own."""
    if hunt["solver"] != hunt["hunted"] or not hunt["against"]:
        return np.nan
    runs = finds[(finds["series"] == hunt["series"]) & (finds["size"] == hunt["size"]) & ~finds["skipped"]]
    values = pd.Series(floats(runs["value"]), runs.index).mask(runs["failed"], 0)
    other, own = (
        values[runs["solver"] == hunt[key]].groupby(runs["digest"]).mean() for key in ("against", "hunted")
    )
    return float((other / own).mask(other.sub(own) == 0, 1).max())


def number_range(hunts: pd.DataFrame) -> str:
    """A ratio may grow with the numbers without limit, so a find means little without their range."""
    weight, profit = (int(hunts[name].max()) for name in ("max_weight", "max_profit"))
    return (
        f"numbers up to {weight:,}"
        if weight == profit
        else f"weights up to {weight:,}, profits up to {profit:,}"
    )


def _hunts_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    keys = ["series", "hunted", "size"]
    hunts = table.drop_duplicates(keys)
    fields = []
    for solver, rows in table.groupby("solver", sort=False):
        own = hunts[keys].merge(rows, on=keys, how="left")
        worst = printed.ratio_intervals("Worst", own["worst_lower"], own["worst_upper"], brief=True)
        fields += printed.under(solver, worst, *printed.run_counts(own))
    limits = [
        printed.whole("Weights up to", hunts["max_weight"]),
        printed.whole("Profits up to", hunts["max_profit"]),
    ]
    note = "A row is a hunt, and Worst is a solver's highest ratio on its finds."
    if len(hunts[["max_weight", "max_profit"]].drop_duplicates()) == 1:
        limits, note = [], f"{note} The finds have {number_range(hunts)}."
    scope = [
        printed.text(name.capitalize(), hunts[name].fillna(""))
        for name in _HUNT_SCOPE
        if _is_set(hunts[name]).any()
    ]
    if _is_set(hunts["against"]).any():
        own = hunts[keys].merge(table[table["solver"] == table["hunted"]], on=keys, how="left")
        fields.insert(0, printed.ratios("Ratio against", own["ratio_against"]))
        note += " Ratio against is the other solver's value over the hunted one's."
    return printed.Sheet(
        [
            printed.text("Hunted", hunts["hunted"]),
            *scope,
            printed.whole("Items up to", hunts["size"]),
            *limits,
        ],
        fields,
        note,
    )


def _is_set(column: pd.Series) -> pd.Series:
    return column.notna() & (column != "")


def ratio_in_words(lower: float, upper: float) -> str:
    """A ratio as a sentence has it: '3.43' if it is proved, and otherwise 'at least 3.43'."""
    is_near_one = 1 < lower < 1.1
    (cell,) = printed.ratio_intervals("", pd.Series([lower]), pd.Series([upper]), brief=not is_near_one).cells
    return cell.replace(printed.AT_LEAST, "at least ")


def hunted(data: Data) -> Iterator[str]:
    """What each hunt did to its solver, in sentences."""
    table = HUNTS.frame(data)
    for solver, own in table[table["solver"] == table["hunted"]].groupby("solver", sort=False):
        if own["failed"].any():
            yield f"The hunt broke {solver}: {counted(own['failed'].sum(), 'run')} on its finds failed."
        elif (own["worst_upper"] == 1).all():
            yield f"The hunt found nothing: {solver} is optimal on every find."
        elif (own["worst_upper"] > 1).any():
            top = own.loc[[own["worst_lower"].idxmax()]]
            ratio = ratio_in_words(top["worst_lower"].item(), top["worst_upper"].item())
            size = counted(int(top["n"].iloc[0]), "item")
            numbers = number_range(top)
            if _is_set(top["within"]).any():
                numbers += f", within {top['within'].item()}"
            yield f"The hunt took {solver} to a ratio of {ratio}, with {size} and {numbers}."


def _some_run_misses(data: Data) -> bool:
    return bool((data.runs["ratio_lower"] > 1).any())


WORST = Table(
    "worst",
    "The worst instance of each size",
    _worst,
    _worst_sheet,
    caveats.warnings_on_values,
    is_telling=_some_run_misses,
)
HUNTS = Table(
    "hunts",
    "Every solver on the finds of each hunt",
    _hunts,
    _hunts_sheet,
    lambda data: caveats.dropped_answers(data.finds),
)
