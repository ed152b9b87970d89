"""The command `hunt`."""

import json
import signal
import sys
from pathlib import Path
from time import monotonic
from typing import Annotated

import typer

from qkpbench import formats
from qkpbench.cli.options import Command, CommandFormat, Params, Seed, SolverName, the_solver
from qkpbench.core.params import parse_params
from qkpbench.instance import Instance
from qkpbench.solvers.running import check_limits
from qkpbench.worst_case import quiet_runner, run_hunt
from qkpbench.worst_case.find import EVALUATIONS, LARGEST_NUMBER, Find, HuntParams

INTERRUPTED = 130
LOG_SECONDS = 5  # between two lines of progress, where they cannot overwrite each other


def hunt(
    n: Annotated[int, typer.Option("--n", metavar="N", help="The most items.")],
    output: Annotated[str, typer.Option(metavar="FILE", help="Where the worst instance goes.")],
    solver: SolverName = None,
    command: Command = None,
    command_format: CommandFormat = None,
    param: Params = None,
    evaluations: Annotated[
        int, typer.Option(metavar="COUNT", help="Calls of the solver. Each stage past 12 items adds half.")
    ] = EVALUATIONS,
    max_weight: Annotated[int, typer.Option(metavar="W", help="Weights run from 1 to W.")] = LARGEST_NUMBER,
    max_profit: Annotated[int, typer.Option(metavar="P", help="Profits run from 0 to P.")] = LARGEST_NUMBER,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SEC", help="For one call of the solver.")
    ] = None,
    seed: Seed = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON.")] = False,
) -> None:
    """Search for the small instance on which a solver does worst."""
    sizes = {"n": n, "evaluations": evaluations, "max_weight": max_weight, "max_profit": max_profit}
    params = parse_params(HuntParams, sizes, "hunt")
    check_limits(seed, time_limit)
    chosen, watcher = the_solver(solver, command, command_format, param), _Watcher(params, Path(output))
    # A cluster's time limit ends the hunt as Ctrl-C does.
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        find = run_hunt(quiet_runner(chosen, time_limit), params, seed, watcher.update)
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
        watcher.close()
    formats.write(find.instance, output)
    text = _as_json(chosen.name, params, find) if as_json else _in_words(chosen.name, params, find, output)
    print(text, flush=True)
    if find.interrupted:
        raise typer.Exit(INTERRUPTED)


class _Watcher:
    """Shows the progress on stderr, and keeps the best find on disk, so that no kill can lose it."""

    def __init__(self, params: HuntParams, output: Path) -> None:
        self.total = sum(stage.evaluations for stage in params.stages())
        self.output, self.is_stream = output, output.exists() and not (output.is_file() or output.is_dir())
        self.saved: Instance | None = None
        self.next_line = 0.0

    def update(self, find: Find) -> None:
        if find.instance != self.saved and not self.is_stream:
            formats.write(find.instance, self.output)
            self.saved = find.instance
        state = f"the solver {find.broke.message:.40}" if find.broke else f"ratio {find.ratio:,.6g}"
        line = f"{find.evaluations:,} of {self.total:,} evaluations, {find.checks:,} checks: {state}"
        if sys.stderr.isatty():
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
        elif monotonic() >= self.next_line:
            print(line, file=sys.stderr, flush=True)
            self.next_line = monotonic() + LOG_SECONDS

    def close(self) -> None:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _as_json(solver: str, params: HuntParams, find: Find) -> str:
    fields = {"solver": solver, "n": find.instance.n, "ratio": find.ratio}
    for name in ("value", "optimum", "evaluations", "checks", "proved", "varies", "interrupted"):
        fields[name] = getattr(find, name)
    fields |= dict(zip(("broke", "message"), find.broke or (None, ""), strict=True))
    fields |= {"items": find.items, "optimum_items": find.optimum_items, "solver_seed": find.solver_seed}
    fields |= {
        "max_weight": params.max_weight,
        "max_profit": params.max_profit,
        "digest": find.instance.digest,
    }
    # JSON has no infinity, but its readers take 1e999 for one.
    return json.dumps(fields).replace('"ratio": Infinity', '"ratio": 1e999')


def _in_words(solver: str, params: HuntParams, find: Find, output: str) -> str:
    at_least = "" if find.proved else "at least "
    optimum = f"the optimum is {at_least}{find.optimum}"
    if find.broke:
        verdict = f"{solver} is broken: with the seed {find.solver_seed} it {find.broke.message}; {optimum}"
    else:
        value = f"{find.value:,.6g} as the mean over fresh seeds" if find.varies else find.value
        verdict = f"{solver}: ratio {at_least}{find.ratio:,.6g}; it gets {value}, and {optimum}"
    lines = [
        verdict,
        f"  {output}: n = {find.instance.n}, with weights up to {params.max_weight:,} and profits up to "
        f"{params.max_profit:,} allowed",
        f"  {find.evaluations:,} evaluations, and {find.checks:,} further calls to shrink and confirm",
    ]
    if find.interrupted:
        lines.append("  interrupted: this is the best find so far, and may be neither shrunk nor confirmed")
    return "\n".join(lines)
