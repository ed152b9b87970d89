"""Giving a run its own cores, and telling whether other processes took them all the same.

Only Linux can tie a process to cores. Elsewhere a run gets no cores from here, and is never found starved.
"""

import ctypes
import fcntl
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter, process_time, thread_time
from typing import NamedTuple

from qkpbench.core.limits import THREAD_VARIABLES
from qkpbench.own_code.isolation import FIRST_SAMPLE, Worker, cpu_of

# A run was starved if it lost this share of its time, and at least these seconds.
STARVED_SHARE, STARVED_SECONDS = 0.25, 0.03
PROBE_SECONDS = 0.1

_libc = ctypes.CDLL(None)


def allowed_cores() -> Set[int]:
    """Return the cores that this thread may run on, or none where the system does not say."""
    return os.sched_getaffinity(0) if sys.platform == "linux" else frozenset()


def usable_cores() -> int:
    cores = len(allowed_cores()) or os.cpu_count() or 1
    with suppress(OSError, ValueError):  # a container's quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


@contextmanager
def claimed_cores(count: int) -> Iterator[Set[int]]:
    """Yield cores that no other process of qkpbench has claimed. If too few are free, some are shared.

    A claim is a lock on one byte of a file, so it ends with its process.
    """
    if sys.platform != "linux":
        yield frozenset()
        return
    # The system has put this process on a core with little else to do, so that one is tried first.
    here = _libc.sched_getcpu()
    allowed = sorted(allowed_cores(), key=lambda core: (core < here, core))
    path = os.path.join(tempfile.gettempdir(), f"qkpbench-cores-{os.getuid()}.lock")
    locks = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        free: list[int] = []
        for core in allowed:
            if len(free) < count:
                with suppress(OSError):  # another process has it
                    fcntl.lockf(locks, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, core)
                    free.append(core)
        shared = [core for core in allowed if core not in free]
        yield frozenset((free + shared)[:count])
    finally:
        os.close(locks)


def tie_to(cores: Set[int]) -> None:
    """Keep this thread on `cores`, with all that it starts from now on."""
    if cores:
        os.sched_setaffinity(0, cores)


def use_threads(count: int) -> None:
    """Let the numerical libraries of this process and its children start `count` threads."""
    from numba.core.config import reload_config
    from numba.np.ufunc import parallel
    from threadpoolctl import threadpool_limits

    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(count)))
    # The libraries that are loaded have read their variables already.
    reload_config()
    parallel.NUM_THREADS = count
    threadpool_limits(count)


def is_any_busy(cores: Set[int]) -> bool:
    """Spin on each core for a moment, and return whether something else took a good part of one."""
    allowed = allowed_cores()
    try:
        return any(_share_to_be_had(core) < 1 - STARVED_SHARE for core in cores)
    finally:
        tie_to(allowed)


def _share_to_be_had(core: int) -> float:
    tie_to({core})
    start, cpu_at_start = perf_counter(), thread_time()
    while (seconds := perf_counter() - start) < PROBE_SECONDS:
        pass
    return (thread_time() - cpu_at_start) / seconds


class Counters(NamedTuple):
    """Seconds that only ever grow, read at one moment."""

    clock: float
    waited: float  # by the run's threads, while they were ready to run; sleeping does not count
    idle: float  # on the run's cores
    used: float  # by the run, and by its supervisor on its behalf


def lost_seconds(first: Counters, last: Counters, cores: int) -> float:
    """Return for how long other processes kept a run from its cores, or 0 if that is too little to starve it.

    A run also waits for its own threads, and others may use its cores while it sleeps. Neither alone counts.
    """
    seconds, waited, idle, used = (after - before for before, after in zip(first, last, strict=True))
    used_by_others = cores * seconds - idle - used
    lost = min(waited, used_by_others) / cores
    return lost if lost >= max(STARVED_SECONDS, STARVED_SHARE * seconds) else 0


class StarvationWatch:
    """Reads the counters of one call now and then, since those of a thread end with it."""

    def __init__(self, cores: Set[int], worker: Worker, deadline: float) -> None:
        self._cores, self._worker, self._deadline = cores, worker, deadline
        self._start = perf_counter()
        self._waited: dict[str, float] = {}  # by thread
        self._readings: list[Counters] = []  # the first and the latest
        self._was_paused = self._is_over = False

    def look(self) -> None:
        """Take a reading, unless the call is young. Waiting in a pause does no harm, so none spans one."""
        if self._is_over or not self._cores:
            return
        if self._worker.pauses.is_paused:
            self._was_paused = True
        elif self._worker.processes() and perf_counter() - self._start >= FIRST_SAMPLE:
            if self._was_paused:
                self._readings, self._was_paused = [], False
            self._readings[1:] = [self._read()]
            # Waiting after the deadline must not excuse a run that overran.
            self._is_over = self._readings[-1].clock - self._readings[0].clock > self._deadline

    def look_last(self) -> None:
        """The kernel counts a wait only when it ends, which may be just before the reply."""
        if self._readings and not (self._was_paused or self._is_over) and self._worker.is_running:
            self._readings[1:] = [self._read()]

    def lost_seconds(self) -> float:
        if not self._readings:
            return 0
        return lost_seconds(self._readings[0], self._readings[-1], len(self._cores))

    def _read(self) -> Counters:
        processes = self._worker.processes()
        for process in processes:
            with suppress(OSError):  # it has ended, or the kernel keeps no such count
                for thread in os.listdir(f"/proc/{process.pid}/task"):
                    counts = Path(f"/proc/{process.pid}/task/{thread}/schedstat").read_text()
                    _, nanoseconds_waited, _ = counts.split()
                    self._waited[thread] = int(nanoseconds_waited) / 1e9
        idle, stolen = _idle_and_stolen(self._cores)
        used = cpu_of(processes) + process_time()
        return Counters(perf_counter(), sum(self._waited.values()) + stolen, idle, used)


def _idle_and_stolen(cores: Set[int]) -> tuple[float, float]:
    """Return for how long the cores had no work, and for how long a virtual machine's host held them back.

    psutil numbers the cores without those that are offline, so this reads their lines itself.
    """
    names, idle, stolen = {f"cpu{core}" for core in cores}, 0, 0
    for name, *ticks in map(str.split, Path("/proc/stat").read_text().splitlines()):
        if name in names:
            _user, _nice, _system, no_work, waiting_for_disk, _irq, _softirq, steal = map(int, ticks[:8])
            idle += no_work + waiting_for_disk
            stolen += steal
    ticks_per_second = os.sysconf("SC_CLK_TCK")
    return idle / ticks_per_second, stolen / ticks_per_second
