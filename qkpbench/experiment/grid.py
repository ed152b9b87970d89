"""Lists as the axes of a grid, and numbers that scale with n."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from qkpbench.core.errors import InputError
from qkpbench.core.params import BaseParams, accepted_types, as_number, is_scaled, parse_params, written

MAX_RUNS = 5_000_000  # in one experiment


class Scaled(BaseParams):
    scale: float = 1
    power: float


def axes_of(values: Mapping[str, Any]) -> list[str]:
    return [key for key, value in values.items() if isinstance(value, list)]


def size_of(values: Mapping[str, Any]) -> int:
    return math.prod(len(values[key]) for key in axes_of(values))


def expand(values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Return every combination. The last axis varies fastest."""
    # Through JSON, so that a value is the same here and in the job that reads it from a file.
    plain = json.loads(json.dumps(values, default=str))
    axes = [value if isinstance(value, list) else [value] for value in plain.values()]
    for key, axis in zip(values, axes, strict=True):
        if not axis:
            raise InputError(f"{key}: the list is empty")
    check_count(size_of(plain))
    return (dict(zip(values, point, strict=True)) for point in itertools.product(*axes))


def check_count(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are past the limit of {MAX_RUNS:,} for one experiment")


def parse_seeds(value: Any, key: str) -> list[int]:
    """Read a count of seeds, or a list of the seeds themselves."""
    value = json.loads(json.dumps(value, default=str))
    if isinstance(value, list):
        value = [as_number(each) if isinstance(each, str) else each for each in value]
    elif isinstance(value, str):
        value = as_number(value)
    if type(value) is int:
        check_count(value)
    seeds = list(range(value)) if type(value) is int else value
    if not (isinstance(seeds, list) and seeds and all(type(s) is int and 0 <= s < 2**63 for s in seeds)):
        raise InputError(
            f"{key}: should be a count from 1 on, or a list of whole numbers from 0 on, got {value!r:.60}"
        )
    if len(set(seeds)) < len(seeds):
        raise InputError(f"{key}: a seed is listed twice")
    return seeds


def resolve(values: Mapping[str, Any], n: Any, model: type[BaseModel] | None = None) -> dict[str, Any]:
    """Work out each `{scale, power}`. It is rounded where `model` wants a whole number."""
    resolved = dict(values)
    for key, value in values.items():
        if not is_scaled(value):
            continue
        rule = parse_params(Scaled, value, key, "key")
        if not isinstance(n, int | float) or n < 1:
            raise InputError(f"{key}: this scales with n, so the instances need an `n` from 1 on")
        try:
            number = float(f"{rule.scale * n**rule.power:.15g}")
            whole = round(number)
        except OverflowError:
            raise InputError(f"{key}: {written(value)} overflows at n = {n}") from None
        field = model.model_fields.get(key) if model else None
        wants_whole = field is not None and float not in accepted_types(field.annotation)
        resolved[key] = whole if wants_whole or whole == number else number
    return resolved
