"""Digests of the code that a result depends on, made without importing it.

They hold no path, so that a study folder can move. Those of a user's code are part of the keys in released
stores, so they must not change. What a scan of imports misses, the observer sees.
"""

import ast
import os
import re
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from importlib.util import resolve_name
from itertools import pairwise
from pathlib import Path

from qkpbench.core import PACKAGE
from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.errors import InputError
from qkpbench.own_code.commands import find_program
from qkpbench.own_code.functions import Signature, load_function, signature_of, source_of
from qkpbench.own_code.isolation import isolated

# Another version of one of these can give another instance or another answer.
_DECISIVE_LIBRARIES = {
    "families.dks": ("networkx",),
    "solvers.highs": ("highspy", "pyomo"),
    "solvers.scip": ("pyscipopt", "pyomo"),
}
_SCRIPT_SUFFIXES = (".py", ".sh", ".jl", ".R", ".r", ".js", ".jar", ".rb", ".pl")
_OUR_IMPORT = re.compile(
    rb"^ *(from (?:qkpbench|\.)\S* import (?:\([^)]*\)|.*)|import qkpbench.*)", re.MULTILINE
)
_LIBRARY_FOLDERS = ("site-packages", "dist-packages")
IMPORT_SECONDS = 120


def version_of(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


@cache
def builtin_digest(*modules: str) -> str:
    """Return the digest of modules or subpackages of qkpbench, with all of qkpbench that they import."""
    starts = [PACKAGE.joinpath(*module.split(".")) for module in modules]
    files = [
        file
        for start in starts
        for file in (start.rglob("*.py") if start.is_dir() else [start.with_suffix(".py")])
    ]
    versions = [version_of(name) for module in modules for name in _DECISIVE_LIBRARIES.get(module, ())]
    return digest_of(sorted(map(file_digest, with_imports(files, (PACKAGE.parent,)))), versions)


def script_digest(path: Path, *roots: Path) -> str:
    """Return the digest of a user's Python file, with its imports from beside it or from `roots`."""
    files = with_imports([path], (path.parent, *roots))
    uses_qkpbench = any(name.split(".")[0] == "qkpbench" for file in files for _, name in imports_of(file))
    ours = builtin_digest("solvers") if uses_qkpbench else ""
    return digest_of(file_digest(path), sorted(map(file_digest, files)), ours)


def content_digest(path: Path) -> str:
    return script_digest(path.resolve(), Path.cwd()) if path.suffix == ".py" else file_digest(path)


def function_digest(target: str) -> str:
    path, root = source_of(target)
    return script_digest(path, Path.cwd(), root)


def program_digest(words: list[str]) -> str:
    """Return the digest of the program, and of the scripts among its arguments."""
    program = find_program(words[0])
    names = [word for word in words[1:] if word.endswith(_SCRIPT_SUFFIXES)]
    for flag, module in pairwise(words):
        if flag == "-m":
            names += [module.replace(".", "/") + end for end in (".py", "/__init__.py", "/__main__.py")]
    scripts = list(filter(os.path.isfile, names))
    # An interpreter from the PATH differs from machine to machine, and is not the user's code.
    files = scripts if scripts and os.sep not in words[0] else [program, *scripts]
    return digest_of([content_digest(Path(file)) for file in files])


def location(name: str) -> str:
    """Return a path or `file.py:name` relative to the working folder, if it lies inside that."""
    home = os.getcwd() + os.sep
    return os.path.normpath(name.removeprefix(home))


def signature_apart(target: str, leading: int) -> Signature:
    """Return a function's signature. A worker imports it, so that a broken file ends no study."""
    return _signature(target, leading, location(str(source_of(target)[0])), function_digest(target))


@cache
def _signature(target: str, leading: int, *version: str) -> Signature:
    outcome = isolated(lambda: signature_of(load_function(target), leading).model_dump(), IMPORT_SECONDS)
    if outcome.status != "done":
        raise InputError(f"{target}: {outcome.message}")
    return Signature(**outcome.reply)


def with_imports(files: list[Path], roots: tuple[Path, ...]) -> set[Path]:
    found, pending = set(), [file.resolve() for file in files]
    while pending:
        file = pending.pop()
        if file not in found and file != PACKAGE / "__init__.py":
            found.add(file)
            pending += _our_imports(file) if PACKAGE in file.parents else _imported_files(file, roots)
    return found


@cache
def _our_imports(file: Path) -> list[Path]:
    """Within qkpbench, importing a.b does not count as importing a: that would tie each solver to all."""
    package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
    modules = [resolve_name("." * level + name, package) for level, name in imports_of(file)]
    ours = _modules_of(PACKAGE)
    return [ours[module] for module in modules if module in ours]


@cache
def _modules_of(package: Path) -> dict[str, Path]:
    files = {path.relative_to(package.parent).with_suffix("").parts: path for path in package.rglob("*.py")}
    return {".".join(parts).removesuffix(".__init__"): path for parts, path in files.items()}


def _imported_files(file: Path, roots: tuple[Path, ...]) -> Iterator[Path]:
    for level, name in imports_of(file):
        parts = [part for part in name.split(".") if part]
        if not level and parts[0] == "qkpbench":
            continue
        for root in file.parents[level - 1 : level] if level else roots:
            # Among installed libraries, only the file's own package counts as its code.
            if not level and root.name in _LIBRARY_FOLDERS and root / parts[0] not in file.parents:
                continue
            for depth in range(1, len(parts) + 1):  # importing a.b runs a too
                stem = root.joinpath(*parts[:depth])
                candidates = stem.with_suffix(".py"), stem / "__init__.py"
                yield from (path.resolve() for path in candidates if path.is_file())


def imports_of(file: Path) -> list[tuple[int, str]]:
    """Return the level and the name of each module that a file may import."""
    status = file.stat()
    return _parsed_imports(file, status.st_mtime_ns, status.st_size)


@cache
def _parsed_imports(file: Path, *version: int) -> list[tuple[int, str]]:
    try:
        source = file.read_bytes()
        if PACKAGE in file.parents:  # every start of a study reads these files, and whole they take seconds
            source = b"\n".join(_OUR_IMPORT.findall(source))
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return []  # importing it will say so
    names = [(0, alias.name) for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names += [
                (node.level, f"{node.module or ''}.{name}")
                for name in ("", *(each.name for each in node.names))
            ]
    return [(level, re.sub(r"^\.|\.\*?$", "", name)) for level, name in names]
