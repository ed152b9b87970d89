"""Reading and writing instance files."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType

from qkpbench.core.arithmetic import Number
from qkpbench.core.atomic import write_parts
from qkpbench.core.errors import FormatCannotHold, InputError, InputWarning, blame, unknown
from qkpbench.formats import csv_tables, unmarked
from qkpbench.formats.rows import Rows
from qkpbench.formats.text import FilePath, Source, load
from qkpbench.instance import Instance

# Each is a module of this package, with `read(source)` or `read_rows(rows)`, and perhaps `write`. A file has
# the first format whose `MARK` it holds, or for csv a header. Without a mark, `unmarked` decides.
MARKED = ("mtx", "graphml", "gml", "csv", "edge_list", "dimacs", "konect")
FORMATS = (*MARKED, "soutif", "snap", "sized_edges", "weighted_edges", "mdplib", "metis", "knapsack")

# Models for other solvers. Each is a module of this package, with `write` alone.
WRITE_ONLY = ("lp", "mps", "qubo")


def read(path: FilePath, *, capacity: Number | None = None, format: str | None = None) -> Instance:
    """The instance in a file. `capacity` replaces the file's own, and `format` the detected one."""
    instances = read_all(path, format=format, capacity=capacity)
    if len(instances) > 1:
        listed = ", ".join(str(instance.capacity) for instance in instances)
        raise InputError(
            f"{path}: there are {len(instances)} capacities ({listed}); choose one, or use read_all"
        )
    return instances[0]


def read_all(path: FilePath, *, format: str | None = None, capacity: Number | None = None) -> list[Instance]:
    """One instance for each capacity in a file, sharing their arrays; or the one under `capacity`."""
    if format in WRITE_ONLY:
        raise InputError(f"{path}: the format {format} can be written, but not read")
    reader = None if format is None else _load_format(format)
    source = load(path)
    if not source.data or source.data.isspace():
        raise source.error(0, "the file is empty")
    reader = reader or _detect(source)
    instance, capacities = reader.read(source) if hasattr(reader, "read") else reader.read_rows(Rows(source))
    if capacity is None and not capacities:
        raise source.error(None, "the file has no capacity; give one with --capacity, or as `capacity`")
    name = _without_gz(Path(path)).stem
    with blame(source.path):
        chosen = capacities if capacity is None else [capacity]
        instances = [instance.with_capacity(each, name=name) for each in chosen]
    for note in source.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return instances


def write(instances: Instance | Sequence[Instance], path: FilePath, *, format: str = "edge_list") -> None:
    """Write an instance, or several that differ only in capacity. A `.gz` suffix packs the file.

    The file appears whole or not at all. In a format that can be read, it reads back to the same digests.
    """
    if not hasattr(writer := _load_format(format), "write"):
        choices = ", ".join(writable())
        raise InputError(f"{path}: the format {format} cannot hold a whole instance; choose from {choices}")
    group = [instances] if isinstance(instances, Instance) else list(instances)
    if not group or any(other.graph_digest != group[0].graph_digest for other in group[1:]):
        raise InputError(f"{path}: a file holds one instance, or several that differ only in capacity")
    try:
        parts = writer.write(group[0], [instance.capacity for instance in group])
        write_parts(parts, Path(path), packed=_without_gz(Path(path)) != Path(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {(error.strerror or str(error)).lower()}") from error
    except InputError as cause:
        raise FormatCannotHold(str(path), str(cause)) from None


def writable() -> list[str]:
    """The formats that `write` takes."""
    return [name for name in FORMATS if hasattr(_load_format(name), "write")] + list(WRITE_ONLY)


def suffix(format: str) -> str:
    """The usual ending of a file in this format, such as `.txt` or `.lp`."""
    return f".{format}" if format == "csv" or format in WRITE_ONLY else ".txt"


def _load_format(name: str) -> ModuleType:
    if name not in FORMATS + WRITE_ONLY:
        raise InputError(unknown("format", name, FORMATS + WRITE_ONLY))
    return import_module(f"{__name__}.{name}")


def _detect(source: Source) -> ModuleType:
    head = source.head().replace("\u00a0", " ")
    for name in MARKED:
        if csv_tables.find_delimiter(head) if name == "csv" else _load_format(name).MARK.search(head):
            return _load_format(name)
    return unmarked


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
