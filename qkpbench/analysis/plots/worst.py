"""The worst ratio against n, beside the curves of theory. Each hunt has a panel of its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import Styles, curves_by_axes
from qkpbench.analysis.plots.ratio import add_interval_key, draw_intervals
from qkpbench.analysis.plots.scales import point_axis, ratio_axis
from qkpbench.analysis.plots.theory import Theory
from qkpbench.analysis.tables.worst import hunted, number_range, worst_runs

CAPTION = "A point is one run: the solver's worst at that size."


def draw(data: Data, canvas: Canvas) -> Figure:
    points = _points(data)
    if not len(points):
        raise NothingToShow("No run gave an answer.")
    styles = Styles(data.places, data.runs)
    theory = Theory(data.runs, styles, "solver")
    for axes, own, drawn in curves_by_axes(points, styles, canvas):
        for rows, style in drawn:
            rows = rows.sort_values("x")
            # Neighbouring sizes of different series are not points of one curve.
            style = style if rows["joined"].all() else style | {"linestyle": ""}
            infinite = np.isinf(rows["mean"])
            axes.plot(rows["x"].to_numpy(float), rows["mean"].mask(infinite).to_numpy(), **style)
            draw_intervals(axes, rows[~infinite], style)
            for x in rows.loc[infinite, "x"]:
                axes.text(
                    x,
                    1,
                    "∞",
                    color=style["color"],
                    transform=axes.get_xaxis_transform(),
                    ha="center",
                    va="top",
                )
        point_axis(axes, own["x"].to_numpy(float), logarithmic=True)
        ratio_axis(axes, "y", max(theory.draw(axes), *own["upper"].replace(np.inf, 1)))
    add_interval_key(canvas, points)
    theory.add_keys(canvas)
    return canvas.finish("items n", "worst optimum / value")


def _points(data: Data) -> pd.DataFrame:
    """A find stands at the size that its hunt allowed, though shrinking may have left fewer items."""
    titles = {
        series: f"hunt for {hunts['hunted'].iloc[0]}, {number_range(hunts)}"
        for series, hunts in data.table("hunts").groupby("series")
    }
    runs = data.runs
    others = "all other instances" if titles else "all instances"
    runs = runs.assign(
        panel=[titles.get(series, others) for series in runs["series"]],
        x=np.maximum(runs["size"].where(runs["hunted"] != "", runs["n"]), 1),
    )
    runs["joined"] = runs.groupby("panel")["series"].transform("nunique") == 1
    worst = worst_runs(runs, ["panel", "solver", "x"]).sort_index()
    points = worst[["panel", "x", "joined"]].assign(curve=worst["solver"], proved=worst["is_proved"] == 1)
    return points.assign(mean=worst["ratio_lower"], upper=worst["ratio_upper"])


def remarks(data: Data) -> Iterator[str]:
    if len(data.finds):
        yield from hunted(data)
        yield (
            "A hunt searches for bad instances of at most n items. Its finds are no random sample, so they"
            " are in no fit or test, and in no mean with other instances."
        )
    yield from caveats.warnings_on_values(data)
    yield from caveats.overruns(data.runs)
