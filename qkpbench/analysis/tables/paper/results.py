"""Each solver's result on each instance: from its runs, or from what was published."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from qkpbench.analysis.by_instance import Repeats, Run, exact_by_instance, whole_if_possible
from qkpbench.analysis.tables.literature import published_figures
from qkpbench.analysis.tables.paper.columns import COLUMNS, FLAGS
from qkpbench.core.arithmetic import Number

PUBLISHED_ROUNDING = 0.05  # their best values are printed to one decimal

Result = Mapping[str, Any]  # a row of the table by instance
Results = dict[str, Result]  # by the instance's digest


def distinct_attempts(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each run once, less the skipped ones."""
    # An instance that the config gives twice is run once, and so it counts once. Imported runs may be alike.
    entry = runs.groupby(["series", "instance", "instance_seed"], sort=False, dropna=False).ngroup()
    runs = runs[entry == entry.groupby(runs["digest"]).transform("first")]
    runs = runs[runs["timed_elsewhere"] | ~runs.duplicated(["digest", "solver", "seed", "value", "seconds"])]
    return runs[~runs["skipped"]]


def own_results(attempts: pd.DataFrame, columns: Sequence[str]) -> dict[str, Results]:
    """Return the results of each solver of these runs."""
    table = exact_by_instance(attempts, {name: COLUMNS[name].of_instance for name in columns})
    table = table.assign(estimated=False)
    results: dict[str, Results] = defaultdict(dict)
    for result in table.to_dict("records"):
        results[result["solver"]][result["digest"]] = result
    return results


def published_results(
    method: str, best_known: Mapping[str, Number], published_as: Mapping[str, str], columns: Sequence[str]
) -> Results:
    """A published method has one run on an instance, of which the deviation and the time are known."""
    figures = published_figures(method)
    results: Results = {}
    for digest, known in best_known.items():
        key = published_as.get(digest, digest)
        if key not in figures:
            continue
        their_best, deviation, seconds = figures[key]
        value = _published_value(known, their_best, deviation)
        is_hit = value == known
        run = Run(
            answered=True,
            failed=False,
            at_best=is_hit,
            value=value,
            success=float(is_hit),
            seconds=seconds,
            seconds_to_best=math.nan,
        )
        repeats = Repeats(known, [run])
        results[digest] = {
            **dict.fromkeys(["failed", *FLAGS], 0),
            "runs": 1,
            "runs_at_best": int(is_hit),
            "estimated": deviation > 0,
            **{name: COLUMNS[name].of_instance(repeats) for name in columns},
        }
    return results


def _published_value(best_known: Number, their_best: float, deviation: float) -> Number:
    """Estimate a method's value from its rounded deviation, in percent, from the best published value."""
    best = best_known if best_known <= their_best + PUBLISHED_ROUNDING else whole_if_possible(their_best)
    if not deviation:
        return best
    estimate = best / (1 + deviation / 100)
    return min(round(estimate), best - 1) if isinstance(best_known, int) else estimate
