"""The sets that a solver reports while it runs: noted at once, and checked later, off its clock.

A report is a row of int64: nanoseconds since the start, the number of items, and the items. The number
is -1 for a report that cannot be read as items.
"""

import math
import os
import struct
import tempfile
from array import array
from typing import Any, NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array, Number
from qkpbench.core.kernel import kernel
from qkpbench.instance import Instance
from qkpbench.own_code.isolation import empty, free_start
from qkpbench.solution import Evaluation, evaluate

MOST_POINTS = 100  # of one run
BACKLOG_BYTES = 2**25  # of reports that may wait unchecked

_HEAD = struct.Struct("qq")
_IMPROVED = b"improved:"
_IS_SEPARATOR = np.isin(np.arange(256), list(b" \t\r\v\f,;[](){}"))
_NEWLINE, _TAB, _SPACE, _PLUS, _MINUS, _ZERO = b"\n\t +-0"
_MOST_DIGITS = 18  # these fit into an int64


class Point(NamedTuple):
    seconds: float
    value: Number


def encode(seconds: float, items: Any, n: int) -> bytes:
    """Return one report as bytes. This runs on the solver's clock, so it only copies."""
    try:
        if isinstance(items, np.ndarray) and items.ndim == 1 and items.dtype.kind in "iu":
            body = items.astype(np.int64, copy=False).tobytes()
        elif isinstance(items, bytes | dict):
            raise TypeError
        else:
            body = array("q", items).tobytes()
    except (TypeError, ValueError, OverflowError):
        body = None
    if body is None or len(body) > 8 * n:
        return _HEAD.pack(int(seconds * 1e9), -1)
    return _HEAD.pack(int(seconds * 1e9), len(body) // 8) + body


class Progress:
    """The checked improvements of one run, its best set, and the count of reports that were no valid set."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.points: list[Point] = []
        self.best: Evaluation | None = None
        self.dropped = 0
        self._backlog = bytearray()

    def note(self, seconds: float, items: Any) -> None:
        """Put a report aside. It is checked by `check_noted`, or sooner if too many wait."""
        self._backlog += encode(seconds, items, self.instance.n)
        if len(self._backlog) > BACKLOG_BYTES:
            self.check_noted()

    def check_noted(self) -> None:
        self.check_encoded(self._backlog)
        self._backlog.clear()

    def check_encoded(self, reports: bytes | bytearray) -> int:
        """Check encoded reports. Returns how many bytes were used, since the last one may be cut short."""
        if len(reports) < _HEAD.size:
            return 0
        return 8 * self._check(np.frombuffer(reports, np.int64, len(reports) // 8).copy())

    def check_printed(self, seconds: float, lines: bytes) -> None:
        """Check the `improved:` lines among these whole lines of a program's output."""
        text = lines.lower()
        if _IMPROVED in text:
            self._check(_reports_in(np.frombuffer(text + b"\n", np.uint8), int(seconds * 1e9)))

    def offer(self, seconds: float, found: Evaluation) -> None:
        """Keep a set that fits, if it is the best so far."""
        if self.best is not None and found.value <= self.best.value:
            return
        self.best = found
        self.points.append(Point(max(seconds, self.points[-1].seconds if self.points else 0), found.value))
        if len(self.points) > MOST_POINTS:
            kept = _spread(np.array([point.seconds for point in self.points]))
            self.points = [self.points[place] for place in kept]

    def _check(self, words: Array) -> int:
        instance, pairs = self.instance, self.instance.pairs
        # No sum exceeds the total profit, so this bounds the rounding error of any one addition.
        rounding = 0.0 if instance.integral else math.ulp(instance.profits.sum() + pairs.data.sum())
        starts, used, dropped = _improvements(
            words,
            (pairs.indptr, pairs.indices, pairs.data),
            instance.profits,
            instance.units.weights,
            instance.units.capacity,
            rounding,
        )
        self.dropped += dropped
        for start in starts[_spread(words[starts] / 1e9)]:
            items = words[start + 2 : start + 2 + words[start + 1]]
            self.offer(int(words[start]) / 1e9, evaluate(instance, items))
        return used


class Journal:
    """A file through which a worker's reports reach its supervisor, even if the worker is killed."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("w+b", 0)  # noqa: SIM115
        self._read_bytes = 0

    def write(self, seconds: float, items: Any, n: int) -> None:
        self._file.write(encode(seconds, items, n))

    def read_if_long(self, progress: Progress) -> None:
        """Check some reports while the solver still runs, so that a flood does not fill the disk."""
        if self._size() - self._read_bytes >= BACKLOG_BYTES:
            self._read_some(progress)
            free_start(self._file, self._read_bytes)

    def read_all(self, progress: Progress) -> None:
        """Check the rest when the run has ended, and empty the file for the next one."""
        if self._size():
            while self._read_some(progress):
                pass
            empty(self._file)
            self._read_bytes = 0

    def close(self) -> None:
        self._file.close()

    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _read_some(self, progress: Progress) -> int:
        size = min(self._size() - self._read_bytes, BACKLOG_BYTES + 16 * progress.instance.n)
        used = progress.check_encoded(os.pread(self._file.fileno(), size, self._read_bytes))
        self._read_bytes += used
        return used


def _spread(seconds: Array) -> Array:
    """Return which of too many rising times to keep: the first, and the last in each step of a log scale."""
    if len(seconds) <= MOST_POINTS:
        return np.arange(len(seconds))
    logs = np.log(np.maximum.accumulate(np.maximum(seconds, 1e-6)))
    steps = np.floor((logs - logs[0]) / max(np.ptp(logs), math.ulp(1)) * 0.8 * MOST_POINTS)
    return np.unique([0, *np.flatnonzero(np.diff(steps)), len(seconds) - 1])


@kernel
def _improvements(
    words: Array,
    pairs: tuple[Array, Array, Array],
    profits: Array,
    weights: Array,
    capacity: int,
    rounding: float,
) -> tuple[Array, int, int]:
    """Return where each report starts that beats all before it, the words used, and the reports dropped.

    A value follows from the items that changed since the last set. With real profits that gathers rounding
    errors, so a set that comes within them of the best is added up afresh.
    """
    indptr, indices, pair_profits = pairs
    n = len(profits)
    gains, inside, seen_in = profits.copy(), np.zeros(n, np.bool_), np.full(n, -1)
    starts = np.empty(len(words) // 2, np.int64)
    value = profits.dtype.type(0)
    best, flips = value - 1, 0.0
    held_first = held_end = start = found = dropped = 0
    while start + 2 <= len(words) and start + 2 + words[start + 1] <= len(words):
        first, end = start + 2, start + 2 + max(words[start + 1], 0)
        valid, weight = words[start + 1] >= 0, 0
        for place in range(first, end):
            item = words[place]
            valid = valid and 0 <= item < n and seen_in[item] != start
            if valid:
                seen_in[item] = start
                weight += weights[item]
        if valid and weight <= capacity:
            flips_before = flips
            for side_first, side_end in ((held_first, held_end), (first, end)):
                for place in range(side_first, side_end):
                    item = words[place]
                    if inside[item] != (seen_in[item] == start):
                        inside[item] = not inside[item]
                        sign = 1 if inside[item] else -1
                        value += sign * gains[item]
                        for pair in range(indptr[item], indptr[item + 1]):
                            gains[indices[pair]] += sign * pair_profits[pair]
                        flips += 1
            held_first, held_end = first, end
            exact = value
            if rounding:
                is_new = flips > flips_before or not found
                may_win = is_new and value + rounding * flips * (flips + 1) > best
                exact = _value_of(words[first:end], inside, pairs, profits) if may_win else best
            if exact > best:
                best, starts[found] = exact, start
                found += 1
        else:
            dropped += 1
        start = end
    return starts[:found], start, dropped


@kernel
def _value_of(items: Array, inside: Array, pairs: tuple[Array, Array, Array], profits: Array) -> Any:
    indptr, indices, pair_profits = pairs
    value = profits.dtype.type(0)
    for item in items:
        value += profits[item]
        for pair in range(indptr[item], indptr[item + 1]):
            if indices[pair] < item and inside[indices[pair]]:
                value += pair_profits[pair]
    return value


@kernel
def _reports_in(text: Array, nanoseconds: int) -> Array:
    """Return a report for each `improved:` line of a text in lower case, which ends with a newline.

    It reads indices as `program.parse_indices` does. Python would take minutes over a flood of such lines.
    """
    words, used, at = np.empty(len(text) // 2 + 2, np.int64), 0, 0
    while at < len(text):
        while text[at] == _SPACE or text[at] == _TAB:
            at += 1
        matched = 0
        while matched < len(_IMPROVED) and text[at + matched] == _IMPROVED[matched]:
            matched += 1
        if matched == len(_IMPROVED):
            at += matched
            count = 0
            while text[at] != _NEWLINE and count >= 0:
                if _IS_SEPARATOR[text[at]]:
                    at += 1
                    continue
                sign = -1 if text[at] == _MINUS else 1
                if text[at] == _MINUS or text[at] == _PLUS:
                    at += 1
                number = digits = 0
                while _ZERO <= text[at] <= _ZERO + 9 and digits < _MOST_DIGITS:
                    number = 10 * number + (text[at] - _ZERO)
                    digits += 1
                    at += 1
                if digits and (text[at] == _NEWLINE or _IS_SEPARATOR[text[at]]):
                    words[used + 2 + count] = sign * number
                    count += 1
                else:
                    count = -1
            words[used], words[used + 1] = nanoseconds, count
            used += 2 + max(count, 0)
        while text[at] != _NEWLINE:
            at += 1
        at += 1
    return words[:used]


def warm_up() -> None:
    for profit in (1, 0.5):
        Progress(Instance([1], [profit], None, 1)).check_printed(0, b"improved: 0")
