"""Check what someone claims about a solution."""

import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from qkpbench.core.arithmetic import exceeds
from qkpbench.core.errors import InputError, InputWarning, blame
from qkpbench.experiment.answers import ForeignAnswer, json_objects, parse_answer
from qkpbench.formats.text import read_text
from qkpbench.instance import Instance
from qkpbench.solution import evaluate
from qkpbench.solvers.running.program import parse_indices


class Claim(NamedTuple):
    answer: ForeignAnswer
    stated: dict[str, Any]  # its whole line, which may give the capacity, value, weight and solver


def parse_claims(given: str) -> list[Claim]:
    """Read claims from the text itself, from the file that it names, or from standard input for `-`."""
    is_file = os.path.exists(given)
    text = sys.stdin.read() if given == "-" else read_text(given) if is_file else given
    where = given if is_file else "SOLUTION"
    if "{" not in text.lstrip("[ \t\r\n")[:1]:
        with blame(where if is_file else "SOLUTION names no file"):
            return [Claim(ForeignAnswer(place=where, items=tuple(parse_indices(text))), {})]
    return [
        Claim(parse_answer({key: line.get(key) for key in ("digest", "items", "x")}, place), line)
        for place, line in json_objects(text, where)
    ]


def verdicts(instances: list[Instance], claims: list[Claim]) -> Iterator[tuple[bool, str]]:
    """Whether each claim holds, and why. Of several claims, each verdict names its line and its solver."""
    by_digest = {instance.digest: instance for instance in instances}
    for claim in _about(by_digest, claims):
        meant = [by_digest[claim.answer.digest]] if claim.answer.digest in by_digest else instances
        with blame(claim.answer.place):
            instance = _with_stated_capacity(meant, claim)
        holds, words = _verdict(instance, claim)
        solver = f", solver {claim.stated['solver']}" if claim.stated.get("solver") else ""
        yield holds, f"{words} ({claim.answer.place}{solver})" if len(claims) > 1 else words


def _about(by_digest: dict[str, Instance], claims: list[Claim]) -> list[Claim]:
    """Pass over the claims about other instances. A single claim is checked whatever its digest."""
    kept = [claim for claim in claims if not claim.answer.digest or claim.answer.digest in by_digest]
    if len(kept) == len(claims):
        return claims
    if len(claims) == 1:
        note, kept = f"{claims[0].answer.place}: it has the digest of another instance", claims
    elif kept:
        note = f"passed over {len(claims) - len(kept)} of {len(claims)} solutions, for other instances"
    else:
        raise InputError("none of the solutions has the digest of this file")
    warnings.warn(note, InputWarning, stacklevel=2)
    return kept


def _with_stated_capacity(instances: list[Instance], claim: Claim) -> Instance:
    capacities = ", ".join(str(instance.capacity) for instance in instances)
    meant = [each for each in instances if each.capacity == claim.stated.get("capacity", each.capacity)]
    if not meant:
        raise InputError(
            f"it is for the capacity {claim.stated['capacity']}, not {capacities}; see --capacity"
        )
    if len({each.capacity for each in meant}) > 1:
        raise InputError(f"the file has the capacities {capacities}; choose one with --capacity")
    return meant[0]


def _verdict(instance: Instance, claim: Claim) -> tuple[bool, str]:
    _, value, weight, fits = evaluate(instance, claim.answer.items_for(instance))
    faults = [] if fits else ["it does not fit"]
    for name, true, exact in (
        ("value", value, instance.integral),
        ("weight", weight, isinstance(weight, int)),
    ):
        stated = claim.stated.get(name, true)
        if not isinstance(stated, int | float) or stated != stated:
            raise InputError(f"{claim.answer.place}: the {name} is not a number: {stated!r}")
        if exceeds(stated, true, exact) or exceeds(true, stated, exact):
            faults.append(f"it claims the {name} {stated}")
    figures = f"value {value}, weight {weight}, capacity {instance.capacity}"
    return not faults, f"invalid: {figures}; {'; '.join(faults)}" if faults else f"valid: {figures}"
