"""An entrant is one solver of an experiment, with its label, parameters, limits and seeds.

Each kind of solver has a class here, and the rest of the study asks it rather than testing its kind.
"""

import os
import shlex
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, Field, JsonValue

from qkpbench import solvers
from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.label import Label
from qkpbench.core.params import BaseParams, parse_params
from qkpbench.experiment import grid
from qkpbench.experiment.answers import ForeignAnswer, read_answers
from qkpbench.experiment.archived_runs import JoinedRuns, joined_runs
from qkpbench.experiment.files import noting
from qkpbench.experiment.fingerprint import builtin_digest, function_digest, location, program_digest
from qkpbench.experiment.records import Conditions
from qkpbench.experiment.spelling import with_numbers
from qkpbench.own_code import commands
from qkpbench.own_code.functions import is_target
from qkpbench.own_code.observer import Observer
from qkpbench.solvers.base import Guarantee
from qkpbench.solvers.running.program import Program, ProgramSolver
from qkpbench.solvers.running.solver import DEFAULT_TIME_LIMIT, BuiltIn, Function, Solver


class RunLimits(BaseParams):
    time_limit: Annotated[float, Field(gt=0, le=10**8)] | None = None
    memory_limit_mb: Annotated[float, Field(gt=0)] | None = None


LIMIT_KEYS = tuple(RunLimits.model_fields)


class Setting(BaseModel):
    """An entrant's parameters and limits at one size."""

    params: dict[str, JsonValue]  # as the solver gets them
    time_limit: float | None
    memory_limit_mb: float | None
    digest: str  # the cache key: a hash of the solver's code, parameters and limits


class Entrant(BaseModel):
    kind: str  # it enters the cache key
    label: Label
    target: str  # a solver's name, `file.py:name`, a program, or a file of answers
    params: dict[str, JsonValue] = {}  # these two as written: they may scale with n
    limits: dict[str, JsonValue] = {}
    unquoted: list[str] = []  # the texts among the parameters that the solver gets as numbers
    grace: float = 0.0
    seeds: list[int] = [0]
    max_n: int | None = None
    format: str = "edge_list"  # of the file that a program gets
    code: str = ""  # what `code_digest` gave when the study was planned
    planned_identity: str = ""  # likewise `identity`, so that its runs are found from any working folder
    depends: dict[str, str] = {}  # each file's digest
    depends_patterns: list[str] = []
    claimed_exponent: float | None = None
    is_told_limit: bool = True
    repair: bool | None = None  # None if its entry does not say

    is_built_in: ClassVar[bool] = False  # then its bound is a proof, and it says why it stopped
    runs_here: ClassVar[bool] = True
    call_seconds: ClassVar[float] = 0.002  # roughly, on one of a hunt's tiny instances

    @property
    def name(self) -> str:
        return str(self.label)

    @property
    def method(self) -> str:
        """The column of that name in runs.csv."""
        return self.kind

    @property
    def functions(self) -> list[str]:
        """The user's functions that a run calls: the solver itself, or a built-in solver's oracle."""
        return []

    @property
    def identity(self) -> str:
        """Tells this solver from every other, and stays the same when its code is edited."""
        return digest_of(self.kind, location(self.target), list(map(location, self.functions)))

    def takes(self, n: int) -> bool:
        return self.max_n is None or n <= self.max_n

    def at(self, n: int | None) -> Setting:
        """Work out the parameters and limits for an instance of n items."""
        limits = parse_params(RunLimits, grid.resolve(self.limits, n), "limits", "key").model_dump()
        params = self._params_at(n)
        numbers = [text for text in self.unquoted if text in str(params)]
        identity = self.planned_identity or self.identity
        # Released stores hold this digest, so neither its parts nor their order may change.
        digest = digest_of(
            identity, self.format, self.code, self.depends, params, numbers, limits, self.grace
        )
        return Setting(params=with_numbers(params, numbers), digest=digest, **limits)

    def code_digest(self) -> str:
        own = self._own_code_digest()
        return digest_of(own, builtin_digest("solvers.running")) if self.repair else own

    def solver(self, setting: Setting) -> Solver:
        solver = self._solver(setting)
        solver.is_repaired = bool(self.repair)
        return solver

    def options(self) -> list[str]:
        """Return the options that name this solver on the command line."""
        return ["--solver", self.target]

    def time_limit(self, setting: Setting) -> float | None:
        """Return the limit of a run. Nobody watches a study, so even a solver without one must end."""
        return setting.time_limit or DEFAULT_TIME_LIMIT

    def likely_share_of_limit(self, setting: Setting) -> float:
        """Guess how much of its time limit a run takes, in order to cut the runs into even jobs."""
        return 0.2

    def guarantee(self, setting: Setting) -> Guarantee | None:
        return None

    def conditions(self, setting: Setting) -> Conditions:
        guarantee = self.guarantee(setting)
        exponent, theory_kind = self._theory(guarantee)
        return Conditions(
            method=self.method,
            params=setting.params | ({} if self.repair is None else {"repair": self.repair}),
            time_limit=setting.time_limit,
            is_told_limit=self.is_told_limit,
            is_built_in=self.is_built_in,
            timed_elsewhere=not self.runs_here,
            alpha=None if guarantee is None or guarantee.alpha is None else float(guarantee.alpha),
            theory_exponent=exponent,
            theory_kind=theory_kind,
        )

    def _theory(
        self, guarantee: Guarantee | None
    ) -> tuple[float | None, Literal["guarantee", "claim"] | None]:
        """Return the exponent to compare with, and its kind. A claim takes the place of a guarantee."""
        if self.claimed_exponent is not None:
            return self.claimed_exponent, "claim"
        if guarantee is None:
            return None, None
        # The guarantee with a user's oracle is only as good as their word for its α.
        return float(guarantee.exponent), "claim" if self.functions else "guarantee"

    def observer(self, setting: Setting, seed: int, results: str) -> AbstractContextManager[Observer | None]:
        """Return the observer of a run's files, or None if it runs no code of the user's."""
        if not self.functions:
            return nullcontext()
        observer = Observer(results, self.functions)
        observer.add_parameters(setting.params)
        return observer

    def _own_code_digest(self) -> str:
        raise NotImplementedError

    def _solver(self, setting: Setting) -> Solver:
        raise NotImplementedError

    def _params_at(self, n: int | None) -> dict[str, Any]:
        return grid.resolve(self.params, n)


