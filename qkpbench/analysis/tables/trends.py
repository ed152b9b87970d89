"""What the fitted exponents say, in words: which ratio grows fastest, and how each stands to its theory."""

from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import listed
from qkpbench.analysis.tables.exponents import EXPONENTS
from qkpbench.analysis.tables.growth import CLOSE


class Relation(Enum):
    """How a fitted exponent stands to that of a guarantee or claim."""

    BELOW = "is below"
    MATCHES = "matches"
    ABOVE = "is above"
    UNCLEAR = "cannot be told from"


def _fits(data: Data) -> pd.DataFrame:
    """The fitted rows of the table of exponents, with their short `name`. The steepest comes first."""
    table = EXPONENTS.frame(data)
    names = table["series"].map(data.labels.short_names(table["series"]))
    fits = table.assign(name=names, steepness=table["exponent"].round(9)).dropna(subset="exponent")
    return fits.sort_values(["steepness", "series", "solver"], ascending=[False, True, True])


def _unbounded(data: Data) -> pd.DataFrame:
    """The runs that leave their series without an exponent, with its short `name`."""
    runs = data.sample[data.sample["empty"]]
    return runs.assign(name=runs["series"].map(data.labels.short_names(data.runs["series"])))


def steepest(data: Data) -> Iterator[str]:
    fits = _fits(data)
    if not len(fits):
        return
    top = fits.iloc[0]
    if top["exponent"] < CLOSE:
        sentence = (
            f"No mean ratio to the best known value grows with n: every fitted exponent is below {CLOSE}"
        )
    else:
        level = fits[(fits["steepness"] == top["steepness"]) & (fits["series"] == top["series"])]
        sentence = (
            f"The ratio grows fastest for {listed(level['solver'])} on {top['name']},"
            f" with a fitted exponent of {top['exponent']:.2f}"
        )
    if len(unbounded := _unbounded(data)):
        sentence += f"; but the ratio of {listed(unbounded['solver'])} is infinite on some series"
    yield f"{sentence}."


def _relation(fit: Mapping[str, Any]) -> Relation:
    """Compare a fit with its theory. Both ends of the ratio must agree, or the bounds are too loose to tell.

    Where the instances give no interval, the scatter of the sizes about the line is used.
    """
    ends = []
    for prefix in ("", "upper_"):
        if pd.isna(fit[f"{prefix}ci_low"]):
            exponent, margin = fit[f"{prefix}exponent"], fit[f"{prefix}scatter_margin"]
            ends += [exponent - margin, exponent + margin]
        else:
            ends += [fit[f"{prefix}ci_low"], fit[f"{prefix}ci_high"]]
    excess = np.array(ends) - fit["theory_exponent"]
    if (abs(excess) <= CLOSE).all():
        return Relation.MATCHES
    if (excess < 0).all():
        return Relation.BELOW
    if (excess > 0).all():
        return Relation.ABOVE
    return Relation.UNCLEAR


def judged_fits(data: Data) -> pd.DataFrame:
    """The fits that have a theory, steepest first, with their `relation` to it and a `verdict` in words."""
    fits, runs = _fits(data).dropna(subset="theory_exponent"), data.sample
    trivial_sizes = runs.groupby(["series", "solver", "size"])["trivial"].all()
    trivial = {(series, solver) for series, solver, _ in trivial_sizes.index[trivial_sizes]}
    judged = [_judged(fit, (fit["series"], fit["solver"]) in trivial) for fit in fits.to_dict("records")]
    return fits.join(pd.DataFrame(judged, fits.index, ["relation", "verdict"]))


def _judged(fit: Mapping[str, Any], has_trivial_size: bool) -> tuple[Relation, str]:
    """What a fit says about its theory."""
    theory = f"its {fit['theory_kind']} of {fit['theory_exponent']:.2f}"
    if has_trivial_size:
        return Relation.UNCLEAR, f"says nothing about {theory}, since at some size all instances are trivial"
    relation = _relation(fit)
    if relation != Relation.ABOVE:
        return relation, f"{relation.value} {theory}"
    if fit["theory_kind"] == "guarantee":
        return relation, f"is above {theory}, as its hidden constant and logarithmic factors allow"
    return relation, f"contradicts {theory} over these sizes"


def beside_theory(data: Data) -> Iterator[str]:
    """A sentence for each solver that guarantees or claims an exponent. The furthest above it comes first."""
    unbounded = _unbounded(data).dropna(subset="theory_exponent")
    for solver, runs in unbounded.groupby("solver", sort=False):
        series = listed(runs["name"])
        yield f"The ratio of {solver} is infinite on {series}, where a run failed or had the value 0."
    fits = judged_fits(data).drop_duplicates("solver")
    fits = fits[~fits["solver"].isin(unbounded["solver"])]
    fits = fits.assign(excess=fits["steepness"] - fits["theory_exponent"])
    for _, fit in fits.sort_values("excess", ascending=False, kind="stable").iterrows():
        start = f"The largest exponent of {fit['solver']} is {fit['exponent']:z.2f}, on {fit['name']}"
        yield f"{start}, which {fit['verdict']}."
