import pytest

from qkpbench.formats.csv import tables
from qkpbench.formats.parsing import bulk


@pytest.fixture(params=["small", "large"])
def saved(request, tmp_path, monkeypatch):
    """Saves text as a file. Each test runs a second time, through pandas, as a large file would."""
    if request.param == "large":
        monkeypatch.setattr(bulk, "LARGE_BYTES", 0)
        monkeypatch.setattr(tables, "MIN_STRETCH", 24)
        monkeypatch.setattr(bulk, "PIECE_BYTES", 2**12)

    def save(content, name="case.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
