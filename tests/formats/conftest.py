import pytest

from qkpbench.formats.csv import tables
from qkpbench.formats.parsing import bulk


@pytest.fixture
def save(tmp_path):
    """Saves text as a file."""

    def call(content, name="case.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return call


@pytest.fixture(params=["small", "large"])
def saved(request, save, monkeypatch):
    """As `save`, but each test runs a second time, through pandas, as a large file would."""
    if request.param == "large":
        monkeypatch.setattr(bulk, "LARGE_BYTES", 0)
        monkeypatch.setattr(tables, "MIN_STRETCH", 24)
        monkeypatch.setattr(bulk, "PIECE_BYTES", 2**12)
    return save


@pytest.fixture(params=["short", pytest.param("long", marks=pytest.mark.long)])
def rounds(request):
    """Chooses the length of a loop: `rounds(4, 24)` is `range(4)`, and `range(24)` in the long run."""
    return lambda short, long: range(short if request.param == "short" else long)
