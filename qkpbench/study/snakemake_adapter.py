"""All that we need of Snakemake and that it has no public setting for. pyproject.toml caps its version."""

import atexit
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from qkpbench.study.workflow import shortest


class SnakemakeProcess:
    """The process that parses the Snakefile, seen through its global `workflow`."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.config_files = list(dict.fromkeys(map(shortest, workflow.configfiles)))
        # Snakemake parses the Snakefile again for a cluster job and for a `run:` rule.
        self.is_main: bool = workflow.is_main_process
        self.is_dry_run: bool = workflow.output_settings.dryrun
        self._has_failed = False

    @property
    def runs_jobs_here(self) -> bool:
        return self.is_main and self._workflow.local_exec

    @property
    def scratch_folder(self) -> Path:
        return self._workflow.snakemake_tmp_dir

    def offer_resource(self, name: str, amount: int) -> None:
        """Set a resource, unless the command line or a profile has."""
        if name not in self._workflow.global_resources:
            self._workflow.register_resource(name, amount)

    def after_success(self, action: Callable[[], None], always: Callable[[], None]) -> None:
        """Once jobs are to run, keep the terminal for news, and arrange for these two calls at the end.

        This follows the log and not the hooks, which a user's own hooks would replace. Options such as
        --list-rules answer through the log, so until then it stays as it is.
        """

        def end() -> None:
            always()
            if not self._has_failed:
                action()

        def watch(record: logging.LogRecord) -> bool:
            event = getattr(record, "event", None)
            if event == LogEvent.WORKFLOW_STARTED:
                atexit.register(end)
                if not self._workflow.output_settings.verbose:
                    _show_only_news()
            if event == LogEvent.PROGRESS and vars(record)["done"] == vars(record)["total"]:
                _cancel_timers()
            self._has_failed |= record.levelno >= logging.ERROR
            return True

        logger.addFilter(watch)


def _show_only_news() -> None:
    """Pass warnings, errors, commands that were asked for, and the word that all is up to date.

    The setting `quiet: all` would hide a failing rule too.
    """

    def is_news(record: logging.LogRecord) -> bool:
        return (
            record.levelno >= logging.WARNING
            or getattr(record, "event", None) == LogEvent.SHELLCMD
            or str(record.msg).startswith("Nothing to be done")
        )

    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(is_news)


def _cancel_timers() -> None:
    """After the last job, Python would wait up to a second for the timers of Snakemake's scheduler."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
