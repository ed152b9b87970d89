"""Where Taylor's algorithm loses profit. On a logarithmic axis, the factors of its three steps stack."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import listed
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.curves import is_continuous
from qkpbench.analysis.plots.panels import StyledCurve, in_order_of_size, pooled
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.points import mark_missing
from qkpbench.analysis.plots.scales import ratio_axis
from qkpbench.analysis.sweep import along, axis_title
from qkpbench.analysis.tables.taylor import LOSSES, STEPS, analysed, factors
from qkpbench.analysis.variants import departures
from qkpbench.core.words import counted

CAPTION = (
    "The true ratio is below the stack where pairs outside the winning sub-instance win some profit back."
)
_COLOURS = {"rounding": "#DDCC77", "splitting": "#4477AA", "solving": "#EEAABB"}
_RATIO: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3.5, "markerfacecolor": "white"}
MOST_TICKS = 5


def _plainest_variant(runs: pd.DataFrame) -> pd.Series:
    """A run of the variant that is nearest to the paper's."""
    return min((run for _, run in runs.drop_duplicates("solver").iterrows()), key=departures)


def applies(data: Data) -> bool:
    runs = analysed(data.sample)
    return len(runs) > 0 and bool((pd.to_numeric(runs["detail.accounted_value"], errors="coerce") > 0).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    runs = analysed(data.sample)
    if not runs["answered"].any():
        raise NothingToShow("The losses need an answer of taylor, and `losses: true` in the config.")
    x = data.view.x
    if x not in runs or runs[x].isna().any() or is_continuous(data):
        x = "n"
    runs = pooled(in_order_of_size(along(runs, x, data.labels), x, data.labels), canvas)
    if x == "n":
        runs = runs.assign(at=runs["n"])  # as in the table, and not the size that the config asked for
    curve = _plainest_variant(runs[runs["answered"]])["curve"]
    table = factors(runs, ["panel", "curve", "at"]).query("curve == @curve")
    known = table[table["solving"].notna() | np.isinf(table["ratio_lower"])]
    if table["solving"].isna().all():
        raise NothingToShow("No run counts any profit, so no loss can be told apart.")
    panels = {
        name: rows.iloc[np.argsort(pd.to_numeric(rows["at"], errors="coerce").to_numpy(float), kind="stable")]
        for name, rows in known.groupby("panel", sort=False)
    }
    if canvas.shared and len(panels) > 1:
        rows = pd.concat(panels.values())
        (axes,) = canvas.panels([""])
        _stack(canvas, axes, rows)
        labels = [canvas.text(f"{panel}: {at}") for panel, at in zip(rows["panel"], rows["at"], strict=True)]
        axes.set_xticks(range(len(rows)), labels, rotation=90)
    else:
        for axes, rows in zip(canvas.panels(list(panels)), panels.values(), strict=True):
            _stack(canvas, axes, rows)
            if not is_numeric_dtype(runs[x]) or is_bool_dtype(runs[x]):
                canvas.keep_all_ticks(axes)
            stride = math.ceil(len(rows) / MOST_TICKS)
            axes.set_xticks(
                range(0, len(rows), stride), [canvas.text(str(at)) for at in rows["at"][::stride]]
            )
    for step, colour in _COLOURS.items():
        canvas.key(Patch(facecolor=colour, edgecolor=".3", linewidth=0.4), step)
    label = f"true ratio of {curve}"
    if table["excluded"].any():
        label += f" ({counted(table['excluded'].sum(), 'run')} without factors)"
    canvas.key(Line2D([], [], linestyle="", **_RATIO), label)
    return canvas.finish(canvas.text(axis_title(x)), "factor lost")


def _stack(canvas: Canvas, axes: Axes, rows: pd.DataFrame) -> None:
    places, below = np.arange(len(rows)), np.ones(len(rows))
    for step in STEPS:
        above = below * rows[step].to_numpy(float)
        axes.bar(
            places,
            above - below,
            bottom=below,
            color=_COLOURS[step],
            edgecolor=".3",
            linewidth=0.4,
            label=step,
        )
        below = above
    ratios = rows["ratio_lower"].to_numpy(float)
    axes.plot(places, ratios, linestyle="", **_RATIO, label="true ratio")
    ratio_axis(axes, "y", np.nanmax([1, *below]))
    marks = pd.DataFrame({"x": places, "infinite": np.isinf(ratios), "all_failed": False})
    mark_missing(canvas, axes, [StyledCurve(marks, _RATIO)])
    axes.set_xlim(-0.8, len(rows) - 0.2)
    axes.xaxis.grid(False)


def remarks(data: Data) -> Iterator[str]:
    runs, losses = analysed(data.sample), LOSSES.frame(data)
    solver = _plainest_variant(runs[runs["answered"]])["solver"]
    own = losses[(losses["solver"] == solver) & losses["series"].isin(runs["series"])]
    own = own[own["ratio_lower"].notna()]  # without the skipped sizes
    largest = own.loc[own.groupby("series")["n"].idxmax(), STEPS].dropna().astype(float)
    steps = Counter(largest[largest.max(axis=1) > 1].idxmax(axis=1))
    if steps:
        shares = listed(f"{step} on {count} series" for step, count in steps.most_common())
        yield f"At the largest size, the step in which {solver} loses most is {shares}."
    yield from caveats.warnings_on_values(data)


PLOT = Plot("losses", "Where profit is lost", CAPTION, applies, draw, remarks)
