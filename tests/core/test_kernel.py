import importlib
import sys

import numba
import pytest

KERNELS = """
import limits
from limits import STEP, Span
from callee import twice
from qkpbench.core.kernel import kernel

@kernel
def total(span):
    return STEP + limits.BASE + twice(span.low)
"""
CALLEE = """
from limits import FACTOR
from inner import unchanged
from qkpbench.core.kernel import kernel

@kernel
def twice(x):
    return unchanged(FACTOR * x)
"""
INNER = """
from limits import SHIFT
from qkpbench.core.kernel import subroutine

@subroutine
def unchanged(x):
    return x + SHIFT
"""
LIMITS = """
from collections import namedtuple
STEP, BASE, FACTOR = 1, 10, 2
SHIFT = 0
Span = namedtuple("Span", "low high")
"""
MODULES = {"kernels": KERNELS, "callee": CALLEE, "inner": INNER, "limits": LIMITS}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the modules afresh, as a new process does. Gives the result, and whether it was cached."""
    for name, source in MODULES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def call():
        try:
            module = importlib.import_module("kernels")
            return module.total(module.Span(100, 300)), bool(module.total.stats.cache_hits)
        finally:
            for name in MODULES:
                sys.modules.pop(name, None)

    return call


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("limits", "= 1,", "= 5,", 215),
        ("limits", "10,", "50,", 251),
        ("limits", ", 2", ", 3", 311),
        ("limits", "low high", "high low", 611),
        ("callee", "FACTOR * x", "FACTOR + x", 113),
        ("limits", "SHIFT = 0", "SHIFT = 7", 218),
        ("inner", "x + SHIFT", "-x", -189),
    ],
)
def test_an_edit_in_another_file_recompiles(run, tmp_path, file, old, new, expected):
    assert [run(), run()] == [(211, False), (211, True)]
    (tmp_path / f"{file}.py").write_text(MODULES[file].replace(old, new))
    assert [run(), run()] == [(expected, False), (expected, True)]


def test_machines_with_different_processors_never_write_the_same_file(run, tmp_path, monkeypatch):
    def written():
        return {path: path.read_bytes() for path in tmp_path.glob("cache/*/*")}

    run()
    first = written()
    for path in first:
        path.unlink()  # the other machine looked before these were there
    with monkeypatch.context() as patch:
        patch.setattr(numba.core.codegen.CPUCodegen, "magic_tuple", lambda self: ("another", "processor"))
        assert run() == (211, False)
    assert first and written() and not set(first) & set(written())


def test_a_damaged_or_outdated_file_is_replaced(run, tmp_path):
    run()
    files = list(tmp_path.glob("cache/*/*"))
    for path in files:
        path.write_bytes(path.read_bytes()[:100])
    assert [run(), run()] == [(211, False), (211, True)]
    (tmp_path / "limits.py").write_text(LIMITS.replace(", 2", ", 3"))
    run()
    assert len(list(tmp_path.glob("cache/*/*"))) == len(files) == 2
