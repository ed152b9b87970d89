"""The environment variables that are the user's own, and not those of a shell, a scheduler or a library."""

import os
import re

from qkpbench.core.digests import digest_of

# These differ between logins, machines and jobs, so a copied folder or a cluster would redo every run.
_OF_THE_SYSTEM = re.compile(
    r"_|(OLD)?PWD|SHLVL|SHELL|HOME|USER(NAME)?|LOGNAME|HOST(NAME)?|TERM|COLUMNS|LINES|DISPLAY|LANG(UAGE)?|TZ"
    r"|(LD_LIBRARY_|MAN)?PATH|(RESOURCES_)?TE?MP(DIR)?|VIRTUAL_ENV|MPLBACKEND|NUMBA_CACHE_DIR"
    r"|.*_THREADS|.*_VISIBLE_DEVICES"
    r"|(LC|XDG|SSH|CONDA|SLURMD?|PBS|LSB|OMPI|PMIX?|SNAKEMAKE|QKPBENCH)_.*|PYTHON.*"
)


def is_own_variable(name: str) -> bool:
    return not _OF_THE_SYSTEM.fullmatch(name)


def own_variables() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if is_own_variable(name)}


def variable_digest(name: str) -> str | None:
    """A value may be a secret, so a record holds only this. None stands for a variable that is not set."""
    return digest_of(name, os.environ[name]) if name in os.environ else None
