"""The parts of a call that are on nobody's clock or meter: numba's compiling, and our own work."""

import mmap
import os
import resource
import sys
from time import perf_counter, process_time

_SINCE, _SECONDS, _CPU_SECONDS, _MEMORY = range(4)  # the places of the shared numbers
_FLOAT_BYTES = 8


def peak_memory(usage: resource.struct_rusage) -> int:
    """Return it in bytes. macOS counts bytes, and Linux kilobytes."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _own_peak() -> int:
    return peak_memory(resource.getrusage(resource.RUSAGE_SELF))


class Pauses:
    """The process that makes a call counts its pauses here, in memory that it shares with its supervisor."""

    def __init__(self) -> None:
        self._shared = memoryview(mmap.mmap(-1, 4 * _FLOAT_BYTES)).cast("d")
        self._depth = 0
        self._pid = os.getpid()

    @property
    def is_paused(self) -> bool:
        return bool(self._shared[_SINCE])

    @property
    def seconds(self) -> float:
        """The length of this call's pauses so far."""
        ended, since = self._shared[_SECONDS], self._shared[_SINCE]
        return ended + (perf_counter() - since if since else 0)

    @property
    def cpu_seconds(self) -> float:
        """The CPU time of the pauses that have ended, in all calls of the process."""
        return self._shared[_CPU_SECONDS]

    @property
    def memory(self) -> float:
        """The bytes by which those pauses raised the process's peak."""
        return self._shared[_MEMORY]

    def start_process(self) -> None:
        self._pid = os.getpid()
        self._shared[_CPU_SECONDS] = self._shared[_MEMORY] = 0
        self.start_call()

    def start_call(self) -> None:
        self._depth = 0
        self._shared[_SINCE] = self._shared[_SECONDS] = 0

    def pause(self) -> None:
        """Pauses may be nested. Those of a solver's child do not count, since the others work on."""
        if os.getpid() != self._pid:
            return
        self._depth += 1
        if self._depth == 1:
            self._shared[_SINCE] = perf_counter()
            self._cpu_before, self._peak_before = process_time(), _own_peak()

    def resume(self) -> None:
        if os.getpid() != self._pid or not self._depth:
            return
        self._depth -= 1
        if self._depth == 0:
            self._shared[_CPU_SECONDS] += process_time() - self._cpu_before
            self._shared[_MEMORY] += _own_peak() - self._peak_before
            self._shared[_SECONDS] = self.seconds
            self._shared[_SINCE] = 0
