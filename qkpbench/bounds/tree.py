"""Branch and bound over the rungs of the ladder. Its bound is valid whenever it is stopped.

A node fixes each item whose other choice cannot beat the best set. If that decides many, the rest is bounded
again; if not, the node splits, on the number of items while the relaxation is unsure of it, else on one item.
A tree that grows large starts again with triangle inequalities, and shares its work with an exhaustive search
where few items fit.
"""

import heapq
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from qkpbench.bounds import triangles
from qkpbench.bounds.exhaustive import Exhaustive, ExhaustiveSchedule
from qkpbench.bounds.ladder import climb
from qkpbench.bounds.relaxation import EPSILON, SLICE, Relaxed, affordable
from qkpbench.bounds.rounding import round_and_improve
from qkpbench.bounds.subproblem import FREE, LEFT, TAKEN, Subproblem
from qkpbench.core.arithmetic import EXACT_IN_FLOAT, REAL_TOLERANCE, Array, Number
from qkpbench.core.budget import Budget
from qkpbench.flat import flatten
from qkpbench.instance import Instance
from qkpbench.solution import evaluate

MAX_BYTES = 2**28  # of the open nodes; past this the search goes depth first
NODE_BYTES = 1500
ENTRY_BYTES = 12  # for each item and pair of a base

NODE_WORK = 150_000
SHRUNK = 0.7  # a node that keeps at most this share of its items is bounded again instead of split
COMPARE_AGAIN = 0.5  # the rungs are compared again when this share of the items is left
UNSURE_COUNT = 0.05  # past this variance of the number of items, the tree branches on that number
SEMIDEFINITE = ("spectral", "triangles")
RESTART = 2  # before triangles are considered, the tree gets this many times the work of a root with them
DOUBLINGS = 3  # a tree that seems to need more doublings of its work starts again with triangles
ALIKE = 2  # weights within this factor count as similar
SMALL = 48  # up to this many items, the exhaustive search gets a quick try
QUICK_WORK = 10**6
BRANCHED = "branch_and_bound"
# The tree goes on with the rung whose gap, times this factor, is smallest. Branching closes some gaps slowly.
HANDICAP = {
    "cardinality": math.inf,
    "common_neighbours": math.inf,
    "min_cut": 1.0,
    "upper_planes": 1.2,
    "spectral": 0.9,
    "triangles": 0.9,
}


class Node(NamedTuple):
    """An open node: a subproblem of `base`, with the bound that it inherited."""

    bound: float
    base: Subproblem  # shared with other nodes
    states: Array  # LEFT, TAKEN or FREE, for each item of the base
    fewest: int  # a set takes at least this many items of the base
    most: int
    rung: str | None = None  # the one to use; None tries them all
    compared_at: int = 0  # free items when the rungs were last compared
    warm_start: Any = None  # where `rung` starts from, for the free items


