"""Shorter names for solvers, series and instances, and lists and counts as a sentence has them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from qkpbench.core.label import Label

_SELF_EXPLAINING = ("preset", "kind", "solver")  # the value of such a setting needs no key


class Labels:
    """The name and settings behind each text in the columns `series`, `solver` and `instance`."""

    def __init__(self, by_text: Mapping[str, Label]) -> None:
        self.by_text = by_text

    def without(self, text: str, parameter: str) -> str:
        """Return the text that the points of a sweep over `parameter` have in common."""
        label = self.by_text[text]
        return str(label.without(parameter)) if parameter in label.settings else text

    def short_names(self, texts: Iterable[str], without: str = "") -> dict[str, str]:
        """Name each text by only the settings that tell it from the others of the same name.

        Texts that differ only in the parameter `without` get the same short name.
        """
        full_names = {text: self.without(text, without) for text in dict.fromkeys(texts)}
        labels = {full: self.by_text[text].without(without) for text, full in full_names.items()}
        differing = _differing_settings(labels.values())
        short = {full: _shortened(label, differing[label.name]) for full, label in labels.items()}
        uses = Counter(short.values())
        return {text: short[full] if uses[short[full]] == 1 else full for text, full in full_names.items()}


def texts_in(rows: pd.DataFrame) -> list[str]:
    """Return the distinct texts that name the solvers, series and instances of these runs."""
    return pd.unique(rows[["solver", "series", "instance"]].to_numpy().ravel()).tolist()


def _differing_settings(labels: Iterable[Label]) -> dict[str, set[str]]:
    """Return, for each name, the keys in which the labels of that name differ."""
    by_name = defaultdict(list)
    for label in labels:
        by_name[label.name].append(label.settings)
    return {
        name: {key for key in set().union(*group) if len({settings.get(key) for settings in group}) > 1}
        for name, group in by_name.items()
    }


def _shortened(label: Label, keys: set[str]) -> str:
    settings = [_in_words(key, value) for key, value in label.settings.items() if key in keys]
    return ", ".join([label.name, *settings])


def _in_words(key: str, value: str) -> str:
    if len(key) == 1:
        return f"{key}={value}"
    return value if key in _SELF_EXPLAINING else f"{key.replace('_', ' ')} {value}"


def listed(names: Iterable[str], most: int = 3) -> str:
    """Join the names as in a sentence: 'a, b and c', or 'a, b, c and 4 more'."""
    words = list(dict.fromkeys(names))
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def in_percent(share: float) -> str:
    """Write a share as a number of percent, which is 0 or 100 only if the share is exactly that."""
    if 0 < share < 0.001:
        return "<0.1"
    if 0.999 < share < 1:
        return ">99.9"
    return f"{round(100 * share, 1):g}"
