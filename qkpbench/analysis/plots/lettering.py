"""How a label is measured, wrapped and escaped for the plots' font."""

import re
import textwrap
from functools import cache

from matplotlib import font_manager
from matplotlib.textpath import text_to_path

from qkpbench.analysis.typeset.font import FONT, drawable

SMALL_POINTS = 7.5  # of ticks and legends
LETTER = 0.05  # inches, the usual width of one at that size
FEWEST_LETTERS = 6  # in a wrapped line
_FORMULA = re.compile(r"(?<!\\)\$")


def escaped(label: str) -> str:
    """Keep a user's label from being read as a formula."""
    return label.replace("$", r"\$")


@cache
def width_of(text: str) -> float:
    """Return the width of a tick's or a legend's text, in inches."""
    font = font_manager.FontProperties(family=FONT, size=SMALL_POINTS, math_fontfamily="stix")
    widths = [
        text_to_path.get_text_width_height_descent(line, font, bool(_FORMULA.search(line)))[0]
        for line in text.splitlines()
    ]
    return max(widths, default=0) / 72


def wrap(text: str, room: float) -> str:
    """Break a label into lines of at most `room` inches, after a colon if that is enough."""

    def fits(lines: str) -> bool:
        return width_of(escaped(drawable(lines))) <= room

    for whole in (text, text.replace(": ", ":\n", 1)):
        if fits(whole):
            return whole
    # Labels have few spaces, so they also break after commas and before brackets.
    breakable = re.sub(r"(?<=,)(?![\d ])|(?<=\w)(?=\[)", "\t", text)
    for letters in range(max(int(1.2 * room / LETTER), FEWEST_LETTERS), FEWEST_LETTERS - 1, -1):
        lines = textwrap.wrap(breakable, letters, expand_tabs=False, replace_whitespace=False, max_lines=4)
        wrapped = "\n".join(lines).replace("\t", "")
        if fits(wrapped):
            break
    return wrapped
