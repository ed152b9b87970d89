"""A stage's stamp says what its files were made from and what they hold, so that no date decides anything."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from qkpbench.core.atomic import write_text
from qkpbench.core.digests import digest_of, file_digest

# The tables and plots lie in an experiment's folder, and the report in the results folder.
Stage = Literal["tables", "plots", "report"]


class Stamp(BaseModel):
    sources: str  # a digest of the plan and the records, as far as the plots depend on them
    config: str = ""  # a digest of the whole config, with the key `table`; only the tables have one
    files: dict[str, str] = {}  # the digest of each that the stage wrote

    def damaged_files(self, folder: Path) -> list[str]:
        """Return those of its files that are missing or no longer as they were written."""
        return [
            name
            for name, digest in self.files.items()
            if not (folder / name).is_file() or file_digest(folder / name) != digest
        ]


def tables_stamp(plan_digest: str, records_digest: str, config: str) -> Stamp:
    return Stamp(sources=digest_of(plan_digest, records_digest), config=digest_of(config))


def report_stamp(results: Path, experiments: list[str]) -> Stamp:
    stages: tuple[Stage, ...] = ("tables", "plots")
    stamps = [read_stamp(results / name, stage) for name in experiments for stage in stages]
    return Stamp(sources=digest_of(experiments, stamps))


def stamp_path(folder: Path, stage: Stage) -> Path:
    return folder / ("store" if stage == "report" else ".qkpbench") / f"{stage}.done"


def write_stamp(folder: Path, stage: Stage, stamp: Stamp, files: Iterable[str]) -> None:
    stamp.files = {name: file_digest(folder / name) for name in files}
    write_text(stamp.model_dump_json(), stamp_path(folder, stage))


def read_stamp(folder: Path, stage: Stage) -> Stamp | None:
    try:
        return Stamp.model_validate_json(stamp_path(folder, stage).read_bytes())
    except (OSError, ValueError):
        return None


def is_done(folder: Path, stage: Stage, wanted: Stamp) -> bool:
    found = read_stamp(folder, stage)
    if found is None or (found.sources, found.config) != (wanted.sources, wanted.config):
        return False
    return not found.damaged_files(folder)
