"""Dolan-Moré profiles of the ratio, and of the time to the best known value."""

import numpy as np
from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import Styles, curves_by_axes, sample_of
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import ratio_axis, share_axis
from qkpbench.analysis.plots.steps import draw_steps
from qkpbench.analysis.tables.profiles import MEASURES, PROFILES
from qkpbench.core.words import counted

CAPTION = (
    "A curve is the share of instances on which a solver is within a factor of the best. Higher is better."
)
FEWEST_INSTANCES = 10


def applies(data: Data) -> bool:
    """A profile compares several solvers, and its shares mean little on a handful of instances."""
    table = PROFILES.frame(data)
    solvers = table[table["graphs"] >= FEWEST_INSTANCES].groupby("scope")["solver"].nunique()
    return bool((solvers > 1).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    runs, table = sample_of(data), PROFILES.frame(data)
    table = table[table["measure"].isin(["quality", "time_to_best_known"])]
    if not len(table):
        raise NothingToShow("Every instance was skipped by some solver.")
    if canvas.shared:
        # Factors of time would crush those of the ratio.
        table = table[(table["measure"] == "quality") & (table["scope"] == table["scope"].iloc[0])]
    titles = [
        f"{MEASURES[measure]}: {scope}, {counted(graphs, 'instance')}"
        for measure, scope, graphs in zip(table["measure"], table["scope"], table["graphs"], strict=True)
    ]
    styles = Styles(data.places, runs)
    for axes, own, drawn in curves_by_axes(
        table.assign(panel=titles, curve=table["solver"]), styles, canvas, True
    ):
        end = max(own["tau"].max() ** 1.05, 1.001) if own["tau"].max() > 1 else 2
        for rank, (rows, style) in enumerate(drawn):
            taus, shares = rows["tau"].to_numpy(float), rows["share"].to_numpy(float)
            draw_steps(axes, np.append(taus, end), np.append(shares, shares[-1]), style, rank / len(drawn))
        ratio_axis(axes, "x", end)
        share_axis(axes)
    return canvas.finish("factor of the best solver", "share of instances")


PLOT = Plot("profiles", "Performance profiles", CAPTION, applies, draw, caveats.about_progress)