class Frontier:
    """The open nodes, best bound first. Past `MAX_BYTES` it is newest first, so that it stops growing."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._dive: list[Node] = []
        self._serial = itertools.count()
        self._bytes = 0
        self._users: dict[int, int] = {}  # nodes in the heap, by the id of their base

    @property
    def bound(self) -> float:
        in_heap = -self._heap[0][0] if self._heap else -math.inf
        return max([in_heap, *(node.bound for node in self._dive)])

    def push(self, node: Node) -> None:
        if self._dive or self._bytes > MAX_BYTES:
            self._dive.append(node)
        else:
            self._account(node, 1)
            heapq.heappush(self._heap, (-node.bound, -next(self._serial), node))

    def pop(self) -> Node:
        if self._dive:
            return self._dive.pop()
        node = heapq.heappop(self._heap)[2]
        self._account(node, -1)
        return node

    def _account(self, node: Node, change: int) -> None:
        """Count the bytes of a node that comes or goes. A base counts once, however many share it."""
        before = self._users.pop(id(node.base), 0)
        after = before + change
        if after:
            self._users[id(node.base)] = after
        base_bytes = 0 if before and after else ENTRY_BYTES * node.base.size
        start_bytes = node.warm_start.nbytes if node.warm_start else 0
        self._bytes += change * (NODE_BYTES + len(node.states) + start_bytes + base_bytes)


class _NodeBounds(NamedTuple):
    """What the rungs found out about one subproblem. The bounds include the taken items."""

    bound: float
    if_taken: Array
    if_left: Array
    decided: Array
    rung: str | None  # the best one, unless the children should try them all
    relaxed: Relaxed  # what the best rung returned


class _Restart(NamedTuple):
    node: Node  # the first that was split, so that every open node lies below it
    work: float  # of bounding it with triangles
    due: float  # the work of the tree at which to consider starting again from this node
    bound: float = math.inf  # of the tree, when that was last considered


class Tree:
    """The search on one instance. `best` is the incumbent, and `bound` is valid whenever `run` returns."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance, self.budget = instance, budget
        self.best = evaluate(instance, ())
        self.nodes = 0
        self._root_bound, self._root_source = math.inf, "cardinality"  # the best before any branching
        flat = flatten(instance)
        exact = instance.integral and flat.profits.sum() + flat.pair_profits.sum() < EXACT_IN_FLOAT / 2
        # Covers the rounding in a subproblem's offset and own profits, which are sums of halves.
        self._round_up = 1 + EPSILON * (2 if exact else 2 * instance.n + 64)
        self._branched = False
        self._frontier = Frontier()
        self._small = SMALL
        self._restart: _Restart | None = None
        self._exhaustive: ExhaustiveSchedule | None = None
        whole = Subproblem.whole(flat)
        n = len(whole.items)
        self._frontier.push(Node(math.inf, whole, np.full(n, FREE, np.int8), 0, n))

    @property
    def cutoff(self) -> float:
        """A node whose bound is at most this holds no set that is better than the incumbent."""
        if self.instance.integral:
            return math.nextafter(float(self.best.value + 1), 0)
        return self.best.value * (1 + REAL_TOLERANCE / 2)

    @property
    def proved(self) -> bool:
        return self._frontier.bound <= self.cutoff

    @property
    def bound(self) -> Number:
        """A certified upper bound on the optimum. It is finite once `run` was called."""
        bound = max(self._frontier.bound, self.cutoff)
        return max(math.floor(bound), self.best.value) if self.instance.integral else float(bound)

    @property
    def source(self) -> str:
        """The rung that gave `bound`, or `BRANCHED` if branching has lowered it since."""
        lowered = self._branched and self._frontier.bound < self._root_bound
        return BRANCHED if lowered else self._root_source

    def offer(self, items: Array) -> bool:
        """Make this set, which must fit, the incumbent if it is better. Returns whether it was."""
        self.budget.spend(30_000 + 10 * self.instance.n + self.instance.edges)
        found = evaluate(self.instance, items)
        if found.value <= self.best.value:
            return False
        self.best = found
        self.budget.report(found.items)
        return True

    def run(self, pause_at: float = math.inf) -> None:
        """Search until there is a proof, the budget is spent, or the work reaches `pause_at`."""
        while not self.proved:
            # The root is always bounded, so that the bound is finite.
            if self.nodes and (self.budget.spent or self.budget.work >= pause_at):
                return
            if self._exhaustive and self._exhaustive.is_due(self.cutoff):
                if self._exhaust(self._exhaustive.search, SLICE):
                    self._frontier = Frontier()
            elif self._restart and self.budget.work >= self._restart.due:
                self._consider_restart(self._restart)
            else:
                node = self._frontier.pop()
                if node.bound > self.cutoff:
                    self._visit(node)

    def _consider_restart(self, restart: _Restart) -> None:
        """Start again with triangles, unless the plain tree is near its end or the budget is too small."""
        bound = self._frontier.bound
        # Each doubling of the work lowers the bound by about as much as the last one did.
        if bound - self.cutoff < DOUBLINGS * (restart.bound - bound):
            self._restart = restart._replace(due=2 * self.budget.work, bound=bound)
            return
        self._restart = None
        if affordable(self.budget) > RESTART * restart.work:
            self._frontier = Frontier()
            self._frontier.push(restart.node._replace(bound=bound, rung="triangles", warm_start=None))

    def _exhaust(self, search: Exhaustive, work: float) -> bool:
        """Give `search` about this much work. Returns whether it has finished."""
        stop = self.budget.work + work
        while not search.finished and self.budget.work < stop and not self.budget.spent:
            cutoff = self.cutoff / self._round_up - search.sub.offset * (1 + 2 * EPSILON)
            if (items := search.advance(cutoff, stop - self.budget.work)) is not None:
                self.offer(items)
        return search.finished

    def _is_solved_exhaustively(self, sub: Subproblem) -> bool:
        """Try the exhaustive search on a small subproblem. A failure lowers the size that is tried."""
        if len(sub.items) > self._small or self.budget.spent:
            return False
        if self._exhaust(Exhaustive(sub, self.budget), QUICK_WORK):
            self._branched = True
            return True
        self._small = len(sub.items) - 2
        return False

    def _visit(self, node: Node) -> None:
        self.nodes += 1
        self.budget.spend(NODE_WORK + 100 * len(node.states) + 2 * node.base.size)
        states = node.states.copy()
        if (sub := node.base.restrict(states, node.fewest, node.most)) is None:
            return
        if not (sub.flat.profits.any() or len(sub.flat.indices)):
            if sub.offset * self._round_up > self.cutoff:
                self.offer(sub.taken)
            return
        if self._is_solved_exhaustively(sub):
            return
        if node.warm_start:
            node = node._replace(warm_start=node.warm_start.restrict(states[node.states == FREE]))
        if bounds := self._bound_node(node, sub):
            self._split(node._replace(states=states), sub, bounds)

    def _bound_node(self, node: Node, sub: Subproblem) -> _NodeBounds | None:
        """Bound the subproblem, and fix items. Returns None if it holds no better set."""
        bound, results = node.bound, {}
        if_taken = if_left = np.full(len(sub.items), math.inf)
        for name, relaxed in climb(sub, self.cutoff - sub.offset, self.budget, node.rung, node.warm_start):
            total = (sub.offset + relaxed.bound) * self._round_up
            if total < bound:
                bound = total
                if not self._branched:
                    self._root_bound, self._root_source = bound, name
            if bound > self.cutoff and not self.budget.spent:
                self._round(sub, relaxed)
            if_taken = np.minimum(if_taken, (sub.offset + relaxed.if_taken) * self._round_up)
            if_left = np.minimum(if_left, (sub.offset + relaxed.if_left) * self._round_up)
            may_take, may_leave = if_taken > self.cutoff, if_left > self.cutoff
            if bound <= self.cutoff or not (may_take | may_leave).all():
                return None
            results[name] = total, relaxed
            decided = np.add(may_take, may_take & may_leave, dtype=np.int8)  # LEFT, TAKEN or FREE
            if _has_shrunk(decided):
                break
        rung = min(results, key=lambda name: HANDICAP[name] * (results[name][0] - self.cutoff))
        keep_rung = rung in SEMIDEFINITE or (HANDICAP[rung] < math.inf and not _has_shrunk(decided))
        return _NodeBounds(bound, if_taken, if_left, decided, rung if keep_rung else None, results[rung][1])

    def _round(self, sub: Subproblem, relaxed: Relaxed) -> None:
        """Round the relaxed solution, and offer the result as an incumbent."""
        chosen, value, work = round_and_improve(sub.flat, np.argsort(-relaxed.fractions, kind="stable"))
        self.budget.spend(work + 50 * len(chosen))
        if sub.offset + value > self.best.value:
            self.offer(np.concatenate((sub.taken, sub.items[chosen])))

    def _split(self, node: Node, sub: Subproblem, bounds: _NodeBounds) -> None:
        """Push the children of a node: itself with more items fixed, or two branches."""
        bound, decided, relaxed = bounds.bound, bounds.decided, bounds.relaxed
        if _has_shrunk(decided):
            children = [(bound, decided, sub.fewest, sub.most)]
        elif sub.fewest < sub.most and _is_unsure_of_count(sub, bounds):
            count = min(max(math.floor(relaxed.fractions.sum()), sub.fewest), sub.most - 1)
            children = [(bound, decided, sub.fewest, count), (bound, decided, count + 1, sub.most)]
        else:
            item = np.argmax(np.where(decided == FREE, relaxed.branching_scores, -math.inf))
            without, including = decided.copy(), decided.copy()
            without[item], including[item] = LEFT, TAKEN
            children = [
                (min(bound, bounds.if_left[item]), without, sub.fewest, sub.most),
                (min(bound, bounds.if_taken[item]), including, sub.fewest, sub.most),
            ]
        if len(children) > 1 and not self._branched:
            self._branched = True
            self._plan_alternatives(node, sub, bounds)
        for child in children:
            self._frontier.push(_child(node, sub, bounds, *child))

    def _plan_alternatives(self, node: Node, sub: Subproblem, bounds: _NodeBounds) -> None:
        """At the first branching, schedule the exhaustive search and the restart with triangles."""
        self._exhaustive = ExhaustiveSchedule.for_few_items(sub, self.budget)
        if bounds.rung == "spectral":
            work = triangles.least_work(sub)
            whole = _child(node, sub, bounds, bounds.bound, bounds.decided, sub.fewest, sub.most)
            self._restart = _Restart(whole, work, self.budget.work + RESTART * work)


