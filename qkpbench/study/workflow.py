"""What the rules in workflows/ ask the package."""

import fcntl
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from qkpbench.analysis import registry
from qkpbench.core.errors import InputError, blame, report
from qkpbench.experiment.case import HuntCase
from qkpbench.experiment.config import results_folder
from qkpbench.experiment.plan import OWN_FOLDER
from qkpbench.experiment.planning.batches import Resources
from qkpbench.experiment.spelling import as_meant, check_file
from qkpbench.study.kernels import is_compiled, kernels_digest
from qkpbench.study.schedule import STUDY_FILE, Schedule, ScheduledBatch, Stage, as_json, prepare

BASE_FILES = ["runs.csv", "progress.csv", "reference.csv", "solutions.jsonl", "best_solutions.jsonl"]
BASE_FILES += ["config.yaml", "provenance.json", f"{OWN_FOLDER}/view.json", f"{OWN_FOLDER}/labels.json"]
TABLE_FILES = [*BASE_FILES, *registry.table_files()]
PLOT_FILES, REPORT_FILES = registry.plot_files(), registry.report_files()


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        report(error)
        sys.exit(2)
    except UnicodeEncodeError as error:
        report(InputError(f"this locale cannot spell {error.object!a}; set PYTHONUTF8=1"))
        sys.exit(2)


def checked_config(path: str) -> str:
    """Return the path, unless the file has a syntax error: Snakemake would not say on which line."""
    with one_line_errors():
        check_file(shortest(path))
    return path


def shortest(path: str | Path) -> str:
    return str(Path(path).relative_to(Path.cwd()) if Path(path).is_relative_to(Path.cwd()) else path)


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
            if not workflow.is_main_process:
                study = Path(self.results, STUDY_FILE)
                self.experiments = json.loads(study.read_text())["experiments"] if study.exists() else []
                self.draft, self.jobs = [], f"{self.results}/store/jobs/none"
                return
            is_dry_run = workflow.output_settings.dryrun
            with blame(", ".join(files) or "the config"):
                self._schedule = schedule = prepare(config, may_download=not is_dry_run)
            # The hook that locks may not run. Then the rule `plan` refuses, and all else waits for that.
            if schedule.report_is_stale and not is_dry_run and not self._try_to_lock():
                schedule.refusal = self._busy()
            self.experiments, self.jobs = list(schedule.experiments), str(schedule.folder)
            # The schedule is written anew at every start, so Snakemake reruns `plan` and all after it.
            self.draft = [str(workflow.snakemake_tmp_dir / "qkpbench-schedule.json")]
            if schedule.report_is_stale:
                Path(self.draft[0]).write_text(as_json(schedule))
        print("\n".join(schedule.preview), file=sys.stderr)

    @property
    def planned(self) -> str:
        return f"{self.jobs}/planned"

    @property
    def targets(self) -> list[str]:
        report = [f"{self.results}/{file}" for file in REPORT_FILES if self.experiments]
        return [*report, *self.of_experiments([*TABLE_FILES, *PLOT_FILES])]

    def of_experiments(self, files: list[str]) -> list[str]:
        return [f"{self.results}/{name}/{file}" for name in self.experiments for file in files]

    def pending(self, experiment: str, stage: Stage) -> list[str]:
        """Return the inputs that a stage of an experiment waits for: none if it is current."""
        if self._schedule is None:
            return []
        work = self._schedule.experiments.get(experiment)
        if work is None:
            return [f"{self.results}/{experiment}/is-no-experiment-of-the-config"]
        batches = [f"{self.jobs}/{name}.done" for name in work.jobs if stage == "tables"]
        return [self.planned, *batches] if stage in work.stale else []

    def pending_for_report(self) -> list[str]:
        return [self.planned] if self._schedule and self._schedule.report_is_stale else []

    def before_batch(self, batch: str) -> list[str]:
        """Return the inputs of a batch: the plan, and the kernels, which are compiled side by side."""
        if self._schedule is None:
            return []
        parts = ["bounds", "tabu", "taylor"]
        if any(isinstance(case, HuntCase) for case in self._job(batch).batch.plan.cases):
            parts.append("hunt")
        folder, code = f"{self.results}/store/kernels", kernels_digest()
        return [
            self.planned,
            *(f"{folder}/{part}-{code}.compiled" for part in parts if not is_compiled(part)),
        ]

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
