"""Any numeric column as the axis. Series or solvers that differ only in a parameter join into one curve."""

import numpy as np
import pandas as pd

from qkpbench.analysis.labels import Labels
from qkpbench.analysis.measures import floats

_PLAIN_AXES = ("n", "size", "edges", "capacity", "time_limit", "instance_seed")
_MEASURED_ON_INSTANCES = ("best_known", "upper_bound", "rounded_best", "part_best")
MOST_POINTS = 8  # a measured column with more distinct values is continuous
RANGES = 5  # into which a table cuts a continuous column


def is_swept(x: str) -> bool:
    """Whether each value of x is a point of its own, as a parameter's is. Any other column is measured."""
    return x in _PLAIN_AXES or x.startswith(("family.", "solver."))


def is_measured_on_instances(x: str) -> bool:
    return x in _MEASURED_ON_INSTANCES or x.startswith("feature.")


def ranges(column: pd.Series) -> pd.Series:
    """Number the values in rising order. Continuous ones are cut into ranges of equal width."""
    values = pd.Series(floats(column), column.index)
    if values.nunique() <= MOST_POINTS:
        return values.rank(method="dense")
    is_skewed = values.median() < values.min() + (values.max() - values.min()) / RANGES
    if is_skewed and values.min() > 0:
        values = np.log(values)
    shares = (values - values.min()) / (values.max() - values.min())
    return np.minimum(np.floor(RANGES * shares), RANGES - 1)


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
    of_family = parameter if owner in ("", "family", "feature") else ""
    of_solver = parameter if owner in ("", "solver") else ""
    series = labels.short_names(table["series"], without=of_family)
    solvers = {text: labels.without(text, of_solver) for text in table["solver"].unique()}
    return table["series"].map(series), table["solver"].map(solvers)


def with_size(runs: pd.DataFrame) -> pd.Series:
    """Each run's panel, named with its n. That may differ from the size that the config asked for."""
    n = runs.groupby(["panel", "size"])["n"]
    titles = [
        f"{panel}, n = {least}" if least == most else f"{panel}, n = {least} to {most}"
        for panel, least, most in zip(runs["panel"], n.transform("min"), n.transform("max"), strict=True)
    ]
    return pd.Series(titles, runs.index, dtype=object)
