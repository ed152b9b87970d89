"""What an oracle is and returns, and how a user's function becomes one."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.errors import InputError, Skip, blame
from qkpbench.dks.graph import Graph
from qkpbench.own_code.functions import describe_error, file_of, load_function, name_of
from qkpbench.solution import item_set

SLICE = 5_000_000  # work between two looks at the clock


class Found(NamedTuple):
    """The best vertices of a search. Its guarantee holds only if the budget let it finish."""

    vertices: Array
    finished: bool = True


class DksOracle(NamedTuple):
    """An approximation algorithm for DkS with the ratio O(n^gamma).

    `search(graph, k, budget)` returns at most k vertices. It is called only with 2 <= k < n.
    """

    alpha: Fraction  # the paper's α, to which gamma falls as ε goes to 0
    gamma: Fraction
    search: Callable[[Graph, int, Budget], Found]
    includes_degree: bool = True  # whatever its budget, it finds as many edges as the oracle `degree`

    def __call__(self, graph: Graph, k: int, budget: Budget) -> Found:
        return Found(graph.vertices) if k >= graph.n else self.search(graph, k, budget)


def next_slice(budget: Budget) -> int:
    """Return the work that a kernel may do before the budget is checked again, or 0 if it is spent."""
    return 0 if budget.spent else max(1, int(min(budget.work_left, SLICE)))


def own_oracle(target: str | Callable[..., Any], alpha: Fraction) -> DksOracle:
    """Wrap a user's `function(adjacency: csr_array, k)`, which returns at most k vertices.

    Each of its answers is checked. Its `alpha` is taken on trust.
    """
    name = name_of(target)
    with blame(f"the oracle {name}"):
        function = load_function(target) if isinstance(target, str) else target

    def search(graph: Graph, k: int, budget: Budget) -> Found:
        with blame(f"the oracle {name}, called on {graph.n} vertices with k = {k}"):
            vertices = item_set(_call_oracle(function, graph, k), graph.n)
            if len(vertices) > k:
                raise InputError(f"it returned {len(vertices)} vertices, which is more than k")
        return Found(vertices)

    return DksOracle(alpha, alpha, search, includes_degree=False)


def _call_oracle(function: Callable[..., Any], graph: Graph, k: int) -> Any:
    adjacency = graph.adjacency()
    try:
        answer = function(adjacency, k)
        # A generator runs the user's code as it is read.
        return list(answer) if isinstance(answer, Iterator) else answer
    except (Skip, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"it raised {describe_error(error, file_of(function))}") from error
