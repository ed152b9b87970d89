"""Take the paths of the user's machine out of all that is archived.

This goes by the text alone, not by where the study lies, so that a copied folder gives the same archive.
"""

import re
import shlex
from contextlib import suppress
from typing import Any

from qkpbench.core.digests import digest_of
from qkpbench.core.label import Label

_START = r"(?:~[\w.-]*|\.\.|\./\.\.|file:/*)?/"
# A folder's name may hold spaces and brackets, so a path in a sentence takes too much rather than too little.
_FOLDER = r"""(?:[^/\n'"`:,;]|[',](?=\w)){0,255}(?<![ =(\[,])/"""
_LAST_NAME = r"""[^\s/'"`:,;()\[\]<>]*"""
# A path follows no name, as in `n/4`, unless that is an option such as `-I`, a `\n` or a colour's code.
_AFTER_NO_NAME = r"(?:(?<![\w./*})\]~])|(?<=(?<![\w-])-[A-Za-z])|(?<=\\n)|(?<=[\[;]\dm)|(?<=[\[;]\d\dm))"
_PATH_IN_TEXT = re.compile(rf"{_AFTER_NO_NAME}{_START}(?=[\w.*@+~])(?:{_FOLDER})*{_LAST_NAME}")
_STARTS_AS_PATH = re.compile(rf"{_START}.")
_FILE_NAME = re.compile(r".+\.\w+")


class Scrubber:
    """Writes `/home/you/model.bin` as `PATH-5f1c09ab/model.bin`, with a hash in place of the folder.

    So different paths stay different, and no two solvers or series fall into one, also when archives join.
    Paths inside the study's folder, such as `data/a.txt`, stay as they are.
    """

    def __init__(self) -> None:
        self._labels: dict[str, str] = {}

    def text(self, text: str) -> str:
        """Scrub a message, in which paths stand among other words."""
        if "/" not in text:
            return text
        return self._labels.get(text) or _PATH_IN_TEXT.sub(lambda match: _hidden(match[0]), text)

    def value(self, value: Any) -> Any:
        """Scrub a parameter or a config. There, a text that starts as a path is one, to its end."""
        if isinstance(value, dict):
            return {self.value(key): self.value(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return list(map(self.value, value))
        if not isinstance(value, str):
            return value
        if value not in self._labels and _STARTS_AS_PATH.match(value):
            return _hidden(value, is_named=True)
        return self.text(value)

    def label(self, label: Label) -> Label:
        """Scrub a label. Wherever its text stands alone from now on, it becomes that of the new label."""
        scrubbed = Label(**self.value(label.model_dump()))
        self._labels[str(label)] = str(scrubbed)
        return scrubbed

    def command(self, command: str) -> str:
        with suppress(ValueError):
            words = shlex.split(command)
            scrubbed = self.value(words)
            return command if scrubbed == words else shlex.join(scrubbed)
        return self.text(command)


def _hidden(path: str, is_named: bool = False) -> str:
    """The last name stays if it is a file's, or if the user wrote it. That of a home folder never does."""
    folder, _, name = path.rpartition("/")
    is_home = folder.rpartition("/")[2].casefold() in ("", "home", "users")
    if name and not is_home and (is_named or _FILE_NAME.fullmatch(name)):
        return f"PATH-{digest_of(folder):.8}/{name}"
    return f"PATH-{digest_of(path):.8}"
