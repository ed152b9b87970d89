"""What a study's own Snakefile imports. It is quick to import, so that the fork server starts early."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qkpbench.core.errors import InputError, report


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        report(error)
        sys.exit(2)
    except UnicodeEncodeError as error:
        report(InputError(f"this locale cannot spell {error.object!a}; set PYTHONUTF8=1"))
        sys.exit(2)


def checked_config(path: str) -> str:
    """Return the path, unless the file has a syntax error: Snakemake would not say on which line."""
    from qkpbench.experiment.config_file import read_config

    with one_line_errors():
        read_config(shortest(path))
    return path


def shortest(path: str | Path) -> str:
    return str(Path(path).relative_to(Path.cwd()) if Path(path).is_relative_to(Path.cwd()) else path)
