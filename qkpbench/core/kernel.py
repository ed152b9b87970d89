"""The decorators for numba kernels, with a disk cache that is never stale and that machines can share.

numba has no public way to change what a cached function is keyed by, so the cache builds on its private
classes. That is why pyproject.toml caps numba's version.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from numba.extending import register_jitable

from qkpbench.core.atomic import replacing
from qkpbench.core.words import say_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel is called through a C function pointer, and compiling a wrapper for that is slow.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _KernelCache(FunctionCache):
    """A cache whose key covers the constants and kernels from other files too, which numba's own misses."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function)
        self._options = {
            key: sorted(each) if isinstance(each, set) else each for key, each in options.items()
        }
        self._cache_file = _FilePerKey(Path(self._cache_path), self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            say_compiling()
        return compiled

    def _index_key(self, signature: Any, codegen: Any) -> tuple[str, str]:
        """Return two digests: of the processor and the argument types, and of the source code."""
        target = numba.__version__, codegen.magic_tuple(), _layout(signature), _closure(self._py_func)
        return _digest(target), _digest([self._options, *_dependencies(self._py_func, set())])


class _FilePerKey:
    """Stores each compiled kernel in a file that is named after its key, and written atomically.

    So writers need no lock. numba numbers its files instead, and two machines with different processors can
    take the same number.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load(self, key: tuple[str, str]) -> Any:
        try:
            return pickle.loads(self._path(*key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
            return None  # it is missing or damaged, or a type in it has moved

    def save(self, key: tuple[str, str], compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the time to compile again
            path = self._path(*key)
            with replacing(path) as scratch:
                scratch.write_bytes(dumps(compiled))
            for outdated in set(self._folder.glob(self._path(key[0], "*").name)) - {path}:
                outdated.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(self._path("*", "*").name):
            path.unlink(missing_ok=True)

    def _path(self, target: str, source: str) -> Path:
        return self._folder / f"{self._name}.{target}.{source}.nbc"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _layout(types: Any) -> list[Any]:
    """Return the argument types, with the field names of named tuples, which their `repr` leaves out."""
    parts: Any = types if isinstance(types, tuple | list | numba.types.BaseTuple) else [types]
    return [
        (each, getattr(each, "instance_class", None), getattr(each, "fields", None), _layout(each))
        if isinstance(each, numba.types.BaseTuple)
        else each
        for each in parts
    ]


def _closure(function: Any) -> list[Any]:
    """Return the values in the function's closure, which tell apart the kernels of one factory."""
    return [list(_dependencies(cell.cell_contents, {id(function)})) for cell in function.__closure__ or ()]


def _dependencies(value: Any, seen: set[int]) -> Iterator[Any]:
    """Yield the constants that numba freezes into a function, and the source digests of all it calls."""
    if isinstance(value, bool | int | float | complex | str | bytes | np.generic | np.dtype):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield [list(_dependencies(each, seen)) for each in value]
    elif isinstance(value, type):
        yield value.__qualname__, getattr(value, "_fields", None)
    elif isinstance(value, Dispatcher):
        yield from _dependencies(value.py_func, seen)
    elif isinstance(value, FunctionType) and id(value) not in seen and not _is_library(value.__module__):
        seen.add(id(value))
        with suppress(OSError):
            yield hashlib.sha256(Path(value.__code__.co_filename).read_bytes()).digest()
        names = sorted(_names(value.__code__))
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        yield from _dependencies(
            (value.__defaults__, cells, *_values_of(names, value.__globals__, set())), seen
        )


def _names(code: CodeType) -> set[str]:
    """Return the global and attribute names that the code uses, nested functions included."""
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


def _values_of(names: list[str], scope: dict[str, Any], modules: set[str]) -> Iterator[Any]:
    """Yield the values of these names in a scope, and in the modules it names, as in `limits.EPSILON`."""
    for value in (scope[name] for name in names if name in scope):
        if not isinstance(value, ModuleType):
            yield value
        elif value.__name__ not in modules and not _is_library(value.__name__):
            yield from _values_of(names, vars(value), modules | {value.__name__})


def _is_library(module: str | None) -> bool:
    """Whether numba implements this module's functions itself, so that its version covers them."""
    return (module or "").partition(".")[0] in ("numpy", "numba", "math", "heapq")


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Like `kernel`, with further `njit` options."""

    def decorate(function: Function) -> Function:
        compiled = numba.njit(**_OPTIONS, **options)(function)
        # Without a writable cache folder, compile in every process instead of failing.
        with suppress(RuntimeError):
            compiled._cache = _KernelCache(function, _OPTIONS | options)
        return cast(Function, compiled)

    return decorate


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache the result on disk."""
    return kernel_with()(function)


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as part of each of them.

    That takes less time than a `kernel`, which also gets an entry point for Python, and a further copy for
    each constant argument. Called from Python, a subroutine runs uncompiled.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))
