"""From an archive's records to its other files, by the code that writes a study's own.

Packing and verifying both come here, so an archive is sound exactly if deriving it again changes nothing.
"""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from qkpbench.analysis.columns import Row
from qkpbench.analysis.data import Data
from qkpbench.analysis.files import LABELS, OVERVIEW_FOLDER, VIEW
from qkpbench.analysis.outputs.overview import read_study, write_overview
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.records.base_files import write_base_files
from qkpbench.core.atomic import write_text
from qkpbench.experiment.archive_format import EXPERIMENTS, Release
from qkpbench.experiment.case import ArchivedCase, commands_by_digest
from qkpbench.experiment.entries import ExperimentRecords
from qkpbench.experiment.plan import OWN_FOLDER
from qkpbench.experiment.planning.planner import analysis_digest
from qkpbench.migration.results import fill_in_structures

OWN_NAME = "archive.zip"  # in the commands under `made_by`, since the file's true name may change
README = "README.md"


def this_release() -> Release:
    return Release(version=metadata.version("qkpbench"), code=analysis_digest())


def derive_experiment(records: ExperimentRecords, view: str, root: Path) -> list[Row]:
    """Write the experiment's base files and tables under `root`, where they lie in the archive."""
    folder = root / EXPERIMENTS / records.name
    cases = [ArchivedCase.of(instance, OWN_NAME) for instance in records.instances]
    write_text(view, folder / VIEW)
    fill_in_structures(records)
    rows = write_base_files(records, commands_by_digest(cases, records, OWN_NAME), folder)
    write_tables(Data.read(folder), folder)
    return rows


def derive_overview(names: list[str], root: Path) -> None:
    write_overview(read_study(root / EXPERIMENTS, names), root / OVERVIEW_FOLDER)
    write_text((Path(__file__).parent / README).read_text(encoding="utf-8"), root / README)


def derived_files(root: Path) -> Mapping[str, Path]:
    """Return the files under `root` that belong in the archive, by their names there."""
    files = {}
    for path in sorted(filter(Path.is_file, root.rglob("*"))):
        name = path.relative_to(root)
        inside = "/".join(name.parts[2:])
        if inside in (VIEW, LABELS) or not inside.startswith(("logs/", f"{OWN_FOLDER}/")):
            files[name.as_posix()] = path
    return files
