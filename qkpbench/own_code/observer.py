"""Which of the user's files a run depended on, and whether they still are as it found them."""

import ast
import os
import re
import sys
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, Self

from pydantic import BaseModel

from qkpbench.core.digests import Version, file_digest, file_version
from qkpbench.core.errors import InputError
from qkpbench.own_code import mentions
from qkpbench.own_code.commands import names_in
from qkpbench.own_code.functions import source_of
from qkpbench.own_code.places import Places, files_in, is_log, is_on_disk, is_under
from qkpbench.own_code.startup import sitecustomize
from qkpbench.own_code.variables import is_own_variable, variable_digest

_LONGEST_FILE_NAME = 255

_SHELL_VARIABLE = re.compile(r"\$\{?([A-Za-z_]\w*)")


class FileRoles(BaseModel):
    """Which files are a solver's outputs and which are its inputs, judged from all its runs."""

    outputs: set[str] = set()
    inputs: set[str] = set()  # if one of these changed during a run, that was someone's edit


class Observation(BaseModel):
    files: dict[str, str | None] = {}  # each one's digest; None if it was looked for and is missing
    listings: dict[str, list[str]] = {}  # for each folder that Python listed, the paths in it
    folders: dict[str, dict[str, str | None]] = {}  # for each folder that a command names, its files
    written: list[str] = []  # files that the run made or wrote
    changed: list[str] = []  # files that changed during the run, by its doing or by someone's edit
    code: list[str] = []  # those of `files` that hold code, and so may mention variables
    variables: dict[str, str | None] = {}  # the digest of each that is mentioned; None if it is not set

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self | None:
        """Return what several runs depended on together, or None if there are none."""
        if not parts:
            return None
        whole = cls()
        for part in parts:
            whole.files |= part.files
            whole.listings |= part.listings
            whole.folders |= part.folders
            whole.written += part.written
            whole.changed += part.changed
            whole.code += part.code
            whole.variables |= part.variables
        return whole

    def changed_file(self, results: str, all_outputs: Collection[str], roles: FileRoles) -> str | None:
        """Return a file that the same run would find different today, or None if there is none.

        `all_outputs` are the files that any run of the study changed. They do not count inside a folder.
        """
        for path in self.changed:
            if path in roles.inputs:
                return path
        for path, digest in self.files.items():
            has_appeared = digest is None and os.path.isdir(path)
            if path not in roles.outputs and (_digest(path) != digest or has_appeared):
                return path
        for folder, paths in self.listings.items():
            for path in sorted(set(paths).symmetric_difference(_listing(folder))):
                if path not in all_outputs:
                    return path
        for folder, files in self.folders.items():
            for path in sorted({*files, *_inputs_in(folder, results)}):
                if path not in all_outputs and _digest(path) != files.get(path):
                    return path
        return None

    def changed_variable(self) -> str | None:
        for name in sorted(self.variables.keys() | _set_variables(self.code)):
            if variable_digest(name) != self.variables.get(name):
                return name
        return None


