"""Which files are the user's, and not those of the system, of Python or of a study's results."""

import os
import re
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata

from qkpbench.core import PACKAGE, kernel_cache

_LIBRARIES = (str(PACKAGE), *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "scripts")))
_LIBRARY_NAMES = {"site-packages", "dist-packages", "__pycache__", ".snakemake", kernel_cache.FOLDER_NAME}
_SYSTEM = ("/usr", "/etc", "/lib", "/lib64", "/bin", "/sbin", "/run", "/var/cache", "/System", "/Library")
_NOT_ON_DISK = ("/proc", "/sys", "/dev")
_INSTALLED = re.compile(r"(?P<site>.*/(?:site|dist)-packages)/(?P<name>[^/]+)(?P<rest>.*)")
_LOG_SUFFIXES = (".log", ".out")


def is_under(path: str, folders: Iterable[str]) -> bool:
    return any(path == folder or path.startswith(folder.rstrip(os.sep) + os.sep) for folder in folders)


def is_on_disk(path: str) -> bool:
    return not is_under(path, _NOT_ON_DISK) or is_under(path, ["/dev/shm"])


def is_log(path: str) -> bool:
    """Return whether the path names a log. An executable `a.out` is none."""
    return path.endswith(_LOG_SUFFIXES) and not (os.path.isfile(path) and os.access(path, os.X_OK))


def files_in(folder: str, skipped: Iterable[str] = ()) -> Iterator[str]:
    """Yield the files at any depth, in order, without hidden ones, caches and the `skipped` folders."""
    visited = {os.path.realpath(each) for each in skipped}
    for place, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(place)
        if real in visited or "pyvenv.cfg" in names:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in _LIBRARY_NAMES)
        paths = (os.path.join(place, name) for name in sorted(names) if name[0] != ".")
        yield from filter(os.path.isfile, paths)


@cache
def _from_an_index(site: str) -> set[str]:
    """Return the modules in a site-packages folder that an index supplied, and not the user's own folder."""
    modules = {"qkpbench", "__pycache__", "_virtualenv"}
    for distribution in metadata.distributions(path=[site]):
        # conda's packages name the folder in which they were built.
        is_from_conda = "conda" in (distribution.read_text("INSTALLER") or "")
        if is_from_conda or distribution.read_text("direct_url.json") is None:
            files = distribution.read_text("RECORD") or distribution.read_text("top_level.txt") or ""
            modules.update(re.findall(r"^[^/.,\n]+", files, re.MULTILINE))
    return modules


def _is_own_package(installed: re.Match[str]) -> bool:
    """Return whether a file in site-packages is the user's, as it is after `pip install .`"""
    if is_under(installed["site"], ["/usr/lib"]) or "__pycache__" in installed["rest"]:
        return False
    name = installed["name"]
    return not name.endswith("-info") and name.partition(".")[0] not in _from_an_index(installed["site"])


class Places:
    """Tells the user's paths from the rest. All paths given to it are absolute."""

    def __init__(self, results: str, roots: Iterable[str] = ()) -> None:
        self.home, self.results = os.getcwd(), os.path.abspath(results)
        self.roots = (self.home, *roots)
        self._foreign = (*_LIBRARIES, os.path.join(self.results, "store"))
        self._hidden, self._settings = os.path.expanduser("~/."), os.path.expanduser("~/.config")

    def is_users(self, path: str) -> bool:
        if installed := _INSTALLED.match(path):
            return _is_own_package(installed)
        if is_under(path, self._foreign) or _LIBRARY_NAMES.intersection(path.split(os.sep)):
            return False
        if is_under(path, (*self.roots, self._settings)):
            return True
        # Hidden folders at home hold caches and installed tools.
        is_system = is_under(path, (*_SYSTEM, sys.prefix, sys.base_prefix)) or path.startswith(self._hidden)
        return is_on_disk(path) and not is_system

    def is_users_folder(self, path: str) -> bool:
        """A scratch folder, the home folder and those above the study hold too much that is unrelated."""
        is_above = path != self.home and is_under(self.home, [path])
        is_shared = is_above or path in (tempfile.gettempdir(), "/tmp", "/var/tmp", os.path.expanduser("~"))
        return os.path.isdir(path) and self.is_users(path) and not is_shared

    def stored(self, given: str, absolute: str | None = None) -> str:
        """Return the path as a record holds it: relative where possible, so that a study folder can move."""
        path = absolute or os.path.abspath(given)
        is_relative = not os.path.isabs(given) or is_under(path, self.roots)
        return os.path.relpath(path, self.home) if is_relative else path
