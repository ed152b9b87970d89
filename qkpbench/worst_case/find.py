"""What a hunt is asked for, and what it returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pydantic import Field

from qkpbench.core.params import BaseParams
from qkpbench.instance import Instance

FIRST_SIZE = 12
EVALUATIONS = 20_000
LARGEST_NUMBER = 1000
FEWEST_STEPS, MOST_STEPS = 1000, 3000  # between these, shrinking may take as many calls as the search had
CONFIRMATIONS = 200  # the fresh seeds for the final find of a solver that varies, and for a value of 0


class Stage(NamedTuple):
    size: int
    evaluations: int


class HuntParams(BaseParams):
    n: int = Field(ge=1, le=200, description="the most items that an instance may have")
    evaluations: int = Field(
        EVALUATIONS, ge=1, description="calls of the solver; each stage past 12 items adds half as many"
    )
    # At these limits every total is still exact in int64 and in float64.
    max_weight: int = Field(LARGEST_NUMBER, ge=1, le=10**11, description="weights run from 1 to this")
    max_profit: int = Field(LARGEST_NUMBER, ge=1, le=10**11, description="profits run from 0 to this")

    def stages(self) -> list[Stage]:
        """Return the sizes 12, 24, 48, ... up to n. So a hunt includes the whole hunt at each of these."""
        stages = [Stage(min(self.n, FIRST_SIZE), self.evaluations)]
        while stages[-1].size < self.n:
            stages.append(Stage(min(self.n, 2 * stages[-1].size), (self.evaluations + 1) // 2))
        return stages

    def most_calls(self) -> int:
        """Return a limit on the solver's calls, with those that shrink and confirm each stage's find."""
        return sum(stage.evaluations + MOST_STEPS + 4 * CONFIRMATIONS for stage in self.stages())


class Break(NamedTuple):
    """How a solver failed outright."""

    kind: Literal["crash", "hang", "invalid", "misstated", "zero"]
    message: str  # continues the words "the solver"


@dataclass(frozen=True)
class Find:
    """The worst instance of a hunt. Unless the optimum is `proved`, the true ratio may be higher still."""

    instance: Instance
    ratio: float  # optimum / value; infinite if the solver broke
    value: int | float  # the solver's; where that varies with the seed, the mean over fresh seeds
    items: tuple[int, ...]  # the solver's, on `solver_seed`
    solver_seed: int
    varies: bool  # whether the solver's value on this instance differed from seed to seed
    optimum: int
    optimum_items: tuple[int, ...]
    proved: bool
    broke: Break | None
    evaluations: int  # the solver's calls during the search
    checks: int  # its further calls, to shrink and confirm
    interrupted: bool = False