class Observer:
    """Watches one run from its supervisor. Each Python process of the run logs the files that it uses.

    `functions` are the user's functions that the run calls, as `file.py:name`.
    """

    def __init__(self, results: str, functions: Iterable[str] = ()) -> None:
        self._places = Places(results, [str(source_of(target)[1]) for target in functions])
        self._log = tempfile.NamedTemporaryFile("w+b", 0)  # noqa: SIM115
        self._start = self._now()
        self._named: dict[str, Version | None] = {}
        self._folders: dict[str, dict[str, Version | None]] = {}
        self._variables: set[str] = set()  # those that a command mentions

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._log.close()

    def add_parameters(self, value: Any) -> None:
        """Count each file that a parameter names, at any depth, since compiled code may read it unseen."""
        if isinstance(value, dict | list):
            for each in value.values() if isinstance(value, dict) else value:
                self.add_parameters(each)
        elif isinstance(value, str):
            self._add_file(value)

    def add_command(self, words: list[str]) -> None:
        """Count the files and folders that a command names, and the user's files that it names in vain."""
        for name in names_in(words, self._places):
            self._add_file(name)
            path, stored = os.path.abspath(name), self._places.stored(name)
            if self._places.is_users_folder(path):
                files = _inputs_in(stored, self._places.results)
                self._folders[stored] = {file: file_version(file) for file in files}
            elif _looks_like_file(name) and not os.path.exists(name) and self._places.is_users(path):
                self._named[stored] = None
        # A script's files are noted before the run, which may go on to change them.
        self._named = self._mentioned_by(list(self._named), [(words, "")]) | self._named

    def _mentioned_by(
        self, files: list[str], commands: list[tuple[list[str], str]]
    ) -> dict[str, Version | None]:
        """Return the version of each file that these files mention, or that those mention in turn.

        Each of the `commands` comes with the folder in which it starts.
        """
        places, found = self._places, dict[str, Version | None]()
        pending = [(mentions.in_file(file), os.path.dirname(file)) for file in files if self._is_own(file)]
        for words, folder in commands:
            line = " ".join(words)
            self._variables.update(filter(is_own_variable, _SHELL_VARIABLE.findall(line)))
            if "PYTHONPATH" in line:
                pending.append((mentions.in_script(line), folder))
        while pending:
            code, folder = pending.pop()
            if code is None or code.kind == "python":  # Python says what it opens.
                continue
            for file in mentions.mentioned_files(code, [".", folder or "."]):
                stored = places.stored(file)
                if stored not in found and self._is_own(file) and not is_log(file):
                    found[stored] = file_version(file)
                    pending.append((mentions.in_file(file), os.path.dirname(file)))
            if code.kind == "script":  # It may test whether a file exists.
                missing = (path for path in code.paths if _looks_like_file(path) and not os.path.exists(path))
                found |= {places.stored(path): None for path in missing if self._is_own(path)}
        return found

    def _is_own(self, file: str) -> bool:
        path = os.path.abspath(file)
        return self._places.is_users(path) and not is_under(path, [self._places.results])

    def _add_file(self, name: str) -> None:
        if os.path.isfile(name) and is_on_disk(os.path.abspath(name)) and not is_log(name):
            self._named[self._places.stored(name)] = file_version(name)

    def listen(self) -> None:
        """Call this in the run's worker, since an audit hook cannot be removed."""
        # Python would reuse a .pyc after an edit that kept the file's size and came within the same second.
        sys.dont_write_bytecode = True
        sitecustomize.listen(self._log.name)

    def finish(self) -> Observation:
        """Call this when the run has ended."""
        first_versions, uses = dict(self._named), defaultdict(set)
        lines = self._logged_lines()
        for use, path, version in self._uses(lines):
            first_versions.setdefault(path, version)
            uses[path].add(use)
        started = [(line[1], os.path.join(line[3], line[2])) for line in lines if line[0] == "start"]
        opened = [path for path, used in uses.items() if "write" not in used and path not in self._named]
        first_versions = self._mentioned_by(opened, started) | first_versions
        seen, end = Observation(), self._now()
        for path, version in sorted(first_versions.items()):
            if "list" in uses[path]:
                if os.path.isdir(path):
                    seen.listings[path] = _listing(path)
                continue
            now = file_version(path)
            if now is None and os.path.isdir(path):  # The run has looked for a folder, and made it.
                continue
            # Another process of the run may have made the file before Python opened it.
            is_new = path not in self._named and _changed_between(version, self._start, end)
            is_untouched = now == version and not is_new and "write" not in uses[path]
            is_made_or_written = version is None or bool(uses[path] & {"write", "update"})
            was_named_and_there = path in self._named and version is not None
            if is_untouched:
                seen.files[path] = _digest(path)
            elif now and is_made_or_written:
                seen.written.append(path)
            elif now or was_named_and_there:
                seen.changed.append(path)
        for folder, versions in self._folders.items():
            files = seen.folders[folder] = {}
            for path in sorted({*versions, *_inputs_in(folder, self._places.results)}):
                if file_version(path) == versions.get(path):
                    files[path] = _digest(path)
                else:
                    seen.written.append(path)
        seen.code = [path for path in seen.files if self._is_own(path) and mentions.in_file(path)]
        seen.variables = {
            name: variable_digest(name) for name in sorted(self._variables | _set_variables(seen.code))
        }
        return seen

    def _logged_lines(self) -> list[tuple[Any, ...]]:
        self._log.seek(0)
        # A hunt starts the same program thousands of times. The last line may be cut short.
        return [ast.literal_eval(line.decode()) for line in dict.fromkeys(self._log.read().split(b"\n")[:-1])]

    def _uses(self, lines: list[tuple[Any, ...]]) -> Iterator[tuple[str, str, Version | None]]:
        """Yield each use of a file of the user's, with the path as it is stored, and its version then."""
        places = self._places
        for use, *fields in lines:
            if use == "start":
                words, folder, working_folder = fields
                for given in (os.path.join(folder, name) for name in names_in(words, places)):
                    path = os.path.abspath(os.path.join(working_folder, given))
                    if os.path.isfile(path) and places.is_users(path) and not is_log(path):
                        yield "read", places.stored(given, path), file_version(path)
                continue
            given, path, version = fields
            if use == "list":
                # The study's own results appear in the working folder.
                is_ours = path == places.home or is_under(path, [places.results])
                counts = places.is_users_folder(path) and not is_ours
            else:
                counts = places.is_users(path)
            if counts:
                yield use, places.stored(given, path), version

    def _now(self) -> int:
        """Return the time by the coarse clock that dates files."""
        os.utime(self._log.fileno())
        return os.fstat(self._log.fileno()).st_ctime_ns


def _changed_between(version: Version | None, start: int, end: int) -> bool:
    if version is None:
        return False
    changed_at, _size, _inode = version
    return start < changed_at <= end


def _set_variables(code: Iterable[str]) -> set[str]:
    """Return the user's own variables that are set, and that one of these files mentions."""
    files, names = filter(None, map(mentions.in_file, code)), set(os.environ)
    return {name for file in files for name in names & file.names if is_own_variable(name)}


def _looks_like_file(name: str) -> bool:
    """Return whether a word is like `model.txt`, and not like `0.5` or a sentence."""
    suffix = os.path.splitext(name)[1].removeprefix(".")
    return suffix[:1].isalpha() and len(name) <= _LONGEST_FILE_NAME and " " not in name and not is_log(name)


def _inputs_in(folder: str, results: str) -> list[str]:
    return [os.path.normpath(path) for path in files_in(folder, [results]) if not is_log(path)]


def _digest(path: str) -> str | None:
    try:
        return file_digest(path) if file_version(path) else None
    except InputError:
        return "unreadable"


def _listing(folder: str) -> list[str]:
    try:
        names = sorted(name for name in os.listdir(folder) if name[0] != "." and name != "__pycache__")
    except OSError:
        return []
    return [os.path.join(folder, name) for name in names]
