"""The command `hunt`."""

import json
import math
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.live import Live
from rich.text import Text
from tabulate import tabulate

from qkpbench import formats
from qkpbench.cli.options import Command, CommandFormat, Params, Seed, SolverName, the_solver
from qkpbench.core.errors import InputError, blame
from qkpbench.core.params import parse_params
from qkpbench.instance import Instance
from qkpbench.own_code.functions import name_of
from qkpbench.solvers.running import check_limits
from qkpbench.solvers.running.solver import Solver
from qkpbench.worst_case import quiet_runner, run_hunt
from qkpbench.worst_case.family import run_family_hunt
from qkpbench.worst_case.family.find import FAMILY_EVALUATIONS, FamilyFind, FamilyHuntParams
from qkpbench.worst_case.find import EVALUATIONS, FIRST_SIZE, LARGEST_NUMBER, Find, HuntParams
from qkpbench.worst_case.scope import Scope

INTERRUPTED = 130
LOG_SECONDS, TERMINAL_SECONDS = 5, 0.1  # between two lines of progress


def hunt(
    output: Annotated[str, typer.Option(metavar="FILE", help="Where the worst instance or the family goes.")],
    n: Annotated[int | None, typer.Option("--n", metavar="N", help="The most items.")] = None,
    solver: SolverName = None,
    command: Command = None,
    command_format: CommandFormat = None,
    param: Params = None,
    evaluations: Annotated[
        int | None,
        typer.Option(
            metavar="COUNT",
            help=f"Calls of the solver. Default: {EVALUATIONS:,}, or {FAMILY_EVALUATIONS:,} for a family.",
        ),
    ] = None,
    max_weight: Annotated[
        int | None, typer.Option(metavar="W", help=f"Weights run from 1 to W. Default: {LARGEST_NUMBER:,}.")
    ] = None,
    max_profit: Annotated[
        int | None, typer.Option(metavar="P", help=f"Profits run from 0 to P. Default: {LARGEST_NUMBER:,}.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare with this solver, and not with the optimum.")
    ] = None,
    against_param: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A parameter of that solver.")
    ] = None,
    within: Annotated[
        str | None, typer.Option(metavar="CLASS", help="dks, bipartite, or your test as file.py:name.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="FILE", help="Search from this instance.")] = None,
    family: Annotated[
        bool, typer.Option("--family", help="Search for a whole family, and write it as a template.")
    ] = False,
    constants: Annotated[
        bool, typer.Option("--constants", help="Keep a family's weights and profits constant, and not O(n).")
    ] = False,
    claimed_exponent: Annotated[
        float | None, typer.Option(metavar="X", help="Flag a family whose exponent is above this.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SEC", help="For one call of the solver.")
    ] = None,
    seed: Seed = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON.")] = False,
) -> None:
    """Search for the small instance, or the family, on which a solver does worst."""
    work = _given(evaluations=evaluations)
    sizes = _given(n=n, max_weight=max_weight, max_profit=max_profit)
    of_family = _given(constants=constants or None, claimed_exponent=claimed_exponent)
    if family:
        _refuse(
            sizes | _given(against=against, within=within, start=start),
            "is for one instance, not for --family",
        )
    else:
        _refuse(of_family, "needs --family")
    if against_param and not against:
        raise InputError("--against-param: there is no --against to take it")
    check_limits(seed, time_limit)
    chosen = the_solver(solver, command, command_format, param)
    if family:
        family_params = parse_params(FamilyHuntParams, work | of_family, "hunt")
        _hunt_family(chosen, family_params, time_limit, seed, output, as_json)
        return
    scope = Scope(within=within, start=None if start is None else formats.read(start))
    if against:
        with blame("--against"):
            scope = scope._replace(
                against=quiet_runner(the_solver(against, None, None, against_param), time_limit)
            )
    if start and os.path.exists(output) and os.path.samefile(start, output):
        raise InputError(f"{output}: this is the start, which would be lost; choose another file")
    if n is None and scope.start is None:
        raise InputError("give --n, the most items, or --family")
    sizes = {"n": max(FIRST_SIZE, scope.start.n if scope.start else 0)} | sizes
    params = scope.checked(parse_params(HuntParams, work | sizes, "hunt"))
    _hunt_instance(chosen, params, scope, time_limit, seed, output, as_json)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _refuse(options: dict[str, Any], why: str) -> None:
    if options:
        name = next(iter(options))
        raise InputError(f"--{name.replace('_', '-')} {why}")


@contextmanager
def _progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a line on stderr: in place on a terminal, and now and then in a log."""
    console = Console(stderr=True)
    # A hunt forks its workers, so rich must start no thread and leave the standard streams alone.
    live = Live(
        console=console, transient=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    )
    next_time = 0.0

    def show(line: str) -> None:
        nonlocal next_time
        if monotonic() < next_time:
            return
        if console.is_interactive:
            live.update(Text(line), refresh=True)
            next_time = monotonic() + TERMINAL_SECONDS
        else:
            print(line, file=sys.stderr, flush=True)
            next_time = monotonic() + LOG_SECONDS

    with live:
        yield show


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """Let a cluster's time limit end the hunt as Ctrl-C does."""
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def _finish(text: str, interrupted: bool) -> None:
    print(text, flush=True)
    if interrupted:
        raise typer.Exit(INTERRUPTED)


# One instance.


def _hunt_instance(
    solver: Solver,
    params: HuntParams,
    scope: Scope,
    time_limit: float | None,
    seed: int,
    output: str,
    as_json: bool,
) -> None:
    total = sum(stage.evaluations for stage in scope.stages(params))
    is_stream = os.path.exists(output) and not (os.path.isfile(output) or os.path.isdir(output))
    saved: Instance | None = None

    def update(find: Find) -> None:
        """Keep the best find on disk, so that no kill can lose it."""
        nonlocal saved
        if find.instance != saved and not is_stream:
            formats.write(find.instance, output)
            saved = find.instance
        state = f"the solver {find.broke.message:.40}" if find.broke else f"ratio {find.ratio:,.6g}"
        show(f"{find.evaluations:,} of {total:,} evaluations, {find.checks:,} checks: {state}")

    with _sigterm_as_ctrl_c(), _progress_line() as show:
        find = run_hunt(quiet_runner(solver, time_limit), params, seed, update, scope)
    formats.write(find.instance, output)
    if as_json:
        _finish(_as_json(solver.name, params, scope, find), find.interrupted)
    else:
        _finish(_in_words(solver.name, params, scope, find, output), find.interrupted)


def _as_json(solver: str, params: HuntParams, scope: Scope, find: Find) -> str:
    fields = {"solver": solver, "n": find.instance.n, "ratio": find.ratio}
    for name in ("value", "optimum", "evaluations", "checks", "proved", "varies", "interrupted"):
        fields[name] = getattr(find, name)
    fields |= dict(zip(("broke", "message"), find.broke or (None, ""), strict=True))
    fields |= {"items": find.items, "optimum_items": find.optimum_items, "solver_seed": find.solver_seed}
    fields |= {
        "max_weight": params.max_weight,
        "max_profit": params.max_profit,
        "digest": find.instance.digest,
        "found": find.found,
        "against": scope.against.solver.name if scope.against else None,
        "against_value": find.against_value,
        "within": scope.within,
        "notes": find.notes,
    }
    # JSON has no infinity, but its readers take 1e999 for one.
    return json.dumps(fields).replace('"ratio": Infinity', '"ratio": 1e999')


def _in_words(solver: str, params: HuntParams, scope: Scope, find: Find, output: str) -> str:
    allowed = f"with weights up to {params.max_weight:,} and profits up to {params.max_profit:,} allowed"
    if scope.within:
        allowed += f", within {name_of(scope.within)}"
    file = f"{output}: n = {find.instance.n}, {allowed}"
    if not find.found:
        file = f"it tried up to {params.n} items, {allowed}; {output} shows no loss"
    lines = [
        _verdict(solver, scope, find),
        file,
        f"{find.evaluations:,} evaluations, and {find.checks:,} further calls to shrink and confirm",
        *find.notes,
    ]
    if find.interrupted:
        lines.append("interrupted: this is the best find so far, and may be neither shrunk nor confirmed")
    return "\n  ".join(lines)


def _verdict(solver: str, scope: Scope, find: Find) -> str:
    at_least = "" if find.proved else "at least "
    optimum = f"the optimum is {at_least}{find.optimum}"
    if find.broke:
        return f"{solver} is broken: with the seed {find.solver_seed} it {find.broke.message}; {optimum}"
    other = scope.against.solver.name if scope.against else None
    if not find.found:
        return f"{solver}: found nothing: no instance on which it falls short of {other or 'the optimum'}"
    if other is None:
        value = f"{find.value:,.6g} as the mean over fresh seeds" if find.varies else find.value
        return f"{solver}: ratio {at_least}{find.ratio:,.6g}; it gets {value}, and {optimum}"
    values = f"it gets {find.value} and {other} gets {find.against_value}"
    if find.varies:
        values = f"as means over fresh seeds it gets {find.value:,.6g} and {other} {find.against_value:,.6g}"
    return f"{solver}: ratio {find.ratio:,.6g} against {other}; {values}, and {optimum}"


# A family.


def _hunt_family(
    solver: Solver, params: FamilyHuntParams, time_limit: float | None, seed: int, output: str, as_json: bool
) -> None:
    _check_writable(output)

    def update(work: float, exponent: float) -> None:
        step = f"{work:,.0f} of {params.evaluations:,} evaluations"
        if work >= params.evaluations:
            step = "simplifying and confirming"
        show(f"{step}: exponent {exponent:.2g} on the small scales")

    with _sigterm_as_ctrl_c(), _progress_line() as show:
        find = run_family_hunt(solver, params, time_limit, seed, update)
    find.write(output)
    _finish(
        _family_as_json(solver.name, find) if as_json else _family_in_words(solver.name, find, output),
        find.interrupted,
    )


def _check_writable(output: str) -> None:
    """The file is written only at the end, which is too late to learn that it cannot be."""
    path = Path(output).absolute()
    if path.is_dir():
        raise InputError(f"{output}: cannot be written: it is a folder")
    existing = next(each for each in (path, *path.parents) if each.exists())
    if existing != path and not existing.is_dir():
        raise InputError(f"{output}: cannot be written: {existing} is not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{output}: cannot be written: permission denied")


def _family_as_json(solver: str, find: FamilyFind) -> str:
    fields: dict[str, Any] = {"solver": solver}
    for name in ("exponent", "persists", "holds_up_to", "constants", "above_theory"):
        fields[name] = getattr(find, name)
    fields |= dict(zip(("theory_exponent", "theory_kind"), find.theory or (None, None), strict=True))
    fields |= dict(zip(("broke", "message"), find.broke or (None, ""), strict=True))
    fields |= {"evaluations": find.evaluations, "checks": find.checks, "interrupted": find.interrupted}
    fields["passed_over"] = len(find.passed_over)
    fields |= {"measurements": [each._asdict() for each in find.measurements], "table": find.table()}
    return json.dumps(fields)


def _family_in_words(solver: str, find: FamilyFind, output: str) -> str:
    other = (
        "To let them grow like n, leave out --constants."
        if find.constants
        else "To keep them constant, add --constants."
    )
    blocks = [f"{solver}: " + "\n".join(find.verdict()) + f" {other}"]
    if find.persists or find.broke:
        blocks.append(find.table())
    if find.persists:
        blocks.append(_measurements_table(find))
    what = "the family" if find.persists or find.broke else "the best attempt"
    blocks.append(
        f"{output} holds {what}; a study runs it as {{family: template, file: {output}, n: [100, 1000]}}.\n"
        f"{find.evaluations:,} evaluations, and {find.checks:,} further ones to simplify and confirm."
    )
    return "\n\n".join(blocks)


def _measurements_table(find: FamilyFind) -> str:
    rows = []
    for each in find.measurements:
        value = f"{each.value:,.1f}".removesuffix(".0")
        rounded_down = math.floor(each.ratio * 100) / 100  # It must stay a lower bound.
        ratio = "infinite" if each.value == 0 and each.best_known > 0 else f"{rounded_down:,.2f}"
        rows.append([str(each.m), f"{each.n:,}", f"{each.best_known:,}", value, ratio])
    headers = ["m", "n", "best known", "solver's mean", "ratio at least"]
    return tabulate(rows, headers, "github", disable_numparse=True)
