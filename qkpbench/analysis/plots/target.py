"""Time to target, in the manner of COCO and IOHprofiler: the share of targets reached, over time."""

import numpy as np
from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import listed
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import curves_by_axes
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import log_axis, share_axis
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

GAPS = (10, 1, 0.1, 0.01, 0)  # percent
CAPTION = (
    f"Each run has {len(GAPS)} targets: to be within {listed((f'{gap}%' for gap in GAPS), len(GAPS))} of the"
    " best known value. A curve is the share of them that a solver has reached. Higher is better."
)


def applies(data: Data) -> bool:
    return has_progress(data) and bool((data.sample["gap_percent"] <= max(GAPS)).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    runs = timed_runs(data, canvas)
    times = np.array([data.trajectories.time_to_gap(gap) for gap in GAPS])
    for axes, own, drawn in curves_by_axes(runs, styles_of(data, runs), canvas, timed=True):
        start, end = own.loc[own["answered"], "first"].min() / 1.3, last_moment(own)
        finals = []
        for rank, (rows, style) in enumerate(drawn):
            shares = np.tile(rows["share"], len(GAPS)) / len(GAPS)
            x, reached = summed(times[:, rows["run"]].ravel(), shares, start, end)
            draw_steps(axes, x, reached, style, rank / len(drawn))
            finals.append(reached[-1])
        log_axis(axes, "x", start, end)
        share_axis(axes, max(finals))
        mark_time_limits(axes, own)
    explain_time_limits(canvas, runs)
    return canvas.finish("seconds", "share of targets reached")


PLOT = Plot("target", "Time to target", CAPTION, applies, draw, caveats.about_progress)
