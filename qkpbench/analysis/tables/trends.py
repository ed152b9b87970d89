"""What the fitted exponents say, in words: which ratio grows fastest, and how each stands to its theory."""

from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import in_percent, listed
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


def _share_fitted(runs: pd.DataFrame) -> float:
    """The share of the runs, other than skipped ones, that have a finite ratio and so can be in a fit."""
    return float(runs.loc[~runs["skipped"], "log_ratio_lower"].notna().mean())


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
    share = _share_fitted(data.sample)
    if share < 1:
        sentence += f", but the fits cover only the {in_percent(share)}% of runs that gave a finite ratio"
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
    shares = {solver: _share_fitted(own) for solver, own in runs.groupby("solver")}
    judged = [
        _judged(fit, (fit["series"], fit["solver"]) in trivial, shares[fit["solver"]])
        for fit in fits.to_dict("records")
    ]
    return fits.join(pd.DataFrame(judged, fits.index, ["relation", "verdict"]))


def _judged(fit: Mapping[str, Any], has_trivial_size: bool, share: float) -> tuple[Relation, str]:
    """What a fit says about its theory, given the share of its solver's runs that have a finite ratio."""
    theory = f"its {fit['theory_kind']} of {fit['theory_exponent']:.2f}"
    if has_trivial_size:
        return Relation.UNCLEAR, f"says nothing about {theory}, since at some size all instances are trivial"
    relation = _relation(fit)
    only_some = f"only {in_percent(share)}% of its runs gave a finite ratio"
    if relation != Relation.ABOVE:
        if share < 1:
            return Relation.UNCLEAR, f"says nothing about {theory}, since {only_some}"
        return relation, f"{relation.value} {theory}"
    if fit["theory_kind"] == "guarantee":
        verdict = f"is above {theory}, as its hidden constant and logarithmic factors allow"
    else:
        verdict = f"contradicts {theory} over these sizes"
    return relation, f"{verdict}; {only_some}" if share < 1 else verdict


def beside_theory(data: Data) -> Iterator[str]:
    """A sentence for each solver that guarantees or claims an exponent. The furthest above it comes first."""
    fits = judged_fits(data).drop_duplicates("solver")
    fits = fits.assign(excess=fits["steepness"] - fits["theory_exponent"])
    for _, fit in fits.sort_values("excess", ascending=False, kind="stable").iterrows():
        start = f"The largest exponent of {fit['solver']} is {fit['exponent']:z.2f}, on {fit['name']}"
        yield f"{start}, which {fit['verdict']}."
