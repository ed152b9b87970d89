"""What a start of the workflow has to do: the plans, compared with the store.

The store decides what is stale, by content, because Snakemake's own triggers miss edited code and fire on a
copied folder. Snakemake sees the result as inputs: a stage that is current has none that must be made.
"""

import json
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from qkpbench.analysis.view_keys import resolve_view_keys
from qkpbench.core.digests import digest_of
from qkpbench.core.errors import InputError, unknown
from qkpbench.core.words import counted
from qkpbench.experiment.case import FunctionCase
from qkpbench.experiment.plan import OWN_FOLDER, PLAN_FILE, Plan, Task
from qkpbench.experiment.planning.batches import split_into_batches
from qkpbench.experiment.planning.planner import StudyPlan, plan_study
from qkpbench.experiment.redoing import reasons_to_redo
from qkpbench.experiment.reuse import ReusePolicy
from qkpbench.experiment.staleness import Survey, survey
from qkpbench.experiment.stamps import (
    Stage,
    Stamp,
    is_done,
    report_stamp,
    stamp_path,
    tables_stamp,
)
from qkpbench.migration.store import migrate
from qkpbench.own_code.cores import usable_cores
from qkpbench.study.installing import STUDY_FILE, Draft, planned_file


@dataclass
class Schedule:
    results: Path
    invocation: str  # names this start of the workflow
    notices: list[str]  # about the study as a whole
    # These are by experiment.
    plans: dict[str, Plan] = field(default_factory=dict)
    stale: dict[str, list[Stage]] = field(default_factory=dict)
    sizes: dict[str, str] = field(default_factory=dict)  # a line that counts the instances and runs
    redone: dict[str, list[str]] = field(default_factory=dict)  # a line for each solver that runs again

    @cached_property
    def report_is_stale(self) -> bool:
        wanted = report_stamp(self.results, list(self.plans))
        return any(self.stale.values()) or not is_done(self.results, "report", wanted)

    def draft(self) -> Draft:
        outdated = [str(stamp_path(Path(), "report")), "report.html"] if self.report_is_stale else []
        for name, stages in self.stale.items():
            outdated += [str(stamp_path(Path(name), stage)) for stage in stages]
        files = {f"{name}/{PLAN_FILE}": plan.as_json() for name, plan in self.plans.items()}
        files[STUDY_FILE] = json.dumps({"experiments": list(self.plans)})
        return Draft(outdated, files | {planned_file(self.invocation): ""})


def prepare(config: Mapping[str, Any], *, is_dry_run: bool = False) -> Schedule:
    """Plan the study, and find the tasks and the stages that are due."""
    study = plan_study(config, is_dry_run=is_dry_run)
    for plan in study.plans:
        resolve_view_keys(plan)
        if not (plan.folder / OWN_FOLDER).is_dir() and any(each.is_file() for each in plan.folder.rglob("*")):
            raise InputError(f"{plan.folder} holds other files; choose another name, or another `results`")
    policy = ReusePolicy(
        invocation=secrets.token_hex(6), retry_failed=study.config.retry_failed, rerun=_to_rerun(study)
    )
    notices = [*study.left_out, *migrate(study, is_dry_run=is_dry_run), *_uncovered(study)]
    schedule = Schedule(Path(study.results), policy.invocation, notices)
    for plan, found in zip(study.plans, survey(study.plans, policy), strict=True):
        plan.digest, plan.policy = _digest_of_plan(plan), policy
        plan.set_batches(split_into_batches(plan, found.due, usable_cores()))
        to_do = list(filter(plan.likely_applies, found.due))
        schedule.plans[plan.name] = plan
        schedule.stale[plan.name] = _stale_stages(plan, found)
        schedule.sizes[plan.name] = _size(plan, to_do)
        schedule.redone[plan.name] = reasons_to_redo(plan, found, to_do)
    return schedule


def _digest_of_plan(plan: Plan) -> str:
    """This leaves out the key `table`, so that an edit to it draws no plot again."""
    shown = plan.model_dump(exclude={"working_folder", "config", "digest", "policy", "batches"})
    del shown["view"]["table"]
    return digest_of(shown)


def _stale_stages(plan: Plan, found: Survey) -> list[Stage]:
    if found.due or not (plan.folder / PLAN_FILE).exists():
        return ["tables", "plots"]
    of_tables = tables_stamp(plan.digest, found.digest, plan.config)
    wanted: dict[Stage, Stamp] = {"tables": of_tables, "plots": Stamp(sources=of_tables.sources)}
    return [stage for stage, stamp in wanted.items() if not is_done(plan.folder, stage, stamp)]


def _to_rerun(study: StudyPlan) -> list[str]:
    """Return the solvers and families that `rerun` names. A label without brackets stands for its grid."""
    short_names: dict[str, str] = {}
    for plan in study.plans:
        short_names |= {label: entrant.label.name for label, entrant in plan.entrants.items()}
        short_names |= {case.family: case.family for case in plan.cases if isinstance(case, FunctionCase)}
    asked = study.config.rerun
    if isinstance(asked, bool):
        return list(short_names) if asked else []
    for name in asked:
        if name not in (*short_names, *short_names.values()):
            raise InputError(f"rerun: {unknown('label of a solver', name, short_names)}")
    return [name for name, short_name in short_names.items() if name in asked or short_name in asked]


def _size(plan: Plan, to_do: list[Task]) -> str:
    runs = len(plan.cases) * sum(len(entrant.seeds) for entrant in plan.entrants.values())
    new = sum(task.solver is not None for task in to_do)
    counts = f"{counted(len(plan.cases), 'instance')}, {counted(runs, 'run')}"
    return f"{plan.name}: {counts}, {new:,} of them still to do"


def _uncovered(study: StudyPlan) -> Iterator[str]:
    folders = {path.parent for path in Path(study.results).glob(f"*/{OWN_FOLDER}")}
    if others := sorted(folders - {plan.folder for plan in study.plans}):
        yield (
            f"warning: this config no longer covers {', '.join(map(str, others))}."
            " The files stay as they are, and the report leaves them out."
        )
