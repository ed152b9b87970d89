"""Why stored runs are done again: one line for each solver, so that no long rerun comes as a surprise."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from qkpbench.experiment.case import Case
from qkpbench.experiment.entrant import AnyEntrant, SolverEntrant
from qkpbench.experiment.plan import Plan, Task, run_key
from qkpbench.experiment.records import RunRecord
from qkpbench.experiment.staleness import Survey


def reasons_to_redo(plan: Plan, found: Survey, to_do: list[Task]) -> list[str]:
    """Return a line for each solver, and each series, whose stored results no longer count."""
    earlier_entrants, earlier_cases = {}, {}
    if to_do:
        with suppress(OSError, ValueError):  # there may be no earlier plan
            earlier = Plan.read(plan.folder)
            earlier_entrants, earlier_cases = (
                earlier.entrants,
                {_recipe(case): case for case in earlier.cases},
            )
    lines = {}
    for label in dict.fromkeys(task.solver for task in to_do if task.solver):
        cause = found.stale_because.get(label)
        if not cause and label in earlier_entrants:
            cause = next(_changes(plan, found, plan.entrants[label], earlier_entrants[label]), None)
        if cause:
            lines[label] = f"{label}: its stored runs are redone, since {cause}"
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


def _recipe(case: Case) -> str:
    return json.dumps([case.family, case.params, case.seed], sort_keys=True)


def _changes(plan: Plan, found: Survey, now: AnyEntrant, earlier: AnyEntrant) -> Iterator[str]:
    """Yield what differs in the keys of the solver's runs."""
    if (now.target, getattr(now, "words", [])) != (earlier.target, getattr(earlier, "words", [])):
        yield "its label now stands for another solver or command"
    before, after = (
        each.params
        | each.limits
        | {"grace": each.grace, "format": each.format, "repair": bool(each.repair), "cores": each.core_count}
        for each in (earlier, now)
    )
    for key in _differing(before, after):
        yield f"{key} changed from {_shown(before, key)} to {_shown(after, key)}"
    for path in _differing(earlier.depends, now.depends):
        yield f"{path} changed" if path in earlier.depends.keys() & now.depends else "`depends` changed"
    if now.code != earlier.code:
        yield _changed_code(plan, found, now, earlier)


def _changed_code(plan: Plan, found: Survey, now: AnyEntrant, earlier: AnyEntrant) -> str:
    """The code has one digest, but a run under the earlier one knows the digest of each file that it read."""
    if not isinstance(now, SolverEntrant):
        return f"{now.target} changed"
    for place, metadata in found.metadata.items():
        setting = earlier.settings.get(plan.cases[place].size or 0)
        key = setting and run_key(metadata.digest, setting.digest, earlier.seeds[0])
        if key and (record := plan.store.find(key, RunRecord)):
            if cause := plan.policy.changed_file(record, now.name, plan.store):
                return cause
            break
    if not now.solver().runs_users_code:
        return "qkpbench, or a library that it needs, was changed or upgraded"
    return "its code changed, or the code of qkpbench that it imports"


def _change_of_case(case: Case, earlier_cases: Mapping[str, Case]) -> str | None:
    earlier = earlier_cases.get(_recipe(case))
    if earlier is None or earlier.source == case.source:
        return None
    for path in _differing(earlier.depends, case.depends):
        return f"{path} changed"
    source = case.params.get("file") or case.family.rpartition(":")[0]
    return f"{os.path.normpath(source)} or qkpbench changed" if source else "qkpbench or numpy changed"


def _differing(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    return [key for key in after | before if before.get(key, ...) != after.get(key, ...)]


def _shown(values: dict[str, Any], key: str) -> str:
    return "none" if values.get(key) is None else json.dumps(values[key])
