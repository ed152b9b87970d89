"""A measure along the experiment's axis: its mean at each point, or a scatter plot of the instances."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data, computed_once
from qkpbench.analysis.means import mean_over_graphs, median_tts99, proved_factor
from qkpbench.analysis.measures import SHIFT_SECONDS, floats
from qkpbench.analysis.plots import scatter
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import Styles, curves_by_axes, in_order_of_size, pooled, sample_of
from qkpbench.analysis.plots.points import draw_points, explain_points
from qkpbench.analysis.plots.scales import category_axis, point_axis
from qkpbench.analysis.sweep import (
    MOST_POINTS,
    along,
    axis_title,
    is_measured_on_instances,
    is_swept,
    ranges,
    with_size,
)

WIDE_RANGE = 20  # values that span this factor get a logarithmic axis
FEWEST_IN_A_RANGE = 5  # instances
# For each column that is averaged, the way back from its mean to the measure.
_INVERSES: dict[str, Callable[[pd.Series], pd.Series]] = {
    "log_ratio_lower": np.exp,
    "log_shifted": lambda mean: np.maximum(np.exp(mean) - SHIFT_SECONDS, 1e-9),
    "gap_percent": lambda mean: mean,
}
_AT_BEST = {"log_ratio_lower": 1, "gap_percent": 0}  # the figure of a run with the best known value


@computed_once
def is_continuous(data: Data) -> bool:
    """Return whether x is a measured number that few instances share, so that no mean can stand for them.

    What a config sets is never continuous, and nor are the capacities of one graph.
    """
    runs, x = data.sample, data.view.x
    if x in ("n", "size", "time_limit") or x.startswith(("family.", "solver.")) or x not in runs:
        return False
    if not is_numeric_dtype(runs[x]) or is_bool_dtype(runs[x]):
        return False
    if _is_about_the_run(x) or np.isinf(floats(runs[x])).any():
        return True
    distinct = runs.groupby(_series_names(data))[[x, "graph", "digest"]].nunique()
    if x == "capacity":
        distinct = distinct[distinct["graph"] > 1]
    return bool(((distinct[x] > MOST_POINTS) | (2 * distinct[x] > distinct["digest"])).any())


def _is_about_the_run(x: str) -> bool:
    """Means by such a column, as by the time, would set a solver's failures apart from its successes."""
    return not is_swept(x) and not is_measured_on_instances(x)


def _series_names(data: Data) -> pd.Series:
    """Each run's label or family, without the settings of its grid."""
    return data.sample["series"].map({text: label.name for text, label in data.labels.by_text.items()})


@computed_once
def _along_x(data: Data) -> pd.DataFrame:
    """The sample with its `panel`, `curve` and point `at`. A scatter plot pools sizes and settings."""
    if not is_continuous(data):
        return in_order_of_size(along(data.sample, data.view.x, data.labels), data.view.x, data.labels)
    runs, at = data.sample, floats(data.sample[data.view.x])
    return runs.assign(panel=_series_names(data), curve=runs["solver"], at=np.where(np.isinf(at), np.nan, at))


def _attempted(runs: pd.DataFrame, scattered: bool) -> pd.DataFrame:
    """The runs that have a place. In a sweep, so do those without x: they are a level line."""
    runs = runs[~runs["skipped"]]
    return runs.dropna(subset="at") if scattered else runs


@computed_once
def has_points_to_compare(data: Data) -> bool:
    """Return whether some run answered, and some panel has more than one point."""
    runs = _attempted(_along_x(data), is_continuous(data))
    points = runs[["panel", "curve", "at"]].drop_duplicates()
    is_placed = points["at"].notna().any()
    return bool(runs["answered"].any() and is_placed and points["panel"].duplicated().any())


