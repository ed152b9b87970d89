"""An experiment's base files, from which every table and plot is derived."""

import json
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Self, TypeVar

import pandas as pd

from qkpbench.analysis.columns import NUMERIC, axis_column
from qkpbench.analysis.csv_files import read_csv
from qkpbench.analysis.files import LABELS, VIEW
from qkpbench.analysis.labels import Labels, texts_in
from qkpbench.analysis.measures import annotate, floats
from qkpbench.analysis.trajectories import Trajectories
from qkpbench.core.errors import blame
from qkpbench.core.label import Label
from qkpbench.experiment.view import View

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Data:
    """The runs of one experiment, as its base files have them."""

    rows: pd.DataFrame  # as in runs.csv
    progress: pd.DataFrame  # as in progress.csv
    labels: Labels
    view: View = field(default_factory=View)
    folder: Path | None = None
    use_stored: bool = False  # whether the folder's tables are those of these runs, and so need not be made
    derived: dict[Hashable, Any] = field(default_factory=dict, init=False)  # what is computed only once

    @classmethod
    def read(cls, folder: Path, use_stored: bool = False) -> Self:
        rows = read_csv(folder / "runs.csv")
        progress = read_csv(folder / "progress.csv")
        return cls(rows, progress, read_labels(folder, rows), read_view(folder), folder, use_stored)

    def narrowed(self, keep: pd.Series, x: str) -> Self:
        """Some of the runs, along another axis. Each solver keeps its style."""
        view = replace(self.view, x=x, styles=self.places)
        return replace(self, rows=self.rows[keep], view=view, use_stored=False)

    def axis_column(self, x: str) -> str:
        """Return the column of the rows that a name such as `density` stands for."""
        parameters = {name for name in self.rows if name.startswith(("family.", "solver."))}
        numeric = {name for name in self.rows if name in NUMERIC or name.startswith("feature.")}
        numeric |= {name for name in self.rows.select_dtypes("number") if name.startswith("detail.")}
        with blame("x"):
            return axis_column(x, parameters, numeric, self.rows.columns)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Every run, with the columns that the statistics read."""
        runs = annotate(self.rows)
        best_sizes = {digest: len(line["items"]) for digest, line in self.best_solutions.items()}
        all_fit = runs["digest"].map(best_sizes) == runs["n"]
        zero_optimum = floats(runs["upper_bound"]) == 0
        return runs.assign(all_fit=all_fit, zero_optimum=zero_optimum, trivial=all_fit | zero_optimum)

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The runs that means and tests may pool. A hunt's finds are picked to be bad, so they are not."""
        return self.runs[self.runs["hunted"] == ""]

    @cached_property
    def finds(self) -> pd.DataFrame:
        return self.runs[self.runs["hunted"] != ""]

    @cached_property
    def has_theory(self) -> bool:
        """Whether some solver has a guarantee or a claim. Then growth leads, and otherwise the comparison."""
        return bool(self.runs["theory_exponent"].notna().any())

    @cached_property
    def places(self) -> dict[str, int]:
        """Each solver's position in the study, which picks its colour and marker."""
        places = dict(self.view.styles)
        for solver in self.rows["solver"].unique():
            places.setdefault(solver, len(places))
        return places

    @cached_property
    def trajectories(self) -> Trajectories:
        return Trajectories(self.sample, self.progress)

    @cached_property
    def best_solutions(self) -> dict[str, dict[str, Any]]:
        """The lines of best_solutions.jsonl, by their instance's digest."""
        return {line["digest"]: line for line in self.lines("best_solutions.jsonl")}

    def lines(self, file: str) -> Iterator[dict[str, Any]]:
        """The lines of solutions.jsonl or best_solutions.jsonl."""
        if self.folder and (self.folder / file).exists():
            with open(self.folder / file, encoding="utf-8") as lines:
                yield from map(json.loads, lines)


def computed_once(derive: Callable[[Data], Derived]) -> Callable[[Data], Derived]:
    """Keep a function's result with its `Data`, for all the tables and plots that ask for it."""

    @wraps(derive)
    def remembered(data: Data) -> Derived:
        if remembered not in data.derived:
            data.derived[remembered] = derive(data)
        return data.derived[remembered]

    return remembered


def read_view(folder: Path) -> View:
    """Keys that only a later release knows are passed over."""
    keys = json.loads((folder / VIEW).read_text(encoding="utf-8"))
    return View(**{each.name: keys[each.name] for each in fields(View) if each.name in keys})


def read_labels(folder: Path, rows: pd.DataFrame) -> Labels:
    stored = json.loads((folder / LABELS).read_text(encoding="utf-8"))
    # A CSV file spells some characters differently, such as a carriage return. That text is a plain name.
    return Labels({text: Label(**stored.get(text, {"name": text})) for text in texts_in(rows)})
