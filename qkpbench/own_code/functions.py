"""A user's Python function, given as `file.py:name` or `module:name`."""

import importlib
import importlib.util
import inspect
import os
import random
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np
from pydantic import BaseModel

from qkpbench.core.errors import InputError, one_line, unknown
from qkpbench.own_code.startup import sitecustomize


class Signature(BaseModel):
    names: list[str]
    required: list[str]
    takes_any: bool

    def check(self, given: Iterable[str], offered: Iterable[str], other_keys: Iterable[str] = ()) -> None:
        """Refuse a given parameter that the function lacks, and a required one that nothing supplies.

        `other_keys` are what a misspelt parameter may have been meant as.
        """
        for name in given:
            if name not in self.names and not self.takes_any:
                raise InputError(unknown("parameter", name, {*self.names, *other_keys}))
        for name in self.required:
            if name not in (*given, *offered):
                raise InputError(f"the function's parameter {name!r} has no value")

    def takes(self, name: str) -> bool:
        return self.takes_any or name in self.names

    def select(self, offered: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in offered.items() if self.takes(name)}


def signature_of(function: Callable[..., Any], leading: int) -> Signature:
    """Return the function's parameters that follow its `leading` positional ones."""
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < leading:
        raise InputError("the function must take the instance as its first argument")
    named = [
        each for each in parameters[leading:] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    required = [each.name for each in named if each.default is each.empty]
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
    return Signature(names=[each.name for each in named], required=required, takes_any=takes_any)


def is_target(value: object) -> TypeGuard[str]:
    """Return whether a value names a user's function, and not something that is built in."""
    return isinstance(value, str) and ":" in value


def name_of(function: str | Callable[..., Any]) -> str:
    return function if isinstance(function, str) else getattr(function, "__name__", type(function).__name__)


def source_of(target: str) -> tuple[Path, Path]:
    """Return the function's file, and the folder from which its own imports start. Imports nothing."""
    place = target.rpartition(":")[0]
    if _is_file_name(place):
        path = Path(place).expanduser()
        if not path.is_file():
            raise InputError(f"{place}: there is no such file")
        return path.resolve(), path.resolve().parent
    if not all(part.isidentifier() for part in place.split(".")):
        raise InputError(f"{target!r} is neither file.py:name nor module:name")
    first, *rest = place.split(".")
    spec = PathFinder.find_spec(first, [os.getcwd()]) or importlib.util.find_spec(first)
    for part in rest:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    if spec is None or not spec.has_location:
        raise InputError(f"there is no module {place!r} in the working folder or the environment")
    path = Path(str(spec.origin)).resolve()
    # The imports start in the folder above the module's outermost package.
    package_depth = len(rest) + 1 if path.name == "__init__.py" else len(rest)
    return path, path.parents[package_depth]


def load_function(target: str) -> Callable[..., Any]:
    """Import the function. A file is imported again only if it was edited, as in a notebook."""
    place, _, name = target.rpartition(":")
    path, root = source_of(target)
    status = path.stat()
    module = _load_module(place, path, root, status.st_ctime_ns, status.st_size)
    function = getattr(module, name, None)
    if not callable(function):
        functions = [key for key, each in vars(module).items() if callable(each)]
        raise InputError(unknown("function", name, functions))
    return function


@cache
def _load_module(place: str, path: Path, root: Path, *version: int) -> Any:
    """Import a module once for each `version` of its file, which serves only as a key of the cache."""
    for folder in (os.getcwd(), str(root)):
        sys.path[:] = [folder, *(each for each in sys.path if each != folder)]
    importlib.invalidate_caches()
    sitecustomize.guard_kernels()
    # Python would reuse a .pyc after an edit that kept the file's size and came within the same second.
    before = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        return _import_file(path) if _is_file_name(place) else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot be imported: {describe_error(error, path)}") from error
    finally:
        sys.dont_write_bytecode = before


def _is_file_name(place: str) -> bool:
    return place.endswith(".py") or os.sep in place


def _import_file(path: Path) -> Any:
    name = path.stem if path.stem not in sys.modules else f"{path.stem}_of_the_user"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("this is not a Python file")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def file_of(function: Callable[..., Any]) -> Path:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return Path(code.co_filename if code else "")


def describe_error(error: BaseException, path: Path) -> str:
    """Return the exception in one line, with the last line of the user's file that it passed through."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == str(path)]
    text = one_line(f"{type(error).__name__}: {error}")
    return f"{text} ({path.name}, line {lines[-1]})" if lines else text


def seed_globally(seed: int) -> None:
    """Seed the global generators of Python, NumPy and numba, so that code which draws from them repeats."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    # Inside a kernel, `np.random` and `random` each have a generator. With one seed they would draw alike.
    numba = _numba_helpers()
    numba.rnd_seed(numba.rnd_get_np_state_ptr(), seed % 2**32)
    numba.rnd_seed(numba.rnd_get_py_state_ptr(), ~seed % 2**32)


def _numba_helpers() -> Any:
    """The public way to numba's generators is a kernel, which must be compiled and cannot save a state."""
    return importlib.import_module("numba._helperlib")


@contextmanager
def keeping_random_state() -> Iterator[None]:
    """Let the global generators go on afterwards where they were, since the caller may draw from them too."""
    numba = _numba_helpers()
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    of_kernels = numba.rnd_get_np_state_ptr(), numba.rnd_get_py_state_ptr()
    kernel_states = {generator: numba.rnd_get_state(generator) for generator in of_kernels}
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        for generator, state in kernel_states.items():
            numba.rnd_set_state(generator, state)
