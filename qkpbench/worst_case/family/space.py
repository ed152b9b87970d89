"""The templates that the search may visit: random ones, the moves between them, and their simpler forms."""

import math
from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import NamedTuple

from qkpbench.families.template.model import ONE, ZERO, Group, Join, Member, Template, Term

MOST_GROUPS = 5
COEFFICIENTS = (1, 2, 3, 4, 6, 8)
# How often each structure is drawn. The pairs of the last three are complete, or in blocks, or a matching.
RIVALS = {"loose": 3, "stars": 4, "one group": 5, "two groups": 3, "attached": 1}
MOST_ITEMS, MOST_PAIRS = 200_000, 3_000_000  # at the largest scale


class Scales(NamedTuple):
    """The values of m at which a template is measured."""

    search: tuple[int, int, int]  # each is twice the last
    audit: tuple[int, int]  # each is compared with its half
    confirm: tuple[int, ...]


# By degree. Not all are powers of two, since a solver that rounds may be bad only on those.
SCALES = {
    1: Scales((8, 16, 32), (64, 48), (96, 128, 192, 256, 384)),
    2: Scales((4, 8, 16), (24, 20), (32, 48, 64, 96, 128)),
    3: Scales((2, 4, 8), (12, 10), (16, 20, 24, 28, 32)),
}


