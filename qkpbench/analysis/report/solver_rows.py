"""The report's table of solvers, with a row for each."""

from typing import NamedTuple

from qkpbench.analysis.formulas import power_of_n
from qkpbench.analysis.labels import listed
from qkpbench.analysis.report.glossary import what_solver_is
from qkpbench.analysis.report.standings import Standing
from qkpbench.analysis.report.verdict import contradicts_claim
from qkpbench.analysis.tables.growth import CLOSE
from qkpbench.analysis.tables.worst import ratio_in_words
from qkpbench.core.words import counted


class Trouble(NamedTuple):
    """Some of a solver's runs went wrong. A table of each of these experiments lists them."""

    words: str
    table: str
    experiments: list[str]


class SolverRow(NamedTuple):
    solver: str
    description: str
    figures: dict[str, str]  # by their header
    troubles: list[Trouble]


def solver_rows(standings: list[Standing], shows_growth: bool) -> list[SolverRow]:
    """A column that is empty for every solver is left out."""
    figures = [_figures(each, shows_growth) for each in standings]
    headers = [header for header in figures[0] if any(own[header] for own in figures)]
    return [
        SolverRow(
            each.solver,
            what_solver_is(each.example),
            {header: own[header] for header in headers},
            _troubles(each),
        )
        for each, own in zip(standings, figures, strict=True)
    ]


def _figures(standing: Standing, shows_growth: bool) -> dict[str, str]:
    runs = standing.runs
    worst = curve = above = broken = ""
    if len(runs):
        worst = ratio_in_words(runs["ratio_lower"].max(), runs["ratio_upper"].max())
    if standing.kind:
        curve = power_of_n(standing.exponent) + (", claimed" if standing.kind == "claim" else "")
    if standing.kind and len(runs):
        above = f"{standing.above_curve:,}"
        if standing.perhaps_above_curve:
            above += f" to {standing.above_curve + standing.perhaps_above_curve:,}"
    if standing.with_factor:
        broken = f"{standing.above_factor:,} of {standing.with_factor:,}"
    return {
        "Runs": f"{len(runs):,}",
        "Worst ratio": worst,
        "Broke the proved factor": broken,
        "Curve": curve,
        "Above the curve": above,
        "Steepest growth": _steepest(standing) if shows_growth else "",
    }


def _steepest(standing: Standing) -> str:
    if standing.infinite_series:
        return "∞"
    if not len(standing.fits):
        return ""
    top = standing.fits.iloc[0]
    if top["exponent"] < CLOSE:
        return "none seen"
    consequence = "; the claim is contradicted" if contradicts_claim(standing) else ""
    return f"n^{top['exponent']:.2f} on {top['name']}{consequence}"


def _troubles(standing: Standing) -> list[Trouble]:
    failed, lost = standing.runs[standing.runs["failed"]], standing.unguaranteed
    troubles = []
    if len(failed):
        words = f"{counted(len(failed), 'run')} failed"
        troubles.append(Trouble(words, "failed", failed["experiment"].unique().tolist()))
    if len(lost):
        words = f"{counted(len(lost), 'run')} lost the guarantee: {listed(lost['message'], 2)}"
        troubles.append(Trouble(words, "unguaranteed", lost["experiment"].unique().tolist()))
    return troubles
