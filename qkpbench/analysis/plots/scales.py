"""Axes with plain numbers, few enough never to touch."""

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from qkpbench.core.arithmetic import Array

Which = Literal["x", "y"]
SMALLEST_GAP = 1e-4  # percent; smaller gaps are drawn on the linear part of the axis


def _plain(value: float, _: object = None) -> str:
    if value > 0 and not 0.001 <= value < 1e5:
        digit, power = f"{value:.6e}".split("e")
        if float(digit) == round(float(digit)):
            return f"{float(digit):g}·$10^{{{int(power)}}}$".removeprefix("1·")
    return f"{value:.9g}"


def _ticks(axes: Axes, which: Which, locator: Locator) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(locator)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def log_axis(axes: Axes, which: Which, low: float, high: float) -> None:
    span = high / low
    margin = max(span**0.07, 1 + 1e-6) if span > 1 else 1.1
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low / margin, high * margin)})
    if span < 6:
        _ticks(axes, which, MaxNLocator(4, steps=[1, 2, 5, 10]))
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
        _ticks(axes, "x", MaxNLocator(4, steps=[1, 2, 5, 10]))
    places = np.log(points) if logarithmic else points
    longest = max(len(_plain(point)) for point in points)
    if len(points) == 1 or (
        longest <= 6 and np.diff(places).min() >= 0.05 * (longest + 0.5) * np.ptp(places)
    ):
        _ticks(axes, "x", FixedLocator(points.tolist()))
    elif high < 6 * low and (points == points.round()).all():
        _ticks(axes, "x", MaxNLocator(3, integer=True))


def gap_axis(axes: Axes, gaps: Array, highest: float) -> None:
    """Logarithmic, but linear below the smallest gap, so that 0 has a place."""
    positive = gaps[gaps > 0]
    linear = 10.0 ** math.floor(math.log10(max(positive.min(), SMALLEST_GAP))) if len(positive) else 1.0
    top = max(highest, linear)
    decades = math.log10(top / linear)
    stride = max(1, math.ceil(decades / 4))
    axes.set_yscale("symlog", linthresh=linear, linscale=0.6 * stride)
    axes.set_ylim(-linear * min(0.9, 0.12 + 0.1 * decades / stride), top * 1.15 ** (1 + decades))
    powers = [linear * 10**power for power in range(math.floor(decades + 1e-9), -1, -stride)]
    between = [step * linear for step in (2, 5) if decades < 1 and step * linear <= top]
    _ticks(axes, "y", FixedLocator(sorted([0, *powers, *between])))
