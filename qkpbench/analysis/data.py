"""An experiment's base files, from which every table and plot is derived."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from qkpbench.analysis.csv_files import as_read, read_runs
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.measures import annotate, floats
from qkpbench.analysis.older_results import completed, final_progress, parse_label
from qkpbench.analysis.registry import LABELS, TABLES, VIEW
from qkpbench.analysis.trajectories import Trajectories
from qkpbench.analysis.typeset.sheet import Sheet
from qkpbench.core.label import Label


@dataclass(frozen=True)
class View:
    """How the config asks for an experiment to be shown."""

    x: str = "n"  # a column of runs.csv
    styles: Mapping[str, int] = field(default_factory=dict)  # each solver's place in the whole study
    notes: Sequence[str] = ()
    table: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the keys of `table:` that are given
    published_as: Mapping[str, str] = field(default_factory=dict)  # see `literature_table`
    description: str = ""
    placeholders: bool = True  # whether plots and typeset tables are written even where they do not apply


@dataclass(frozen=True, eq=False)
class Data:
    """The runs of one experiment, and the tables that follow from them."""

    rows: pd.DataFrame  # as in runs.csv
    view: View = field(default_factory=View)
    folder: Path | None = None
    use_stored: bool = False  # whether the folder's tables are those of `rows` and `view`
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, folder: Path, use_stored: bool = True) -> "Data":
        """Read an experiment's folder. If an earlier release wrote it, its tables are derived anew."""
        stored = read_runs(folder / "runs.csv")
        rows = completed(stored)
        if not (folder / VIEW).exists():
            return cls(rows, View(), folder)
        keys = json.loads((folder / VIEW).read_text(encoding="utf-8"))  # a later release may have more
        view = View(**{each.name: keys[each.name] for each in fields(View) if each.name in keys})
        is_current = len(rows.columns) == len(stored.columns)
        return cls(rows, view, folder, use_stored and is_current)

    def narrowed(self, keep: pd.Series, x: str) -> "Data":
        """Some of the runs, along another axis. Each solver keeps its style."""
        view = replace(self.view, x=x, styles=self.places)
        return Data(self.rows[keep], view, self.folder)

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
    def labels(self) -> Labels:
        stored = {}
        if self.folder and (self.folder / LABELS).exists():
            stored = json.loads((self.folder / LABELS).read_text(encoding="utf-8"))
        texts = pd.unique(self.rows[["series", "solver", "instance"]].to_numpy().ravel())
        return Labels(
            {text: Label(**stored[text]) if text in stored else parse_label(text) for text in texts}
        )

    @cached_property
    def progress_rows(self) -> pd.DataFrame:
        if self.folder and (path := self.folder / "progress.csv").exists():
            return read_runs(path)
        return final_progress(self.rows)

    @cached_property
    def trajectories(self) -> Trajectories:
        return Trajectories(self.sample, self.progress_rows)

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
