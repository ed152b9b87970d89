import gc
import sys

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Loading a user's file adds its folder to `sys.path`, so that is restored too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(autouse=True)
def never_starved(monkeypatch):
    """The load of the machine must decide no test. Those of starving put back a threshold of their own."""
    monkeypatch.setattr("qkpbench.own_code.cores.STARVED_SECONDS", float("inf"))


def pytest_collection_modifyitems(items):
    """Start the slow files first, so that no core waits for the other at the end.

    They also fork most, which costs less before other tests have made the process large.
    """
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The imports and the tests stay to the end, so the garbage collector need never look at them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()
