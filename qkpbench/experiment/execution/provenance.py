"""The versions and the machine that made a result. No host name and no path, since results get published."""

import platform
import re
from contextlib import suppress
from pathlib import Path

import psutil

from qkpbench.experiment.records import Machine, Provenance
from qkpbench.own_code.cores import usable_cores
from qkpbench.own_code.fingerprint import version_of

LIBRARIES = (
    "qkpbench",
    "numpy",
    "scipy",
    "numba",
    "networkx",
    "pyomo",
    "highspy",
    "pyscipopt",
    "pandas",
    "snakemake",
)


def provenance() -> Provenance:
    versions = {name: version for name in LIBRARIES if (version := version_of(name))}
    machine = Machine(
        processor=_processor(),
        cores=usable_cores(),
        memory_gb=round(psutil.virtual_memory().total / 2**30),
        system=f"{platform.system()} {platform.machine()}",
    )
    return Provenance(machine=machine, versions={"python": platform.python_version(), **versions})


def _processor() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
