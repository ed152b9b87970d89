"""What the rules in workflows/ ask the package, so that Snakemake can build its graph of jobs."""

import fcntl
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from qkpbench.analysis import registry
from qkpbench.analysis.registry import BASE_FILES, LABELS, OVERVIEW_FOLDER, VIEW
from qkpbench.core.errors import InputError, blame
from qkpbench.experiment.config import parse_config, results_folder
from qkpbench.experiment.execution.provenance import usable_cores
from qkpbench.experiment.planning.batches import Resources
from qkpbench.experiment.spelling import as_meant
from qkpbench.formats.yaml_file import check_file
from qkpbench.study.kernels import is_compiled, kernels_digest, parts_needed
from qkpbench.study.schedule import (
    REPORT_STAMP,
    STUDY_FILE,
    Schedule,
    ScheduledBatch,
    Stage,
    as_json,
    installed_experiments,
    prepare,
    progress_file,
    stamp_path,
)
from qkpbench.study.terminal import Terminal
from qkpbench.study.workflow import one_line_errors, shortest


class Study:
    """The study as the Snakefile sees it.

    Snakemake parses the Snakefile again for a cluster job and for a `run:` rule. Only the first parse plans.
    """

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self._schedule: Schedule | None = None
        self._lock: IO[str] | None = None
        files = list(dict.fromkeys(map(shortest, workflow.configfiles)))
        with one_line_errors():
            for file in files:
                config = as_meant(config, check_file(file))
            self.results = results_folder(config)
            with blame(", ".join(files) or "the config"):
                self._placeholders = parse_config(config)[0].placeholders
                if workflow.is_main_process:
                    self._plan(config, workflow)
                    return
            results = Path(self.results)
            self.experiments = installed_experiments(results) if (results / STUDY_FILE).exists() else []
            self.draft: list[str] = []
            self.jobs = f"{self.results}/store/jobs/none"

    def _plan(self, config: Mapping[str, Any], workflow: Any) -> None:
        is_dry_run = workflow.output_settings.dryrun
        self._schedule = schedule = prepare(config, may_download=not is_dry_run)
        # The hook that locks may not run. Then the rule `plan` refuses, and all else waits for that.
        if schedule.report_is_stale and not is_dry_run and not self._try_to_lock():
            schedule.refusal = self._busy()
        self.experiments, self.jobs = list(schedule.experiments), str(schedule.folder)
        # The schedule is written anew at every start, so Snakemake reruns `plan` and all after it.
        self.draft = [str(workflow.snakemake_tmp_dir / "qkpbench-schedule.json")]
        if schedule.report_is_stale:
            Path(self.draft[0]).write_text(as_json(schedule))
        self._terminal = Terminal(
            schedule, is_dry_run=is_dry_run, is_verbose=workflow.output_settings.verbose
        )

    @property
    def planned(self) -> str:
        return f"{self.jobs}/planned"

    @property
    def table_files(self) -> list[str]:
        return self._declared([*BASE_FILES, VIEW, LABELS, *registry.table_files()])

    @property
    def plot_files(self) -> list[str]:
        return self._declared(registry.plot_files())

    @property
    def report_files(self) -> list[str]:
        return self._declared(registry.report_files())

    def _declared(self, files: list[str]) -> list[str]:
        """Snakemake must know a job's outputs beforehand, but only the runs tell which plots apply."""
        return [file for file in files if self._placeholders or registry.is_always_written(file)]

    @property
    def undeclared_pattern(self) -> str:
        """Matches the files that a rule may ask for though they are no declared output."""
        of_overview = [file.removeprefix(f"{OVERVIEW_FOLDER}/") for file in registry.report_files()]
        files = [*registry.table_files(), *registry.plot_files(), *of_overview]
        undeclared = set(files) - set(self._declared(files))
        return "|".join(map(re.escape, sorted(undeclared))) or "(?!)"

    @property
    def targets(self) -> list[str]:
        report = [f"{self.results}/{file}" for file in self.report_files if self.experiments]
        return [*report, *self.of_experiments([*self.table_files, *self.plot_files])]

    def of_experiments(self, files: list[str]) -> list[str]:
        return [f"{self.results}/{name}/{file}" for name in self.experiments for file in files]

    def pending(self, experiment: str, stage: Stage) -> list[str]:
        """Return the inputs that a stage of an experiment waits for: none if it is current."""
        if self._schedule is None:
            return []
        work = self._schedule.experiments.get(experiment)
        if work is None:
            return [f"{self.results}/{experiment}/is-no-experiment-of-the-config"]
        self._terminal.announce(experiment)
        batches = [f"{self.jobs}/{name}.done" for name in work.jobs if stage == "tables"]
        return [self.planned, *batches] if stage in work.stale else []

    def pending_for_report(self) -> list[str]:
        return [self.planned] if self._schedule and self._schedule.report_is_stale else []

    def last_stamp(self, folder: str) -> str:
        """Return the file that is written when an experiment's folder, or the overview, is complete."""
        if folder == OVERVIEW_FOLDER:
            return f"{self.results}/{REPORT_STAMP}"
        return str(stamp_path(Path(self.results, folder), "plots"))

    def pending_for_requested(self, folder: str) -> list[str]:
        return self.pending_for_report() if folder == OVERVIEW_FOLDER else self.pending(folder, "plots")

    def before_batch(self, name: str) -> list[str]:
        """Return the inputs of a batch: the plan, and the kernels, which are compiled side by side."""
        if self._schedule is None:
            return []
        self._terminal.follow(progress_file(Path(self.jobs, f"{name}.json")), self._job(name).batch)
        return [self.planned, *self._kernel_markers]

    @cached_property
    def _kernel_markers(self) -> list[str]:
        """Every batch waits for all parts, or else it might compile what another job is compiling."""
        assert self._schedule is not None
        plans = [job.batch.plan for work in self._schedule.experiments.values() for job in work.jobs.values()]
        markers = [
            f"{self.results}/store/kernels/{part}-{kernels_digest()}.compiled"
            for part in parts_needed(plans)
            if not is_compiled(part)
        ]
        if not all(map(os.path.exists, markers)):
            self._terminal.announce_compiling()
        return markers

    @property
    def cores_for_plots(self) -> int:
        """The experiments that have plots to draw share the machine."""
        works = self._schedule.experiments.values() if self._schedule else []
        return max(1, usable_cores() // max(1, sum("plots" in work.stale for work in works)))

    def resources(self, batch: str) -> Resources:
        return self._job(batch).resources if self._schedule else Resources(0, 0)  # a job has its own already

    def _job(self, name: str) -> ScheduledBatch:
        assert self._schedule is not None
        return next(work.jobs[name] for work in self._schedule.experiments.values() if name in work.jobs)

    def lock(self) -> None:
        """Stop here if another study is running in the same results folder."""
        with one_line_errors():
            if not self._try_to_lock():
                raise InputError(self._busy())

    def _try_to_lock(self) -> bool:
        """Unlike Snakemake's lock, this one ends with the process, so a killed study needs no unlocking."""
        if self._lock is None:
            folder = Path(self.results, "store")
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = open(folder / "lock", "w")  # noqa: SIM115
        with suppress(OSError):  # a file system without locks
            try:
                fcntl.lockf(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                return False
        return True

    def _busy(self) -> str:
        return f"another study is running in {self.results}; wait, or set another `results`"