class Curves:
    """The figures are those of summary.csv. `column` may also be `tts99`."""

    def __init__(self, data: Data, canvas: Canvas, column: str) -> None:
        sample_of(data)
        self._canvas, self._column, self._x = canvas, column, data.view.x
        self._timed, self.scattered = column in ("log_shifted", "tts99"), is_continuous(data)
        self.runs = pooled(_along_x(data), canvas)
        self.styles = Styles(data.places, self.runs, "curve")
        attempted = _attempted(self.runs, self.scattered)
        if attempted["at"].isna().all():
            raise NothingToShow(f"No run has a value of {self._x}.")
        if self._timed and attempted["log_seconds"].isna().all():
            raise NothingToShow("No run has a time.")
        self.xlabel = canvas.text(axis_title(self._x))
        self._categories: list[str] = []
        places = (
            attempted["at"].nunique() if canvas.shared else attempted.groupby("panel")["at"].nunique().max()
        )
        self.side_by_side = places == 1 and attempted["curve"].nunique() > 1 and not self.scattered
        if self.side_by_side:
            attempted = self._by_solver(attempted)
        attempted = attempted.assign(at=self._positions(attempted["at"]))
        self.points = self._points(attempted, per_instance=self.scattered)
        self._attempted = attempted

    def _by_solver(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Where x has one value, that goes into the title, and the solvers take the axis."""
        if self._x == "n":
            titles = with_size(runs)
        else:
            value = runs.groupby("panel")["at"].transform("first")
            titles = runs["panel"].mask(
                value.notna(), runs["panel"] + f", {self.xlabel} = " + value.astype(str)
            )
        self.xlabel = ""
        return runs.assign(panel=titles, at=runs["curve"])

    def _positions(self, at: pd.Series) -> pd.Series:
        """Numbers stand at their value, and other settings side by side."""
        given = at.dropna().unique().tolist()
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in given):
            return at.astype(float)
        self._categories = [str(value) for value in given]
        return at.map({value: place for place, value in enumerate(given)}).astype(float)

    def _points(self, runs: pd.DataFrame, per_instance: bool) -> pd.DataFrame:
        """A row for each point, as `draw_points` takes them."""
        runs = runs.assign(point=runs["digest"] if per_instance else "")
        by = ["panel", "curve", "at", "point"]
        instances = by_instance(runs, by, ["log_n"])
        means = mean_over_graphs(instances, by, ["log_n", "log_ratio_upper", *_INVERSES])
        groups = runs.groupby(by, sort=False, dropna=False)
        points = pd.DataFrame(
            {
                "upper": np.exp(means["log_ratio_upper"]),
                "proved": (groups["is_proved"].min() == 1) | (self._column != "log_ratio_lower"),
                "n": np.exp(means["log_n"]).round(6),
                "factor": proved_factor(runs, by).to_numpy(),
                "answered": groups["answered"].mean(),
            }
        )
        if self._column == "tts99":
            median = median_tts99(instances, by).to_numpy()
            points = points.assign(mean=np.where(np.isinf(median), np.nan, median), infinite=np.isinf(median))
        else:
            points["mean"] = _INVERSES[self._column](means[self._column])
            points["infinite"] = np.isinf(points["mean"])
        if self._column == "tts99" or per_instance:
            points = points.assign(low=points["mean"], high=points["mean"])
        else:
            inverse, values = _INVERSES[self._column], groups[self._column]
            points = points.assign(low=inverse(values.min()), high=inverse(values.max()))
        points.loc[points["infinite"], ["mean", "low", "high", "upper"]] = np.nan
        points = points.reset_index()
        all_failed = points["answered"] == 0
        return points.assign(
            x=points["n" if self._x == "n" and not self.side_by_side else "at"],
            all_failed=all_failed,
            infinite=points["infinite"] & ~all_failed,
        )

    def draw(self, set_y_axis: Callable[[Axes, pd.DataFrame], None]) -> None:
        """Draw each panel, after `set_y_axis` has fitted its axes to its points."""
        canvas, joined = self._canvas, not (self.scattered or self.side_by_side)
        for axes, points, curves in curves_by_axes(self.points, self.styles, canvas, self._timed, joined):
            self._set_x_axis(axes, points if self._x == "n" or self.scattered else self.points)
            set_y_axis(axes, points)
            if self.scattered:
                average = "median" if self._column == "tts99" else "mean"
                scatter.draw_instances(axes, curves, _AT_BEST.get(self._column), canvas)
                scatter.draw_trends(axes, self._trends(points), average, self.styles, canvas)
            else:
                draw_points(canvas, axes, curves)
        explain_points(canvas, self.points)

    def _trends(self, points: pd.DataFrame) -> pd.DataFrame:
        """Return the points that stand for the instances in each range of x, as the summary cuts them."""
        if _is_about_the_run(self._x):
            return points[:0]
        runs = self._attempted.assign(range=ranges(self._attempted["at"]))
        runs = runs[runs["panel"].isin(points["panel"])]
        groups = runs.groupby(["panel", "range"])
        enough = groups["digest"].transform("nunique") >= FEWEST_IN_A_RANGE
        if not enough.any():
            return points[:0]
        return self._points(runs.assign(at=groups["at"].transform("mean"))[enough], per_instance=False)

    def _set_x_axis(self, axes: Axes, points: pd.DataFrame) -> None:
        x = points["x"].dropna().to_numpy()
        if self._categories:
            category_axis(axes, self._categories, self._canvas, in_legend=self.side_by_side)
            return
        is_wide = 0 < WIDE_RANGE * x.min() <= x.max()
        if self.scattered:  # evenly spread values would crowd at one end of a logarithmic axis
            is_wide = is_wide and np.median(x) < x.max() / 4
        point_axis(axes, x, self._x == "n" or is_wide)
