"""The sentences that open the report: whether a solver keeps to its bound."""

from collections import Counter
from typing import NamedTuple

from qkpbench.analysis.formulas import power_of_n
from qkpbench.analysis.labels import listed
from qkpbench.analysis.report.standings import Standing
from qkpbench.analysis.tables import growth
from qkpbench.analysis.tables.trends import Relation
from qkpbench.analysis.tables.worst import ratio_in_words
from qkpbench.analysis.variants import departures, is_the_papers
from qkpbench.core.words import counted

MOST_CLAIMS = 3  # that open a page; more have only their rows
_PACES = {Relation.BELOW: "more slowly than", Relation.MATCHES: "as fast as", Relation.ABOVE: "faster than"}


class Verdict(NamedTuple):
    question: str
    sentences: list[str]


def verdicts(standings: list[Standing]) -> list[Verdict]:
    """The verdict on the paper's algorithm, or in a study without it those on the solvers' own claims."""
    if paper := papers_algorithm(standings):
        sentences = [_against_factor(paper), _against_curve(paper), _growth(paper)]
        return [Verdict("Does Taylor's algorithm keep to its bound?", sentences)]
    claims = [each for each in standings if each.kind == "claim" and len(each.runs)]
    if len(claims) > MOST_CLAIMS:
        return []
    return [
        Verdict(f"Does {each.solver} keep to its claim?", [_against_curve(each), _growth(each)])
        for each in claims
    ]


def papers_algorithm(standings: list[Standing]) -> Standing | None:
    variants = [each for each in standings if is_the_papers(each.example) and each.kind and len(each.runs)]
    return min(variants, key=lambda each: departures(each.example), default=None)


def _against_factor(standing: Standing) -> str:
    total, checked, broken = len(standing.runs), standing.with_factor, standing.above_factor
    if not checked:
        return f"No run of {standing.solver} has a proved factor to be checked against."
    scope = f"{counted(checked, 'run')} checked"
    if checked < total:
        scope += f"; {total - checked:,} more had none"
    if broken:
        return f"{counted(broken, 'run')} of {standing.solver} broke the proved factor ({scope})."
    return f"No run of {standing.solver} broke its proved factor ({scope})."


def _against_curve(standing: Standing) -> str:
    runs, above = standing.runs, standing.above_curve
    sentence = (
        f"Of {counted(len(runs), 'run')}, {f'{above:,}' if above else 'none'}"
        f" {'lie' if above > 1 else 'lies'} above the curve {power_of_n(standing.exponent)}"
    )
    if perhaps := standing.perhaps_above_curve:
        further = f"and {perhaps:,} more" if above else f"but {perhaps:,}"
        sentence += f", {further} may, where the optimum is not proved"
    if runs["empty"].any():
        return f"{sentence}; {runs['empty'].sum():,} failed or had the value 0, which is an infinite ratio."
    if not above:
        return f"{sentence}."
    furthest = runs.loc[(runs["ratio_lower"] / standing.curve).idxmax()]
    ratio = ratio_in_words(furthest["ratio_lower"], furthest["ratio_upper"])
    which = "the furthest" if above + perhaps > 1 else "it"
    return (
        f"{sentence}; {which} has a ratio of {ratio} at n = {furthest['n']:,},"
        f" where the curve is at {standing.curve[furthest.name]:.2f}."
    )


def _growth(standing: Standing) -> str:
    fits = standing.fits
    if standing.infinite_series:
        return f"The mean ratio is infinite on {standing.infinite_series:,} series, so no curve bounds it."
    if not len(fits):
        return f"How the ratio grows is open, since that takes {growth.MIN_SIZES} sizes of one series."
    counts = Counter(fits["relation"])
    power, series = f"n^{fits['exponent'].iloc[0]:z.2f}", fits["name"].iloc[0]
    if counts[Relation.UNCLEAR] == len(fits):
        return f"These runs cannot tell the ratio's growth from the curve's; on {series} it is like {power}."
    if not counts[Relation.UNCLEAR] and (fits[["exponent", "upper_exponent"]] < growth.CLOSE).all(axis=None):
        return "The mean ratio does not grow with n."
    consequence = ", which contradicts the claim at these sizes" if contradicts_claim(standing) else ""
    (first, count), *others = ((pace, counts[each]) for each, pace in _PACES.items() if counts[each])
    if len(fits) == 1:
        return f"The mean ratio grows like {power} on {series}, {first} the curve{consequence}."
    parts = [f"{first} the curve on {count} of {len(fits)} series"]
    parts += [f"{pace} it on {count}" for pace, count in others]
    unclear = f", with {counts[Relation.UNCLEAR]} unclear" if counts[Relation.UNCLEAR] else ""
    paces = f"{listed(parts)}{consequence}{unclear}"
    return f"The mean ratio grows {paces}; it is steepest on {series}, like {power}."


def contradicts_claim(standing: Standing) -> bool:
    return standing.kind == "claim" and bool((standing.fits["relation"] == Relation.ABOVE).any())
