"""The `solvers` of an experiment: from config entries to labelled entrants."""

import os
from collections.abc import Iterator
from typing import Any

from pydantic import Field

from qkpbench import solvers
from qkpbench.core.errors import InputError, nearest, unknown
from qkpbench.core.label import Label
from qkpbench.core.params import BaseParams, parse_params
from qkpbench.experiment import grid
from qkpbench.experiment.config import ExperimentConfig, Text, Texts, as_mapping, listed, one_of
from qkpbench.experiment.entrant import (
    LIMIT_KEYS,
    AnswersEntrant,
    AnyEntrant,
    BuiltInEntrant,
    FunctionEntrant,
    ProgramEntrant,
)
from qkpbench.experiment.files import dependencies
from qkpbench.experiment.fingerprint import signature_apart
from qkpbench.experiment.planning.archives import archived_entrants, names_archived_solvers
from qkpbench.experiment.spelling import unquoted_in
from qkpbench.own_code import commands
from qkpbench.own_code.functions import is_target
from qkpbench.solvers.running.program import Program
from qkpbench.solvers.running.solver import OFFERED

CLAIM, REPAIR = "claimed_exponent", "repair"
_OWN_KEYS = ("label", "repeats", "max_n", "depends", CLAIM, *LIMIT_KEYS)  # what a misspelt key may mean


class SolverOptions(BaseParams):
    """The keys of an entry that are not the solver's parameters."""

    label: Text | None = None
    repeats: Any = 1
    max_n: int | None = Field(None, ge=0)
    format: str = "edge_list"
    depends: Texts = Field(default_factory=list)


class ClaimedExponent(BaseParams):
    claimed_exponent: float | None = Field(None, ge=0, le=10)


class Repair(BaseParams):
    repair: bool | None = None


class AnswersOptions(ClaimedExponent):
    answers: Text
    label: Text | None = None
    max_n: int | None = Field(None, ge=0)


def plan_entrants(
    entry: Any, experiment: ExperimentConfig, results: str, *, with_answers: bool
) -> Iterator[AnyEntrant]:
    """Yield an entrant for each combination of the entry's lists."""
    values = {"solver": entry} if isinstance(entry, str) else as_mapping(entry, "an entry")
    if names_archived_solvers(values):
        if with_answers:
            yield from map(_with_code, archived_entrants(values))
        return
    kind = one_of(values, ("solver", "command"), ("answers",))
    if kind == "answers":
        if with_answers:
            yield from map(_with_code, _answers(values))
        return
    if "seed" in values or "seeds" in values:
        raise InputError("a solver's seeds are given as `repeats`: a count, or a list of seeds")
    own_keys = values.keys() & SolverOptions.model_fields.keys()
    if kind != "command":
        own_keys.discard("format")  # a function may have a parameter of this name
    options = parse_params(SolverOptions, {key: values.pop(key) for key in own_keys}, "the entry", "key")
    program = Program(values.pop("command"), options.format) if kind == "command" else None
    values |= {key: getattr(experiment, key) for key in LIMIT_KEYS if key not in values}
    common = {
        "grace": experiment.grace,
        "seeds": grid.parse_seeds(options.repeats, "repeats"),
        "max_n": options.max_n,
        "depends": dependencies(options.depends, results),
        "depends_patterns": options.depends,
    }
    for point in grid.expand(values):
        target = program.words[0] if program else str(point.pop("solver"))
        claim = _take_claim(point, target, program)
        repair = _read_repair(point, target, program)
        name = program.name if program else target.rpartition(":")[2]
        params = {key: value for key, value in point.items() if key not in LIMIT_KEYS}
        if repair is not None:
            del params[REPAIR]
        fields = common | {
            "label": _label(name, options.label, point, values),
            "target": target,
            "params": params,
            "limits": {key: point[key] for key in LIMIT_KEYS},
            "claimed_exponent": claim,
            "repair": repair,
        }
        if program:
            yield _with_code(_program(program, fields))
        elif is_target(target):
            yield _with_code(_function(fields | {"unquoted": unquoted_in(values)}))
        else:
            yield _with_code(_built_in(fields))


