"""Run code in a forked worker, under limits of time and memory, and outlive whatever that code does.

A fork takes milliseconds, and inherits the instance and the compiled kernels. Replies come back as JSON,
so that none of the worker's modules reaches the supervising process.
"""

import ctypes
import errno
import faulthandler
import json
import math
import os
import pickle
import resource
import select
import shutil
import signal
import socket
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from time import perf_counter, process_time, sleep
from typing import IO, Any, Literal, NamedTuple, NoReturn

import psutil

from qkpbench.core.errors import InputError, one_line
from qkpbench.own_code.pauses import Pauses, peak_memory

MEGABYTE = 2**20
SET_UP_SECONDS = 300  # for importing a user's code, before any run's clock starts; also for a run's pauses
STACK_SECONDS = 0.5  # for a worker to print its stack before it is killed
STACK_SIGNAL = signal.SIGUSR2
MAX_OUTPUT_MB = 1024
LOG_BYTES = 2**16  # kept from the end of each stream
FIRST_LOOK, LONGEST_LOOK = 0.004, 0.05  # seconds between two checks of the limits
FIRST_SAMPLE = 0.02  # seconds before memory and CPU time are first sampled
FULL_DISK_BYTES = 2**16  # with less room than this, a run's output may have been cut short

Ending = Literal["done", "timeout", "out_of_memory", "error"]
Output = Literal["log", "show", "discard"]  # what becomes of the text that a worker prints

_KEEPER_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGCHLD}
_ANY_CHILD = -1  # as the pid for `os.waitpid`
_STDIN, _STDOUT, _STDERR = 0, 1, 2  # their file descriptors
# These come from Linux's headers, and Python has no names for them.
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_FALLOC_FL_KEEP_SIZE, _FALLOC_FL_PUNCH_HOLE = 1, 2

_libc = ctypes.CDLL(None)
_adopting_pid = 0  # the process that called `adopt_orphans`; a fork inherits this number, but not the role


class Limits(NamedTuple):
    seconds: float = math.inf
    memory_mb: float = math.inf


class Outcome(NamedTuple):
    """How one request ended."""

    status: Ending = "done"
    message: str = ""
    reply: Any = None
    seconds: float = 0
    exit_code: int | None = None  # if the worker died
    in_set_up: bool = False


class Usage(NamedTuple):
    """What a worker and its children took. Its pauses are left out, and of the CPU time its set-up too."""

    cpu_seconds: float = 0
    peak_memory_mb: float = 0  # on top of what the supervisor held
    log: str = ""  # the ends of stdout and stderr


def isolated(task: Callable[[], Any], seconds: float = math.inf) -> Outcome:
    """Call `task` once, in a worker of its own. It must return what JSON can hold."""
    with closing(Worker(lambda _: task())) as worker:
        return worker.ask(None, Limits(seconds))


