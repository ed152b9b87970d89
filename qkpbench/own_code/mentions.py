"""The files and the environment variables that a user's code mentions.

Python tells us which files it opens, but a shell or a compiled program does not, and nothing tells which
variables are read. So whatever their text spells out counts.
"""

import os
import re
import subprocess
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from qkpbench.core.digests import Version, file_version
from qkpbench.own_code.fingerprint import with_imports

MOST_SCRIPT_BYTES, MOST_BINARY_BYTES = 2**18, 2**26
_SCRIPT_SUFFIXES = ("", ".sh", ".bash", ".env", ".jl", ".R", ".r", ".js", ".rb", ".pl", ".lua")
# A compiler notes the names of these in a program, which never opens them.
_SOURCE_SUFFIXES = (".c", ".cc", ".cpp", ".cxx", ".h", ".hpp", ".rs", ".go", ".f90", ".o")
_ELF_START = b"\x7fELF"

_COMMENT_LINE = re.compile(r"^\s*#.*", re.MULTILINE)
_NAME = re.compile(r"[A-Za-z_]\w*")
_QUOTED_NAME = re.compile(r"""["'$]\{?([A-Za-z_]\w*)(?=["'}/])""")
_C_STRING = re.compile(rb"(?<=\0)[\w./+-]{1,255}(?=\0)")
# The group leaves out a variable or a command in front, as in `$HERE/lib` and `$(dirname "$0")/lib`.
_PATH = re.compile(r"""(?:(?:\$\w+|[)}])"?/)?([\w./+-]{1,255})""")
_LINKED_LIBRARY = re.compile(r"=> (/.*) \(0x")


class Mentions(NamedTuple):
    kind: Literal["python", "script", "binary"]
    names: frozenset[str]  # each may be that of a variable
    paths: tuple[str, ...] = ()  # each may be that of a file


def in_script(text: str) -> Mentions:
    code = _COMMENT_LINE.sub("", text)
    return Mentions("script", frozenset(_NAME.findall(code)), tuple(dict.fromkeys(_PATH.findall(code))))


def in_file(path: str) -> Mentions | None:
    """Return None unless the file holds code."""
    version = file_version(path)
    return _in_file(os.path.abspath(path), version) if version else None


@lru_cache(maxsize=4096)
def _in_file(path: str, version: Version) -> Mentions | None:
    suffix = os.path.splitext(path)[1]
    try:
        with open(path, "rb") as file:
            content = file.read(MOST_SCRIPT_BYTES)
            if content.startswith(_ELF_START):
                return _in_binary(path, content + file.read(MOST_BINARY_BYTES))
    except OSError:
        return None
    if suffix == ".py":
        return Mentions("python", frozenset(_QUOTED_NAME.findall(Path(path).read_text("latin-1"))))
    if len(content) < MOST_SCRIPT_BYTES and (suffix in _SCRIPT_SUFFIXES or content.startswith(b"#!")):
        return in_script(content.decode(errors="replace"))
    return None


def _in_binary(path: str, content: bytes) -> Mentions:
    strings = list(dict.fromkeys(each.decode() for each in _C_STRING.findall(content)))
    # Its symbols are strings too, so only those that have a dot or a slash are taken for files.
    paths = [each for each in strings if ("." in each or "/" in each) and not each.endswith(_SOURCE_SUFFIXES)]
    return Mentions("binary", frozenset(strings), (*_linked_libraries(path), *paths))


def _linked_libraries(path: str) -> list[str]:
    try:
        listing = subprocess.run(["ldd", path], capture_output=True, text=True, errors="replace").stdout
    except FileNotFoundError:
        return []
    return _LINKED_LIBRARY.findall(listing)


def mentioned_files(mentions: Mentions, folders: Iterable[str]) -> Iterator[str]:
    """Yield the existing files that the code may mean. A path may start in any of the `folders`.

    It may also start in a folder that a script mentions, since the script may go there.
    """
    starts = list(dict.fromkeys(folders))
    if mentions.kind == "script":
        inner = (os.path.join(start, path) for start in starts for path in mentions.paths if path != "/")
        starts = list(dict.fromkeys([*starts, *map(os.path.normpath, filter(os.path.isdir, inner))]))
    paths = list(mentions.paths)
    # A Python under a PYTHONPATH of the script's own does not find our listener, so it reports no imports.
    hides_imports = "PYTHONPATH" in mentions.names
    if hides_imports:
        ends = (".py", "/__init__.py", "/__main__.py")
        paths += [path.replace(".", "/") + end for path in mentions.paths for end in ends]
    candidates = (os.path.normpath(os.path.join(start, path)) for start in starts for path in paths)
    for file in filter(os.path.isfile, dict.fromkeys(candidates)):
        yield file
        if hides_imports and file.endswith(".py"):
            yield from map(str, with_imports([Path(file)], (Path(file).parent, *map(Path, starts))))
