"""Step functions on a logarithmic axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import listed
from qkpbench.analysis.means import graph_weights
from qkpbench.analysis.measures import floats
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import Styles, by_size, sample_of, varied
from qkpbench.core.arithmetic import Array

MOST_STEPS = 400  # of one curve; more cannot be seen
MARKS = 3
_CONSTRUCTIONS = ("taylor", "greedy", "breakpoints")  # what these report are candidates, and no search
NEAR_LIMIT = 10  # the axis reaches a time limit that is within this factor of the longest run
_LIMIT_LOOK: dict[str, Any] = {"color": ".25", "linestyle": (0, (4, 2)), "linewidth": 0.7}


def draw_steps(
    axes: Axes, x: Array, y: Array, style: dict[str, Any], phase: float, from_start: bool = False
) -> None:
    """Each curve's few markers stand on it at its own `phase`, so that curves that agree stay visible.

    `from_start` also marks where the curve begins.
    """
    axes.plot(x, y, drawstyle="steps-post", **varied(style, markevery=[0] if from_start else []))
    marks = x[0] * (x[-1] / x[0]) ** ((np.arange(MARKS) + 0.1 + 0.8 * phase) / MARKS)
    if from_start:
        marks = marks[1:]
    heights = y[np.searchsorted(x, marks, "right") - 1]
    axes.plot(marks, heights, **varied(style, linestyle="", label="_marks"))


def summed(times: Array, changes: Array, start: float, end: float) -> tuple[Array, Array]:
    """The running total of the changes from `start` to `end`. Of very many steps, only some are kept."""
    order = np.argsort(times, kind="stable")
    times, totals = times[order], np.append(0, np.cumsum(changes[order]))
    x = np.unique(times[np.isfinite(times) & (times > start)])
    if len(x) > MOST_STEPS:
        x = x[np.unique(np.searchsorted(x, np.geomspace(x[0], x[-1], MOST_STEPS)).clip(max=len(x) - 1))]
    x = np.concatenate([[start], x, [end]])
    return x, totals[np.searchsorted(times, x, "right")]


def has_progress(data: Data) -> bool:
    """Return whether some search reported a set, and a better one later."""
    progress = data.trajectories
    improved = progress.run[1:][(np.diff(progress.run) == 0) & (np.diff(progress.value) > 0)]
    return not data.sample["method"].iloc[improved].isin(_CONSTRUCTIONS).all()


def timed_runs(data: Data, canvas: Canvas) -> pd.DataFrame:
    """The runs of a plot over time, each with its panel, its place in `data.trajectories` and its weight.

    A failed run stays in, as one that never reaches any value.
    """
    runs, progress = sample_of(data), data.trajectories
    if not progress.timed.any():
        raise NothingToShow("No run has a time.")
    runs = runs.assign(
        run=np.arange(len(runs)),
        first=progress.time_to(np.zeros(len(runs))),
        last=np.fmax(floats(runs["seconds"]), progress.time_to(floats(runs["value"]))),
    )
    runs = by_size(runs[progress.timed | runs["failed"]], canvas, data.labels)
    runs = runs[runs.groupby("panel")["answered"].transform("any")]
    if not len(runs):
        raise NothingToShow("No run at the largest size gave an answer.")
    return runs.assign(share=graph_weights(runs, ["panel", "curve"]))


def styles_of(data: Data, timed: pd.DataFrame) -> Styles:
    """The legend names only the solvers that are drawn, and counts their runs at the sizes that are."""
    return Styles(data.places, data.sample.merge(timed[["series", "size", "solver"]].drop_duplicates()))


def last_moment(runs: pd.DataFrame) -> float:
    """Return a time a little after the last run ends, or after a time limit that is not much later."""
    last, limits = runs.loc[runs["answered"], "last"].max(), floats(runs["time_limit"])
    return 1.3 * limits[limits <= NEAR_LIMIT * last].max(initial=last)


def mark_time_limits(axes: Axes, runs: pd.DataFrame) -> None:
    for limit in runs["time_limit"].dropna().unique():
        if limit <= axes.get_xlim()[1]:
            axes.axvline(limit, **_LIMIT_LOOK, label="_time limit")


def explain_time_limits(canvas: Canvas, runs: pd.DataFrame) -> None:
    limits = np.unique(runs["time_limit"].dropna().to_numpy(float))
    if not len(limits):
        return
    label = f"time limit, {listed(f'{limit:.4g}' for limit in limits)} s"
    if limits.min() <= last_moment(runs):
        canvas.explain(Line2D([], [], **_LIMIT_LOOK), label)
    else:
        canvas.note(f"The {label}, lies far beyond the axis.")
