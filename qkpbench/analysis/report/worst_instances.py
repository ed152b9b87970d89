"""Each solver's worst instance in a whole study, with a drawing if it is small enough."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.tables.worst import ratio_in_words, worst_runs
from qkpbench.core import PACKAGE
from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.errors import InputError

MOST_DRAWINGS = 12  # in one report, for the highest ratios
MOST_ITEMS = 48  # of an instance that is drawn
_COLUMNS = "solver answered skipped failed ratio_lower ratio_upper n digest instance hunted message"


class WorstRun(NamedTuple):
    ratio: str
    experiment: str
    instance: str
    n: int
    digest: str
    made_by: str
    hunted: str  # the solver whose hunt found the instance, if any
    files: list[str]  # that hold it, relative to the report
    picture: bytes | None = None
    note: str = ""


class WorstCase(NamedTuple):
    solver: str
    misses: bool  # whether some run is below the best known value
    failed: int
    worst: WorstRun | None  # None if every run was skipped
    small: WorstRun | None  # the worst that can be drawn, if `worst` cannot


def worst_cases(study: Mapping[str, Data]) -> list[WorstCase]:
    """One for each solver. The highest ratio comes first, and a solver that skipped everything last."""
    parts = (data.runs[_COLUMNS.split()].assign(experiment=name) for name, data in study.items())
    runs = pd.concat(parts).rename_axis("row").reset_index()
    worst = worst_runs(runs, ["solver"])
    # While another run's ratio may be higher, the worst is not proved to be the worst.
    runs.loc[worst.index, "ratio_upper"] = worst["solver"].map(runs.groupby("solver")["ratio_upper"].max())
    drawable = runs[runs["answered"] & (runs["n"] <= MOST_ITEMS) & (runs["ratio_lower"] > 1)]
    drawn = worst_runs(drawable, ["solver"]).head(MOST_DRAWINGS)
    shown = {}
    for experiment, own in runs.loc[worst.index.union(drawn.index)].groupby("experiment"):
        data = study[experiment]
        for place, run in own.iterrows():
            shown[place] = _described(run, data)
            if place in drawn.index:
                shown[place] = _with_picture(shown[place], data, run["row"])
    worst_of, drawn_of = (dict(zip(each["solver"], each.index, strict=True)) for each in (worst, drawn))
    failed = runs.groupby("solver", sort=False)["failed"].sum()
    missing = set(runs.loc[runs["ratio_lower"] > 1, "solver"])
    cases = []
    for solver in dict.fromkeys([*worst_of, *failed.index]):
        first, small = shown.get(worst_of.get(solver)), shown.get(drawn_of.get(solver))
        cases.append(
            WorstCase(solver, solver in missing, failed[solver], first, None if small is first else small)
        )
    return cases


def _described(run: pd.Series, data: Data) -> WorstRun:
    made_by = data.best_solutions[run["digest"]]["made_by"]
    ratio, file = ratio_in_words(run["ratio_lower"], run["ratio_upper"]), f"finds/{run['digest']}.txt"
    files = [f"{run['experiment']}/{file}"] if data.folder and (data.folder / file).exists() else []
    described = WorstRun(
        ratio, run["experiment"], run["instance"], run["n"], run["digest"], made_by, run["hunted"], files
    )
    return described._replace(note=f"The run failed: {run['message']}") if run["failed"] else described


def _with_picture(run: WorstRun, data: Data, row: int) -> WorstRun:
    try:
        return run._replace(picture=_picture(data, run.digest, row))
    except InputError as error:  # its file may have moved, which must not cost the report
        return run._replace(note=f"It is not drawn: {error}")


def _picture(data: Data, digest: str, row: int) -> bytes:
    """A drawing takes longer than the rest of a small report, so the store keeps it.

    It does not name the solver, and so it outlasts a change of label.
    """
    assert data.folder
    best = data.best_solutions[digest]
    own = next((line for line in data.lines("solutions.jsonl") if line["row"] == row + 1), None)
    if own is None:
        raise InputError("its archive did not keep the set that the solver held at its time limit")
    sets = {"best set found": best["items"], "the solver's set": own["items"]}
    key = digest_of(digest, sets, file_digest(PACKAGE / "worst_case/drawing.py"))
    path = data.folder.parent / "store/drawings" / f"{key}.png"
    if not path.exists():
        # These imports take half as long as the rest of a small report.
        from qkpbench.experiment.recovery import recover_instance
        from qkpbench.worst_case import drawing

        drawing.save(recover_instance(data.folder, digest), sets, path, dpi=110)
    return path.read_bytes()
