"""Get an instance of a finished experiment back, from any working folder."""

from collections.abc import Callable
from contextlib import chdir, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from qkpbench.core.digests import Version, file_version
from qkpbench.core.errors import InputError, blame
from qkpbench.experiment import collections
from qkpbench.experiment.archive_format import Archive
from qkpbench.experiment.case import ArchivedCase, Case, FunctionCase, HuntCase
from qkpbench.experiment.plan import PLAN_FILE, Plan
from qkpbench.experiment.records import InstanceRecord
from qkpbench.experiment.store import Store
from qkpbench.instance import Instance


class Recipes(NamedTuple):
    cases: dict[str, Case]  # by the digest of their instance
    working_folder: Path  # in which the config's paths start


def planned_recipes(folder: Path) -> Recipes:
    plan = Plan.read(folder)
    records = ((plan.store.find(case.key, InstanceRecord), case) for case in plan.cases)
    cases: dict[str, Case] = {record.digest: case for record, case in records if record}
    return Recipes(cases, folder.parent / plan.working_folder)


def recover_instance(
    folder: Path, digest: str, read: Callable[[Path], Recipes] = planned_recipes
) -> Instance:
    folder = folder.absolute()
    store = Store(folder.parent)
    if instance := store.find_instance(digest):
        return instance
    versions = file_version(folder / PLAN_FILE), file_version(folder / "runs.csv")
    cases, working_folder = _read_once(read, folder, *versions)
    if digest not in cases:
        raise InputError(f"{folder.name}: no instance has the digest {digest!r}")
    if isinstance(cases[digest], FunctionCase | HuntCase):
        raise InputError(
            f"{folder.name}: the store's copy of the instance {digest} is missing or damaged, and loading"
            " runs no code to make it; run the study again"
        )
    with suppress(InputError, OSError), chdir(working_folder):
        return cases[digest].instance(digest, store)
    # If the results were copied away alone, the config's paths may start here.
    return cases[digest].instance(digest, store)


@lru_cache(maxsize=4)
def _read_once(read: Callable[[Path], Recipes], folder: Path, *versions: Version | None) -> Recipes:
    return read(folder)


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
