"""The results of any release, as today's analysis needs them. Nothing is changed on disk."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis.columns import PROGRESS, RUNS, ordered
from qkpbench.analysis.csv_files import read_csv, typed
from qkpbench.analysis.data import Data, View, read_labels, read_view
from qkpbench.analysis.files import LABELS, VIEW
from qkpbench.analysis.labels import Labels, texts_in
from qkpbench.analysis.measures import floats
from qkpbench.analysis.records.rows import JUDGED_BY_PROGRESS
from qkpbench.core.arithmetic import ratio
from qkpbench.core.errors import InputError
from qkpbench.core.label import Label
from qkpbench.core.limits import deadline_of
from qkpbench.core.status import ANSWERED
from qkpbench.experiment.entries import ExperimentRecords

_PERMUTING_FAMILIES = ("decoy", "blocks", "lure", "template")  # a seed changes only the order of the items
# A name, which for the series of a hunt holds the solver's own label, and then [settings] or (settings).
_LABEL = re.compile(r"(hunt\(.*\)|.+?)(?:\[([\w.]+=.*)\]|\(([\w.]+=.*)\))", re.DOTALL)


class MigratedResults:
    """A results folder, whichever release wrote it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.present = [path.parent.name for path in sorted(folder.glob("*/runs.csv"))]

    def experiments(self) -> list[str]:
        """Return the experiments of the last config that have results, in its order."""
        if (self.folder / "store/study.json").exists():
            names = _experiments_in(self.folder / "store/study.json")
        else:  # release 0.1 listed them only once it wrote a report
            names = [*_experiments_in(self.folder / "store/report.json"), *self.present]
        return [name for name in dict.fromkeys(names) if name in self.present]

    def read(self, experiment: str) -> Data:
        """Fill in what its files lack. If its runs lack a column, its tables are derived anew."""
        folder = self.folder / experiment
        stored = read_csv(folder / "runs.csv")
        rows = completed(stored)
        has_view, has_progress = (folder / VIEW).exists(), (folder / "progress.csv").exists()
        progress = read_csv(folder / "progress.csv") if has_progress else final_progress(rows)
        if "late_value" not in stored:
            rows, progress = judged_by_progress(rows, progress)
        return _MigratedData(
            rows=rows,
            progress=progress,
            labels=read_labels(folder, rows) if (folder / LABELS).exists() else parsed_labels(rows),
            view=read_view(folder) if has_view else View(),
            folder=folder,
            use_stored=has_view and len(rows.columns) == len(stored.columns),
        )


class _MigratedData(Data):
    """The features came with release 0.3, and cannot be filled in without the instances."""

    def axis_column(self, x: str) -> str:
        try:
            return super().axis_column(x)
        except InputError:
            from qkpbench.experiment.features import BUILT_IN  # slow to import

            if x.removeprefix("feature.") not in BUILT_IN:
                raise
        raise InputError(f"x: these results have no {x!r} yet; run their study again to add the features")


def _experiments_in(path: Path) -> list[str]:
    return json.loads(path.read_text(encoding="utf-8"))["experiments"] if path.exists() else []


