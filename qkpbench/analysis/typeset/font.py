"""The plots' font, and which characters it has. The tables warn of the others without loading matplotlib."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

FONT = "STIXGeneral"  # it comes with matplotlib, and suits a paper


@cache
def _glyphs() -> frozenset[int]:
    from fontTools.ttLib import TTFont  # most studies have only ASCII labels, and never get here

    matplotlib = find_spec("matplotlib")
    assert matplotlib and matplotlib.origin
    with TTFont(Path(matplotlib.origin).parent / f"mpl-data/fonts/ttf/{FONT}.ttf") as font:
        return frozenset(font.getBestCmap())


def drawable(text: str) -> str:
    """The text, with a code such as U+65E5 for each character that the font would draw as a box."""
    return "".join(
        each if each.isascii() or ord(each) in _glyphs() else f"(U+{ord(each):04X})" for each in text
    )
