"""Get an instance of a finished experiment back, from any working folder."""

from contextlib import chdir
from functools import lru_cache
from pathlib import Path

from qkpbench.core.digests import Version, file_version
from qkpbench.core.errors import InputError
from qkpbench.experiment.case import Case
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
    with chdir(home if home.is_dir() else "."):  # the config's paths start there
        return cases[digest].instance(digest, store)


@lru_cache(maxsize=4)
def _cases_by_digest(folder: Path, *versions: Version | None) -> tuple[dict[str, Case], Path]:
    cases, home = planned_cases(folder)
    return {record.digest: case for case, record in cases}, home
