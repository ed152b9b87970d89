"""What a study prints: what it is about to do, how far it is, and at the end its answer."""

import atexit
import logging
import sys
import threading
from pathlib import Path

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from qkpbench.core.words import say_compiling
from qkpbench.experiment.plan import CLOSING_FILE, Closing
from qkpbench.experiment.staleness import Batch
from qkpbench.study.progress_bar import ProgressBar, in_words
from qkpbench.study.schedule import Schedule, stamp_path

KEY = "The ratio of optimum to value, as a geometric mean at the largest n. ≥ marks one that is not proved."
KEY_WITH_THEORY = (
    "Beside a guarantee: ratio / bound = ratio over bound. The bound leaves out its constant factor."
)


class Terminal:
    """Snakemake asks for the inputs of only those jobs that the targets need, and these are announced.

    It follows Snakemake's log rather than its hooks, which a user's own hooks would replace.
    """

    def __init__(self, schedule: Schedule, *, is_dry_run: bool, is_verbose: bool) -> None:
        self._schedule, self._is_dry_run, self._is_verbose = schedule, is_dry_run, is_verbose
        self._experiments: set[str] = set()
        self._said: set[str] = set()
        self._bar = ProgressBar()
        self._has_failed = False
        self._say(*schedule.notices)
        if not is_dry_run:
            logger.addFilter(self._watch)

    def announce(self, experiment: str) -> None:
        self._experiments.add(experiment)
        work = self._schedule.experiments[experiment]
        self._say(work.size, *work.redone)
        if work.jobs or self._is_dry_run:  # the end is too late for a warning about a long study
            self._say(*(f"{experiment}: warning: {note}" for note in work.written.plan.notes))
        if work.worst_seconds and self._is_dry_run:
            span = in_words(work.worst_seconds)
            self._say(f"{experiment}: if every run used all its time, that would be {span} on one core")

    def announce_compiling(self) -> None:
        if not self._is_dry_run:
            say_compiling()

    def follow(self, progress_file: Path, batch: Batch) -> None:
        if not self._is_dry_run:
            self._bar.follow(progress_file, batch)

    def _say(self, *lines: str) -> None:
        for line in lines:
            if line not in self._said:
                self._said.add(line)
                print(line, file=sys.stderr)

    def _watch(self, record: logging.LogRecord) -> bool:
        """Options such as --list-rules answer through the log, so it stays as it is until jobs are to run."""
        event = getattr(record, "event", None)
        if event == LogEvent.PROGRESS and vars(record)["done"] == vars(record)["total"]:
            _cancel_timers()
        if event == LogEvent.WORKFLOW_STARTED:
            atexit.register(self._close)
            for handler in logger.handlers:
                if _writes_to_terminal(handler) and not self._is_verbose:
                    handler.addFilter(_is_news)
        self._has_failed |= record.levelno >= logging.ERROR
        return True

    def _close(self) -> None:
        self._bar.stop()
        results = Path(self._schedule.results)
        names = [name for name in self._schedule.experiments if name in self._experiments]
        if self._has_failed or not names:
            return
        closings = {
            name: Closing.model_validate_json((results / name / CLOSING_FILE).read_bytes())
            for name in names
            if stamp_path(results / name, "tables").exists() and (results / name / CLOSING_FILE).exists()
        }
        lines = closing_lines(closings)
        if (results / "report.html").exists():
            lines.append(f"The report is {results / 'report.html'}")
        else:
            lines.append(f"The results are in {', '.join(str(results / name) for name in names)}")
        print("\n".join(lines), file=sys.stderr)


def closing_lines(closings: dict[str, Closing]) -> list[str]:
    lines = ["", KEY]
    if any(closing.has_theory for closing in closings.values()):
        lines.append(KEY_WITH_THEORY)
    for name, closing in closings.items():
        lines += [f"{name}: {closing.certainty}", *(f"  {line}" for line in closing.table)]
    lines.append("")
    return lines + [
        f"{name}: {warning}" for name, closing in closings.items() for warning in closing.warnings
    ]


def _cancel_timers() -> None:
    """After the last job, Python would wait up to a second for the timers of Snakemake's scheduler."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _writes_to_terminal(handler: logging.Handler) -> bool:
    return isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler)


def _is_news(record: logging.LogRecord) -> bool:
    """Pass warnings, errors, commands that were asked for, and the word that all is up to date."""
    return (
        record.levelno >= logging.WARNING
        or getattr(record, "event", None) == LogEvent.SHELLCMD
        or str(record.msg).startswith("Nothing to be done")
    )
