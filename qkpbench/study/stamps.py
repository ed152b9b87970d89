"""A stage's stamp says what its files were made from, so that content decides what is stale, and no date."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from qkpbench.core.atomic import write_text
from qkpbench.core.digests import digest_of

Stage = Literal["tables", "plots"]
REPORT_STAMP = "store/report.done"


class Stamp(BaseModel):
    sources: str  # a digest of the plan and the records, as far as the plots depend on them
    config: str = ""  # a digest of the whole config, with the key `table`; the plots' stamp has none
    files: list[str] = []  # those that the stage wrote, since Snakemake does not know them all


def tables_stamp(plan_digest: str, records_digest: str, config: str) -> Stamp:
    return Stamp(sources=digest_of(plan_digest, records_digest), config=digest_of(config))


def stamp_path(folder: Path, stage: Stage) -> Path:
    return folder / ".qkpbench" / f"{stage}.done"


def write_stamp(folder: Path, stage: Stage, stamp: Stamp) -> None:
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
    return all((folder / file).exists() for file in found.files)


def report_stamp(results: Path, experiments: list[str]) -> str:
    stages: tuple[Stage, ...] = ("tables", "plots")
    return digest_of(
        experiments, [read_stamp(results / name, stage) for name in experiments for stage in stages]
    )
