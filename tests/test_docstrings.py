"""Each public name has a docstring with its parameters and an example, and every example holds."""

import doctest
import inspect
import re
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import qkpbench
from tests.experiment.studies import run_whole
from tests.support import ROOT

pytestmark = pytest.mark.slow
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "qkpbench").rglob("*.py"))
    if ">>> " in path.read_text()
]
# The example of `ContradictionError` starts a whole study, as that of `run_study` does.
MODULES[MODULES.index("qkpbench.core.errors")] = pytest.param("qkpbench.core.errors", marks=pytest.mark.long)


@pytest.fixture(scope="module")
def study_folder(tmp_path_factory):
    """A working folder with the finished experiment that the examples of `load` read."""
    instances = [{"family": "random", "n": [8, 10, 12], "seeds": 3}]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("examples"))
        run_whole(
            {"experiments": [{"name": "small", "instances": instances, "solvers": ["greedy", "taylor"]}]}
        )
    return folder


@pytest.mark.parametrize("name", qkpbench.__all__)
def test_a_public_name_is_documented(name):
    public = getattr(qkpbench, name)
    assert re.search(rf"`{name}[`(]", (ROOT / "docs/commands.md").read_text())
    assert ">>> " in public.__doc__
    if inspect.isfunction(public) or name in ("Instance", "Program"):
        for parameter in inspect.signature(public).parameters:
            assert re.search(rf"^ +(\w+, |\*\*)?{parameter}\b", public.__doc__, re.MULTILINE), parameter


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_hold(module, study_folder, monkeypatch):
    monkeypatch.chdir(study_folder)
    failed, tried = doctest.testmod(import_module(module))
    plt.close("all")
    assert (failed, tried > 0) == (0, True)