class Worker:
    """A forked process that calls `set_up` once, and then `serve` for each request.

    It starts with the first request, and anew after it has died or was killed. `stdout` is a file for its
    standard output, in place of what `output` says. No limit applies during its `pauses`.

    A third process, the keeper, stands between the worker and this one. It runs no code of the user's, so it
    can end whatever the worker started, even when this process is killed. After `adopt_orphans`, this
    process does that itself, which saves a fork for each run of a study.
    """

    def __init__(
        self,
        serve: Callable[[Any], Any],
        set_up: Callable[[], None] = lambda: None,
        output: Output = "log",
        stdout: IO[bytes] | None = None,
    ) -> None:
        self._serve, self._set_up, self._output = serve, set_up, output
        self._logs = [tempfile.TemporaryFile() for _ in range(2)] if output == "log" else []  # noqa: SIM115
        self._files: dict[int, IO[bytes]] = dict(zip((_STDOUT, _STDERR), self._logs, strict=False))
        if stdout:
            self._files[_STDOUT] = stdout
        self._child = 0  # the keeper, or else the worker
        self._meter: _Meter | None = None
        self.pauses = Pauses()

    @property
    def is_running(self) -> bool:
        return bool(self._child)

    def ask(self, request: Any, limits: Limits, meanwhile: Callable[[], object] | None = None) -> Outcome:
        """Send a request, and wait for the reply or a limit. `meanwhile` is called now and then."""
        outcome = Outcome() if self.is_running else self._start(limits.memory_mb)
        if outcome.status == "done":
            with suppress(ConnectionError):  # the worker has died, which the wait finds out
                self._socket.sendall(pickle.dumps(request))
            outcome = self._wait(limits, meanwhile)
        if outcome.status != "done":
            if outcome.exit_code is None and not outcome.in_set_up and self._output != "discard":
                self._ask_for_stack()
            self.stop()
        if self._output == "log":
            _check_room(tempfile.gettempdir())
            if outcome.status != "done":
                _check_room(".")
        return outcome

    def usage(self) -> Usage:
        """Return what the latest process has taken so far."""
        log = "".join(tail(file, LOG_BYTES) for file in self._files.values())
        if self._meter is None:
            return Usage(log=log)
        return Usage(self._meter.cpu_seconds(), self._meter.peak_mb, log)

    def restart_cpu_count(self) -> None:
        if self._meter:
            self._meter.start_counting_cpu()

    def processes(self) -> list[psutil.Process]:
        """Return the worker and all that it has started, as of the latest sample."""
        return self._meter.processes if self._meter else []

    def close(self) -> None:
        self.stop()
        for log in self._logs:
            log.close()

    def _start(self, memory_mb: float) -> Outcome:
        sys.stdout.flush()
        sys.stderr.flush()
        self._has_keeper = _adopting_pid != os.getpid()
        self.pauses.start_process()
        self._socket, other_end = socket.socketpair()
        for end in (self._socket, other_end):
            end.setblocking(True)  # whatever default timeout the user's code has set
        # The keeper is born with these signals blocked, so that it cannot miss one.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _KEEPER_SIGNALS)
        try:
            self._child = os.fork()
            if self._child == 0:
                self._be_the_child(other_end)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            other_end.close()
        self._poll = select.poll()
        self._poll.register(self._socket, select.POLLIN)
        self._received, self._meter = bytearray(), None
        outcome = self._wait(Limits(SET_UP_SECONDS, memory_mb), None)
        self.restart_cpu_count()
        return outcome._replace(in_set_up=True)

    def _be_the_child(self, channel: socket.socket) -> NoReturn:
        def work() -> None:
            _redirect(self._files, self._output)
            _print_stack_on_death()
            _answer_requests(channel, self._set_up, self._serve, self.pauses)

        try:
            self._socket.close()
            if self._has_keeper:
                _keep(work, channel)
            else:
                work()
        finally:
            os._exit(0)

    def _wait(self, limits: Limits, meanwhile: Callable[[], object] | None) -> Outcome:
        start, pause = perf_counter(), FIRST_LOOK
        while True:
            outcome = self._listen(pause)
            seconds = max(0, perf_counter() - start - min(self.pauses.seconds, SET_UP_SECONDS))
            outcome = outcome or self._check_life() or self._check_limits(seconds, limits)
            # This comes last, since a reply can reveal a spike between two samples.
            peak = self._meter.peak_mb if self._meter else 0
            if peak > limits.memory_mb:
                message = f"used {peak:.0f} MB, above the limit of {limits.memory_mb:g} MB"
                outcome = Outcome("out_of_memory", message)
            if outcome:
                return outcome._replace(seconds=seconds)
            if meanwhile:
                meanwhile()
            pause = min(LONGEST_LOOK, 1.5 * pause)

    def _listen(self, seconds: float) -> Outcome | None:
        """Read messages until one ends the request, or none comes for `seconds`."""
        while self._poll.poll(1000 * seconds):
            try:
                chunk = self._socket.recv(2**16)
            except ConnectionError:
                chunk = b""
            if not chunk:
                self._poll.unregister(self._socket)
                return None
            self._received += chunk
            if b"\n" in chunk:
                *lines, self._received = self._received.split(b"\n")
                for line in lines:
                    if outcome := self._hear(line):
                        return outcome
        return None

    def _hear(self, line: bytearray) -> Outcome | None:
        try:
            message = json.loads(line.decode())
        except ValueError:
            return None  # the worker died in the middle of this line
        if "exit_code" in message:
            return _died(message["exit_code"])
        if "pid" in message:
            reaper = self._child if self._has_keeper else os.getpid()
            self._meter = _Meter(message["pid"], message["memory"], reaper, self.pauses)
            return None
        assert self._meter is not None
        self._meter.note(_OwnUsage(*message["usage"]))
        return Outcome(*message["outcome"])

    def _check_life(self) -> Outcome | None:
        try:
            ended, status = os.waitpid(self._child, os.WNOHANG)
        except ChildProcessError:  # this process ignores SIGCHLD, so the status is lost
            ended, status = self._child, signal.SIGKILL
        if not ended:
            return None
        return self._listen(0) or _died(os.waitstatus_to_exitcode(status))

    def _check_limits(self, seconds: float, limits: Limits) -> Outcome | None:
        # A sample takes milliseconds. A quick run needs none, since its reply says what it used.
        if self._meter and seconds >= FIRST_SAMPLE and limits != Limits() and not self.pauses.is_paused:
            self._meter.sample()
        if seconds > limits.seconds:
            return Outcome("timeout", f"gave no answer within {limits.seconds:g} s")
        printed_bytes = sum(os.fstat(file.fileno()).st_size for file in self._files.values())
        if printed_bytes > MAX_OUTPUT_MB * MEGABYTE:
            return Outcome("error", f"printed more than {MAX_OUTPUT_MB} MB")
        return None

    def _ask_for_stack(self) -> None:
        """Have the worker print where it is, upon which it dies."""
        assert self._meter is not None
        with suppress(psutil.Error):
            worker, end = psutil.Process(self._meter.pid), perf_counter() + STACK_SECONDS
            worker.send_signal(STACK_SIGNAL)
            while worker.status() != psutil.STATUS_ZOMBIE and perf_counter() < end:
                sleep(FIRST_LOOK)

    def stop(self) -> None:
        """End the worker and all that it started. The next request starts another."""
        if not self.is_running:
            return
        child, self._child = self._child, 0
        if self._has_keeper:
            with suppress(ProcessLookupError, ChildProcessError):  # it may have ended already
                os.kill(child, signal.SIGTERM)
                os.waitpid(child, 0)
        else:
            _end_all_children(child)
        self._socket.close()


