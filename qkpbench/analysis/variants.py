"""Which of an experiment's solvers is Taylor's algorithm as the paper has it."""

import pandas as pd

_ADDITIONS = ("fill", "sampled", "refined")  # none is in the paper, and the first departs from it most


def is_switched_on(run: pd.Series, parameter: str) -> bool:
    return str(run.get(f"solver.{parameter}")) == "True"


def is_the_papers(run: pd.Series) -> bool:
    """The paper leaves the oracle open, so any oracle will do."""
    return run["method"] == "taylor" and not any(is_switched_on(run, name) for name in _ADDITIONS)


def departures(run: pd.Series) -> list[bool]:
    """Return a key that sorts the variants of `taylor`, with the default one first."""
    has_other_oracle = run.get("solver.dks", "caterpillar") != "caterpillar"
    additions = [is_switched_on(run, name) for name in _ADDITIONS]
    return [*additions, has_other_oracle, run["solver"] != "taylor"]
