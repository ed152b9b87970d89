"""Fill numba's cache once, rather than in every job at the same time."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from qkpbench.core.digests import digest_of
from qkpbench.experiment import PACKAGE
from qkpbench.experiment.fingerprint import builtin_digest, version_of
from qkpbench.solvers.running.solver import BuiltIn


@cache
def kernels_digest() -> str:
    return digest_of(builtin_digest("solvers", "worst_case"), version_of("numba"), str(PACKAGE))


def is_compiled(part: str) -> bool:
    """Return whether a part was compiled before, for any study. If not after all, the jobs compile it."""
    return _marker(part).exists()


def compile_part(part: str) -> None:
    if is_compiled(part):
        return
    if part == "bounds":
        from qkpbench import bounds

        bounds.warm_up()
    elif part == "hunt":
        from qkpbench.worst_case import hunting

        hunting.warm_up()
    elif part == "tabu":
        from qkpbench.solvers.running import progress

        progress.warm_up()
        BuiltIn("tabu", {}).warm_up()
    else:
        for oracle in ("caterpillar", "fkp", "exact"):
            BuiltIn("taylor", {"dks": oracle, "refined": True}).warm_up()
    marker = _marker(part)
    with suppress(OSError):  # the folder may be read-only; then each study notes it in its own store
        for outdated in marker.parent.glob(f"{part}-*.compiled"):
            outdated.unlink()
        marker.touch()


def _marker(part: str) -> Path:
    """It lies with the cached kernels, so that it is deleted with them."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or PACKAGE / "__pycache__")
    return folder / f"{part}-{kernels_digest()}.compiled"
