"""The mean gap of the best set so far, over time."""

import numpy as np
from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.measures import floats
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import curves_by_axes
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import gap_axis, log_axis
from qkpbench.analysis.plots.steps import (
    draw_steps,
    explain_time_limits,
    has_progress,
    last_moment,
    mark_time_limits,
    styles_of,
    summed,
    timed_runs,
)
from qkpbench.core.arithmetic import Array

CAPTION = (
    "A curve is the mean gap of the best set so far. It starts when every run of the solver has a set, and a"
    " failed run has a gap of 100% throughout."
)


def applies(data: Data) -> bool:
    return has_progress(data)


def draw(data: Data, canvas: Canvas) -> Figure:
    runs, progress = timed_runs(data, canvas), data.trajectories
    gains = _gains(data)
    for axes, own, drawn in curves_by_axes(runs, styles_of(data, runs), canvas, timed=True):
        end = last_moment(own)
        # Before all its runs have a set, a mean would show only how many of them still wait.
        starts = own[own["answered"]].groupby("curve")["first"].max()
        tops, finals = [], []
        for rank, (rows, style) in enumerate(drawn):
            start = starts.get(rows["curve"].iloc[0], starts.min())
            shares = np.bincount(rows["run"], rows["share"], len(data.sample))[progress.run]
            x, closed = summed(progress.seconds[shares > 0], (shares * gains)[shares > 0], start, end)
            gaps = (100 - closed).round(10).clip(min=0)
            draw_steps(axes, x, gaps, style, rank / len(drawn), from_start=True)
            tops.append(gaps[0])
            finals.append(gaps[gaps > 0].min(initial=np.inf))
        log_axis(axes, "x", starts.min(), end)
        gap_axis(axes, np.array(finals), max(tops))
        mark_time_limits(axes, own)
    explain_time_limits(canvas, runs)
    return canvas.finish("seconds", "gap (%)")


def _gains(data: Data) -> Array:
    """The percent of the best known value that each step of progress adds to its run."""
    progress = data.trajectories
    value, gap = (floats(data.sample[name])[progress.run] for name in ("value", "gap_percent"))
    # Scaled by the run's own final gap, each curve ends exactly at the mean of the tables.
    held = (100 - gap) * np.divide(progress.value, value, out=np.ones(len(value)), where=value > 0)
    return np.where(np.diff(progress.run, prepend=-1) != 0, held, np.diff(held, prepend=0))


PLOT = Plot("convergence", "Progress over time", CAPTION, applies, draw, caveats.about_progress)
