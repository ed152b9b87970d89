"""What the rules in workflows/ ask the package, so that Snakemake can build its graph of jobs."""

import fcntl
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from qkpbench.analysis.files import (
    BASE_FILES,
    LABELS,
    OVERVIEW_FOLDER,
    VIEW,
    is_always_written,
    plot_files,
    report_files,
    table_files,
)
from qkpbench.core.errors import InputError, blame
from qkpbench.core.kernel_cache import kernels_digest
from qkpbench.experiment.config import parse_config, results_folder
from qkpbench.experiment.config_file import preferred, read_config
from qkpbench.experiment.planning.batches import Resources, batch_resources
from qkpbench.experiment.stamps import Stage, stamp_path
from qkpbench.own_code.cores import usable_cores
from qkpbench.study.installing import STUDY_FILE, installed_experiments, planned_file
from qkpbench.study.kernels import is_compiled, parts_needed
from qkpbench.study.rules import batch_file
from qkpbench.study.schedule import Schedule, prepare
from qkpbench.study.snakemake_adapter import SnakemakeProcess
from qkpbench.study.terminal import Terminal
from qkpbench.study.workflow import one_line_errors


class Study:
    """The study as the Snakefile sees it. Only Snakemake's main process plans."""

    def __init__(self, config: Mapping[str, Any], snakemake: SnakemakeProcess) -> None:
        self._snakemake = snakemake
        self._schedule: Schedule | None = None
        self._lock: IO[str] | None = None
        # More jobs than real cores would starve the runs that race a clock.
        snakemake.offer_resource("real_cores", usable_cores())
        with one_line_errors():
            for file in snakemake.config_files:
                config = preferred(read_config(file), config)
            self.results = results_folder(config)
            with blame(", ".join(snakemake.config_files) or "the config"):
                self._placeholders = parse_config(config)[0].placeholders
                if snakemake.is_main:
                    self._plan(config)
                    return
            results = Path(self.results)
            self.experiments = installed_experiments(results) if (results / STUDY_FILE).exists() else []
            self.draft: list[str] = []
            self.planned = f"{self.results}/{planned_file('none')}"

    def _plan(self, config: Mapping[str, Any]) -> None:
        is_dry_run = self._snakemake.is_dry_run
        self._schedule = schedule = prepare(config, is_dry_run=is_dry_run)
        self.experiments = list(schedule.plans)
        self.planned = f"{self.results}/{planned_file(schedule.invocation)}"
        # The draft is written anew at every start, so Snakemake reruns `plan` and all after it.
        self.draft = [str(self._snakemake.scratch_folder / "qkpbench-draft.json")]
        if schedule.report_is_stale:
            draft = schedule.draft()
            # Our `onstart` hook stops a second study, but a user's hook or --no-hooks can take its place. So
            # the rule `plan` refuses too, and every other rule waits for that one.
            if not is_dry_run and not self._try_to_lock():
                draft.refusal = self._busy()
            draft.write(Path(self.draft[0]))
        self._terminal = Terminal(schedule, is_dry_run=is_dry_run)
        if not is_dry_run:
            self._snakemake.after_success(self._terminal.close, always=self._terminal.bar.stop)

    @property
    def table_files(self) -> list[str]:
        return self._declared([*BASE_FILES, VIEW, LABELS, *table_files()])

    @property
    def plot_files(self) -> list[str]:
        return self._declared(plot_files())

    @property
    def report_files(self) -> list[str]:
        return self._declared(report_files())

    def _declared(self, files: list[str]) -> list[str]:
        """Snakemake must know a job's outputs beforehand, but only the runs tell which plots apply."""
        return [file for file in files if self._placeholders or is_always_written(file)]

    @property
    def undeclared_pattern(self) -> str:
        """Matches the files that a rule may ask for though they are no declared output."""
        of_overview = [file.removeprefix(f"{OVERVIEW_FOLDER}/") for file in report_files()]
        files = [*table_files(), *plot_files(), *of_overview]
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
        plan = self._schedule.plans.get(experiment)
        if plan is None:
            return [f"{self.results}/{experiment}/is-no-experiment-of-the-config"]
        self._terminal.announce(experiment)
        if stage not in self._schedule.stale[experiment]:
            return []
        batches = range(len(plan.batches)) if stage == "tables" else ()
        invocation = self._schedule.invocation
        return [self.planned, *(str(batch_file(plan.folder, invocation, each, "done")) for each in batches)]

    def pending_for_report(self) -> list[str]:
        return [self.planned] if self._schedule and self._schedule.report_is_stale else []

    def last_stamp(self, folder: str) -> str:
        """Return the file that is written when an experiment's folder, or the overview, is complete."""
        if folder == OVERVIEW_FOLDER:
            return str(stamp_path(Path(self.results), "report"))
        return str(stamp_path(Path(self.results, folder), "plots"))

    def pending_for_requested(self, folder: str) -> list[str]:
        return self.pending_for_report() if folder == OVERVIEW_FOLDER else self.pending(folder, "plots")

    def before_batch(self, experiment: str, batch: str) -> list[str]:
        """Return the inputs of a batch: the plan, and the kernels, which are compiled side by side."""
        if self._schedule is None:
            return []
        if not self._snakemake.is_dry_run:
            plan = self._schedule.plans[experiment]
            progress = batch_file(plan.folder, self._schedule.invocation, batch, "progress")
            self._terminal.bar.follow(progress, plan, plan.batch(int(batch)))
        return [self.planned, *self._kernel_markers]

    @cached_property
    def _kernel_markers(self) -> list[str]:
        """Every batch waits for all parts, or else it might compile what another job is compiling."""
        assert self._schedule is not None
        plans = [plan for plan in self._schedule.plans.values() if plan.batches]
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
        stale = self._schedule.stale.values() if self._schedule else []
        return max(1, usable_cores() // max(1, sum("plots" in stages for stages in stale)))

    def real_cores_for_batch(self, experiment: str, batch: str) -> int:
        """A cluster's jobs take none of this machine's cores. A job that needs more than it has says so."""
        if not self._snakemake.runs_jobs_here:
            return 0
        return min(self.resources(experiment, batch).cores, usable_cores())

    def resources(self, experiment: str, batch: str) -> Resources:
        if self._schedule is None:
            return Resources(0, 0)  # a job has its own already
        plan = self._schedule.plans[experiment]
        return batch_resources(plan, plan.batch(int(batch)))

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
