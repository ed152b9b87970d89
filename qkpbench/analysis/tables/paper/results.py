"""Each solver's result on each instance: from its runs, or from what was published."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from qkpbench.analysis.by_instance import (
    Repeats,
    Run,
    best_known_values,
    exact_by_instance,
    whole_if_possible,
)
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables.literature import published_figures
from qkpbench.analysis.tables.paper.columns import DETAIL, FLAGS, column
from qkpbench.core.arithmetic import Number, ratio
from qkpbench.core.errors import InputError, unknown

PUBLISHED_ROUNDING = 0.05  # their best values are printed to one decimal
PUBLISHED_TIME_LIMIT = 120

Result = Mapping[str, Any]  # a row of the table by instance
Results = dict[str, Result]  # by the instance's digest


class Limit(NamedTuple):
    seconds: float | None  # None if the config sets none
    cores: int = 1


def distinct_attempts(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each run once, less the skipped ones."""
    # An instance that the config gives twice is run once, and so it counts once. Imported runs may be alike.
    entry = runs.groupby(["series", "instance", "instance_seed"], sort=False, dropna=False).ngroup()
    runs = runs[entry == entry.groupby(runs["digest"]).transform("first")]
    runs = runs[runs["timed_elsewhere"] | ~runs.duplicated(["digest", "solver", "seed", "value", "seconds"])]
    return runs[~runs["skipped"]]


def own_results(attempts: pd.DataFrame, columns: Sequence[str]) -> dict[str, Results]:
    """Return the results of each solver of these runs."""
    sources = {name: column(name).source for name in columns}
    exact = {name: source for name, source in sources.items() if not isinstance(source, str)}
    of_runs = {
        name: _figures(attempts, source) for name, source in sources.items() if isinstance(source, str)
    }
    limits, kinds = _limits(attempts), attempts["theory_kind"].tolist()
    places = attempts.groupby(["solver", "digest"], sort=False).indices
    results: dict[str, Results] = defaultdict(dict)
    for result in exact_by_instance(attempts, exact).to_dict("records"):
        runs = places[result["solver"], result["digest"]]
        results[result["solver"]][result["digest"]] = {
            **result,
            **{name: column(name).join([figures[run] for run in runs]) for name, figures in of_runs.items()},
            "estimated": False,
            "limits": {limits[run] for run in runs},
            "theory_kind": kinds[runs[0]],
        }
    return results


def _limits(runs: pd.DataFrame) -> list[Limit]:
    cores = _numbers(runs, "solver.cores").fillna(1).astype(int).tolist()
    seconds = [None if math.isnan(each) else each for each in floats(runs["time_limit"]).tolist()]
    return list(map(Limit, seconds, cores))


def _figures(runs: pd.DataFrame, name: str) -> list[float]:
    """Return each run's figure. A detail is missing where the run failed, or gave no finite number."""
    if not name.startswith(DETAIL):
        return floats(runs[name]).tolist()
    numbers = _numbers(runs, name).where(runs["answered"])
    if numbers.isna().all():
        _refuse_detail(runs, name)
    return numbers.tolist()


def _numbers(runs: pd.DataFrame, name: str) -> pd.Series:
    given = runs.reindex(columns=[name])[name]
    numbers = pd.Series(floats(pd.to_numeric(given, errors="coerce")), runs.index)
    return numbers.where(numbers.abs() < math.inf)


def _refuse_detail(runs: pd.DataFrame, name: str) -> None:
    """Only a run tells a solver's details. So the name may be right if a solver never got to return them."""
    has_returned = (runs["answered"] & (floats(runs["overran"]) != 1)).groupby(runs["solver"]).any()
    if not len(runs) or not has_returned.all():
        return
    given = [
        each for each in runs if each.startswith(DETAIL) and (runs[each].dropna().astype(str) != "").any()
    ]
    if name in given:
        raise InputError(f"table: columns: {name!r} holds no numbers")
    if not given:
        raise InputError(f"table: columns: there is no {name!r}, since these solvers return no details")
    raise InputError(f"table: columns: {unknown('detail', name, given)}")


def published_results(
    method: str, instances: pd.DataFrame, published_as: Mapping[str, str], columns: Sequence[str]
) -> Results:
    """A published method has one run on an instance, of which the deviation and the time are known."""
    figures = published_figures(method)
    unproved = instances[instances["is_proved"] != 1]
    upper_bounds = dict(zip(unproved["digest"], unproved["upper_bound"].tolist(), strict=True))
    sources = {name: column(name).source for name in columns}
    results: Results = {}
    for digest, known in best_known_values(instances).items():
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
        of_run = {
            "ratio_lower": ratio(known, value),
            "ratio_upper": ratio(upper_bounds.get(digest, known), value),
        }
        results[digest] = {
            **dict.fromkeys(["failed", *FLAGS], 0),
            "runs": 1,
            "runs_at_best": int(is_hit),
            "estimated": deviation > 0,
            "limits": {Limit(PUBLISHED_TIME_LIMIT)},
            "theory_kind": "",
            **{
                name: of_run.get(source, math.nan) if isinstance(source, str) else source(repeats)
                for name, source in sources.items()
            },
        }
    return results


def _published_value(best_known: Number, their_best: float, deviation: float) -> Number:
    """Estimate a method's value from its rounded deviation, in percent, from the best published value."""
    best = best_known if best_known <= their_best + PUBLISHED_ROUNDING else whole_if_possible(their_best)
    if not deviation:
        return best
    estimate = best / (1 + deviation / 100)
    return min(round(estimate), best - 1) if isinstance(best_known, int) else estimate
