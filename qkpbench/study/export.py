"""`qkpbench export`: each instance of a study as a file, for solvers that run elsewhere."""

from pathlib import Path

import pandas as pd

from qkpbench import formats
from qkpbench.analysis.csv_files import write_csv
from qkpbench.core.errors import FormatCannotHold, InputError, blame, unknown
from qkpbench.experiment.config_file import read_config
from qkpbench.experiment.planning.planner import plan_study
from qkpbench.experiment.reuse import ReusePolicy

INDEX_COLUMNS = ("digest", "file", "experiment", "instance", "series", "n", "edges", "capacity", "message")


def export_study(
    config: Path, folder: Path, format: str, penalty: float | None = None
) -> tuple[int, list[str]]:
    """Write DIGEST.* and index.csv. Returns the number of files, and why the format refused any others."""
    if format not in formats.writable():
        raise InputError(unknown("format to write", format, formats.writable()))
    formats.check_penalty_for(format, penalty)
    values = read_config(config)
    with blame(str(config)):
        plans = plan_study(values, instances_only=True).plans
    index, policy = [], ReusePolicy()
    refusals: dict[str, str] = {}  # by digest; empty for one that was written
    for plan in plans:
        for case in plan.cases:
            # The study's own copy comes first, since making it again may be slow or give another.
            metadata = policy.metadata(case, plan.store) if case.is_kept else None
            if metadata:
                instance = case.instance(metadata.digest, plan.store)
            else:
                made = case.make(plan.results)
                metadata, instance = case.describe(made), made.generated.instance
            path = folder / f"{metadata.digest}{formats.suffix(format)}"
            if metadata.digest not in refusals:
                refusals[metadata.digest] = ""
                try:
                    formats.write(instance, path, format=format, penalty=penalty)
                except FormatCannotHold as error:
                    refusals[metadata.digest] = error.cause
            refusal, name = refusals[metadata.digest], case.name(metadata)[0]
            about = plan.name, name, case.series, metadata.n, metadata.edges, metadata.capacity
            index.append([metadata.digest, "" if refusal else path.name, *about, refusal])
    write_csv(pd.DataFrame(index, columns=INDEX_COLUMNS, dtype=object), folder / "index.csv")
    refused = list(filter(None, refusals.values()))
    return len(refusals) - len(refused), refused
