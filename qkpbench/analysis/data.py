"""An experiment's base files, from which every table and plot is derived."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from qkpbench.analysis.columns import NUMERIC, axis_column
from qkpbench.analysis.csv_files import as_read, read_runs
from qkpbench.analysis.labels import Labels, texts_in
from qkpbench.analysis.measures import annotate, floats
from qkpbench.analysis.registry import LABELS, TABLES, VIEW
from qkpbench.analysis.trajectories import Trajectories
from qkpbench.analysis.typeset.sheet import Sheet
from qkpbench.core.errors import blame
from qkpbench.core.label import Label
from qkpbench.experiment.view import View


@dataclass(frozen=True, eq=False)
class Data:
    """The runs of one experiment, and the tables that follow from them."""

    rows: pd.DataFrame  # as in runs.csv
    progress: pd.DataFrame  # as in progress.csv
    labels: Labels
    view: View = field(default_factory=View)
    folder: Path | None = None
    use_stored: bool = False  # whether the folder's tables are those of `rows` and `view`
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, folder: Path, use_stored: bool = True) -> Self:
        rows = read_runs(folder / "runs.csv")
        progress = read_runs(folder / "progress.csv")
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
        best_sizes = {line["digest"]: len(line["items"]) for line in self.lines("best_solutions.jsonl")}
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

    def lines(self, file: str) -> Iterator[dict[str, Any]]:
        """The lines of solutions.jsonl or best_solutions.jsonl."""
        if self.folder and (self.folder / file).exists():
            with open(self.folder / file, encoding="utf-8") as lines:
                yield from map(json.loads, lines)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            if self.use_stored and self.folder and (path := self.folder / f"{name}.csv").exists():
                self._tables[name] = read_runs(path)
            else:
                self._tables[name] = as_read(TABLES[name].definition.make(self))
        return self._tables[name]

    def sheet(self, name: str) -> Sheet:
        """The table as it is printed, with its warnings."""
        definition = TABLES[name].definition
        return definition.sheet(self.table(name), self.labels).warned(definition.warnings(self))


def read_view(folder: Path) -> View:
    """Keys that only a later release knows are passed over."""
    keys = json.loads((folder / VIEW).read_text(encoding="utf-8"))
    return View(**{each.name: keys[each.name] for each in fields(View) if each.name in keys})


def read_labels(folder: Path, rows: pd.DataFrame) -> Labels:
    stored = json.loads((folder / LABELS).read_text(encoding="utf-8"))
    # A CSV file spells some characters differently, such as a carriage return. That text is a plain name.
    return Labels({text: Label(**stored.get(text, {"name": text})) for text in texts_in(rows)})