def _died(exit_code: int) -> Outcome:
    return Outcome("error", describe_exit(exit_code), exit_code=exit_code)


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"ended by signal {-code} ({signal.strsignal(-code)})"


def is_kill(exit_code: int | None) -> bool:
    """Return whether someone else ended the process: a user, a scheduler, or the kernel for memory."""
    return exit_code in (-signal.SIGKILL, -signal.SIGTERM)


def _check_room(folder: str) -> None:
    """A full disk is not the fault of the run that met it."""
    usage = shutil.disk_usage(folder)
    if usage.total and usage.free < FULL_DISK_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), os.path.abspath(folder))


def tail(file: IO[bytes], size: int) -> str:
    start = max(0, os.fstat(file.fileno()).st_size - size)
    return os.pread(file.fileno(), size, start).decode(errors="replace")


def empty(file: IO[bytes]) -> None:
    """Empty a file that a worker writes to. The two processes share their position in it."""
    file.seek(0)
    file.truncate()


def free_start(file: IO[bytes], size: int) -> None:
    """Give the disk back the start of a file that has been read, where the system can."""
    if sys.platform == "linux":
        mode = _FALLOC_FL_PUNCH_HOLE | _FALLOC_FL_KEEP_SIZE
        _libc.fallocate(file.fileno(), mode, ctypes.c_int64(0), ctypes.c_int64(size))


# Measuring.


class _OwnUsage(NamedTuple):
    """What the kernel tells the worker about itself and about its children that have ended."""

    cpu_seconds: float
    peak_memory: int  # in bytes
    has_children: bool  # that are still there


def _own_usage() -> _OwnUsage:
    own, ended = resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = max(peak_memory(own), peak_memory(ended))
    return _OwnUsage(process_time() + ended.ru_utime + ended.ru_stime, peak, _has_children())


def _has_children() -> bool:
    if sys.platform != "linux":
        return True  # there is no quick way to ask
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


