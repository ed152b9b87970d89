"""A user's program as a solver: it gets the instance as a file, and prints its set."""

import faulthandler
import os
import shlex
import signal
import subprocess
import tempfile
import threading
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from qkpbench import formats
from qkpbench.core.budget import Budget
from qkpbench.core.digests import digest_of
from qkpbench.core.errors import FormatCannotHold, InputError, Skip, unknown
from qkpbench.instance import Instance
from qkpbench.own_code import commands
from qkpbench.own_code.fingerprint import program_digest
from qkpbench.own_code.isolation import STACK_SIGNAL, die_with_parent, empty, tail
from qkpbench.own_code.observer import Observer
from qkpbench.solvers.base import Answer
from qkpbench.solvers.running.printed import read_output
from qkpbench.solvers.running.solver import Solver, offered_values

if TYPE_CHECKING:
    from qkpbench.solvers.running.progress import Progress

PIECE_BYTES = 2**22  # of the output, read at a time
_SHORTEST_LOOK = 0.001  # seconds between two looks at the output; later, a 200th of the time gone by


class Program:
    """A solver in any language, for `solve` and `hunt`.

    The program reads an instance file, and prints 0-based item indices as its last line. Before that it may
    print `value: 123`, which is compared with the true value, and `improved: 3 7` for each better set.

    Parameters
    ----------
    command : str or list
        The command line, or its words. No shell runs it. `{instance}`, `{seed}` and `{time_limit}` are
        filled in, and so is `{name}` for each further keyword of `solve` or `hunt`.
    format : str
        The format of the instance file.

    Examples
    --------
    >>> import qkpbench
    >>> instance = qkpbench.Instance([1, 1, 1], [10, 20, 30], None, capacity=1)
    >>> qkpbench.solve(instance, qkpbench.Program("echo {item}"), item=1).value
    20
    """

    def __init__(self, command: str | Sequence[Any], format: str = "edge_list") -> None:
        if format not in formats.writable():
            raise InputError(unknown("format for a program", format, formats.writable()))
        self.words, self.format = commands.split_command(command), format
        self.name = os.path.basename(self.words[0])

    def __repr__(self) -> str:
        return f"Program({self.words!r}, format={self.format!r})"


class ProgramFailed(Exception):
    """The program ended with a status other than 0."""

    def __init__(self, exit_code: int) -> None:
        self.exit_code = exit_code


class ProgramSolver(Solver):
    """A `Program` with its parameters. It runs in a worker, and inherits the worker's standard output.

    That is a file, so the program prints at full speed, and nothing is parsed on its clock. A thread only
    notes how large the file is at what time, which dates the `improved:` lines afterwards.
    """

    kind = "command"
    call_seconds = 0.02

    def __init__(self, program: Program, params: Mapping[str, Any]) -> None:
        super().__init__(program.name, params)
        self._program, self._files = program, ExitStack()

    @property
    def is_told_limit(self) -> bool:
        return "time_limit" in commands.placeholders(self._program.words) - self.given_params.keys()

    @property
    def identity(self) -> str:
        return digest_of(self.kind, self._program.words, [])

    def code_digest(self) -> str:
        return program_digest(commands.fill_in(self._program.words, self.given_params))

    def check_names(self, other_keys: Iterable[str]) -> None:
        commands.check_placeholders(self._program.words, self.given_params, other_keys)

    def options(self) -> list[str]:
        return ["--command", shlex.join(self._program.words), "--command-format", self._program.format]

    def observer(self, results: str, seed: int, time_limit: float | None) -> Observer:
        observer = Observer(results)
        observer.add_command(self.words(seed, time_limit, os.devnull))
        return observer

    def words(self, seed: int, time_limit: float | None, instance_file: str) -> list[str]:
        values = offered_values(seed, time_limit) | {"instance": instance_file} | self.given_params
        return commands.fill_in(self._program.words, values)

    def warm_up(self) -> None:
        self.check_names(())
        commands.find_program(self.words(0, None, os.devnull)[0])

    def open_stdout(self) -> IO[bytes]:
        folder = self._files.enter_context(tempfile.TemporaryDirectory())
        self._instance_file = Path(folder, f"instance{formats.suffix(self._program.format)}")
        self._stdout = self._files.enter_context(tempfile.TemporaryFile("w+b", 0))  # noqa: SIM115
        self._stamps = self._files.enter_context(tempfile.TemporaryFile("w+b", 0))  # noqa: SIM115
        return self._stdout

    def hand_over(self, instance: Instance) -> None:
        empty(self._stdout)
        empty(self._stamps)
        try:
            formats.write(instance, self._instance_file, format=self._program.format)
        except FormatCannotHold as refusal:
            raise Skip(refusal.cause) from None

    def load(self) -> None:
        # If the supervisor is killed, the worker takes the program with it.
        signal.signal(signal.SIGTERM, lambda *_: os.killpg(0, signal.SIGKILL))
        die_with_parent(signal.SIGTERM)
        faulthandler.unregister(STACK_SIGNAL)  # The worker's stack says nothing of the program.
        os.environ["PYTHONUNBUFFERED"] = "1"  # or `improved:` lines would come late

    def call(self, instance: Instance, seed: int, budget: Budget) -> None:
        first, *arguments = self.words(seed, budget.time_limit, str(self._instance_file))
        ended = threading.Event()

        def stamp() -> None:
            stamped = 0
            while not ended.wait(max(_SHORTEST_LOOK, budget.elapsed / 200)):
                size = os.fstat(self._stdout.fileno()).st_size
                if size > stamped:
                    self._stamps.write(array("d", (budget.elapsed, size)))
                    stamped = size

        with subprocess.Popen([os.path.expanduser(first), *arguments]) as program:
            threading.Thread(target=stamp, daemon=True).start()
            exit_code = program.wait()
        ended.set()
        if exit_code:
            raise ProgramFailed(exit_code)

    def read(self, returned: None, instance: Instance) -> Answer:
        return read_output(tail(self._stdout, _longest_line(instance.n)))

    def add_reports(self, progress: "Progress", seconds: float, was_killed: bool) -> None:
        longest, open_line = _longest_line(progress.instance.n), b""
        for time, piece in self._pieces(seconds):
            lines, _, open_line = (open_line + piece).rpartition(b"\n")
            progress.check_printed(time, lines)
            if len(open_line) > longest:
                open_line = open_line[:longest] + b"?"  # it is no set, however it goes on
        if not was_killed:  # or else the line may be cut short
            progress.check_printed(seconds, open_line)

    def _pieces(self, seconds: float) -> Iterator[tuple[float, bytes]]:
        """Yield the output in pieces, each with the time by which it had been printed."""
        self._stamps.seek(0)
        noted = self._stamps.read()
        numbers = array("d", noted[: len(noted) // 16 * 16])
        numbers.extend((seconds, os.fstat(self._stdout.fileno()).st_size))
        start = 0
        for time, size in zip(numbers[::2], map(int, numbers[1::2]), strict=True):
            for place in range(start, size, PIECE_BYTES):
                piece = os.pread(self._stdout.fileno(), min(PIECE_BYTES, size - place), place)
                yield min(time, seconds), piece
            start = max(start, size)

    def close(self) -> None:
        self._files.close()


def _longest_line(n: int) -> int:
    return 2**20 + 32 * n
