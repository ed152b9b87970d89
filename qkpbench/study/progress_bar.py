"""Count a study's runs while its jobs work, and estimate the rest from those that were measured."""

import sys
import threading
import time
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qkpbench.experiment.planning.batches import likely_seconds
from qkpbench.experiment.staleness import Batch

LOOK_SECONDS = 0.5
ESTIMATE_AFTER_SECONDS = 3  # of measured work; the first tasks of a job also pay for its start
FIRST_LINE_SECONDS, LONGEST_SILENCE_SECONDS = 30, 600  # where the output is no terminal


class _Likeness(NamedTuple):
    """Tasks that agree in all of these take about the same time."""

    worker: str  # a solver's label, or the kind of task
    series: str
    size: int | None

    def groups(self) -> tuple[Hashable, ...]:
        """The groups whose times may stand for this one's, from the nearest to the whole study."""
        return self, (self.worker, self.size), self.worker, None


class _Step(NamedTuple):
    likeness: _Likeness
    guess: float  # the planner's, in seconds
    is_run: bool


class Forecast:
    """Scales the planner's guess for each open task by how the guesses fared on the most similar ones."""

    def __init__(self) -> None:
        self.runs = self.runs_done = self.open_tasks = 0
        self._steps: dict[str, list[_Step]] = {}  # by batch
        self._open_guess: dict[_Likeness, float] = defaultdict(float)
        self._guessed: dict[Hashable, float] = defaultdict(float)  # for the finished tasks, by group
        self._measured: dict[Hashable, float] = defaultdict(float)

    def expect(self, name: str, batch: Batch) -> None:
        plan, steps = batch.plan, []
        for task, guess in zip(batch.tasks, likely_seconds(plan, batch.tasks), strict=True):
            case = plan.cases[task.case]
            is_run = task.solver is not None and plan.is_likely_run(task)
            steps.append(_Step(_Likeness(task.solver or task.kind, case.series, case.size), guess, is_run))
            self._open_guess[steps[-1].likeness] += guess
        self._steps[name] = steps
        self.runs += sum(step.is_run for step in steps)
        self.open_tasks += len(steps)

    def finish(self, name: str, place: int, seconds: float) -> None:
        step = self._steps[name][place]
        self.runs_done += step.is_run
        self.open_tasks -= 1
        self._open_guess[step.likeness] -= step.guess
        for group in step.likeness.groups():
            self._guessed[group] += step.guess
            self._measured[group] += seconds

    def seconds_left(self, elapsed: float) -> float | None:
        """`elapsed` counts from the first job's start, and so tells how many jobs work side by side."""
        if self._measured[None] < ESTIMATE_AFTER_SECONDS:
            return None
        work = 0.0
        for likeness, guess in self._open_guess.items():
            group = next(group for group in likeness.groups() if group in self._guessed)
            work += guess * self._measured[group] / self._guessed[group]
        return max(0, work) / max(1, self._measured[None] / elapsed)


class ProgressBar:
    """Follows the files in which the jobs note each finished task, which works on a cluster too."""

    def __init__(self) -> None:
        self._batches: dict[Path, Batch] = {}  # by progress file
        self._read_up_to: dict[Path, int] = {}
        self._forecast = Forecast()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def follow(self, progress_file: Path, batch: Batch) -> None:
        self._batches[progress_file] = batch
        if self._thread.ident is None:
            self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _show(self) -> None:
        if sys.stderr.isatty():
            self._draw_bar()
        else:
            self._print_lines()

    def _draw_bar(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress

        columns = BarColumn(30), "{task.description}"
        bar = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
        task = bar.add_task("")
        try:
            for status in self._statuses():
                bar.update(
                    task, description=status, completed=self._forecast.runs_done, total=self._forecast.runs
                )
                bar.start()
                bar.refresh()
        finally:
            if bar.live.is_started:
                bar.stop()

    def _print_lines(self) -> None:
        """The pauses double, so that a log stays short."""
        pause, printed_at = float(FIRST_LINE_SECONDS), None
        for status in self._statuses():
            printed_at = printed_at or time.monotonic()
            if time.monotonic() - printed_at >= pause:
                print(status, file=sys.stderr)
                pause, printed_at = min(2 * pause, LONGEST_SILENCE_SECONDS), time.monotonic()

    def _statuses(self) -> Iterator[str]:
        """Yield the state of the study at each look, from its first job's start to its last job's end."""
        while not any(path.exists() for path in list(self._batches)):
            if self._stopped.wait(LOOK_SECONDS):
                return
        start, forecast = time.monotonic(), self._forecast
        for path, batch in self._batches.items():
            forecast.expect(path.name, batch)
        while forecast.open_tasks > 0 and not self._stopped.wait(LOOK_SECONDS):
            self._read_news()
            left = forecast.seconds_left(time.monotonic() - start)
            estimate = "" if left is None else f", about {in_words(left)} left"
            yield f"{forecast.runs_done:,} of {forecast.runs:,} runs{estimate}"

    def _read_news(self) -> None:
        for path in self._batches:
            with suppress(OSError), open(path, "rb") as file:
                file.seek(self._read_up_to.get(path, 0))
                *lines, unfinished = file.read().split(b"\n")
                self._read_up_to[path] = file.tell() - len(unfinished)
                for place, seconds in map(bytes.split, lines):
                    self._forecast.finish(path.name, int(place), float(seconds))


def in_words(seconds: float) -> str:
    """Write a span no more exactly than an estimate deserves."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(5, 5 * round(seconds / 5))} seconds"
