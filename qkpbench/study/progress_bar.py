"""Count a study's runs while its jobs work."""

import math
import sys
import threading
from contextlib import nullcontext, suppress
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from qkpbench.experiment.plan import Plan, Task
from qkpbench.experiment.planning.batches import likely_seconds

LOOK_SECONDS = 0.5
FIRST_LINE_SECONDS, LONGEST_SILENCE_SECONDS = 30, 600  # where the output is no terminal


class _Totals(NamedTuple):
    """For each count of finished tasks in a batch, how much is done by then."""

    runs: list[int]
    work: list[float]  # as the planner guesses it, in seconds


class ProgressBar:
    """Each job adds a byte to a file for each task that it finishes, which works on a cluster too."""

    def __init__(self) -> None:
        self._batches: dict[Path, _Totals] = {}  # by that file
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def follow(self, file: Path, plan: Plan, tasks: list[Task]) -> None:
        runs = (task.solver is not None and plan.likely_applies(task) for task in tasks)
        work = likely_seconds(plan, tasks)
        self._batches[file] = _Totals(list(accumulate(runs, initial=0)), list(accumulate(work, initial=0.0)))
        if self._thread.ident is None:
            self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def done(self) -> tuple[int, float]:
        """Return the runs and the work that the jobs have finished."""
        runs, work = 0, 0.0
        for file, totals in self._batches.items():
            with suppress(OSError):
                finished = file.stat().st_size
                runs, work = runs + totals.runs[finished], work + totals.work[finished]
        return runs, work

    def _show(self) -> None:
        while not any(file.exists() for file in list(self._batches)):
            if self._stopped.wait(LOOK_SECONDS):
                return
        # These are slow to import, and an edit that needs no run shows no bar.
        from rich.console import Console
        from rich.progress import BarColumn, Progress

        all_runs = sum(totals.runs[-1] for totals in self._batches.values())
        all_work = sum(totals.work[-1] for totals in self._batches.values())
        is_terminal, next_line = sys.stderr.isatty(), float(FIRST_LINE_SECONDS)
        bar = Progress(
            BarColumn(30),
            "{task.description}",
            console=Console(stderr=True),
            transient=True,
            speed_estimate_period=math.inf,
        )
        bar.add_task("", total=all_work)
        (task,) = bar.tasks
        with bar if is_terminal else nullcontext():
            while not task.finished and not self._stopped.wait(LOOK_SECONDS):
                runs, work = self.done()
                bar.update(task.id, completed=work)
                estimate = f", about {in_words(task.time_remaining)} left" if task.time_remaining else ""
                task.description = f"{runs:,} of {all_runs:,} runs{estimate}"
                if not is_terminal and (task.elapsed or 0) >= next_line:
                    print(task.description, file=sys.stderr)
                    next_line += min(next_line, LONGEST_SILENCE_SECONDS)  # so that a log stays short


def in_words(seconds: float) -> str:
    """Write a span no more exactly than an estimate deserves."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(5, 5 * round(seconds / 5))} seconds"
