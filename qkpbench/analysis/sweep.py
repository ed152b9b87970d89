"""Any parameter as the axis: the series or solvers that differ only in it join into one curve."""

import numpy as np
import pandas as pd

from qkpbench.analysis.labels import Labels
from qkpbench.core.errors import InputError, unknown

_PLAIN_AXES = ("n", "size", "edges", "capacity", "time_limit")


def axis_column(runs: pd.DataFrame, x: str) -> str:
    """The column of runs.csv that a name such as `density` stands for."""
    parameters = [name for name in runs if name.startswith(("family.", "solver."))]
    if x == "n" or x in parameters:
        return x
    matches = [name for name in parameters if name.partition(".")[2] == x]
    if len(matches) > 1:
        raise InputError(f"x: {x!r} may mean {matches[0]} or {matches[1]}; name one of them")
    if x in _PLAIN_AXES:
        return x
    if not matches:
        raise InputError(unknown("x", x, {*_PLAIN_AXES, *(name.partition(".")[2] for name in parameters)}))
    return matches[0]


def axis_title(x: str) -> str:
    return "items n" if x == "n" else x.rpartition(".")[2].replace("_", " ")


def along(runs: pd.DataFrame, x: str, labels: Labels) -> pd.DataFrame:
    """Add each run's `panel` (its series without x), its `curve` (its solver without x) and its point `at`.

    Along n, a point is a size of the config. `at` is missing where a run has no such parameter.
    """
    if x == "n":
        panels = runs["series"].map(labels.short_names(runs["series"]))
        return runs.assign(panel=panels, curve=runs["solver"], at=runs["size"])
    at = runs[x] if x in runs else pd.Series(np.nan, runs.index)
    at = at.astype(object).where(at.notna() & (at.astype(str) != ""), np.nan)
    panels, curves = names_without(runs, x, labels)
    runs = runs.assign(panel=panels, curve=curves, at=at)
    # Sizes get panels of their own, unless x itself follows the size, as k = n/4 does.
    varies = runs.groupby(["series", "solver"])["at"].transform("nunique") > 1
    fixed_by_size = runs.groupby(["series", "solver", "size"])["at"].transform("nunique") == 1
    follows_size = (varies & fixed_by_size).groupby(runs["panel"]).transform("any")
    has_sizes = runs.groupby("panel")["size"].transform("nunique") > 1
    return runs.assign(panel=runs["panel"].mask(has_sizes & ~follows_size, with_size(runs)))


def names_without(table: pd.DataFrame, x: str, labels: Labels) -> tuple[pd.Series, pd.Series]:
    """Return each row's short series name and its solver, both without the parameter x."""
    owner, _, parameter = x.rpartition(".")
    of_family = "" if owner == "solver" else parameter
    of_solver = "" if owner == "family" else parameter
    series = labels.short_names(table["series"], without=of_family)
    solvers = {text: labels.without(text, of_solver) for text in table["solver"].unique()}
    return table["series"].map(series), table["solver"].map(solvers)


def with_size(runs: pd.DataFrame) -> pd.Series:
    """Each run's panel, named with its size."""
    titles = [f"{panel}, n = {size}" for panel, size in zip(runs["panel"], runs["size"], strict=True)]
    return pd.Series(titles, runs.index, dtype=object)
