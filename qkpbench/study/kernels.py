"""Fill numba's cache once, rather than in every job at the same time."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from qkpbench.core.digests import digest_of
from qkpbench.experiment import PACKAGE
from qkpbench.experiment.case import HuntCase
from qkpbench.experiment.fingerprint import builtin_digest, version_of
from qkpbench.experiment.plan import Plan
from qkpbench.solvers.running.solver import BuiltIn


@cache
def kernels_digest() -> str:
    return digest_of(builtin_digest("solvers", "worst_case"), version_of("numba"), str(PACKAGE))


def is_compiled(part: str) -> bool:
    """Return whether a part was compiled before, for any study. If not after all, the jobs compile it."""
    return _marker(part).exists()


def parts_needed(plans: Sequence[Plan]) -> list[str]:
    """Return the parts that these plans need. A job compiles for itself what they leave out."""
    from qkpbench.solvers.reference import SMALL  # this loads numba

    cases = [case for plan in plans for case in plan.cases]
    is_small = all(case.size is not None and case.size <= SMALL for case in cases)
    parts = ["small"] if is_small else ["bounds", "tabu", "taylor"]
    oracles = [
        entrant.at(plan.cases[0].size).params.get("dks")
        for plan in plans
        for entrant in plan.entrants.values()
        if entrant.is_built_in
    ]
    parts += [oracle for oracle in ("caterpillar", "exact") if oracle in oracles]
    if any(isinstance(case, HuntCase) for case in cases):
        parts.append("hunt")
    return parts


def compile_part(part: str) -> None:
    if is_compiled(part):
        return
    _warm_up(part)
    marker = _marker(part)
    with suppress(OSError):  # the folder may be read-only; then each study notes it in its own store
        for outdated in marker.parent.glob(f"{part}-*.compiled"):
            outdated.unlink()
        marker.touch()


def _warm_up(part: str) -> None:
    from qkpbench import bounds, families
    from qkpbench.solvers import reference
    from qkpbench.solvers.running import progress
    from qkpbench.worst_case import hunting

    if part == "small":
        reference.compute_reference(families.generate("random", n=12), effort=1)
    elif part == "bounds":
        bounds.warm_up()
    elif part == "tabu":
        progress.warm_up()
        BuiltIn("tabu", {}).warm_up()
    elif part == "hunt":
        hunting.warm_up()
    elif part == "taylor":
        BuiltIn("taylor", {"dks": "fkp", "refined": True}).warm_up()
    else:
        BuiltIn("taylor", {"dks": part}).warm_up()


def _marker(part: str) -> Path:
    """It lies with the cached kernels, so that it is deleted with them."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or PACKAGE / "__pycache__")
    return folder / f"{part}-{kernels_digest()}.compiled"
