"""The errors that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one line that names the place and the cause."""


class FormatCannotHold(InputError):
    """A format cannot hold the instance that was to be written. `cause` is the message without the path."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class MissingCapacity(InputError):
    """A file has no capacity, and none was given."""


class InputWarning(UserWarning):
    """Input that was read, though something in it was passed over or looks odd. The message is one line."""


class GuessedFormat(InputWarning):
    """Nothing declares the format of a file, so it was read as `format`."""

    def __init__(self, message: str, format: str) -> None:
        super().__init__(message, format)
        self.format = format

    def __str__(self) -> str:
        return str(self.args[0])


class Skip(Exception):
    """A solver declines an instance. The message says why."""


class ContradictionError(RuntimeError):
    """Two claims about one instance cannot both be true, such as a solution above a bound."""


@contextmanager
def blame(where: str) -> Iterator[None]:
    """Put the place before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is unknown, and suggest the nearest valid one."""
    choices = sorted(valid)
    if nearest := get_close_matches(str(name).strip().lower(), choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?"
    return f"unknown {kind} {name!r}; " + (
        f"choose from {', '.join(choices)}" if choices else "there are none"
    )
