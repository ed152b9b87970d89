"""Measuring how a solver's ratio grows on a template: quickly, then with care, and last on unseen scales."""

import math
from itertools import product
from random import Random
from statistics import linear_regression, mean
from typing import NamedTuple

from qkpbench.core.errors import InputError, Skip
from qkpbench.families.template.model import Member, Template
from qkpbench.solvers.running.runner import IsolatedRunner
from qkpbench.worst_case.family.find import Measurement, instance_of
from qkpbench.worst_case.family.space import SCALES
from qkpbench.worst_case.find import Break
from qkpbench.worst_case.judge import break_of

SIZE_OF_A_CALL = 10_000  # this many items and pairs take about as long as a call on a tiny instance
SLACK = 0.25  # by which a slope on small scales may fall short of its power of m
TOLERANCE, UPPER_TOLERANCE = 0.2, 0.3  # around a whole power: on all unseen scales, and on their upper half
FEWEST_SCALES = 3
CONFIRMING_SEEDS, FURTHER_SEEDS = 3, 10  # at each scale; the latter where the solver's value varies
CONFIRMING_MEMORY_MB = 4000  # a dense matrix of the largest members would exhaust a machine


class SolverBroke(Exception):
    def __init__(self, template: Template, broke: Break) -> None:
        self.template, self.broke = template, broke


class Confirmation(NamedTuple):
    template: Template
    measurements: tuple[Measurement, ...] = ()
    broke: Break | None = None

    @property
    def power(self) -> int:
        """The whole power of m like which the ratio grows, or 0. Constants and logarithms give none."""
        if len(self.measurements) < FEWEST_SCALES:
            return 0
        whole, upper = self._slope(0), self._slope(len(self.measurements) // 2)
        power = round(whole)
        return (
            max(0, power) if abs(whole - power) <= TOLERANCE and abs(upper - power) <= UPPER_TOLERANCE else 0
        )

    @property
    def exponent(self) -> float | None:
        if len(self.measurements) < 2:
            return None
        return _log_slope([(each.n, each.ratio) for each in self.measurements])

    @property
    def lasting_exponent(self) -> float:
        return self.power / self.template.degree

    @property
    def misfit(self) -> float:
        """Return how far a slope is from the whole power. It is infinite unless the family persists."""
        if not self.power:
            return math.inf
        return max(abs(self._slope(start) - self.power) for start in (0, len(self.measurements) // 2))

    def _slope(self, start: int) -> float:
        return _log_slope([(each.m, each.ratio) for each in self.measurements[start:]])


class FamilyJudge:
    """Runs the solver on members, each time on a fresh seed, and counts the work.

    `is_cut_short` says that the hunt itself gave the solver its budget, which must not count against it.
    """

    def __init__(self, runner: IsolatedRunner, rng: Random, is_cut_short: bool = False) -> None:
        self.runner, self.rng, self.is_cut_short = runner, rng, is_cut_short
        self.work = 0.0
        self.passed_over: list[str] = []  # the reason for each member

    def measure(self, template: Template, m: int, seeds: int = 1) -> Measurement:
        """Raises `Skip` if the member must be passed over, and `SolverBroke` if the solver fails."""
        member = Member(template, m)
        planted = member.value(member.best_counts())
        try:
            values = [self._value(template, member, planted) for _ in range(seeds)]
        except Skip as reason:
            self.passed_over.append(str(reason))
            raise
        return Measurement(m, member.n, max(planted, *values), mean(values), len(set(values)) > 1)

    def _value(self, template: Template, member: Member, planted: int) -> int:
        self.work += 1 + (member.n + member.pairs) / SIZE_OF_A_CALL
        seed = self.rng.getrandbits(31)
        run = self.runner.run(instance_of(member, member.n, seed), seed)
        if run.in_set_up:
            raise InputError(run.message)
        if run.status == "skipped":
            raise Skip(run.message)
        if broke := break_of(run):
            place = f"at n = {member.n} with the seed {seed}"
            raise SolverBroke(template, broke._replace(message=f"{broke.message}, {place}"))
        assert run.best is not None
        if self.is_cut_short and run.stopped_by == "budget" and run.best.value < planted:
            raise Skip("the search for a proof had not ended")
        return int(run.best.value)

    def glance(self, template: Template) -> tuple[float, float]:
        """Return the slope of the ratio in m on the small scales, and the ratio's logarithm to the base m.

        Most templates are settled by one call.
        """
        small, middle, large = SCALES[template.degree].search
        at_middle = self.measure(template, middle)
        level = math.log(at_middle.ratio, middle)
        if at_middle.ratio < 1.1:
            return 0, level
        at_large = self.measure(template, large)
        slope = _doubling_slope(template, at_middle, at_large)
        if slope > 0.5:
            slope = min(slope, math.log2(at_large.ratio / self.measure(template, small).ratio) / 2 + SLACK)
        return slope, level

    def audit(self, template: Template, wanted: float) -> float:
        """Return the least slope on the middle scales. It stops at one that falls short of `wanted`."""
        least = math.inf
        # The second round is there because luck may decide the first.
        for seeds, m in product((1, 2), SCALES[template.degree].audit):
            half, whole = (self.measure(template, scale, seeds) for scale in (m // 2, m))
            least = min(least, _doubling_slope(template, half, whole))
            if least < wanted:
                break
        return least

    def confirm(self, template: Template) -> Confirmation:
        """Measure on the large scales. A family that passes where luck has a part must pass a second time."""
        first = self._on_large_scales(template, CONFIRMING_SEEDS)
        if first.power and any(each.varies for each in first.measurements):
            return self._on_large_scales(template, FURTHER_SEEDS)
        return first

    def _on_large_scales(self, template: Template, seeds: int) -> Confirmation:
        """Measure up to the first scale that the solver declines or breaks on."""
        self.runner.restart()  # the solver may remember something from the search
        measurements, broke, limits = [], None, self.runner.limits
        self.runner.limits = limits._replace(memory_mb=CONFIRMING_MEMORY_MB)
        try:
            for m in SCALES[template.degree].confirm:
                measurements.append(self.measure(template, m, seeds))
        except Skip:
            pass
        except SolverBroke as error:
            broke = error.broke
        finally:
            self.runner.limits = limits
        return Confirmation(template, tuple(measurements), broke)


def _doubling_slope(template: Template, half: Measurement, whole: Measurement) -> float:
    """Return the slope between two scales. The best value's lower terms, as in m(m - 1), add nothing."""
    slope = math.log2(whole.ratio / half.ratio)
    if slope <= 0:
        return slope
    return min(slope, template.best_power() - math.log2((whole.value or 1) / (half.value or 1)))


def _log_slope(points: list[tuple[int, float]]) -> float:
    return linear_regression([math.log(x) for x, _ in points], [math.log(y) for _, y in points]).slope
