"""The search for a solver's worst case. Importing this package loads neither numba nor matplotlib."""

import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from qkpbench import formats
from qkpbench.core.errors import InputError, InputWarning, blame
from qkpbench.core.params import parse_params
from qkpbench.instance import Instance
from qkpbench.own_code.commands import placeholders
from qkpbench.own_code.functions import Signature, is_target, load_function, signature_of
from qkpbench.own_code.isolation import SET_UP_SECONDS, isolated, side_by_side
from qkpbench.solvers.running import GivenSolver, check_limits, prepare
from qkpbench.solvers.running.program import Program
from qkpbench.solvers.running.solver import Solver
from qkpbench.worst_case.find import EVALUATIONS, LARGEST_NUMBER, Find, HuntParams
from qkpbench.worst_case.scope import ClassTest, Opponent, Scope, Within

if TYPE_CHECKING:
    from qkpbench.solvers.running.runner import IsolatedRunner

# Not None, since that may be meant for a parameter of the user's solver that has the same name.
_NOT_GIVEN: Any = ...


def hunt(
    solver: GivenSolver,
    n: int,
    *,
    evaluations: int = EVALUATIONS,
    max_weight: int = LARGEST_NUMBER,
    max_profit: int = LARGEST_NUMBER,
    time_limit: float | None = None,
    seed: int = 0,
    against: GivenSolver | tuple[GivenSolver, dict[str, Any]] | None = _NOT_GIVEN,
    within: Within | None = _NOT_GIVEN,
    start: Instance | str | os.PathLike[str] | None = _NOT_GIVEN,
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
        The solver's calls in the search. Each size past 12 items adds half as many, and a `max_profit` of 1,
        10 or 100 needs only a part of them.
    max_weight, max_profit : int
        Weights are whole numbers from 1 to `max_weight`, and profits from 0 to `max_profit`.
    time_limit : float, optional
        The seconds for one call of the solver.
    seed : int
        The same arguments give the same find, unless a clock steers the solver.
    against : solver, or a pair of a solver and a dict of its parameters, optional
        The ratio is then this solver's value over the hunted one's.
    within : str or function, optional
        Keep to a class of instances: `dks`, `bipartite`, or your test, which takes an instance and returns
        True or False. It may be given as `file.py:name`.
    start : Instance or path, optional
        Search from this instance, in place of random ones.
    **params
        The solver's own parameters. If yours takes one called `against`, `within` or `start`, it gets that.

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
    keywords: dict[str, Any] = {"against": against, "within": within, "start": start}
    given = {name: value for name, value in keywords.items() if value is not _NOT_GIVEN}
    params |= {name: given.pop(name) for name in _taken_by(solver, list(given))}
    runner = quiet_runner(prepare(solver, params), time_limit)
    return run_hunt(runner, parsed, int(seed), scope=_scope(time_limit, **given))


def _taken_by(solver: GivenSolver, names: list[str]) -> list[str]:
    """Return the hunt's keywords that a user's solver takes itself, as it did before they existed."""
    if isinstance(solver, Program):
        return [name for name in names if name in placeholders(solver.words)]
    if not names or not (callable(solver) or is_target(solver)):
        return []
    if callable(solver):
        signature = signature_of(solver, 1)
    else:
        outcome = isolated(lambda: signature_of(load_function(solver), 1).model_dump(), SET_UP_SECONDS)
        if outcome.status != "done":
            raise InputError(f"{solver}: {outcome.message}")
        signature = Signature(**outcome.reply)
    for name in names:
        if signature.takes_any and name not in signature.names:
            note = f"your solver takes any keyword, so it gets `{name}`, and the hunt does not"
            warnings.warn(note, InputWarning, stacklevel=3)
    return [name for name in names if signature.takes(name)]


def _scope(
    time_limit: float | None, against: Any = None, within: Within | None = None, start: Any = None
) -> Scope:
    if against is not None:
        other, params = against if isinstance(against, tuple) and len(against) == 2 else (against, {})
        with blame("against"):
            if not (isinstance(other, str | Program) or callable(other)) or not isinstance(params, dict):
                raise InputError(
                    f"expected a solver, or a solver with a dict of parameters, got {against!r:.60}"
                )
            against = quiet_runner(prepare(other, params), time_limit)
    if isinstance(start, str | os.PathLike):
        start = formats.read(start)
    if not isinstance(start, Instance | None):
        raise InputError(f"start: expected an instance or its file, got {type(start).__name__}")
    return Scope(against, within, start)


def quiet_runner(solver: Solver, time_limit: float | None, **options: Any) -> "IsolatedRunner":
    """What a solver prints in thousands of calls would bury the hunt's own output."""
    from qkpbench.solvers.running.runner import IsolatedRunner

    return IsolatedRunner(solver, time_limit, output="discard", **options)


def run_hunt(
    runner: "IsolatedRunner",
    params: HuntParams,
    seed: int,
    on_progress: Callable[[Find], None] | None = None,
    scope: Scope = Scope(),  # noqa: B008
) -> Find:
    """`on_progress` gets the best find so far, a few times a second."""
    from qkpbench.worst_case.hunting import Hunt
    from qkpbench.worst_case.judge import Judge

    params, opponent, test = scope.checked(params), None, None
    with side_by_side(), runner, ExitStack() as others:
        if scope.against:
            opponent = Opponent(others.enter_context(scope.against))
        if scope.within is not None and not scope.built_in_class:
            test = others.enter_context(closing(ClassTest(scope.within, scope.observer)))
        return Hunt(Judge(runner, opponent, test), params, scope, seed, on_progress).run()
