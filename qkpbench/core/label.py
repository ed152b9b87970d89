"""The name of a solver, a series or an instance, kept as data and formatted only for print."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel

from qkpbench.core.params import written


class Label(BaseModel):
    """A name with settings, which prints as `random[density=0.5]`."""

    name: str
    settings: dict[str, str] = {}

    @classmethod
    def of(cls, name: str, values: Mapping[str, Any]) -> Self:
        return cls(name=name, settings={key: written(value) for key, value in values.items()})

    def without(self, parameter: str) -> Self:
        """Return the label that the points of a sweep over `parameter` have in common."""
        return self.of(self.name, {key: value for key, value in self.settings.items() if key != parameter})

    def __str__(self) -> str:
        if not self.settings:
            return self.name
        return f"{self.name}[{','.join(f'{key}={value}' for key, value in self.settings.items())}]"
