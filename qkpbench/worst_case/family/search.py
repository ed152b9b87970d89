"""The search over templates: short annealing chains, whose best finds are simplified and then confirmed."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from typing import NamedTuple

from qkpbench.core.errors import InputError, Skip
from qkpbench.families.template.model import Template
from qkpbench.worst_case.family.find import FamilyHuntParams
from qkpbench.worst_case.family.judge import SLACK, Confirmation, FamilyJudge, SolverBroke
from qkpbench.worst_case.family.space import TemplateSpace, complexity

SAMPLING_WORK, CHAIN_WORK = 60, 60  # for the start of a new chain, and for one round of annealing
PROPOSAL_WORK = 0.02  # so that the search ends even if it meets nothing new
RESTARTS = 0.5  # the chance that a round starts a new chain
FADING = 0.6  # the factor by which each round without progress lowers a chain's priority
FURTHER_MOVE = 0.35  # the chance that a step has yet another move
TEMPERATURE = 0.03  # in units of the exponent
SLOPE_BONUS, LEVEL_BONUS = 0.25, 0.1  # for a slope short of the next power, and for a high ratio
SIZE_PENALTY = 0.005  # for each group, join and own profit
FINALISTS = 3  # for each exponent, the most chains whose templates are confirmed
SIMPLIFYING_WORK = 500  # for each finalist
CLEAN_MISFIT = 0.04  # a family whose slopes are this near to its power leaves no better one to hope for
SLOPE_LOSS = 0.03  # the most that a step of simplifying may take from a slope


class Rated(NamedTuple):
    score: float  # the exponent, with small terms that lead the search across plateaus
    power: int  # of m, like which the ratio seems to grow
    template: Template

    @property
    def exponent(self) -> float:
        return self.power / self.template.degree


@dataclass
class Chain:
    top: Rated | None = None
    exponent: float = 0  # the highest that passed an audit
    stalls: int = 0

    def priority(self) -> float:
        return (0.1 + self.top.score) * FADING**self.stalls if self.top else 0


class FamilySearch:
    """`best` is the best find so far, and `on_progress` gets the work and its exponent."""

    def __init__(
        self, judge: FamilyJudge, params: FamilyHuntParams, on_progress: Callable[[float, float], None]
    ) -> None:
        self.judge, self.evaluations, self.on_progress = judge, params.evaluations, on_progress
        self.rng, self.space = judge.rng, TemplateSpace(params.constants, judge.rng)
        self.chains: list[Chain] = []
        self.best: Rated | None = None
        self._audited: list[Rated] = []  # the first of each chain to reach each exponent
        self._seen: set[Template] = set()

    def run(self) -> Confirmation:
        try:
            self._search()
        except SolverBroke as error:
            return Confirmation(error.template, broke=error.broke)
        if self.best is None:
            raise InputError(f"the solver declined every instance: {self.judge.passed_over[-1]}")
        return self._conclude(self.best)

    def _search(self) -> None:
        while self.judge.work < self.evaluations or not self._seen:
            if not self.best or self.rng.random() < RESTARTS:
                chain = Chain()
                self.chains.append(chain)
                end = self._end(SAMPLING_WORK)
                while self.judge.work < end or not self._seen:
                    self._try(self.space.random(), chain)
            else:
                chain = max(self.chains, key=Chain.priority)
            self._anneal(chain)

    def _end(self, work: float) -> float:
        return min(self.judge.work + work, self.evaluations)

    def _anneal(self, chain: Chain) -> None:
        start = current = chain.top
        end = self._end(CHAIN_WORK)
        while current and self.judge.work < end:
            template = self.space.neighbour(current.template)
            while template and self.rng.random() < FURTHER_MOVE:
                template = self.space.neighbour(template)
            rated = self._try(template, chain)
            if rated and rated.score >= current.score - TEMPERATURE * self.rng.expovariate(1):
                current = rated
        has_risen = start and chain.top and chain.top.score > start.score + TEMPERATURE
        chain.stalls = 0 if has_risen else chain.stalls + 1

    def _try(self, template: Template | None, chain: Chain) -> Rated | None:
        """Rate a template that is new, and update the chain."""
        self.judge.work += PROPOSAL_WORK
        if template is None or template in self._seen:
            return None
        self._seen.add(template)
        try:
            rated = self._rate(template, chain)
        except Skip:
            return None
        if rated.exponent > chain.exponent:
            chain.exponent = rated.exponent
            self._audited.append(rated)
        if not chain.top or rated.score > chain.top.score:
            chain.top = rated
        if not self.best or (rated.exponent, rated.score) > (self.best.exponent, self.best.score):
            self.best = rated
        self._show_progress()
        return rated

    def _rate(self, template: Template, chain: Chain) -> Rated:
        """The search exploits whatever it is not audited on, so each rise of an exponent is audited."""
        slope, level = self.judge.glance(template)
        while (power := max(0, math.floor(slope + SLACK))) / template.degree > chain.exponent:
            slope = min(slope, self.judge.audit(template, power - SLACK))
            if slope >= power - SLACK:
                break
        bonus = SLOPE_BONUS * max(0, slope - power) + LEVEL_BONUS * min(1, max(0, level - power))
        return Rated(
            (power + bonus) / template.degree - SIZE_PENALTY * complexity(template)[0], power, template
        )

    def _conclude(self, best: Rated) -> Confirmation:
        """Confirm the finalists from the highest exponent down, and return the highest that persists."""
        tried: dict[Template, Confirmation] = {}
        for finalist in self._finalists():
            if _is_settled(tried.values(), finalist.exponent):
                break
            simple = self._simplified(finalist)
            # A family that holds with shuffled labels says more, since it cannot rest on ties.
            for template in (
                simple._replace(shuffled=True),
                simple._replace(shuffled=False),
                finalist.template,
            ):
                if template not in tried and not _is_settled(tried.values(), finalist.exponent):
                    tried[template] = self.judge.confirm(template)
                    self._show_progress()
        if not tried:
            return self.judge.confirm(best.template)
        return max(tried.values(), key=lambda each: (each.lasting_exponent, -each.misfit))

    def _finalists(self) -> Iterator[Rated]:
        audited = sorted(self._audited, key=lambda rated: (-rated.exponent, complexity(rated.template)))
        for _, alike in groupby(audited, lambda rated: rated.exponent):
            yield from islice(alike, FINALISTS)

    def _simplified(self, finalist: Rated) -> Template:
        """Take from a template whatever its exponent does not need."""
        template, end = finalist.template, self.judge.work + SIMPLIFYING_WORK
        shortfall, tried = min(SLACK, self._shortfall(template, finalist.exponent, SLACK)), {template}
        while self.judge.work < end:
            simpler = next((each for each in self.space.simpler(template) if each not in tried), None)
            if simpler is None:
                break
            tried.add(simpler)
            allowed = min(SLACK, shortfall + SLOPE_LOSS)
            if (new_shortfall := self._shortfall(simpler, finalist.exponent, allowed)) <= allowed:
                template, shortfall = simpler, min(shortfall, new_shortfall)
        return template

    def _shortfall(self, template: Template, exponent: float, allowed: float) -> float:
        """Return by how much the slope on the middle scales falls short. It stops above `allowed`."""
        power = math.ceil(exponent * template.degree)
        try:
            return max(0, power - self.judge.audit(template, power - allowed))
        except (Skip, SolverBroke):
            return math.inf

    def _show_progress(self) -> None:
        self.on_progress(self.judge.work, self.best.exponent if self.best else 0)


def _is_settled(tried: Iterable[Confirmation], exponent: float) -> bool:
    """Return whether a further template with this exponent has nothing to add."""
    return any(
        each.lasting_exponent > exponent
        or (each.lasting_exponent == exponent and each.misfit <= CLEAN_MISFIT)
        for each in tried
    )