def _is_unsure_of_count(sub: Subproblem, bounds: _NodeBounds) -> bool:
    """Whether to branch on the number of items.

    Among similar weights, the relaxation fills the capacity with a fractional count that no set has.
    """
    if bounds.rung in SEMIDEFINITE and sub.flat.weights.max() / ALIKE <= sub.flat.weights.min():
        return True
    return bounds.relaxed.count_variance > UNSURE_COUNT


def _has_shrunk(decided: Array) -> bool:
    return bool(np.count_nonzero(decided == FREE) <= SHRUNK * len(decided))


def _child(
    parent: Node, sub: Subproblem, bounds: _NodeBounds, bound: float, decided: Array, fewest: int, most: int
) -> Node:
    """Return the child of `parent` in which the items of `sub` have the states `decided`."""
    rung, warm_start = bounds.rung, bounds.relaxed.warm_start
    compared_at = parent.compared_at if parent.rung else len(decided)
    free = decided == FREE
    if rung not in SEMIDEFINITE and np.count_nonzero(free) <= COMPARE_AGAIN * compared_at:
        rung = None
    warm_start = warm_start.restrict(decided) if rung and warm_start else None
    if 3 * sub.size < parent.base.size:
        return Node(float(bound), sub, decided, fewest, most, rung, compared_at, warm_start)
    # Keeping the parent's base costs a longer pass, but saves a copy of the pairs for each node.
    states, taken = parent.states.copy(), len(sub.taken) - len(parent.base.taken)
    states[parent.states == FREE] = decided
    return Node(
        float(bound), parent.base, states, fewest + taken, most + taken, rung, compared_at, warm_start
    )
