"""The rule `plan`: put the plans into the results folder.

Snakemake also parses the Snakefile for a dry run or a listing, so planning itself leaves the folder alone.
This module imports next to nothing, since every other job waits for it.
"""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from qkpbench.core.atomic import write_text
from qkpbench.core.errors import InputError

STUDY_FILE, JOBS_FOLDER = "store/study.json", "store/jobs"


@dataclass
class Draft:
    """Its paths are relative to the results folder."""

    outdated: list[str]  # the files that must not look current while the study runs
    files: dict[str, str]  # the text of each
    refusal: str = ""  # why it must not be installed

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(**json.loads(path.read_bytes()))

    def install(self, results: Path) -> None:
        if self.refusal:
            raise InputError(self.refusal)
        shutil.rmtree(results / JOBS_FOLDER, ignore_errors=True)
        for name in self.outdated:
            (results / name).unlink(missing_ok=True)
        for name, text in self.files.items():
            write_text(text, results / name)


def planned_file(invocation: str) -> str:
    """Return the file that is there from when a start's plans are installed until the next start's are."""
    return f"{JOBS_FOLDER}/{invocation}/planned"


def installed_experiments(results: Path) -> list[str]:
    """Return the experiments of the study that was last started, in the order of its config."""
    return json.loads((results / STUDY_FILE).read_text())["experiments"]
