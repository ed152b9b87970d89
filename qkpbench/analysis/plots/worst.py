"""The worst ratio against n, beside the curves of theory. Each hunt has a panel of its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import StyledCurve, Styles, curves_by_axes
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.points import draw_points, explain_points
from qkpbench.analysis.plots.scales import point_axis, ratio_axis
from qkpbench.analysis.plots.theory import Theory
from qkpbench.analysis.tables.growth import is_worth_comparing
from qkpbench.analysis.tables.worst import HUNTS, hunted, number_range

CAPTION = "A point is one run: the solver's worst on the instances of that many items."


def applies(data: Data) -> bool:
    """Without a hunt, the worst of several runs matters beside a bound, which must hold for each."""
    if len(data.finds):
        return bool(data.runs["answered"].any())
    answered = data.runs[data.runs["answered"]]
    has_choice = answered.duplicated(["series", "solver", "n"]).any()
    return is_worth_comparing(data) and answered["n"].nunique() > 1 and bool(has_choice)


def draw(data: Data, canvas: Canvas) -> Figure:
    if not data.runs["answered"].any():
        raise NothingToShow("No run gave an answer.")
    points, styles = _points(data), Styles(data.places, data.runs)
    theory = Theory(data.runs, styles, "solver")
    for axes, own, drawn in curves_by_axes(points, styles, canvas, joined=points["joined"].any()):
        point_axis(axes, own["x"].to_numpy(float), logarithmic=True)
        ratio_axis(axes, "y", np.nanmax([theory.draw(axes), *own["upper"]]))
        look = {} if own["joined"].all() else {"linestyle": ""}
        draw_points(canvas, axes, [StyledCurve(rows, style | look) for rows, style in drawn])
    theory.add_keys(canvas)
    explain_points(canvas, points)
    theory.note_the_constant(canvas)
    return canvas.finish("items n", "worst optimum / value")


def _points(data: Data) -> pd.DataFrame:
    """A find stands at its own size, which shrinking may have left far below what its hunt allowed."""
    titles = {series: _title(hunts) for series, hunts in HUNTS.frame(data).groupby("series")}
    others = "all other instances" if titles else "all instances"
    runs = data.runs[~data.runs["skipped"]]
    runs = runs.assign(
        panel=[titles.get(series, others) for series in runs["series"]], x=runs["n"].clip(lower=1)
    )
    # A line joins the sizes only where each stands for the same series.
    series_at_size = runs.groupby(["panel", "x"])["series"].transform("nunique")
    is_complete = series_at_size == runs.groupby("panel")["series"].transform("nunique")
    by = ["panel", "solver", "x"]
    runs = runs.assign(
        joined=is_complete.groupby(runs["panel"]).transform("all"),
        share_answered=runs.groupby(by)["answered"].transform("mean"),
    )
    worst = runs.sort_values("ratio_lower", ascending=False, kind="stable").drop_duplicates(by).sort_index()
    ratio = worst["ratio_lower"].mask(worst["empty"])
    return worst[["panel", "x", "joined"]].assign(
        curve=worst["solver"],
        mean=ratio,
        low=ratio,
        high=ratio,
        upper=worst["ratio_upper"].mask(worst["empty"]),
        proved=worst["is_proved"] == 1,
        all_failed=worst["share_answered"] == 0,
        infinite=worst["empty"] & (worst["share_answered"] > 0),
    )


def _title(hunts: pd.DataFrame) -> str:
    hunt = hunts.iloc[0]
    scope = [
        f"{word} {hunt[word]}" for word in ("against", "within") if pd.notna(hunt.get(word)) and hunt[word]
    ]
    name = " ".join([hunt["hunted"], *scope])
    return f"hunt for {name}: n ≤ {hunts['size'].max()}, {number_range(hunts)}"


def remarks(data: Data) -> Iterator[str]:
    if len(data.finds):
        yield from hunted(data)
        yield (
            "A hunt searches for bad instances of at most n items, and drops the items that it does not need."
            " Its finds are no random sample, so they are in no fit or test, and in no mean with other"
            " instances."
        )
    yield from caveats.warnings_on_values(data)


PLOT = Plot("worst", "The worst ratio at each size", CAPTION, applies, draw, remarks)
