"""Parameters that validate themselves, and fail in one line."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from qkpbench.core.errors import InputError, unknown


class BaseParams(BaseModel):
    """Base of every family's and solver's `Params`. Field descriptions appear in `qkpbench list`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _read_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        kinds = accepted_types(cls.model_fields[str(info.field_name)].annotation)
        if isinstance(value, np.generic):
            value = value.item()
        if not kinds & {int, float}:
            return value
        if isinstance(value, bool) and bool not in kinds:
            raise ValueError("should be a number")
        # The command line gives text, and so does a config for 1e9.
        return as_number(value) if isinstance(value, str) and str not in kinds else value


def accepted_types(annotation: Any) -> set[type]:
    own = {annotation} if isinstance(annotation, type) else set()
    return own.union(*(accepted_types(inner) for inner in get_args(annotation)))


def as_number(text: str) -> int | float | str:
    """Return the number that `text` spells, or the text itself."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def typed_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Read text from the command line as numbers, truth values or JSON, for a user's function."""

    def typed(text: str) -> Any:
        with suppress(ValueError):
            return json.loads(text.lower() if text.lower() in ("true", "false") else text)
        return as_number(text)

    return {key: typed(value) if isinstance(value, str) else value for key, value in values.items()}


def is_scaled(value: Any) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"scale", "power"})


def written(value: Any) -> str:
    """Return a value as it is written in a label or a command."""
    if is_scaled(value):
        return f"{value.get('scale', 1)}*n^{value.get('power')}".removeprefix("1*").removesuffix("^1")
    return value if isinstance(value, str) else json.dumps(value)


Model = TypeVar("Model", bound=BaseModel)


def parse_params(model: type[Model], values: Mapping[str, Any], where: str, noun: str = "parameter") -> Model:
    """Validate `values`, or raise an `InputError` that starts with `where`."""
    for key in values:
        if key not in model.model_fields:
            raise InputError(f"{where}: {unknown(noun, key, model.model_fields)}")
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if not first["loc"]:
            raise InputError(f"{where}: {cause}") from None
        key = str(first["loc"][0])
        if first["type"] == "missing":
            raise InputError(f"{where}: the {noun} {key!r} is missing") from None
        raise InputError(f"{where}: {key}: {cause}, got {values.get(key)!r}") from None
