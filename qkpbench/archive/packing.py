"""`qkpbench archive`: a study's results as one zip file."""

import csv
import json
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import yaml
from pydantic import ValidationError

from qkpbench.analysis.records.gathering import Gathered
from qkpbench.analysis.records.rows import StoredInstance, StoredRun
from qkpbench.analysis.registry import VIEW
from qkpbench.archive.deriving import derive_experiment, derive_overview, derived_files, this_release
from qkpbench.archive.scrubbing import Scrubber
from qkpbench.core.atomic import replacing, write_text
from qkpbench.core.errors import InputError, blame
from qkpbench.experiment.archive_format import (
    EXPERIMENTS,
    FORMAT_VERSION,
    MANIFEST,
    MAX_EXPANSION,
    ArchivedExperiment,
    ArchivedInstance,
    ArchivedRun,
    Manifest,
    Roster,
    check_members,
    checksum,
    file_of_instance,
    instance_as_json,
)
from qkpbench.experiment.case import ArchivedCase, Case, FamilyCase, FileCase
from qkpbench.experiment.known_values import Known
from qkpbench.experiment.plan import WrittenPlan
from qkpbench.experiment.recovery import recover_instance
from qkpbench.results import load
from qkpbench.study.schedule import stamp_path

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
    held = set()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name, each in gathered.items():
            folder, experiment = study.folder / name, _experiment(each, scrubber)
            experiment.check_size()
            for file, text in experiment.records().items():
                write_text(text, root / file)
            for metadata in (each.metadata for each in experiment.instances if each.origin == "archive"):
                held.add(metadata.digest)
                if not (target := root / file_of_instance(metadata.graph)).exists():
                    write_text(instance_as_json(recover_instance(folder, metadata.digest)), target)
            write_text(_config(folder, scrubber), root / EXPERIMENTS / name / "config.yaml")
            derive_experiment(experiment, _view(folder, scrubber), root)
        derive_overview(list(gathered), root)
        with blame(str(path)):
            _write_zip(derived_files(root), list(gathered), path)
    return Packed(len(gathered), sum(len(each.runs) for each in gathered.values()), len(held))


def _gather(folder: Path) -> Gathered:
    """Read the records of an experiment, provided that they are those that its tables show."""
    again = "run the study again, which reuses the stored runs that still hold, and then archive it"
    if not stamp_path(folder, "tables").exists():
        raise InputError(f"{folder.name}: the study has not finished; {again}")
    try:
        gathered = Gathered(WrittenPlan.read(folder).plan)
    except (FileNotFoundError, ValidationError, InputError):
        cause = "an earlier release wrote these results, or a part of the store is missing"
        raise InputError(f"{folder.name}: {cause}; {again}") from None
    columns = ("digest", "seed", "value", "seconds")
    stored = [[getattr(row, name) for name in columns] for row in gathered.rows]
    csv.field_size_limit(2**31 - 1)
    with open(folder / "runs.csv", encoding="utf-8-sig", newline="") as file:
        shown = [[row.get(name) for name in columns] for row in csv.DictReader(file)]
    if shown != [["" if cell is None else str(cell) for cell in row] for row in stored]:
        raise InputError(f"{folder.name}: runs.csv no longer shows the stored runs; delete it, {again}")
    return gathered


def _experiment(gathered: Gathered, scrubber: Scrubber) -> ArchivedExperiment:
    solvers = [scrubber.label(entrant.label) for entrant in gathered.plan.entrants.values()]
    origins = {str(run.record.provenance): run.origin for run in gathered.runs if run.origin}
    instances: list[ArchivedInstance] = []
    runs, last = [], None
    for run in gathered.runs:  # they come case by case
        if run.instance is not last:
            last = run.instance
            instances.append(_instance(last, gathered, scrubber))
        archived, hunts_own = _run(run, len(instances) - 1, scrubber), last.metadata.failed_run
        if hunts_own and run.record is hunts_own[1]:  # it may have the seed of one of the study's runs
            instances[-1].metadata.failed_run = run.seed, archived.record()
        else:
            runs.append(archived)
    return ArchivedExperiment(
        gathered.plan.name, Roster(solvers=solvers, provenance=origins), instances, runs
    )


def _instance(stored: StoredInstance, gathered: Gathered, scrubber: Scrubber) -> ArchivedInstance:
    case, metadata = stored.case, stored.metadata
    return ArchivedInstance(
        series=scrubber.label(case.label),
        params=scrubber.value(case.arguments),
        name=scrubber.text(stored.name),
        label=scrubber.value(gathered.labels[stored.name].model_dump()),
        origin=_origin(case),
        family=scrubber.value(case.family),
        seed=case.seed,
        size=case.size,
        hunted=scrubber.value(case.hunted_solver),
        metadata=scrubber.value(metadata.model_dump(exclude={"failed_run"})),
        reference=stored.reference,
        losses=stored.losses,
        features=stored.features,
        known=[_known(each, scrubber) for each in gathered.known[metadata.digest]],
    )


def _origin(case: Case) -> Literal["family", "collection", "archive"]:
    if isinstance(case, ArchivedCase):
        return case.archived.origin
    if isinstance(case, FamilyCase) and not case.params.get("file"):
        return "family"
    return "collection" if isinstance(case, FileCase) and "collection" in case.params else "archive"


def _known(known: Known, scrubber: Scrubber) -> Known:
    """Its place is a line in a file, unless it is a name in the published tables."""
    place = known.place if known.place.startswith("blob:") else ""
    return known.model_copy(update={"source": scrubber.value(known.source), "place": place})


def _run(run: StoredRun, place: int, scrubber: Scrubber) -> ArchivedRun:
    record = run.record
    scrubbed = {
        "conditions": run.conditions.model_copy(update={"params": scrubber.value(run.conditions.params)}),
        "message": scrubber.text(record.message),
        "details": scrubber.value(record.details),
        "log": NO_LOG if record.log else "",
        "provenance": record.provenance if run.origin else None,
    }
    return ArchivedRun(
        instance=place, solver=scrubber.text(run.solver), seed=run.seed, **dict(record) | scrubbed
    )


def _config(folder: Path, scrubber: Scrubber) -> str:
    config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8")) | {"results": "results"}
    for entry in config["experiments"][0]["solvers"]:
        if isinstance(entry, dict) and isinstance(entry.get("command"), str):
            entry["command"] = scrubber.command(entry["command"])
    return yaml.safe_dump(scrubber.value(config), sort_keys=False, allow_unicode=True)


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