def completed(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with every column of today's schema."""
    if "samples" not in runs:
        runs = _with_samples(runs)
    absent = [column for column in RUNS if not column.optional and column.name not in runs]
    if not absent:
        return runs
    runs = runs.assign(**{column.name: "" if column.kind is str else np.nan for column in absent})
    alpha, seconds = floats(runs["alpha"]), floats(runs["seconds"])
    own_time = pd.to_numeric(runs.get("detail.seconds_to_best", np.nan), errors="coerce")
    derived = {
        "theory_exponent": 2 * alpha / (1 + alpha),
        "theory_kind": np.where(np.isnan(alpha), "", "guarantee").astype(object),
        "seconds_to_best": np.where(runs["status"].isin(ANSWERED), np.fmin(own_time, seconds), np.nan),
        "overran": runs["status"].isin(ANSWERED) & (seconds > _deadlines(runs)),
        "dropped_reports": 0,
        "timed_elsewhere": False,
        "structure": _structures_by_family(runs),
    }
    runs = runs.assign(**{column.name: derived[column.name] for column in absent if column.name in derived})
    return runs[ordered(runs.columns)]


def _deadlines(runs: pd.DataFrame) -> np.ndarray:
    return np.array([deadline_of(None if np.isnan(limit) else limit) for limit in floats(runs["time_limit"])])


def judged_by_progress(runs: pd.DataFrame, progress: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Up to release 0.3 a late answer counted, and `overran` marked it. Give each what it held in time."""
    is_late, deadlines = floats(runs["overran"]) == 1, _deadlines(runs)
    runs = runs.assign(overran=(floats(runs["seconds"]) > deadlines) & (floats(runs["timed_elsewhere"]) != 1))
    if not is_late.any():
        return runs, progress
    points_of = progress.groupby(["digest", "solver", "seed"]).groups
    rows, late_points = runs.to_dict("records"), set()
    for place in np.flatnonzero(is_late):
        row = rows[place]
        points = progress.loc[points_of.get((row["digest"], row["solver"], row["seed"]), [])]
        is_held = floats(points["seconds"]) <= deadlines[place]
        late_points.update(points.index[~is_held])
        row |= _cells_of_late_run(row, points[is_held].to_dict("records"))
    in_time = progress.drop(index=list(late_points)).reset_index(drop=True)
    return typed(pd.DataFrame(rows, dtype=object)), in_time


def _cells_of_late_run(row: dict[str, Any], held: list[dict[str, Any]]) -> dict[str, Any]:
    of_the_answer = ["weight", "run_bound", "stated_value", "guaranteed", "proved_factor"]
    of_the_answer += [name for name in row if name.startswith("detail.")]
    cells = dict.fromkeys(of_the_answer, np.nan) | {
        "message": JUDGED_BY_PROGRESS,
        "stopped_by": "clock",
        "late_value": row["value"],
        "branch": "",
        "samples": 1,
        "samples_feasible": int(bool(held)),
    }
    if not held:
        of_a_set = ["value", "seconds_to_best", "ratio_lower", "ratio_upper"]
        return cells | dict.fromkeys(of_a_set, np.nan) | {"status": "timeout", "samples_hit": 0}
    value = held[-1]["value"]
    lower, upper = (ratio(row[name], value, isinstance(value, int)) for name in ("best_known", "upper_bound"))
    return cells | {
        "status": "feasible",
        "value": value,
        "seconds_to_best": held[-1]["seconds"],
        "ratio_lower": lower,
        "ratio_upper": upper,
        "samples_hit": int(lower == 1),
    }


def _structures_by_family(runs: pd.DataFrame) -> pd.Series:
    """Stand in for the hash `structure`, which needs the instances. Only our own families are known."""
    is_permuted = runs["family"].isin(_PERMUTING_FAMILIES)
    parameters = [name for name in runs if name.startswith("family.") and name != "family.n"]
    shapes = runs[is_permuted].groupby(["family", "n", "edges", *parameters], sort=False, dropna=False)
    return runs["graph"].mask(is_permuted, shapes["graph"].transform("first"))


def fill_in_structures(records: ExperimentRecords) -> None:
    """Give the instances of an archive that lacks `structure` the same stand-in as its loaded runs get."""
    lacking = [instance for instance in records.instances if not instance.structure]
    if not lacking:
        return
    table = pd.DataFrame(
        {"family": each.family}
        | each.metadata.model_dump(include={"n", "edges", "graph"})
        | {f"family.{key}": str(value) for key, value in (each.metadata.params | each.params).items()}
        for each in lacking
    )
    for instance, structure in zip(lacking, _structures_by_family(table), strict=True):
        instance.structure = structure


def _with_samples(runs: pd.DataFrame) -> pd.DataFrame:
    """An ordinary run is one sample."""
    answered = runs["status"].isin(ANSWERED)
    samples = {
        "samples": runs["status"] != "skipped",
        "samples_feasible": answered,
        "samples_hit": answered & (floats(runs["ratio_lower"]) == 1),
    }
    runs = pd.concat([runs, pd.DataFrame(samples, dtype=int)], axis=1)
    return runs[[name for name in ordered(runs.columns) if name in runs]]


def final_progress(runs: pd.DataFrame) -> pd.DataFrame:
    """A progress table that holds only each run's answer."""
    answers = runs[runs["status"].isin(ANSWERED) & runs["seconds_to_best"].notna()]
    return typed(answers.assign(seconds=answers["seconds_to_best"])[list(PROGRESS)])


def parsed_labels(runs: pd.DataFrame) -> Labels:
    return Labels({text: parse_label(text) for text in texts_in(runs)})


def parse_label(text: str) -> Label:
    """Recover a label from its printed text, which is all that earlier releases stored."""
    # A find's name, such as `hunt(greedy, n=8)`, starts with the hunted solver.
    match = _LABEL.fullmatch(re.sub(r"^hunt\((.+?), (?=n=)", r"hunt for \1(", text))
    if not match:
        return Label(name=text)
    settings = re.split(r", ?(?=[\w.]+=)", match[2] or match[3])
    return Label(name=match[1], settings=dict(setting.split("=", 1) for setting in settings))
