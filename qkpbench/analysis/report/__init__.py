"""report.html: one file that opens offline, and shows one experiment at a time."""

import base64
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.files import (
    BASE_FILES,
    CAPTIONS,
    OVERVIEW_FOLDER,
    SHARED_CONFIG,
    files_of_plot,
    files_of_table,
)
from qkpbench.analysis.measures import floats
from qkpbench.analysis.outputs.overview import OVERVIEW, read_study, write_overview
from qkpbench.analysis.report import glossary
from qkpbench.analysis.report.solver_rows import SolverRow, solver_rows
from qkpbench.analysis.report.standings import all_runs, standings
from qkpbench.analysis.report.verdict import Verdict, papers_algorithm, verdicts
from qkpbench.analysis.report.worst_instances import worst_cases
from qkpbench.analysis.tables import TABLES, comparison, growth, ranks
from qkpbench.analysis.tables.worst import hunted
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.atomic import write_text
from qkpbench.core.words import counted

MOST_ROWS = 1000  # of one table; the CSV file has all
FILTERED_ROWS = 12  # a longer table gets a filter
_POWER = re.compile(r"\bn\^(\((?:[^()]|\([^()]*\))+\)|-?\d+(?:\.\d+)?|α)")


class Leading(NamedTuple):
    """The plots that come first, and the tables that stand unfolded before the other plots."""

    plots: tuple[str, ...]
    tables: tuple[str, ...]


GROWTH = Leading(("ratio", "exponents", "worst"), ("exponents", "paper", "comparison", "hunts"))
COMPARISON = Leading(("gap", "profiles", "distribution"), ("paper", "comparison", "hunts"))
HUNTS = Leading(("worst",), ("hunts",))


class ShownPlot(NamedTuple):
    name: str
    title: str
    caption: str
    files: list[str]  # like all files here, relative to the report
    picture: bytes
    remarks: list[str]


class ShownTable(NamedTuple):
    name: str
    title: str
    files: list[str]
    sheet: printed.Sheet
    remarks: list[str]
    leads: bool = False


class Opening(NamedTuple):
    """What a page says first, about its experiment or the whole study."""

    verdicts: list[Verdict]
    solvers: list[SolverRow]
    share_instances: bool  # whether all solvers ran on the same ones
    certainty: str
    has_unproved: bool
    has_paper: bool  # whether the paper's own algorithm ran
    kinds_of_theory: set[str]
    branches: dict[str, str]
    families: dict[str, str]


class Section(NamedTuple):
    name: str
    description: str
    size: str
    alerts: list[str]
    opening: Opening
    best: list[str]
    hunts: list[str]
    plots: list[ShownPlot]
    tables: list[ShownTable]
    troubles: list[ShownTable]
    files: list[str]
    config: str
    origins: list[dict[str, object]]


def write_report(results: Path, experiments: Sequence[str]) -> None:
    """Write report.html and overview/."""
    study = read_study(results, experiments)
    write(study, write_overview(study, results / OVERVIEW_FOLDER), results / "report.html")


def write(study: Mapping[str, Data], overview: Mapping[str, printed.Sheet], path: Path) -> None:
    """Write the report beside the experiments' folders, whose plots and tables must be there already."""
    results = path.parent
    sections = [_section(results, name, data) for name, data in study.items()]
    summary = None
    if len(study) > 1:
        summary = {"opening": _opening(study), "tables": _overview_tables(results, study, overview)}
    template = _environment().get_template("page.html.j2")
    write_text(template.render(summary=summary, sections=sections, worst=worst_cases(study)), path)


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
    )
    environment.globals.update(
        groups=printed.groups,
        anchor=_anchor,
        MOST_ROWS=MOST_ROWS,
        FILTERED_ROWS=FILTERED_ROWS,
    )
    environment.filters.update(
        base64=lambda picture: base64.b64encode(picture).decode(), powers=_with_powers, counted=counted
    )
    return environment


def _anchor(*names: str) -> str:
    """An element's id. It is made of names, not positions, so a saved link outlasts a new experiment."""
    return "/".join(quote(name, safe="") for name in names)


def _with_powers(text: str) -> Markup:
    """Raise the exponents of n. The caret and brackets stay, unseen, so that a copy reads as plain text."""

    def raised(power: re.Match[str]) -> str:
        before, exponent, after = ("^(", power[1][1:-1], ")") if power[1][0] == "(" else ("^", power[1], "")
        return (
            f'n<sup><span class="unseen">{before}</span>{exponent}<span class="unseen">{after}</span></sup>'
        )

    return Markup(_POWER.sub(raised, str(escape(text))))


def _existing(results: Path, folder: str, files: Iterable[str]) -> list[str]:
    return [f"{folder}/{file}" for file in files if (results / folder / file).exists()]