class _Meter:
    """The memory and CPU time of a worker and its children, from samples and from the worker's replies."""

    def __init__(self, pid: int, inherited_memory: int, reaper: int, pauses: Pauses) -> None:
        self.pid, self._at_fork, self._reaper, self._pauses = pid, inherited_memory, reaper, pauses
        self.peak_mb = 0.0
        self.processes: list[psutil.Process] = []
        self._replied: _OwnUsage | None = None  # It is None if a sample is newer than the latest reply.
        self._sampled_cpu = self._cpu_of_set_up = 0.0

    def note(self, usage: _OwnUsage) -> None:
        self._replied = usage._replace(cpu_seconds=usage.cpu_seconds - self._pauses.cpu_seconds)
        self.peak_mb = max(self.peak_mb, (usage.peak_memory - self._memory_not_its_own()) / MEGABYTE)

    def sample(self) -> None:
        with suppress(psutil.Error):
            worker, memory = psutil.Process(self.pid), 0.0
            self.processes = processes = [worker, *self._others()]
            for process in processes:
                with suppress(psutil.Error):
                    # A copy of the worker, as multiprocessing makes them, shares the inherited memory too.
                    shared = self._memory_not_its_own() if process.cmdline() == worker.cmdline() else 0
                    memory += max(0, process.memory_info().rss - shared)
            if not self._pauses.is_paused:  # one may have begun meanwhile
                self.peak_mb = max(self.peak_mb, memory / MEGABYTE)
                self._replied, self._sampled_cpu = None, cpu_of(processes) - self._pauses.cpu_seconds

    def start_counting_cpu(self) -> None:
        self._cpu_of_set_up += self.cpu_seconds()

    def cpu_seconds(self) -> float:
        if self._replied is None:
            total = self._sampled_cpu
        else:
            total = self._replied.cpu_seconds + (cpu_of(self._others()) if self._replied.has_children else 0)
        return max(0, total - self._cpu_of_set_up)

    def _memory_not_its_own(self) -> float:
        return self._at_fork + self._pauses.memory

    def _others(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            below = psutil.Process(self._reaper).children(recursive=True)
            return [process for process in below if process.pid != self.pid]
        return []


def cpu_of(processes: list[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


# Ending every process, also those that have left the worker's group.


def adopt_orphans() -> None:
    """From now on detached processes come to this one, which must have no children but its workers."""
    global _adopting_pid
    if sys.platform == "linux" and _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0:
        _adopting_pid = os.getpid()


@contextmanager
def side_by_side() -> Iterator[None]:
    """Give each worker that starts meanwhile a keeper: without one, ending a worker ends them all."""
    global _adopting_pid
    before, _adopting_pid = _adopting_pid, 0
    try:
        yield
    finally:
        _adopting_pid = before


def die_with_parent(by: signal.Signals) -> None:
    if sys.platform == "linux":
        _libc.prctl(_PR_SET_PDEATHSIG, int(by), 0, 0, 0)


def _keep(work: Callable[[], None], channel: socket.socket) -> None:
    """Start the worker. Report its death, or wait to be told to stop, and then leave nothing behind."""
    os.setsid()
    die_with_parent(signal.SIGTERM)
    adopt_orphans()
    for each in _KEEPER_SIGNALS:
        signal.signal(each, signal.SIG_DFL)
    worker = os.fork()
    if worker == 0:
        work()
        return
    try:
        while signal.sigwait(_KEEPER_SIGNALS) == signal.SIGCHLD:
            for pid, exit_code in _ended_children():
                if pid == worker:
                    # The first newline ends a message that the worker may have left unfinished.
                    channel.sendall(b'\n{"exit_code": %d}\n' % exit_code)
                    return
    finally:
        _end_all_children(worker)


def _ended_children() -> Iterator[tuple[int, int]]:
    """Collect each child that has ended, and yield its pid and its exit code."""
    while True:
        pid, status = os.waitpid(_ANY_CHILD, os.WNOHANG)
        if not pid:
            return
        yield pid, os.waitstatus_to_exitcode(status)


def _end_all_children(worker: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(worker, signal.SIGKILL)
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(worker, signal.SIGKILL)  # it may not lead its group yet
        os.waitpid(worker, 0)
    with suppress(ChildProcessError):  # raised once none is left
        while True:
            ended, _ = os.waitpid(_ANY_CHILD, os.WNOHANG)
            if not ended:
                for child in psutil.Process().children():
                    with suppress(psutil.Error):
                        child.kill()
                os.wait()


# Inside the worker.


def _redirect(files: dict[int, IO[bytes]], output: Output) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, _STDIN)
    default = _STDERR if output == "show" else nowhere
    for stream in (_STDOUT, _STDERR):
        os.dup2(files[stream].fileno() if stream in files else default, stream)
    sys.stdout, sys.stderr = _line_buffered(_STDOUT), _line_buffered(_STDERR)


def _line_buffered(descriptor: int) -> IO[str]:
    return open(descriptor, "w", buffering=1, errors="backslashreplace", closefd=False)


def _print_stack_on_death() -> None:
    """This works even while compiled code holds the interpreter."""
    faulthandler.enable(_STDERR)
    signal.signal(STACK_SIGNAL, signal.SIG_DFL)
    faulthandler.register(STACK_SIGNAL, _STDERR, chain=True)


def _answer_requests(
    channel: socket.socket, set_up: Callable[[], None], serve: Callable[[Any], Any], pauses: Pauses
) -> None:
    os.setsid()
    die_with_parent(signal.SIGKILL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _KEEPER_SIGNALS)
    pid, requests = os.getpid(), channel.makefile("rb")
    encoder = json.JSONEncoder(default=lambda number: number.item())  # for numpy's numbers

    def send(**message: Any) -> None:
        channel.sendall(encoder.encode(message).encode() + b"\n")

    def answer(task: Callable[..., Any], *arguments: Any) -> None:
        pauses.start_call()
        try:
            outcome = Outcome(reply=task(*arguments))
        except BaseException as error:
            traceback.print_exc()
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            outcome = Outcome("out_of_memory" if isinstance(error, MemoryError) else "error", one_line(cause))
        if os.getpid() != pid:  # the task has forked, and this is its child
            os._exit(0)
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
            _libc.fflush(None)  # Compiled code prints through buffers of its own.
        if pauses.is_paused:
            # The task has left its pause open, since its reply is large. Sending that gets a pause too.
            pauses.resume()
            usage = _own_usage()
            pauses.pause()
        else:
            usage = _own_usage()
        send(outcome=outcome, usage=usage)

    pauses.start_process()
    send(pid=pid, memory=_own_usage().peak_memory)
    answer(set_up)
    while True:
        answer(serve, pickle.load(requests))
