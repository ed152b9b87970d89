"""The command of a user's program. No shell is involved, so a value is always one plain argument."""

import os
import re
import shlex
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from qkpbench.core.errors import InputError, unknown
from qkpbench.core.params import written
from qkpbench.own_code.places import Places

BUILT_IN_PLACEHOLDERS = ("instance", "seed", "time_limit")
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([A-Za-z_][\w-]*)\}")
_SEPARATORS = re.compile(r"[\s=,:;@<>|&()'\"]+")  # between the names within one word
_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)=(.*)", re.DOTALL)
_SHELL_OPERATORS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


def split_command(command: str | Sequence[Any]) -> list[str]:
    """Return the words of a command, which is a list of them or a line as a shell would split it."""
    if isinstance(command, list | tuple):
        words = [os.fspath(word) if isinstance(word, os.PathLike) else written(word) for word in command]
    else:
        try:
            words = shlex.split(str(command))
            # This split keeps the quotes, so a quoted `|` is not taken for an operator.
            operators = _SHELL_OPERATORS.intersection(shlex.split(str(command), posix=False))
        except ValueError as error:
            raise InputError(f"command: {str(error).lower()}") from None
        if operators:
            raise InputError(
                f"command: no shell runs it, so {min(operators)!r} has no effect; put it in a script"
            )
    if not words:
        raise InputError("command: it is empty")
    return words


def find_program(name: str) -> str:
    """Return the path of the file that a command's first word names."""
    if path := shutil.which(os.path.expanduser(name)):
        return path
    cause = "is not executable" if os.path.isfile(name) and os.sep in name else "was not found"
    raise InputError(f"command: the program {name!r} {cause}")


def placeholders(words: list[str]) -> set[str]:
    return {name for word in words for name in _PLACEHOLDER.findall(word) if name}


def check_placeholders(words: list[str], parameters: Iterable[str], other_keys: Iterable[str] = ()) -> None:
    """Refuse a placeholder without a value, and a parameter without a placeholder.

    `other_keys` are what a misspelt parameter may have been meant as.
    """
    used = placeholders(words)
    valid = {*BUILT_IN_PLACEHOLDERS, *parameters}
    if without_value := used - valid:
        raise InputError(f"command: {unknown('placeholder', min(without_value), valid)}")
    if unused := set(parameters) - used:
        hint = unknown("key", min(unused), {*used, *other_keys})
        raise InputError(f"the command has no {{{min(unused)}}}: {hint}")


def fill_in(words: list[str], values: Mapping[str, Any]) -> list[str]:
    """Put the values in place of their placeholders. One without a value stays as it is."""

    def value_of(match: re.Match[str]) -> str:
        name = match[1]
        if not name:
            return "{" if match[0] == "{{" else "}"
        return written(values[name]) if name in values else match[0]

    return [_PLACEHOLDER.sub(value_of, word) for word in words]


def assignments(words: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each environment variable that a command sets, with its value: by `env`, or in a shell's line."""
    follows_env = False
    for word in words:
        if follows_env and (assignment := _ASSIGNMENT.fullmatch(word)):
            yield assignment[1], assignment[2]
            continue
        follows_env = os.path.basename(word) in ("env", "export") or (follows_env and word.startswith("-"))
        if " " in word:
            for part in re.split(r"[;&|\n]", word):
                with suppress(ValueError):  # It is no line for a shell after all.
                    yield from assignments(["env", *shlex.split(part)])


def names_in(words: list[str], places: Places) -> Iterator[str]:
    """Yield each part of a command that may be a file: `m.txt` in `--in=m.txt`, `-fm.txt`, `"cat m.txt"`."""
    names = []
    for word in words:
        option_value = word.partition("=")[2]
        for part in (word, option_value, *_SEPARATORS.split(word)):
            names.append(part)
            if part.startswith("-"):
                names.append(part[len("-f") :])  # A short option may be joined to its value.
    possible_paths = [os.path.expanduser(name) for name in names if name and "\0" not in name]
    for name in dict.fromkeys(possible_paths):
        yield name
        program = None if os.sep in name or os.path.exists(name) else shutil.which(name)
        if program and places.is_users(os.path.abspath(program)):
            yield program
