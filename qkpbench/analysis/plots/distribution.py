"""The ratios of each solver, one point for each instance."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.means import per_graph
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import Styles, curves_by_axes, pooled, sample_of, varied
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.points import add_strip_for_infinity, mark_infinite
from qkpbench.analysis.plots.scales import ratio_axis
from qkpbench.analysis.sweep import along

CAPTION = "A point is an instance of any size. A line spans the middle half of them, and marks the median."
FEWEST_INSTANCES = 10  # of one series; the quartiles of fewer say little


def applies(data: Data) -> bool:
    runs = data.sample.dropna(subset="log_ratio_lower")
    spread = runs.groupby(["series", "solver"])[["graph", "ratio_lower"]].nunique()
    return bool(((spread["graph"] >= FEWEST_INSTANCES) & (spread["ratio_lower"] > 1)).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    runs = pooled(along(sample_of(data), "n", data.labels), canvas)
    by = ["panel", "curve"]
    graphs = np.exp(per_graph(by_instance(runs, by), by, ["log_ratio_lower"])["log_ratio_lower"].dropna())
    styles, rng = Styles(data.places, runs), np.random.default_rng(0)
    height = float(np.clip(0.36 * len(styles.names), 0.9, 3))
    for axes, own, drawn in curves_by_axes(
        graphs.rename("ratio").reset_index(), styles, canvas, joined=False, height=height
    ):
        ratios = own["ratio"].to_numpy()
        ratio_axis(axes, "x", ratios.max(initial=1, where=np.isfinite(ratios)))
        infinity = add_strip_for_infinity(axes) if np.isinf(ratios).any() else np.inf
        for rows, style in drawn:
            x = rows["ratio"].to_numpy()
            y = styles.names.index(rows["curve"].iloc[0]) + rng.uniform(-0.2, 0.2, len(rows))
            axes.plot(x, y, **varied(style, linestyle="", markersize=2.2, alpha=0.6))
            mark_infinite(canvas, axes, infinity, y[np.isinf(x)], style["color"])
        _draw_quartiles(axes, own.assign(ratio=ratios.clip(max=infinity)), styles.names)
        axes.set(yticks=[], ylim=(len(styles.names) - 0.5, -0.5))
    quartiles = Line2D([], [], color=".2", marker="|", markersize=6, linewidth=0.6)
    canvas.explain(quartiles, "median and quartiles")
    return canvas.finish("best known / value", "")


def _draw_quartiles(axes: Axes, graphs: pd.DataFrame, curves: list[str]) -> None:
    """Each quantile is the ratio of an instance, since nothing lies between a finite one and infinity."""
    import seaborn as sns  # it is slow to import, and only this plot needs it

    # Not seaborn's box plot: that passes `vert=`, which matplotlib has deprecated.
    sns.pointplot(
        graphs,
        x="ratio",
        y="curve",
        order=curves,
        estimator=partial(np.quantile, q=0.5, method="higher"),
        errorbar=partial(np.quantile, q=[0.25, 0.75], method="higher"),
        capsize=0.3,
        color=".2",
        marker="|",
        markersize=9,
        linestyle="none",
        linewidth=0.6,
        zorder=3,
        err_kws={"zorder": 3},
        legend=False,
        ax=axes,
    )


PLOT = Plot("distribution", "The spread of the ratios", CAPTION, applies, draw, caveats.warnings_on_values)
