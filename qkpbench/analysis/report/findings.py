"""The sentences that open a page of the report. They cover one experiment, or all of a study."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.formulas import in_terms_of_alpha, written
from qkpbench.analysis.labels import listed
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables import comparison, growth, ranks, trends
from qkpbench.analysis.tables.trends import Relation
from qkpbench.analysis.tables.worst import ratio_in_words
from qkpbench.core.words import counted

MOST_SOLVERS = 9  # with a guarantee or claim; of more, those with the same one share their sentences
ROUNDING = 1e-9  # a ratio of exactly n^exponent does not lie above it
_PACES = {Relation.BELOW: "more slowly", Relation.MATCHES: "as fast", Relation.ABOVE: "faster"}
_RUN_COLUMNS = (
    "solver n answered failed infinite overran trivial hunted is_proved ratio_lower ratio_upper theory_kind"
    " theory_exponent"
)
_NUMBERS = ("alpha", "guaranteed", "upper_bound", "best_known")


class Finding(NamedTuple):
    solvers: str
    promise: str  # the rest of the sentence that `solvers` starts
    measured: list[str]


def against_theory(study: Mapping[str, Data]) -> list[Finding]:
    """How each guarantee or claim compares with what was measured."""
    with_theory = {name: data for name, data in study.items() if data.has_theory}
    if not with_theory:
        return []
    runs = _all_runs(with_theory).dropna(subset="theory_exponent")
    fits = pd.concat(trends.judged_fits(data).assign(experiment=name) for name, data in with_theory.items())
    fits = fits.sort_values("steepness", ascending=False, kind="stable")
    if len(study) > 1:
        fits["name"] = [f"{fit['name']} (in {fit['experiment']})" for fit in fits.to_dict("records")]
    by = ["theory_kind", "theory_exponent", "alpha"]
    if runs["solver"].nunique() <= MOST_SOLVERS:
        by.append("solver")
    findings = []
    for _, own in runs.groupby(by, sort=False, dropna=False):
        # One label may stand for different solvers in two experiments.
        own_fits = fits.merge(own[["experiment", "solver"]].drop_duplicates())
        findings.append(Finding(listed(own["solver"]), _promise(own), list(_measured(own, own_fits))))
    return findings


def _promise(runs: pd.DataFrame) -> str:
    kind, exponent, alpha = runs[["theory_kind", "theory_exponent", "alpha"]].iloc[0]
    verb = "has" if runs["solver"].nunique() == 1 else "have"
    formula = in_terms_of_alpha(exponent, alpha)
    if not formula:
        return f"{verb} the {kind} O({_power(exponent)})."
    return f"{verb} the {kind} O(n^({formula})), or {_power(exponent)} at α = {written(alpha)}."


def _measured(runs: pd.DataFrame, fits: pd.DataFrame) -> Iterator[str]:
    """Set the fitted exponents, and then the single ratios, beside the theory that all these runs share."""
    kind, exponent = runs[["theory_kind", "theory_exponent"]].iloc[0]
    several = runs["solver"].nunique() > 1
    if len(fits):
        yield _growth(fits, several)
    if kind == "claim" and any(relation == Relation.ABOVE for relation in fits["relation"]):
        yield "Faster growth contradicts the claim over these sizes."

    finite = runs[runs["answered"] & ~runs["infinite"]]
    bounds = finite["n"].clip(lower=1) ** exponent
    excess = finite["ratio_lower"] / bounds
    lies_above = bool((excess > 1 + ROUNDING).any())
    if lies_above:
        top = finite.loc[excess.idxmax()]
        whose = f"A ratio of {top['solver']}" if several else "One ratio"
        ratio = ratio_in_words(top["ratio_lower"], top["ratio_upper"])
        yield f"{whose} is {ratio} at n = {top['n']:,}, where the bound is {bounds[top.name]:.2f}."
    if kind == "guarantee" and (lies_above or (fits["exponent"].round(2) > round(exponent, 2)).any()):
        yield "The bound's hidden constant and logarithms allow this."
    elif lies_above:
        yield "The claim hides a constant, so one ratio does not refute it."
    if len(finite) and not lies_above:
        which = "finite ratio" if runs["infinite"].any() else "ratio"
        if (finite["ratio_upper"] / bounds > 1 + ROUNDING).any():
            which += " to the best known value"
        yield f"In {counted(runs['answered'].sum(), 'run')}, no {which} is above {_power(exponent)}."
    yield from _not_covered(runs)


def _not_covered(runs: pd.DataFrame) -> Iterator[str]:
    if not (runs["answered"] | runs["failed"]).any():
        yield "Every run was skipped."
    for which, what in (
        (runs["failed"] | runs["infinite"], "failed or had the value 0"),
        (runs["guaranteed"] == 0, "left out a step that the guarantee needs"),
    ):
        if which.any():
            yield f"Of {counted(len(runs), 'run')}, {which.sum():,} {what}."


def _power(exponent: float) -> str:
    return f"n^{exponent:z.2f}"


def _growth(fits: pd.DataFrame, name_solver: bool) -> str:
    """Count the fits below, at and above the theory, and name the steepest."""
    counts, top = Counter(fits["relation"]), fits.iloc[0]
    total = counted(len(fits), "fit")
    steepest = f"{_power(top['exponent'])}, on {top['name']}"
    if name_solver:
        steepest += f", for {top['solver']}"
    if counts[Relation.UNCLEAR] == len(fits):
        return f"No fit can tell whether the mean ratio grows that fast; the steepest is {steepest}."
    if not counts[Relation.UNCLEAR] and (fits[["exponent", "upper_exponent"]] < growth.CLOSE).all(axis=None):
        return f"The mean ratio does not grow with n ({total})."
    paces = {words: counts[relation] for relation, words in _PACES.items() if counts[relation]}
    if len(fits) == 1:
        return f"The mean ratio grows {next(iter(paces))}: like {steepest}."
    parts = [f"{words} in {count}" for words, count in paces.items()]
    parts[0] += f" of {total}"
    unclear = f" ({counts[Relation.UNCLEAR]} cannot tell)" if counts[Relation.UNCLEAR] else ""
    return f"The mean ratio grows {listed(parts)}{unclear}; the steepest is {steepest}."


def best_solver(data: Data) -> list[str]:
    return [*ranks.best_solver(data), *comparison.remarks(data)]


def trust(study: Mapping[str, Data]) -> list[str]:
    """How many ratios are proved, and which runs went wrong."""
    runs = _all_runs(study)
    sentences = [caveats.certainty(runs)]
    for kind, words in (("failed", "failed"), ("overran", "overran the time limit")):
        if runs[kind].any():
            sentences.append(
                f"{counted(runs[kind].sum(), 'run')} of {listed(runs.loc[runs[kind], 'solver'])} {words}."
            )
    return sentences


def _all_runs(study: Mapping[str, Data]) -> pd.DataFrame:
    parts = [
        data.runs[_RUN_COLUMNS.split()].assign(
            experiment=experiment, **{name: floats(data.runs[name]) for name in _NUMBERS}
        )
        for experiment, data in study.items()
    ]
    return pd.concat(parts, ignore_index=True)
