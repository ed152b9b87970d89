"""Each solver's fitted exponent on each series, beside the exponents of theory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.fitting import MIN_INSTANCES
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import Styles
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.points import add_strip_for_infinity, mark_infinite
from qkpbench.analysis.plots.theory import HIDDEN, Theory
from qkpbench.analysis.tables import growth, trends
from qkpbench.analysis.tables.exponents import EXPONENTS

CAPTION = "At exponent 0 the mean ratio stays level, and at 1 it grows like n. A line is a 95% interval."
NAME_INCHES = 1.3
MOST_ROWS = 16  # past this, a row holds a family


def applies(data: Data) -> bool:
    return growth.shows_growth(data)


def draw(data: Data, canvas: Canvas) -> Figure:
    table = EXPONENTS.frame(data)
    # A run that failed or had the value 0 leaves its series without an exponent, which must show.
    is_infinite = (table["failed"] + table["infinite"] > 0) & table["series"].isin(data.sample["series"])
    fits = table[table["exponent"].notna() | is_infinite]
    if fits["exponent"].isna().all():
        raise NothingToShow(f"An exponent needs finite ratios at {growth.MIN_SIZES} sizes of one series.")
    names = fits["series"].map(data.labels.short_names(data.sample["series"]))
    names = names if names.nunique() <= MOST_ROWS else fits["family"]
    rows, styles = list(names.unique()), Styles(data.places, data.sample)
    (axes,) = canvas.panels([""], height=max(1.0, len(rows) * (0.16 + 0.06 * len(styles.names))))
    loose = (fits["upper_exponent"] - fits["exponent"]).abs() > growth.CLOSE
    offsets = 0.8 * ((fits["solver"].map(styles.names.index) + 0.5) / len(styles.names) - 0.5)
    fits = fits.assign(y=names.map(rows.index) + offsets)
    for solver, own in fits.groupby("solver", sort=False):
        style: dict[str, Any] = styles.marker(solver) | {"linestyle": ""}
        y, apart = own["y"].to_numpy(float), loose[own.index].to_numpy()
        axes.hlines(
            y, own["ci_low"].astype(float), own["ci_high"].astype(float), style["color"], linewidth=0.9
        )
        axes.plot(own["upper_exponent"].to_numpy(float)[apart], y[apart], **style, markerfacecolor="white")
        axes.plot(own["exponent"].to_numpy(float), y, **style, label=canvas.text(solver))
    for edge in np.arange(1, len(rows)) - 0.5:
        axes.axhline(edge, color=".8", linewidth=0.5)
    theory = Theory(data.sample, styles, "solver")
    theory.mark(axes)
    fitted = fits[["exponent", "ci_low", "ci_high", "upper_exponent"]].to_numpy(float)
    ends = np.append(fitted, [0, *theory.exponents])
    margin = 0.05 * max(np.nanmax(ends) - np.nanmin(ends), 0.1)
    axes.set(xlim=(np.nanmin(ends) - margin, np.nanmax(ends) + margin), ylim=(len(rows) - 0.5, -0.5))
    _mark_infinite_series(canvas, axes, fits[fits["exponent"].isna()], styles)
    axes.set_yticks(range(len(rows)), [canvas.text(row, NAME_INCHES) for row in rows], linespacing=1.1)
    axes.yaxis.grid(False)
    styles.add_keys(canvas, joined=False)
    theory.add_keys(canvas)
    if fits["ci_low"].notna().any():
        canvas.explain(Line2D([], [], color=".3", linewidth=0.9), "95% interval")
    if loose.any():
        hollow = Line2D([], [], color=".3", marker="o", markersize=3.5, linestyle="", markerfacecolor="white")
        canvas.explain(hollow, "fitted to the upper bound on the optimum")
    if theory.exponents and np.nanmax(fitted) > min(theory.exponents):
        canvas.note(f"Each power of n omits a {HIDDEN}, so a fit over these sizes may exceed it.")
    return canvas.finish("exponent of n in the mean ratio", "")


def _mark_infinite_series(canvas: Canvas, axes: Axes, series: pd.DataFrame, styles: Styles) -> None:
    if len(series):
        x = add_strip_for_infinity(axes)
        for solver, own in series.groupby("solver"):
            mark_infinite(canvas, axes, x, own["y"].to_numpy(float), styles.marker(solver)["color"])


def remarks(data: Data) -> Iterator[str]:
    yield from trends.steepest(data)
    yield from trends.beside_theory(data)
    yield "An exponent is a fit over the sizes tried. It neither proves nor refutes an asymptotic bound."
    if EXPONENTS.frame(data).dropna(subset="exponent")["ci_low"].isna().any():
        yield f"An interval needs {MIN_INSTANCES} instances of each size, with ratios that vary."
    yield from caveats.warnings_on_values(data)


PLOT = Plot("exponents", "How fast each ratio grows with n", CAPTION, applies, draw, remarks)
