"""The ratios of each solver, one point for each instance."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.means import per_graph
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import Styles, curves_by_axes, pooled, sample_of, varied
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import ratio_axis
from qkpbench.analysis.sweep import along

CAPTION = "A point is an instance of any size. A line spans the middle half of them, and marks the median."
FEWEST_INSTANCES = 10  # of one series; the quartiles of fewer say little


def applies(data: Data) -> bool:
    runs = data.sample.dropna(subset="log_ratio_lower")
    spread = runs.groupby(["series", "solver"])[["graph", "ratio_lower"]].nunique()
    return bool(((spread["graph"] >= FEWEST_INSTANCES) & (spread["ratio_lower"] > 1)).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    import seaborn as sns  # it is slow to import, and only this plot needs it

    runs = pooled(along(sample_of(data), "n", data.labels), canvas)
    by = ["panel", "curve"]
    graphs = np.exp(per_graph(by_instance(runs, by), by, ["log_ratio_lower"])["log_ratio_lower"].dropna())
    graphs = graphs[np.isfinite(graphs)]
    if not len(graphs):
        raise NothingToShow("No run has a finite ratio.")
    styles, rng = Styles(data.places, runs), np.random.default_rng(0)
    height = float(np.clip(0.36 * len(styles.names), 0.9, 3))
    for axes, own, drawn in curves_by_axes(
        graphs.rename("ratio").reset_index(), styles, canvas, joined=False, height=height
    ):
        for rows, style in drawn:
            y = styles.names.index(rows["curve"].iloc[0]) + rng.uniform(-0.2, 0.2, len(rows))
            axes.plot(rows["ratio"].to_numpy(), y, **varied(style, linestyle="", markersize=2.2, alpha=0.6))
        # Not seaborn's box plot: that passes `vert=`, which matplotlib has deprecated.
        sns.pointplot(
            own,
            x="ratio",
            y="curve",
            order=styles.names,
            estimator="median",
            errorbar=("pi", 50),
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
        ratio_axis(axes, "x", own["ratio"].max())
        axes.set(yticks=[], ylim=(len(styles.names) - 0.5, -0.5))
    quartiles = Line2D([], [], color=".2", marker="|", markersize=6, linewidth=0.6)
    canvas.explain(quartiles, "median and quartiles")
    return canvas.finish("best known / value", "")


PLOT = Plot("distribution", "The spread of the ratios", CAPTION, applies, draw, caveats.warnings_on_values)