def _label(name: str, given: str | None, point: dict[str, Any], entry: dict[str, Any]) -> Label:
    """A given label shows only what the entry has several values of. A name shows every parameter too."""
    axes = grid.axes_of(entry)
    if not given:
        return Label.of(name, {key: point[key] for key in point if key in axes or key not in LIMIT_KEYS})
    shown = {"solver": name} if len(listed(entry.get("solver"))) > 1 else {}
    return Label.of(given, shown | {key: point[key] for key in point if key in axes})


def _take_claim(point: dict[str, Any], target: str, program: Program | None) -> float | None:
    """Remove the claim from the parameters, unless the user's own code takes one of that name."""
    if CLAIM not in point or (program and CLAIM in commands.placeholders(program.words)):
        return None
    if not program and is_target(target):
        signature, claim = signature_apart(target, 1), point[CLAIM]
        if CLAIM in signature.names:
            return None
        if signature.takes_any:  # it gets every key, so this may be a claim or something else
            return claim if isinstance(claim, int | float) and 0 <= claim <= 10 else None
    return parse_params(ClaimedExponent, {CLAIM: point.pop(CLAIM)}, "the entry", "key").claimed_exponent


def _read_repair(point: dict[str, Any], target: str, program: Program | None) -> bool | None:
    """Return the entry's `repair`, unless the solver is built in, or has a parameter of that name."""
    if REPAIR not in point or not (program or is_target(target)):
        return None
    is_own = (
        REPAIR in commands.placeholders(program.words)
        if program
        else signature_apart(target, 1).takes(REPAIR)
    )
    return None if is_own else bool(parse_params(Repair, {REPAIR: point[REPAIR]}, "the entry", "key").repair)


def _built_in(fields: dict[str, Any]) -> BuiltInEntrant:
    entrant = BuiltInEntrant(**fields)
    valid = solvers.load_solver(entrant.target).Params.model_fields
    for key in entrant.params.keys() - valid.keys():
        raise InputError(f"solver {entrant.target}: {unknown('key', key, [*valid, *_OWN_KEYS])}")
    for oracle in entrant.functions:
        signature_apart(oracle, 0)
    return entrant


def _function(fields: dict[str, Any]) -> FunctionEntrant:
    signature = signature_apart(fields["target"], 1)
    signature.check(fields["params"], OFFERED, [*_OWN_KEYS, REPAIR])
    return FunctionEntrant(**fields, is_told_limit=signature.takes("time_limit"))


def _program(program: Program, fields: dict[str, Any]) -> ProgramEntrant:
    commands.check_placeholders(program.words, fields["params"], [*_OWN_KEYS, REPAIR, "format"])
    is_told_limit = "time_limit" in commands.placeholders(program.words)
    return ProgramEntrant(**fields, words=program.words, format=program.format, is_told_limit=is_told_limit)


def _answers(values: dict[str, Any]) -> Iterator[AnswersEntrant]:
    """The file's name may hold parameters, as in `sa_{penalty}.jsonl`."""
    given = {key: values.pop(key) for key in AnswersOptions.model_fields if key in values}
    options = parse_params(AnswersOptions, given, "the entry", "key")
    in_name, not_applying = commands.placeholders([options.answers]), {"repeats", "depends", *LIMIT_KEYS}
    for key in values.keys() - in_name - {REPAIR}:
        valid = [*AnswersOptions.model_fields, *in_name, REPAIR]
        if nearest(key, valid, likeness=0.8) or key in not_applying:  # any other key is a parameter
            raise InputError(f"the entry: {unknown('key', key, valid)}")
        if key in grid.axes_of(values):
            raise InputError(f"{key}: each of its values needs a file, so put {{{key}}} into the file's name")
    stem = os.path.splitext(os.path.basename(options.answers))[0]
    if values.keys() & in_name:
        stem = commands.fill_in([stem], dict.fromkeys(values, ""))[0].strip("_-. ") or "answers"
    for point in grid.expand(values):
        params = {key: value for key, value in point.items() if key != REPAIR}
        yield AnswersEntrant(
            label=_label(stem, options.label, point, values),
            target=commands.fill_in([options.answers], params)[0] if params else options.answers,
            params=params,
            unquoted=unquoted_in(values),
            repair=parse_params(Repair, {REPAIR: point.get(REPAIR)}, "the entry", "key").repair,
            max_n=options.max_n,
            claimed_exponent=options.claimed_exponent,
        )


def _with_code(entrant: AnyEntrant) -> AnyEntrant:
    entrant.code, entrant.planned_identity = entrant.code_digest(), entrant.identity
    return entrant
