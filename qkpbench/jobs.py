"""What the workflow's rules run: `python -m qkpbench.jobs RULE LOG ARGUMENT...`. Not for users."""

import errno
import gc
import io
import os
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from pathlib import Path

from qkpbench.core.errors import ContradictionError, InputError, report
from qkpbench.study import fork_server

_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"),
)
# What the jobs `tables`, `plots` and `report` always import, in that order.
_ANALYSIS_MODULES = (
    *("qkpbench.study.rules", "pandas", "qkpbench.analysis.records", "qkpbench.analysis.outputs"),
    *("qkpbench.solvers.taylor", "qkpbench.analysis.plots.canvas", "matplotlib.backends.backend_pdf"),
    "qkpbench.analysis.report",
)
_LIKELY_MODULES = ("scipy.stats", "seaborn")  # for some tests, and for one plot


class _Logged(io.TextIOBase):
    """Standard error, with a copy in the rule's log."""

    def __init__(self, log: str) -> None:
        self._log = log
        self._append("", "w")

    def write(self, text: str) -> int:
        self._append(text, "a")
        print(text, end="", file=sys.__stderr__, flush=True)
        return len(text)

    def _append(self, text: str, mode: str) -> None:
        # The disk may be full.
        with suppress(OSError), open(self._log, mode, errors="backslashreplace") as log:
            log.write(text)


def run_rule(rule: str, arguments: list[str]) -> None:
    if rule == "compile":
        from qkpbench.study.kernels import compile_part

        return compile_part(arguments[0])
    from qkpbench.own_code.isolation import adopt_orphans
    from qkpbench.study import rules

    if rule == "runs":
        adopt_orphans()
    if rule == "plots":
        return rules.plots(Path(arguments[0]), cores=int(arguments[1]))
    getattr(rules, rule)(*map(Path, arguments))


def _find_temporary_folder() -> None:
    try:
        tempfile.gettempdir()
    except FileNotFoundError:  # Python could write to none of those that it tried
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)) from None


def main(arguments: list[str]) -> int:
    # One core for each run, whatever Snakemake reserved. This must come before numpy is imported.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if arguments[0] == "serve":
        fork_server.serve(int(arguments[1]), run_job, _ANALYSIS_MODULES, _LIKELY_MODULES)
        return 0
    # A run starts in a process that holds nothing else, on a cluster as on this machine.
    status = None if arguments[0] in ("runs", "compile") else fork_server.delegate(arguments)
    return run_job(arguments) if status is None else status


def run_job(words: list[str]) -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that a run in progress is killed too
    rule, log, *arguments = words
    sys.stderr = _Logged(log)
    try:
        _find_temporary_folder()
        run_rule(rule, arguments)
    except (InputError, ContradictionError) as error:
        report(error)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            place = error.filename or "the results or the temporary folder"
            report(InputError(f"the disk of {place} is full; make room, and run the same command again"))
        else:
            report(error)
    except KeyboardInterrupt:
        return 130
    except Exception:
        traceback.print_exc()
    else:
        return 0
    return 2


if __name__ == "__main__":
    status = main(sys.argv[1:])
    gc.freeze()  # or Python would spend half a second collecting what the process is about to drop anyway
    sys.exit(status)
