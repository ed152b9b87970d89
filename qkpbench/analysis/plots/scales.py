"""Axes with plain numbers, few enough never to touch."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.lettering import LETTER
from qkpbench.core.arithmetic import Array

Which = Literal["x", "y"]
LINEAR_RANGE = 15  # gaps within this factor of each other get a linear axis
MOST_OWN_TICKS = 8
SMALLEST_GAP = 1e-3  # percent; smaller gaps are drawn on the linear part of the axis


def _plain(value: float, _: object = None) -> str:
    if value > 0 and not 1e-5 <= value < 1e6:
        digit, power = f"{value:.6e}".split("e")
        if float(digit) == round(float(digit)):
            return f"{float(digit):g}·$10^{{{int(power)}}}$".removeprefix("1·")
    return np.format_float_positional(value + 0.0, 9, fractional=False, trim="-").replace("-", "−")


class _InView(Locator):
    """Another locator's ticks, without those beyond the ends: each takes milliseconds to make."""

    def __init__(self, locator: Locator) -> None:
        self._locator = locator

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return [tick for tick in self._locator.tick_values(vmin, vmax) if vmin <= tick <= vmax]


def _ticks(axes: Axes, which: Which, locator: Locator) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(_InView(locator))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def inches_across(axes: Axes) -> float:
    return axes.bbox.width / axes.figure.dpi


def log_axis(axes: Axes, which: Which, low: float, high: float) -> None:
    span = high / low
    margin = max(span**0.07, 1 + 1e-6) if span > 1 else 1.1
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low / margin, high * margin)})
    if span < 6:
        _ticks(axes, which, MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        subs: tuple[int, ...] = (1,)
        if span < 20:
            subs = (1, 2, 5)
        elif span < 100:
            subs = (1, 3)
        _ticks(axes, which, LogLocator(subs=subs, numticks=6))


def ratio_axis(axes: Axes, which: Which, highest: float) -> None:
    """No ratio is below 1, so no tick is."""
    log_axis(axes, which, 1, highest if highest > 1 else 1.1)


def seconds_axis(axes: Axes, seconds: Array) -> None:
    """A panel in which no point has a time gets an axis around one second."""
    known = seconds[seconds > 0]
    low, high = (known.min(), known.max()) if len(known) else (1, 1)
    log_axis(axes, "y", low, high)


def point_axis(axes: Axes, points: Array, logarithmic: bool) -> None:
    """The axis of a size or a parameter. A few points, well apart, are their own ticks."""
    points = np.unique(points)
    low, high = float(points[0]), float(points[-1])
    if logarithmic:
        log_axis(axes, "x", low, high)
    else:
        margin = 0.07 * (high - low) or 0.1 * abs(low) or 1
        axes.set_xlim(low - margin, high + margin)
        _ticks(axes, "x", MaxNLocator(max(4, int(2 * inches_across(axes))), steps=[1, 2, 5, 10]))
    places = np.log(points) if logarithmic else points
    longest = max(len(_plain(point)) for point in points)
    is_few = len(points) <= MOST_OWN_TICKS and longest <= 6
    if len(points) == 1 or (
        is_few and np.diff(places).min() / np.ptp(places) * inches_across(axes) >= LETTER * (longest + 3)
    ):
        _ticks(axes, "x", FixedLocator(points.tolist()))
    elif high < 6 * low and (points == points.round()).all():
        _ticks(axes, "x", MaxNLocator(3, integer=True))


def share_axis(axes: Axes, highest: float = 1) -> None:
    """From 0 to 1, unless the curves would fill less than half of that."""
    top = highest if 0 < highest < 0.5 else 1
    axes.set_ylim(-0.05 * top, 1.05 * top)
    _ticks(axes, "y", MaxNLocator(4, steps=[1, 2, 5, 10]))


def category_axis(axes: Axes, names: Sequence[str], canvas: Canvas, in_legend: bool = False) -> None:
    """An axis of names. Those that are `in_legend` too are left out where there is no room for them."""
    room = 0.92 * inches_across(axes) / len(names)
    words = [word for name in names for word in re.split(r"[\[, ]", name)]
    labels = [canvas.text(name, room) for name in names]
    if in_legend and LETTER * max(map(len, words)) > room:
        labels = [""] * len(names)
    axes.set_xticks(range(len(names)), labels, linespacing=1.1)
    canvas.keep_all_ticks(axes)
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.xaxis.grid(False)


def gap_axis(axes: Axes, gaps: Array, highest: float) -> None:
    """Where the gaps differ widely, the axis is linear only below the smallest, so that 0 has a place."""
    smallest = gaps[gaps > 0].min(initial=math.inf)
    if highest <= LINEAR_RANGE * smallest:
        top = highest if highest > 0 else 1
        axes.set_ylim(-0.06 * top, 1.06 * top)
        _ticks(axes, "y", MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        return
    linear = 10.0 ** math.floor(math.log10(max(smallest, SMALLEST_GAP)))
    top = max(highest, linear) if highest < 50 else 100
    decades = math.log10(top / linear)
    stride = max(1, math.ceil(decades / 5))
    axes.set_yscale("symlog", linthresh=linear, linscale=0.6 * stride)
    axes.set_ylim(-linear * min(0.9, 0.12 + 0.1 * decades / stride), top * 1.15 ** (1 + decades))
    powers = [linear * 10**power for power in range(math.floor(decades + 1e-9), -1, -stride)]
    between = [step * linear for step in (2, 5) if decades < 1 and step * linear <= top]
    _ticks(axes, "y", FixedLocator(sorted([0, *powers, *between])))
