"""Get an instance of a finished experiment back, from any working folder."""

from contextlib import chdir, suppress
from functools import lru_cache
from pathlib import Path

from qkpbench.core.digests import Version, file_version
from qkpbench.core.errors import InputError, blame
from qkpbench.experiment import collections
from qkpbench.experiment.archive_format import Archive
from qkpbench.experiment.case import ArchivedCase, Case
from qkpbench.experiment.plan import PLAN_FILE
from qkpbench.experiment.store import Store
from qkpbench.experiment.upgrade import planned_cases
from qkpbench.instance import Instance


def recover_instance(folder: Path, digest: str) -> Instance:
    folder = folder.absolute()
    store = Store(folder.parent)
    if instance := store.find_instance(digest):
        return instance
    cases, home = _cases_by_digest(
        folder, file_version(folder / PLAN_FILE), file_version(folder / "runs.csv")
    )
    if digest not in cases:
        raise InputError(f"{folder.name}: no instance has the digest {digest!r}")
    # The config's paths start there. If the results were copied away alone, they may still start here.
    with suppress(InputError, OSError), chdir(home):
        return cases[digest].instance(digest, store)
    return cases[digest].instance(digest, store)


def archived_instance(archive: Archive, experiment: str, digest: str) -> Instance:
    """A collection's file is downloaded if it is not cached."""
    for archived in archive.experiment(experiment).instances:
        if archived.metadata.digest == digest:
            case = ArchivedCase.of(archived, archive.path)
            with blame(case.place):
                if archived.origin == "collection":
                    collections.fetch(case.params["collection"], case.params["file"])
                return case.generate(archive).instance
    raise InputError(f"{experiment}: no instance has the digest {digest!r}")


@lru_cache(maxsize=4)
def _cases_by_digest(folder: Path, *versions: Version | None) -> tuple[dict[str, Case], Path]:
    cases, home = planned_cases(folder)
    return {record.digest: case for case, record in cases}, home
