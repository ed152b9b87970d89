"""The versions and the machine that made a result. No host name and no path, since results get published."""

import math
import os
import platform
import re
from contextlib import suppress
from pathlib import Path

import psutil

from qkpbench.experiment.records import Machine, Provenance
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


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # a container's quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def _processor() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
