"""The files that a config names: finding them, and reading each once."""

import glob
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from qkpbench import formats
from qkpbench.core.errors import GuessedFormat, InputError, InputWarning
from qkpbench.instance import Instance
from qkpbench.own_code.fingerprint import content_digest
from qkpbench.own_code.places import files_in, is_log


class Contents(NamedTuple):
    instances: list[Instance]
    notes: list[str]
    guessed_format: str | None  # if nothing declares it; then the first note says so


def matching_files(pattern: str, optional: bool = False) -> list[str]:
    """Return a file, the files in a folder, or those that match a pattern."""
    place = os.path.expanduser(pattern)
    if os.path.isfile(place):
        return [place]
    found = glob.glob(
        os.path.join(glob.escape(place), "*") if os.path.isdir(place) else place, recursive=True
    )
    files = sorted(filter(os.path.isfile, found))
    if not files and not optional:
        raise InputError(f"no file matches {pattern!r} in the working folder")
    return files


def short_names(files: Iterable[str]) -> dict[str, str]:
    """Name each file by its stem, and by as much more of its path as tells it from the others."""
    choices = {file: _possible_names(file) for file in files}
    meanings = defaultdict(set)
    for names in choices.values():
        for name in names:
            meanings[name].add(names[-1])
    short = {}
    for file, names in choices.items():
        short[file] = next((name for name in names if len(meanings[name]) == 1), names[-1])
    return short


def _possible_names(file: str) -> list[str]:
    """The shortest comes first. The path starts in the working folder, so that no name is absolute."""
    *folders, whole = Path(os.path.relpath(file)).parts
    stem = Path(whole.removesuffix(".gz")).stem
    folders = folders or ["."]
    endings = [folders[len(folders) - count :] for count in range(len(folders) + 1)]
    return ["/".join([*ending, name]) for name in (stem, whole) for ending in endings]


def dependencies(patterns: list[str], results: str) -> dict[str, str]:
    """Return the digest of each file under `depends`. Logs in the subfolders of a folder do not count."""
    digests = {}
    for pattern in patterns:
        place = os.path.expanduser(pattern)
        for path in files_in(place, [results]) if os.path.isdir(place) else matching_files(pattern):
            if not is_log(path) or not os.path.isdir(place) or os.path.samefile(os.path.dirname(path), place):
                digests[path] = content_digest(Path(path))
    return digests


@contextmanager
def noting(notes: list[str]) -> Iterator[list[warnings.WarningMessage]]:
    """Collect what readers say about odd input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield caught
    notes += [str(each.message) for each in caught if issubclass(each.category, InputWarning)]


@lru_cache(maxsize=1)
def read_file(path: str, capacity: float | None, format: str | None, content: str) -> Contents:
    """`content` is a digest, so that an edited file is read again."""
    notes: list[str] = []
    with noting(notes) as caught:
        instances = formats.read_all(path, capacity=capacity, format=format)
    guess = next((each.message for each in caught if isinstance(each.message, GuessedFormat)), None)
    notes.sort(key=lambda note: note != str(guess))
    return Contents(instances, notes, guess.format if guess else None)
