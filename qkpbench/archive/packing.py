"""`qkpbench archive`: a study's results as one zip file."""

import csv
import json
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from qkpbench.analysis.files import VIEW
from qkpbench.analysis.records.rows import rows_of
from qkpbench.archive.deriving import derive_experiment, derive_overview, derived_files, this_release
from qkpbench.archive.scrubbing import Scrubber
from qkpbench.core.atomic import replacing, write_text
from qkpbench.core.errors import InputError, blame
from qkpbench.experiment.archive_format import (
    EXPERIMENTS,
    FORMAT_VERSION,
    MANIFEST,
    MAX_EXPANSION,
    Manifest,
    check_members,
    check_size,
    checksum,
    file_of_instance,
    instance_as_json,
    records_as_json,
)
from qkpbench.experiment.config_file import as_yaml, read_config
from qkpbench.experiment.entries import ExperimentRecords, InstanceEntry, RunEntry
from qkpbench.experiment.gathering import gather
from qkpbench.experiment.known_values import Known
from qkpbench.experiment.plan import Plan
from qkpbench.experiment.recovery import recover_instance
from qkpbench.results import load
from qkpbench.study.stamps import stamp_path

# A log may hold anything, such as lines of the solver's code.
NO_LOG = "This run comes from an archive, which holds no output of runs.\n"


class Packed(NamedTuple):
    experiments: int
    runs: int
    held_instances: int


def pack(results: Path, path: Path) -> Packed:
    """Write the archive. Its tables are derived from its own records, so that they agree after scrubbing."""
    if path.exists() and not zipfile.is_zipfile(path):
        raise InputError(f"{path} exists and is no zip file; choose another name")
    if results.is_file():
        raise InputError(f"{results} is a file; give the study's results folder first, and then the archive")
    study = load(results)
    gathered = {name: _gather(study.folder / name) for name in study}
    scrubber = Scrubber()
    held, runs = set(), 0
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name, each in gathered.items():
            folder, experiment = study.folder / name, _scrubbed(each, scrubber)
            check_size(experiment)
            for file, text in records_as_json(experiment).items():
                write_text(text, root / file)
            for metadata in (each.metadata for each in experiment.instances if each.origin == "archive"):
                held.add(metadata.digest)
                if not (target := root / file_of_instance(metadata.graph)).exists():
                    write_text(instance_as_json(recover_instance(folder, metadata.digest)), target)
            write_text(_config(folder, scrubber), root / EXPERIMENTS / name / "config.yaml")
            runs += len(derive_experiment(experiment, _view(folder, scrubber), root))
        derive_overview(list(gathered), root)
        with blame(str(path)):
            _write_zip(derived_files(root), list(gathered), path)
    return Packed(len(gathered), runs, len(held))


def _gather(folder: Path) -> ExperimentRecords:
    """Read the records of an experiment, provided that they are those that its tables show."""
    again = "run the study again, which reuses the stored runs that still hold, and then archive it"
    if not stamp_path(folder, "tables").exists():
        raise InputError(f"{folder.name}: the study has not finished; {again}")
    try:
        records = gather(Plan.read(folder))
    except (FileNotFoundError, ValidationError, InputError):
        cause = "an earlier release wrote these results, or a part of the store is missing"
        raise InputError(f"{folder.name}: {cause}; {again}") from None
    columns = ("digest", "seed", "value", "seconds")
    stored = [[getattr(row, name) for name in columns] for row in rows_of(records)]
    csv.field_size_limit(2**31 - 1)
    with open(folder / "runs.csv", encoding="utf-8-sig", newline="") as file:
        shown = [[row.get(name) for name in columns] for row in csv.DictReader(file)]
    if shown != [["" if cell is None else str(cell) for cell in row] for row in stored]:
        raise InputError(f"{folder.name}: runs.csv no longer shows the stored runs; delete it, {again}")
    return records


def _scrubbed(records: ExperimentRecords, scrubber: Scrubber) -> ExperimentRecords:
    return ExperimentRecords(
        name=records.name,
        solvers=[scrubber.label(label) for label in records.solvers],
        instances=[_instance(instance, scrubber) for instance in records.instances],
        runs=[_run(run, scrubber) for run in records.runs],
        provenance=records.provenance,
    )


def _instance(instance: InstanceEntry, scrubber: Scrubber) -> InstanceEntry:
    scrubbed = {
        "series": scrubber.label(instance.series),
        "name": scrubber.text(instance.name),
        "known": [_known(each, scrubber) for each in instance.known],
    }
    with_paths = instance.model_dump(include={"params", "label", "family", "hunted", "metadata"})
    return InstanceEntry(**vars(instance) | scrubbed | scrubber.value(with_paths))


def _known(known: Known, scrubber: Scrubber) -> Known:
    """Its place is a line in a file, unless it is a name in the published tables."""
    place = known.place if known.place.startswith("blob:") else ""
    return known.model_copy(update={"source": scrubber.value(known.source), "place": place})


def _run(run: RunEntry, scrubber: Scrubber) -> RunEntry:
    scrubbed = {
        "solver": scrubber.text(run.solver),
        "conditions": run.conditions.model_copy(update={"params": scrubber.value(run.conditions.params)}),
        "message": scrubber.text(run.message),
        "details": scrubber.value(run.details),
        "log": NO_LOG if run.log else "",
    }
    return run.model_copy(update=scrubbed)


def _config(folder: Path, scrubber: Scrubber) -> str:
    config: dict[str, Any] = read_config(folder / "config.yaml") | {"results": "results"}
    for entry in config["experiments"][0]["solvers"]:
        if isinstance(entry, dict) and isinstance(entry.get("command"), str):
            entry["command"] = scrubber.command(entry["command"])
    return as_yaml(scrubber.value(config))


def _view(folder: Path, scrubber: Scrubber) -> str:
    view: dict[str, Any] = json.loads((folder / VIEW).read_text(encoding="utf-8"))
    view["notes"] = list(map(scrubber.text, view["notes"]))
    return json.dumps(scrubber.value(view))


def _write_zip(files: Mapping[str, Path], experiments: list[str], path: Path) -> None:
    manifest = Manifest(
        format_version=FORMAT_VERSION, release=this_release(), experiments=experiments, files={}
    )
    with replacing(path) as scratch:
        with zipfile.ZipFile(scratch, "w") as archive:
            for name, file in files.items():
                content = file.read_bytes()
                manifest.files[name] = checksum(content)
                _add(archive, name, content)
            _add(archive, MANIFEST, json.dumps(manifest.model_dump(), indent=1).encode())
        check_members(archive.infolist(), scratch.stat().st_size)


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    """Add a file without a date or an owner. One that packs as well as a zip bomb does is left unpacked."""
    member = zipfile.ZipInfo(name)
    member.create_system, member.external_attr = 3, 0o100644 << 16  # a plain file, as on Unix
    is_too_regular = len(content) > MAX_EXPANSION * len(zlib.compress(content, wbits=-zlib.MAX_WBITS))
    archive.writestr(member, content, zipfile.ZIP_STORED if is_too_regular else zipfile.ZIP_DEFLATED)
