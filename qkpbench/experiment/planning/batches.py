"""Cut an experiment's tasks into jobs: a job's start costs seconds, and a run often milliseconds."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from qkpbench.core.limits import DEFAULT_TIME_LIMIT
from qkpbench.experiment.case import HuntCase
from qkpbench.experiment.entrant import SolverEntrant
from qkpbench.experiment.plan import Plan, Task

JOB_SECONDS = 20  # the least work that is worth a job of its own
LONG_JOB_SECONDS, FEWEST_ROUNDS = 60, 3
JOB_MEMORY_MB = 2000  # Python, its libraries, and an instance of some ten million pairs
JOB_START_SECONDS = 300  # compiling, where the node has no cache
USUAL_RUN_MEMORY_MB = 4000


class Resources(NamedTuple):
    """What Snakemake should reserve for a job."""

    minutes: int
    memory_mb: int
    cores: int = 1


def split_into_batches(plan: Plan, tasks: list[Task], cores: int) -> Iterator[list[Task]]:
    """Cut the tasks into stretches of neighbours, so that few instances are made twice.

    A job reserves the cores of its widest run, so runs with several cores get jobs of their own.
    """
    # A hunt's tasks stay in one piece, or else each of their jobs would run the hunt.
    pieces = [
        list(piece) for _, piece in groupby(tasks, lambda task: task.case if _hunts(plan, [task]) else task)
    ]
    by_width = defaultdict(list)
    for piece in pieces:
        by_width[_cores_needed(plan, piece)].append(piece)
    for width, alike in by_width.items():
        yield from _cut(plan, alike, max(1, plan.most_batches // len(by_width)), max(1, cores // width))


def _cut(plan: Plan, pieces: list[list[Task]], most: int, at_once: int) -> Iterator[list[Task]]:
    costs = [sum(likely_seconds(plan, piece)) for piece in pieces]
    total = sum(costs)
    share = total / min(most, _job_count(total, at_once))
    batch, spent, cuts = [], 0.0, 1
    for piece, cost in zip(pieces, costs, strict=True):
        batch += piece
        spent += cost
        if piece is pieces[-1] or (spent >= cuts * share and cuts < most):
            yield batch
            batch, cuts = [], int(spent / share) + 1


def _job_count(seconds: float, cores: int) -> int:
    """Once every core has a few jobs, more would only add starts, so the jobs grow longer first."""
    rounds = max(FEWEST_ROUNDS, math.ceil(seconds / (cores * LONG_JOB_SECONDS)))
    return max(1, min(math.ceil(seconds / JOB_SECONDS), rounds * cores))


def likely_seconds(plan: Plan, tasks: list[Task]) -> Iterator[float]:
    """Guess the time of each task. The first on a hunt's find also takes the time of the hunt."""
    for _, of_case in groupby(tasks, lambda task: task.case):
        first, *others = of_case
        yield _likely_seconds(plan, first) + sum(map(_likely_hunt_seconds, _hunts(plan, [first])))
        yield from (_likely_seconds(plan, task) for task in others)


def _hunts(plan: Plan, tasks: list[Task]) -> list[HuntCase]:
    cases = (plan.cases[place] for place in {task.case for task in tasks})
    return [case for case in cases if isinstance(case, HuntCase)]


def _cores_needed(plan: Plan, tasks: list[Task]) -> int:
    entrants = [plan.entrant(task) for task in tasks if task.kind == "run" and plan.likely_applies(task)]
    entrants += [entrant for hunt in _hunts(plan, tasks) for entrant in hunt.entrants]
    return max((entrant.core_count for entrant in entrants), default=1)


def _likely_hunt_seconds(hunt: HuntCase) -> float:
    return hunt.params["evaluations"] * sum(entrant.solver().call_seconds for entrant in hunt.entrants)


def _worst_hunt_seconds(hunt: HuntCase) -> float:
    time_limit = sum(entrant.at(hunt.size).time_limit or 0 for entrant in hunt.entrants)
    return 50 * _likely_hunt_seconds(hunt) + hunt.hunt_params.most_calls() * time_limit


def _likely_seconds(plan: Plan, task: Task) -> float:
    size = plan.cases[task.case].size or 100
    if task.kind == "features":
        return 0.02 if task.feature else 0.001
    if task.solver is None:
        return 0.01 + plan.effort * min(5, 0.025 * math.sqrt(size))
    entrant, setting = plan.entrant(task), plan.setting(task)
    if not isinstance(entrant, SolverEntrant) or not plan.likely_applies(task):
        return 0.01
    return 0.02 + min(1, size / 20_000) + setting.likely_share_of_limit * (setting.time_limit or 1)


def worst_seconds(plan: Plan, tasks: list[Task]) -> float:
    """Add up each run's limit and grace. What has no clock, such as a reference, gets a wide allowance."""
    seconds = sum(map(_worst_hunt_seconds, _hunts(plan, tasks)))
    for task in filter(plan.likely_applies, tasks):
        if task.kind == "run":
            seconds += (plan.setting(task).time_limit or DEFAULT_TIME_LIMIT) + plan.entrant(task).grace
        elif task.feature:
            seconds += plan.feature_limits(task).seconds
        else:
            seconds += (50 if task.kind == "losses" else 10) * _likely_seconds(plan, task)
    return seconds


def batch_resources(plan: Plan, tasks: list[Task]) -> Resources:
    settings = [plan.setting(task) for task in tasks if task.kind == "run"]
    settings += [entrant.at(hunt.size) for hunt in _hunts(plan, tasks) for entrant in hunt.entrants]
    limits = [setting.memory_limit_mb or USUAL_RUN_MEMORY_MB for setting in settings]
    seconds = JOB_START_SECONDS + worst_seconds(plan, tasks)
    memory_mb = JOB_MEMORY_MB + math.ceil(max(limits, default=0))
    return Resources(math.ceil(seconds / 60), memory_mb, _cores_needed(plan, tasks))
