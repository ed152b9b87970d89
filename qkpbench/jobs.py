"""What the workflow's rules run: `python -m qkpbench.jobs RULE LOG ARGUMENT...`. Not for users."""

import errno
import io
import os
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from pathlib import Path

from qkpbench.core.errors import ContradictionError, InputError, report
from qkpbench.core.garbage import collect_seldom, skip_last_collection
from qkpbench.core.limits import THREAD_VARIABLES
from qkpbench.own_code.isolation import adopt_orphans, die_with_parent
from qkpbench.study import fork_server, rules

_ANALYSIS_RULES = ("tables", "plots", "requested", "report")
# What those jobs import, in the order in which they need it.
_ANALYSIS_MODULES = (
    "qkpbench.study.experiment_folder",
    "qkpbench.analysis.outputs.tables",
    "scipy.special",
    "qkpbench.analysis.outputs.plots",
    "matplotlib.backends.backend_pdf",
    "qkpbench.analysis.report",
)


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
    match [rule, *arguments]:
        case ["plan", draft, results]:
            rules.plan(Path(draft), Path(results))
        case ["compile", part]:
            from qkpbench.study.kernels import compile_part

            compile_part(part)
        case ["runs", folder, invocation, batch]:
            adopt_orphans()
            rules.runs(Path(folder), invocation, int(batch))
        case ["tables", folder]:
            rules.tables(Path(folder))
        case ["plots", folder, cores]:
            rules.plots(Path(folder), int(cores))
        case ["requested", folder, file]:
            rules.requested(Path(folder), file)
        case ["report", results]:
            rules.report(Path(results))
        case _:
            raise InputError(f"no rule takes these arguments: {rule} {' '.join(arguments)}")


def _find_temporary_folder() -> None:
    try:
        tempfile.gettempdir()
    except FileNotFoundError:  # Python could write to none of those that it tried
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)) from None


def main(words: list[str]) -> int:
    # One thread, unless a run's `cores` asks for more. This must come before numpy is imported.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    die_with_parent(signal.SIGTERM)  # The rules start a job with `exec`, so its parent is Snakemake.
    rule = words[0]
    if rule == "runs":  # A user's solver must find the garbage collector as it always is.
        skip_last_collection()
        return run_job(words)
    collect_seldom()
    os.environ["MPLBACKEND"] = "agg"  # a notebook passes on its own, which may not be installed here
    if rule == "serve":
        fork_server.serve(int(words[1]), run_job, _ANALYSIS_MODULES)
        return 0
    status = fork_server.delegate(words) if rule in _ANALYSIS_RULES else None
    return run_job(words) if status is None else status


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
    sys.exit(main(sys.argv[1:]))
