"""Step functions on a logarithmic axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qkpbench.analysis.data import Data
from qkpbench.analysis.measures import floats, graph_weights
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import by_size, sample_of, varied
from qkpbench.core.arithmetic import Array

MOST_STEPS = 400  # of one curve; more cannot be seen
MARKS = 3


def draw_steps(axes: Axes, x: Array, y: Array, style: dict[str, Any], phase: float) -> None:
    """Each curve's few markers stand on it at its own `phase`, so that curves that agree stay visible."""
    axes.plot(x, y, drawstyle="steps-post", **varied(style, markevery=[]))
    marks = x[0] * (x[-1] / x[0]) ** ((np.arange(MARKS) + 0.1 + 0.8 * phase) / MARKS)
    heights = y[np.searchsorted(x, marks, "right") - 1]
    axes.plot(marks, heights, **varied(style, linestyle="", markersize=3.2, label="_marks"))


def summed(times: Array, changes: Array, start: float, end: float) -> tuple[Array, Array]:
    """The running total of the changes from `start` to `end`. Of very many steps, only some are kept."""
    order = np.argsort(times, kind="stable")
    times, totals = times[order], np.append(0, np.cumsum(changes[order]))
    x = np.unique(times[np.isfinite(times)])
    if len(x) > MOST_STEPS:
        x = x[np.unique(np.searchsorted(x, np.geomspace(x[0], x[-1], MOST_STEPS)).clip(max=len(x) - 1))]
    x = np.concatenate([[start], x, [end]])
    return x, totals[np.searchsorted(times, x, "right")]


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


def time_span(runs: pd.DataFrame) -> tuple[float, float]:
    """From a little before the first answer to a little after the last run ends."""
    answered = runs[runs["answered"]]
    return answered["first"].min() / 1.5, answered["last"].max() * 1.5