class TemplateSpace:
    """Weights and profits are O(n), or with `constants` do not grow at all. Every item fits by itself."""

    def __init__(self, constants: bool, rng: Random) -> None:
        self.constants, self.rng = constants, rng
        self._moves: dict[Callable[[Template], Template], int] = {
            self._change_term: 8,
            self._change_alike: 5,
            self._change_several: 4,
            self._trade_constants: 2,
            self._replace_rival: 5,
            self._toggle_join: 3,
            self._change_parts: 2,
            self._toggle_own_profit: 2,
            self._copy_group: 2,
            self._drop_group: 2,
            self._reorder: 1,
            self._toggle_labels: 1,
        }

    def random(self) -> Template | None:
        """Draw a few rival structures that compete for the knapsack."""
        rng = self.rng
        degree = rng.choices((1, 2, 3), (10, 8, 1))[0]
        power = 1 if rng.random() < 0.7 else rng.randint(1, degree if self.constants else degree + 1)
        template = Template(Term(power, rng.choice((1, 2, 2, 4, 4, 8))), (), (), rng.random() < 0.4)
        for _ in range(rng.choice((1, 2, 2, 2, 2, 3, 3))):
            template = self._with_rival(template, degree)
        return self.hold(template)

    def neighbour(self, template: Template) -> Template | None:
        (move,) = self.rng.choices(list(self._moves), list(self._moves.values()))
        return self.hold(move(template))

    def hold(self, template: Template) -> Template | None:
        """Clip every term to its range. Returns None for a template that is trivial or cannot be measured."""
        capacity, groups = template.capacity, template.groups
        if not 0 < len(groups) <= MOST_GROUPS or template.degree not in SCALES:
            return None
        power = 0 if self.constants else template.degree

        def bounded(term: Term) -> Term:
            return Term(min(term.power, power), term.coefficient)

        groups = tuple(
            Group(size, bounded(min(weight, capacity)), bounded(own)) for size, weight, own in groups
        )
        joins = {}
        for first, second, profit, parts in template.joins:
            sizes = groups[first].size, groups[second].size
            parts = _dividing(parts, *sizes)
            if first != second or parts != sizes[0]:
                first, second = sorted((first, second))
                joins[first, second] = Join(first, second, bounded(profit), parts)
        template = Template(capacity, groups, tuple(sorted(joins.values())), template.shuffled)
        scales = SCALES[template.degree]
        small, large = Member(template, scales.search[0]), Member(template, scales.confirm[-1])
        all_fit = large.weight(large.sizes) <= large.capacity
        if all_fit or not large.value(large.sizes) or max(small.weights) > small.capacity:
            return None
        return template if large.n <= MOST_ITEMS and large.pairs <= MOST_PAIRS else None

    def simpler(self, template: Template) -> Iterator[Template]:
        """Yield the templates that are one step simpler, from the largest steps down."""
        terms = _terms(template)
        steps = [_with_groups(template, _others(template, [gone])) for gone in range(len(template.groups))]
        steps += [
            template._replace(joins=tuple(each for each in template.joins if each != join))
            for join in template.joins
        ]
        for places in [*_alike(template), *([place] for place in range(len(terms)))]:
            power, coefficient = terms[places[0]]
            lower = [Term(power, each) for each in COEFFICIENTS if each < coefficient]
            for term in [ZERO, ONE, Term(max(0, power - 1), coefficient), *lower]:
                if term < terms[places[0]] and (term != ZERO or set(places) <= set(_own_profits(template))):
                    steps.append(_changed(template, dict.fromkeys(places, term)))
        for step in steps:
            simple = self.hold(step)
            if simple and complexity(simple) < complexity(template):
                yield simple

    # Rival structures.

    def _with_rival(self, template: Template, degree: int) -> Template:
        """Add one of the `RIVALS`. Often it has the numbers of an earlier one, and differs only in shape."""
        rng, first = self.rng, len(template.groups)
        (kind,) = rng.choices(list(RIVALS), list(RIVALS.values()))
        weights = [self._weight(template), self._weight(template)]
        profit = self._profit(template, degree)
        if rng.random() < 0.4:
            weights[1] = weights[0]
        if template.joins and rng.random() < 0.4:
            earlier = rng.choice(template.joins)
            weights, profit = [template.groups[end].weight for end in earlier[:2]], earlier.profit
            rng.shuffle(weights)
        sizes = [self._size(template, weight, degree) for weight in weights]
        if kind == "stars":
            centres = min(sizes[0].power, degree - 1)
            multiples = [each for each in COEFFICIENTS if each % sizes[0].coefficient == 0]
            sizes = [Term(centres, sizes[0].coefficient), Term(centres + 1, rng.choice(multiples))]
        groups = [Group(sizes[0], weights[0], profit if kind == "loose" else ZERO)]
        second = rng.randrange(first) if kind == "attached" and first else first
        if kind in ("two groups", "stars"):
            groups, second = [*groups, Group(sizes[1], weights[1])], first + 1
        template = template._replace(groups=(*template.groups, *groups))
        if kind == "loose":
            return template
        parts = sizes[0] if kind == "stars" else self._parts(template, first, second)
        return template._replace(joins=(*template.joins, Join(first, second, profit, parts)))

    def _weight(self, template: Template) -> Term:
        rng, capacity = self.rng, template.capacity
        if template.groups and rng.random() < 0.3:
            return rng.choice(template.groups).weight
        if self.constants or rng.random() < 0.65:
            return Term(0, self._coefficient())
        half = Term(capacity.power, max(1, capacity.coefficient // 2))
        return rng.choice((capacity, half, Term(1, 1)))

    def _size(self, template: Template, weight: Term, degree: int) -> Term:
        """Mostly a group about fills the knapsack, or is m times too large for it."""
        power = template.capacity.power - weight.power + self.rng.choices((0, 1, 2, -1), (12, 5, 1, 2))[0]
        return Term(min(max(power, 0), degree), self._coefficient())

    def _profit(self, template: Template, degree: int) -> Term:
        present = [group.profit for group in template.groups if group.profit != ZERO]
        present += [join.profit for join in template.joins]
        if present and self.rng.random() < 0.45:
            return self.rng.choice(present)
        return Term(0 if self.rng.random() < 0.6 else self.rng.randint(1, degree), self._coefficient())

    def _parts(self, template: Template, first: int, second: int) -> Term:
        """Draw one part, or as many as there can be, which gives stars or a matching, or blocks."""
        smaller, larger = sorted((template.groups[first].size, template.groups[second].size))
        draw = self.rng.random()
        if draw < (0.25 if larger.power > template.capacity.power else 0.7):
            return ONE
        if draw < 0.9 and first != second:
            return smaller
        return Term(self.rng.randint(min(1, smaller.power), smaller.power), 1)

    def _coefficient(self) -> int:
        return self.rng.choices(COEFFICIENTS, (10, 6, 2, 3, 1, 1))[0]

    # Moves.

    def _change_term(self, template: Template) -> Template:
        return self._stepped(template, [self.rng.choice(_present(template))])

    def _change_alike(self, template: Template) -> Template:
        """Change equal sizes, weights or profits together, since a tie may be what misleads the solver."""
        return self._stepped(template, self.rng.choice(_alike(template) or [[0]]))

    def _change_several(self, template: Template) -> Template:
        places = _present(template)
        return self._stepped(template, self.rng.sample(places, min(len(places), self.rng.randint(2, 4))))

    def _stepped(self, template: Template, places: Sequence[int]) -> Template:
        """Raise or lower these terms alike, by one power or to the next coefficients."""
        terms, sign = _terms(template), self.rng.choice((-1, 1))
        powers, steps = self.rng.choice(((sign, 0), (sign, 0), (0, sign), (0, sign), (0, 2 * sign)))
        changes = {}
        for place in places:
            rank = COEFFICIENTS.index(terms[place].coefficient) + steps
            coefficient = COEFFICIENTS[min(max(rank, 0), len(COEFFICIENTS) - 1)]
            changes[place] = Term(max(0, terms[place].power + powers), coefficient)
        return _changed(template, changes)

    def _trade_constants(self, template: Template) -> Template:
        """Put m in the place of some coefficients: a constant loss may be the start of a growing one."""
        terms, least = _terms(template), self.rng.choice((2, 3, 4))
        places = [place for place, term in enumerate(terms) if term.coefficient >= least]
        traded = [place for place in places if self.rng.random() < 0.6]
        return _changed(template, {place: Term(terms[place].power + 1, 1) for place in traded})

    def _replace_rival(self, template: Template) -> Template:
        """Add a rival, perhaps in the place of a group and those that it is joined to."""
        degree = min(template.degree + (self.rng.random() < 0.2), max(SCALES))
        if len(template.groups) >= MOST_GROUPS - 1 or self.rng.random() < 0.4:
            group = self._group(template)
            gone = {group, *(end for join in template.joins if group in join[:2] for end in join[:2])}
            template = _with_groups(template, _others(template, list(gone)))
        return self._with_rival(template, degree)

    def _toggle_join(self, template: Template) -> Template:
        first, second = sorted((self._group(template), self._group(template)))
        joins = tuple(join for join in template.joins if join[:2] != (first, second))
        if len(joins) == len(template.joins):
            profit = self._profit(template, template.degree)
            joins += (Join(first, second, profit, self._parts(template, first, second)),)
        return template._replace(joins=joins)

    def _change_parts(self, template: Template) -> Template:
        if not template.joins:
            return template
        join = self.rng.choice(template.joins)
        changed = join._replace(parts=self._parts(template, join.first, join.second))
        # Of two joins of the same groups, `hold` keeps the last.
        return template._replace(joins=(*template.joins, changed))

    def _toggle_own_profit(self, template: Template) -> Template:
        place = self.rng.choice(_own_profits(template))
        is_zero = _terms(template)[place] == ZERO
        return _changed(template, {place: self._profit(template, template.degree) if is_zero else ZERO})

    def _copy_group(self, template: Template) -> Template:
        """Add a twin of a group, with its joins, and change one of its numbers."""
        original, twin = self._group(template), len(template.groups)
        joins = [
            Join(twin if first == original else first, twin if second == original else second, profit, parts)
            for first, second, profit, parts in template.joins
            if original in (first, second)
        ]
        groups = (*template.groups, template.groups[original])
        grown = template._replace(groups=groups, joins=(*template.joins, *joins))
        return self._stepped(grown, [1 + 3 * twin + self.rng.randrange(2)])

    def _drop_group(self, template: Template) -> Template:
        return _with_groups(template, _others(template, [self._group(template)]))

    def _reorder(self, template: Template) -> Template:
        count = len(template.groups)
        return _with_groups(template, self.rng.sample(range(count), count))._replace(shuffled=False)

    def _toggle_labels(self, template: Template) -> Template:
        return template._replace(shuffled=not template.shuffled)

    def _group(self, template: Template) -> int:
        return self.rng.randrange(len(template.groups))


def complexity(template: Template) -> tuple[int, int, int]:
    """Order templates from the simplest."""
    terms = _terms(template)
    features = (
        len(template.groups) + len(template.joins) + sum(group.profit != ZERO for group in template.groups)
    )
    powers, coefficients = sum(term.power for term in terms), sum(term.coefficient for term in terms)
    return features, powers, coefficients


def _dividing(parts: Term, first: Term, second: Term) -> Term:
    """Lower the number of parts until it divides both sizes at every scale."""
    coefficient = math.gcd(parts.coefficient, first.coefficient, second.coefficient)
    return Term(min(parts.power, first.power, second.power), coefficient)


def _terms(template: Template) -> list[Term]:
    """List the capacity, each group's size, weight and profit, and each join's profit and parts."""
    of_groups = (term for group in template.groups for term in group)
    return [
        template.capacity,
        *of_groups,
        *(term for join in template.joins for term in (join.profit, join.parts)),
    ]


def _changed(template: Template, changes: dict[int, Term]) -> Template:
    """Replace terms, by their places in `_terms`. Parts follow a size that they equal, as in stars."""
    terms = iter([changes.get(place, term) for place, term in enumerate(_terms(template))])
    capacity = next(terms)
    groups = tuple(Group(next(terms), next(terms), next(terms)) for _ in template.groups)
    joins = []
    for first, second, _, old_parts in template.joins:
        profit, parts = next(terms), next(terms)
        if parts == old_parts != ONE and parts in (template.groups[first].size, template.groups[second].size):
            parts = min(groups[first].size, groups[second].size)
        joins.append(Join(first, second, profit, parts))
    return Template(capacity, groups, tuple(joins), template.shuffled)


def _own_profits(template: Template) -> range:
    return range(3, 1 + 3 * len(template.groups), 3)


def _join_profits(template: Template) -> range:
    start = 1 + 3 * len(template.groups)
    return range(start, start + 2 * len(template.joins), 2)


def _present(template: Template) -> list[int]:
    """Return the places of the terms, without the parts and the own profits that are 0."""
    terms = _terms(template)
    of_groups = [place for place in range(1 + 3 * len(template.groups)) if terms[place] != ZERO]
    return [*of_groups, *_join_profits(template)]


def _alike(template: Template) -> list[list[int]]:
    """Return the places of each set of equal sizes, weights (the capacity too) or profits."""
    terms, end = _terms(template), 1 + 3 * len(template.groups)
    kinds = range(1, end, 3), [0, *range(2, end, 3)], [*_own_profits(template), *_join_profits(template)]
    sets = [
        [place for place in kind if terms[place] == term]
        for kind in kinds
        for term in sorted({terms[place] for place in kind} - {ZERO})
    ]
    return [places for places in sets if len(places) > 1]


def _others(template: Template, gone: Sequence[int]) -> list[int]:
    return [group for group in range(len(template.groups)) if group not in gone]


def _with_groups(template: Template, kept: Sequence[int]) -> Template:
    """Keep these groups, in this order, with the joins among them."""
    joins = tuple(
        Join(kept.index(first), kept.index(second), profit, parts)
        for first, second, profit, parts in template.joins
        if first in kept and second in kept
    )
    return template._replace(groups=tuple(template.groups[group] for group in kept), joins=joins)
