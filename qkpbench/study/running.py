"""`run_study`: the workflow, started from Python."""

import inspect
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from qkpbench.core.errors import CONTRADICTION_START, ERROR_START, ContradictionError, InputError
from qkpbench.experiment import workflow_file
from qkpbench.experiment.config import results_folder
from qkpbench.experiment.config_file import read_config
from qkpbench.own_code.fingerprint import location
from qkpbench.results import Results, load

_IN_STUDY = "QKPBENCH_IN_STUDY"  # set for all that `run_study` starts


def run_study(config: str | os.PathLike[str] | Mapping[str, Any], cores: int = 8) -> Results:
    """Run a study as `snakemake` would, with qkpbench's own rules, and return its results.

    Only what is missing or stale runs.

    Parameters
    ----------
    config : path or dict
        In a dict, a function that is defined at the top level of a file may take the place of `file.py:name`.
    cores : int
        The most jobs at once. No more run than the machine has cores.

    Returns
    -------
    Results
        What `load` returns for the study's results folder.

    Examples
    --------
    >>> import qkpbench
    >>> experiment = {"name": "first", "instances": [{"family": "random", "n": 8}], "solvers": ["greedy"]}
    >>> config = {"results": "first_results", "experiments": [experiment]}
    >>> results = qkpbench.run_study(config)
    >>> results["first"].runs["status"].tolist()
    ['feasible']
    """
    if _IN_STUDY in os.environ:
        raise InputError('a study imports this file, so put run_study under `if __name__ == "__main__":`')
    if not isinstance(cores, int) or cores < 1:
        raise InputError(f"cores must be a whole number from 1 on, got {cores!r}")
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(config, Mapping):
            path = Path(folder, "config.json")
            path.write_text(json.dumps(config, default=_as_json))
        else:
            path = Path(config)
        results = results_folder(read_config(path))
        _run_snakemake(path, cores, Path(folder))
    return load(results)


def _as_json(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, range | Mapping):
        return list(value) if isinstance(value, range) else dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not callable(value):
        raise InputError(f"a config cannot hold a {type(value).__name__}")
    module, name = inspect.getmodule(value), getattr(value, "__name__", "")
    file = getattr(module, "__file__", None)
    if not file or getattr(module, name, None) is not value:
        raise InputError(
            f"{value!r}: each run imports its function, so define it at the top level of a .py file"
        )
    is_in_package = module and module.__package__
    return f"{value.__module__}:{name}" if is_in_package else f"{location(os.path.abspath(file))}:{name}"


def _run_snakemake(config: Path, cores: int, scratch: Path) -> None:
    """Pass on what Snakemake prints, which a notebook would not show, and raise the study's last error."""
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", workflow_file("Snakefile")]
    command += ["--workflow-profile", workflow_file("profiles/default"), "--cores", str(cores)]
    command += ["--quiet", "all", "--configfile", str(config)]
    scratch_name = f"{scratch / config.name}: "  # that name means nothing to users
    error: Exception = InputError("the study failed; the lines above say why")
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, errors="replace", env=os.environ | {_IN_STUDY: "1"}
    ) as snakemake:
        try:
            for printed in snakemake.stderr or ():
                line = printed.replace(scratch_name, "").rstrip("\n")
                print(line, file=sys.stderr)
                if line.startswith(CONTRADICTION_START):
                    error = ContradictionError(line.removeprefix(CONTRADICTION_START))
                elif line.startswith(ERROR_START):
                    error = InputError(line.removeprefix(ERROR_START))
        except KeyboardInterrupt:
            for process in psutil.Process(snakemake.pid).children(recursive=True):
                with suppress(psutil.Error):
                    process.terminate()
            snakemake.terminate()
            raise
    if snakemake.returncode:
        raise error
