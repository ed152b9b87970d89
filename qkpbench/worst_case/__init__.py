"""The search for a solver's worst case. Importing this package loads neither numba nor matplotlib."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qkpbench.core.params import parse_params
from qkpbench.solvers.running import GivenSolver, check_limits, prepare
from qkpbench.solvers.running.solver import Solver
from qkpbench.worst_case.find import EVALUATIONS, LARGEST_NUMBER, Find, HuntParams

if TYPE_CHECKING:
    from qkpbench.solvers.running.runner import IsolatedRunner


def hunt(
    solver: GivenSolver,
    n: int,
    *,
    evaluations: int = EVALUATIONS,
    max_weight: int = LARGEST_NUMBER,
    max_profit: int = LARGEST_NUMBER,
    time_limit: float | None = None,
    seed: int = 0,
    **params: Any,
) -> Find:
    """Search for the small instance on which a solver's ratio is worst, and shrink it.

    Parameters
    ----------
    solver : str, function or Program
        As for `solve`. It runs in a process of its own, so the hunt outlives a crash or a hang.
    n : int
        The most items, up to 200.
    evaluations : int
        The solver's calls in the search. Each stage past 12 items adds half as many.
    max_weight, max_profit : int
        Weights are whole numbers from 1 to `max_weight`, and profits from 0 to `max_profit`.
    time_limit : float, optional
        The seconds for one call of the solver.
    seed : int
        The same arguments give the same find, unless a clock steers the solver.
    **params
        The solver's own parameters.

    Returns
    -------
    Find
        The instance, the solver's ratio on it, and how the solver broke, if it did. After Ctrl-C it is the
        best find so far.

    Examples
    --------
    >>> import qkpbench
    >>> find = qkpbench.hunt("greedy", 6, evaluations=300)
    >>> find.ratio == find.optimum / qkpbench.solve(find.instance, "greedy").value > 1
    True
    """
    sizes = {"n": n, "evaluations": evaluations, "max_weight": max_weight, "max_profit": max_profit}
    parsed = parse_params(HuntParams, sizes, "hunt")
    check_limits(seed, time_limit)
    return run_hunt(quiet_runner(prepare(solver, params), time_limit), parsed, int(seed))


def quiet_runner(solver: Solver, time_limit: float | None, **options: Any) -> "IsolatedRunner":
    """What a solver prints in thousands of calls would bury the hunt's own output."""
    from qkpbench.solvers.running.runner import IsolatedRunner

    return IsolatedRunner(solver, time_limit, output="discard", **options)


def run_hunt(
    runner: "IsolatedRunner", params: HuntParams, seed: int, on_progress: Callable[[Find], None] | None = None
) -> Find:
    """`on_progress` gets the best find so far, a few times a second."""
    from qkpbench.worst_case.hunting import Hunt

    with runner:
        return Hunt(runner, params, seed, on_progress).run()