class BuiltInEntrant(Entrant):
    kind: Literal["built_in"] = "built_in"
    is_built_in = True

    @property
    def method(self) -> str:
        return self.target

    @property
    def functions(self) -> list[str]:
        return [value for value in self.params.values() if is_target(value)]

    def _own_code_digest(self) -> str:
        ours = builtin_digest(f"solvers.{self.target}", "solvers.running")
        return digest_of(ours, *map(function_digest, self.functions))

    def _solver(self, setting: Setting) -> BuiltIn:
        return BuiltIn(self.target, setting.params)

    def time_limit(self, setting: Setting) -> float | None:
        if self._solver(setting).spends_any_limit:
            return setting.time_limit  # without one it keeps to its work budget
        return super().time_limit(setting)

    def likely_share_of_limit(self, setting: Setting) -> float:
        if setting.time_limit and self._solver(setting).spends_any_limit:
            return 1
        has_open_budget = setting.params.get("budget", 0) is None
        return super().likely_share_of_limit(setting) if has_open_budget else 0

    def guarantee(self, setting: Setting) -> Guarantee | None:
        return solvers.guarantee_of(self.target, solvers.solver_params(self.target, setting.params))

    def _params_at(self, n: int | None) -> dict[str, Any]:
        resolved = grid.resolve(self.params, n, solvers.load_solver(self.target).Params)
        return solvers.solver_params(self.target, resolved).model_dump()


class FunctionEntrant(Entrant):
    kind: Literal["function"] = "function"

    @property
    def functions(self) -> list[str]:
        return [self.target]

    def _own_code_digest(self) -> str:
        return function_digest(self.target)

    def _solver(self, setting: Setting) -> Function:
        return Function(self.target, setting.params)


class ProgramEntrant(Entrant):
    kind: Literal["command"] = "command"
    words: list[str]
    call_seconds = 0.02

    @property
    def identity(self) -> str:
        return digest_of(self.kind, self.words, [])

    def _own_code_digest(self) -> str:
        return program_digest(commands.fill_in(self.words, self.params))

    def _solver(self, setting: Setting) -> ProgramSolver:
        return ProgramSolver(Program(self.words, self.format), setting.params)

    def options(self) -> list[str]:
        return ["--command", shlex.join(self.words), "--command-format", self.format]

    def observer(self, setting: Setting, seed: int, results: str) -> Observer:
        observer = Observer(results)
        observer.add_command(self._solver(setting).words(seed, setting.time_limit, os.devnull))
        return observer


class AnswersEntrant(Entrant):
    """A file of sets that were found elsewhere."""

    kind: Literal["answers"] = "answers"
    runs_here = False

    def _own_code_digest(self) -> str:
        return file_digest(os.path.expanduser(self.target))

    def read(self) -> "AnswersFile":
        path = os.path.expanduser(self.target)
        return _read_answers(path, file_digest(path))


class AnswersFile(NamedTuple):
    by_digest: dict[str | None, list[ForeignAnswer]]
    notes: list[str]


@lru_cache(maxsize=16)
def _read_answers(path: str, content: str) -> AnswersFile:
    """`content` is a digest, so that an edited file is read again."""
    file = AnswersFile({}, [])
    with noting(file.notes):
        for answer in read_answers(path):
            file.by_digest.setdefault(answer.digest, []).append(answer)
    return file


class ArchivedEntrant(Entrant):
    """A solver of which archives hold the runs. Each run brings its own parameters and limits."""

    kind: Literal["archive"] = "archive"
    archives: list[str]
    experiment: str | None = None
    archived_as: str  # its label there
    runs_here = False

    @property
    def identity(self) -> str:
        return digest_of(self.kind, self.experiment, self.archived_as)

    def _own_code_digest(self) -> str:
        contents = [file_digest(os.path.expanduser(path)) for path in self.archives]
        return digest_of(contents, builtin_digest("experiment.archived_runs"))

    def _params_at(self, n: int | None) -> dict[str, Any]:
        return self.params

    def read(self) -> JoinedRuns:
        return joined_runs(self.archives, self.experiment, self.archived_as)


AnyEntrant = Annotated[
    BuiltInEntrant | FunctionEntrant | ProgramEntrant | AnswersEntrant | ArchivedEntrant,
    Field(discriminator="kind"),
]
