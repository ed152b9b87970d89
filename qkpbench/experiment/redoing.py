"""Why stored runs are done again: one line for each solver, so that no long rerun comes as a surprise."""

import json
import os
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, JsonValue

from qkpbench.experiment.case import Case
from qkpbench.experiment.entrant import Entrant
from qkpbench.experiment.plan import PLAN_FILE, Plan, Task
from qkpbench.experiment.records import RunRecord
from qkpbench.experiment.staleness import ReusePolicy, Survey


class _EarlierEntrant(BaseModel):
    """What entered a solver's cache key when the experiment was last planned."""

    target: str
    words: list[str] = []
    params: dict[str, JsonValue]
    limits: dict[str, JsonValue]
    grace: float
    format: str
    code: str
    depends: dict[str, str]
    repair: bool | None = None


class _EarlierCase(BaseModel):
    family: str
    params: dict[str, Any]
    seed: int | None
    source: str
    depends: dict[str, str] = {}

    @property
    def recipe(self) -> str:
        return json.dumps([self.family, self.params, self.seed], sort_keys=True)


class _EarlierPlan(BaseModel):
    entrants: dict[str, _EarlierEntrant] = {}
    cases: list[_EarlierCase] = []


def reasons_to_redo(plan: Plan, found: Survey, to_do: list[Task], policy: ReusePolicy) -> list[str]:
    """Return a line for each solver, and each series, whose stored results no longer count."""
    earlier = _earlier_plan(plan) if to_do else _EarlierPlan()
    lines = {}
    for label in dict.fromkeys(task.solver for task in to_do if task.solver):
        cause = found.stale_because.get(label)
        if not cause and label in earlier.entrants:
            cause = next(_changes(plan, found, label, earlier.entrants[label], policy), None)
        if cause:
            lines[label] = f"{label}: its stored runs are redone, since {cause}"
    earlier_cases = {case.recipe: case for case in earlier.cases}
    for place in dict.fromkeys(task.case for task in to_do if task.case not in found.metadata):
        case = plan.cases[place]
        if case.series not in lines and case.owner not in plan.entrants:  # a hunt follows its solver
            cause = found.stale_because.get(case.owner) or _change_of_case(case, earlier_cases)
            if cause:
                lines[case.series] = (
                    f"{case.series}: its instances are made again, since {cause}. The runs on any that"
                    " comes out differently are redone"
                )
    return list(lines.values())


def _earlier_plan(plan: Plan) -> _EarlierPlan:
    try:
        return _EarlierPlan.model_validate(json.loads((plan.folder / PLAN_FILE).read_bytes())["plan"])
    except (OSError, ValueError, KeyError):
        return _EarlierPlan()


def _changes(
    plan: Plan, found: Survey, label: str, earlier: _EarlierEntrant, policy: ReusePolicy
) -> Iterator[str]:
    """Yield what differs in the solver's cache key."""
    entrant = plan.entrants[label]
    now = _EarlierEntrant.model_validate(entrant.model_dump())
    if (now.target, now.words) != (earlier.target, earlier.words):
        yield "its label now stands for another solver or command"
    before, after = (
        each.params | each.limits | {"grace": each.grace, "format": each.format, "repair": bool(each.repair)}
        for each in (earlier, now)
    )
    for key in _differing(before, after):
        yield f"{key} changed from {_shown(before, key)} to {_shown(after, key)}"
    for path in _differing(earlier.depends, now.depends):
        yield f"{path} changed" if path in earlier.depends.keys() & now.depends else "`depends` changed"
    if now.code != earlier.code:
        yield _changed_code(plan, found, entrant, earlier.code, policy)


def _changed_code(plan: Plan, found: Survey, entrant: Entrant, earlier_code: str, policy: ReusePolicy) -> str:
    """The code has one digest, but a run under the earlier one knows the digest of each file that it read."""
    if not entrant.runs_here:
        return f"{entrant.target} changed"
    earlier = entrant.model_copy(update={"code": earlier_code})
    for place, metadata in found.metadata.items():
        key = f"runs/{metadata.digest}/{earlier.at(plan.cases[place].size).digest}-{entrant.seeds[0]}"
        if record := plan.store.find(key, RunRecord):
            if cause := policy.changed_file(record, entrant.name, plan.store):
                return cause
            break
    if entrant.is_built_in and not entrant.functions:
        return "qkpbench, or a library that it needs, was changed or upgraded"
    return "its code changed, or the code of qkpbench that it imports"


def _change_of_case(case: Case, earlier_cases: dict[str, _EarlierCase]) -> str | None:
    now = _EarlierCase.model_validate(case.model_dump())
    earlier = earlier_cases.get(now.recipe)
    if earlier is None or earlier.source == now.source:
        return None
    for path in _differing(earlier.depends, now.depends):
        return f"{path} changed"
    source = case.params.get("file") or case.family.rpartition(":")[0]
    return f"{os.path.normpath(source)} or qkpbench changed" if source else "qkpbench or numpy changed"


def _differing(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    return [key for key in after | before if before.get(key, ...) != after.get(key, ...)]


def _shown(values: dict[str, Any], key: str) -> str:
    return "none" if values.get(key) is None else json.dumps(values[key])