def _overview_tables(
    results: Path, study: Mapping[str, Data], overview: Mapping[str, printed.Sheet]
) -> list[ShownTable]:
    tables = []
    for name, sheet in overview.items():
        source = OVERVIEW[name].source
        if any(source.applies(data) for data in study.values()):
            files = _existing(results, OVERVIEW_FOLDER, files_of_table(name))
            tables.append(ShownTable(name, source.title, files, sheet, [], leads=True))
    if any(data.has_theory for data in study.values()):
        tables.sort(key=lambda table: table.name != "exponents")
    return tables


def _opening(study: Mapping[str, Data]) -> Opening:
    runs, of_solvers = all_runs(study), standings(study)
    return Opening(
        verdicts=verdicts(of_solvers),
        solvers=solver_rows(of_solvers, any(map(growth.shows_growth, study.values()))),
        share_instances=len({frozenset(each.runs["digest"]) for each in of_solvers}) == 1,
        certainty=caveats.certainty(runs),
        has_unproved=bool((runs["ratio_upper"] > runs["ratio_lower"]).any()),
        has_paper=papers_algorithm(of_solvers) is not None,
        kinds_of_theory=set(runs["theory_kind"]) - {""},
        branches=glossary.branches_of(runs),
        families=glossary.families_of(runs),
    )


def _section(results: Path, name: str, data: Data) -> Section:
    runs, folder = data.runs, results / name
    leading = GROWTH if data.has_theory else COMPARISON
    if not len(data.sample):
        leading = HUNTS
    warnings = [*caveats.warnings_on_times(data), *caveats.unprintable_labels(runs)]
    counts = {"instance": runs["digest"].nunique(), "solver": runs["solver"].nunique(), "run": len(runs)}
    return Section(
        name=name,
        description=data.view.description,
        size=", ".join(counted(count, noun) for noun, count in counts.items()),
        alerts=[*caveats.failures(runs), *data.view.notes, *(f"warning: {each}" for each in warnings)],
        opening=_opening({name: data}),
        best=[*ranks.best_solver(data), *comparison.remarks(data)],
        hunts=list(hunted(data)),
        plots=_plots(results, name, leading.plots),
        tables=_tables(results, name, data, leading.tables),
        troubles=_troubles(name, runs),
        files=_existing(results, name, BASE_FILES),
        config=(folder / SHARED_CONFIG).read_text(encoding="utf-8"),
        origins=json.loads((folder / "provenance.json").read_text(encoding="utf-8")),
    )


def _in_order(names: Iterable[str], first: Iterable[str]) -> list[str]:
    return list(dict.fromkeys([*(name for name in first if name in names), *names]))


def _plots(results: Path, experiment: str, first: Iterable[str]) -> list[ShownPlot]:
    """The plots come with their words, so the report needs no matplotlib. Without those there are none."""
    path = results / experiment / CAPTIONS
    captions = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    plots = []
    for name in _in_order(captions, first):
        png, pdf = (f"{experiment}/{file}" for file in files_of_plot(name))
        picture = (results / png).read_bytes()
        plots.append(ShownPlot(name, files=[png, pdf], picture=picture, **captions[name]))
    return plots


def _tables(results: Path, experiment: str, data: Data, first: tuple[str, ...]) -> list[ShownTable]:
    tables = []
    for name in _in_order(TABLES, first):
        table = TABLES[name]
        if table.applies(data):
            files = _existing(results, experiment, files_of_table(name))
            remarks = list(table.remarks(data))
            tables.append(ShownTable(name, table.title, files, table.printed(data), remarks, name in first))
    return tables


def _troubles(experiment: str, runs: pd.DataFrame) -> list[ShownTable]:
    """The tables of the runs that failed and of those that lost their guarantee, if there are any."""
    files = [f"{experiment}/runs.csv"]
    failed = _sheet_of(runs[runs["failed"]], "capacity", "seed", "status", "message", "log")
    lost = _sheet_of(runs[floats(runs["guaranteed"]) == 0], "capacity", "seed", "message")
    lost = lost._replace(
        note="Each left out a step that the proof of its curve needs. Its set is still valid."
    )
    tables = [
        ShownTable("failed", "Failed runs", files, failed, []),
        ShownTable("unguaranteed", "Runs that lost their guarantee, and why", files, lost, []),
    ]
    return [table for table in tables if table.sheet.length]


def _sheet_of(runs: pd.DataFrame, *columns: str) -> printed.Sheet:
    keys = [printed.text("Instance", runs["instance"]), printed.text("Solver", runs["solver"])]
    return printed.Sheet(keys, [printed.text(name.capitalize(), runs[name]) for name in columns])
