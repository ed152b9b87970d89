"""What a reader should know of an experiment's records, with one line for each kind of thing."""

from collections import defaultdict
from collections.abc import Iterator

from qkpbench.analysis.columns import Row
from qkpbench.core.arithmetic import Number, exceeds
from qkpbench.core.words import first_of
from qkpbench.experiment.entries import ExperimentRecords


def notes_on(records: ExperimentRecords, rows: list[Row], x: str) -> list[str]:
    grouped = defaultdict(list)
    for who, kind, text in _remarks(records, rows, x):
        if text:
            grouped[who, kind].append(text)
    return [f"{who}: {first_of(texts)}" for (who, _), texts in grouped.items()]


def with_false_bounds(rows: list[Row]) -> list[Row]:
    """Return the rows whose solver gave a bound below a known value."""
    return [
        row for row in rows if row.run_bound is not None and exceeds(row.best_known, row.run_bound, False)
    ]


def _remarks(records: ExperimentRecords, rows: list[Row], x: str) -> Iterator[tuple[str, str, str]]:
    """Yield whom each remark concerns, its kind, and its text, which may be empty."""
    for instance, runs in zip(records.instances, records.runs_by_instance(), strict=True):
        series = str(instance.series)
        yield series, "instance", instance.metadata.note
        yield series, "reference", instance.reference.shortfall
        yield series, "losses", instance.losses.shortfall
        yield from ((run.solver, run.warning_kind, run.message) for run in runs if run.warns)
    for row in with_false_bounds(rows):
        wrong = f"its bound {row.run_bound} on {row.instance} is below the value {row.best_known}"
        yield row.solver, "bound", wrong
    detail = x.removeprefix("detail.")
    if detail != x and not any(isinstance(row.details.get(detail), Number) for row in rows):
        yield "x", "absent", f"no run has a number in the column {x}"
