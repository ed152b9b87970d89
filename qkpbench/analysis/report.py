"""report.html: one file that opens offline."""

import base64
import io
import json
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from qkpbench.analysis import caveats
from qkpbench.analysis.closing import unprintable_labels
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import listed
from qkpbench.analysis.plots.canvas import saved_picture
from qkpbench.analysis.plots.lettering import drawable
from qkpbench.analysis.registry import OVERVIEW, PLOTS, TABLES
from qkpbench.analysis.tables import comparison, growth
from qkpbench.analysis.tables.worst import hunted, recipes, worst_runs
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.atomic import write_text
from qkpbench.core.errors import InputError
from qkpbench.core.words import counted
from qkpbench.experiment.recovery import recover_instance
from qkpbench.worst_case.drawing import MAX_DRAWN, draw

MOST_ROWS = 1000  # of one table; the CSV file has all
MOST_SOLVERS, MOST_COLUMNS = 12, 8  # of the opening table
MOST_SENTENCES = 5  # of the opening
MOST_DRAWINGS = 4  # of worst instances, in one experiment


class ShownPlot(NamedTuple):
    name: str
    title: str
    caption: str
    file: str
    picture: bytes
    remarks: list[str]


class ShownTable(NamedTuple):
    title: str
    file: str
    sheet: printed.Sheet
    remarks: list[str]


class WorstInstance(NamedTuple):
    solver: str
    ratio: str
    name: str
    n: int
    digest: str
    made_by: str
    picture: bytes | None
    note: str = ""


class Section(NamedTuple):
    name: str
    size: str
    alerts: list[str]
    plots: list[ShownPlot]
    tables: list[ShownTable]
    failed: ShownTable
    worst: list[WorstInstance]
    config: str
    origins: list[dict[str, object]]


def write(study: Mapping[str, Data], overview: Mapping[str, printed.Sheet], path: Path) -> None:
    sections = {name: _section(path.parent / name, data) for name, data in study.items()}
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
    )
    environment.globals.update(groups=printed.groups, MOST_ROWS=MOST_ROWS)
    environment.filters["base64"] = lambda picture: base64.b64encode(picture).decode()
    leading = _opening_experiment(study)
    page = environment.get_template("report.html.j2").render(
        leading=sections[leading],
        table=opening_table(study[leading]),
        sentences=opening_sentences(study),
        sections=list(sections.values()),
        overview=[
            ShownTable(TABLES[OVERVIEW[name]].title, f"overview/{name}.csv", sheet, [])
            for name, sheet in overview.items()
        ],
    )
    write_text(page, path)


def _warnings(data: Data) -> list[str]:
    return [
        f"warning: {warning}"
        for warning in (*caveats.warnings_on_times(data), *unprintable_labels(data.runs))
    ]


def _opening_experiment(study: Mapping[str, Data]) -> str:
    """The experiment that opens the report: the first in which any run gave an answer."""
    return next((name for name, data in study.items() if data.runs["answered"].any()), next(iter(study)))


def opening_table(data: Data) -> printed.Sheet:
    """The exponent and the worst ratio, for as many solvers and families as fit at a glance."""
    whole = growth.exponents_sheet(data.table("exponents"), data.labels, MOST_COLUMNS)
    families = [group for group in printed.groups(whole.fields) if group[0].group]
    cut = {group[0].group for group in families[MOST_COLUMNS:]}
    keys, fields = (
        [field._replace(cells=field.cells[:MOST_SOLVERS]) for field in part if field.group not in cut]
        for part in (whole.keys, whole.fields)
    )
    note = whole.note
    if cut or whole.length > MOST_SOLVERS:
        note += " The rest is in exponents.csv."
    return printed.Sheet(keys, fields, note).warned(caveats.warnings_on_values(data))


def opening_sentences(study: Mapping[str, Data]) -> list[str]:
    """What the opening experiment shows, and then how far the whole study can be trusted."""
    data = study[_opening_experiment(study)]
    columns = ["solver", "answered", "failed", "overran", "trivial", "hunted"]
    columns += ["is_proved", "upper_bound", "best_known"]
    runs = pd.concat(
        [each.runs[columns].astype({"upper_bound": float, "best_known": float}) for each in study.values()]
    )
    certainty = caveats.certainty(runs)
    if len(study) > 1:
        certainty = f"Over the whole study, {certainty[0].lower()}{certainty[1:]}"
    trust = [certainty, *_trouble(runs)]
    shown = [
        *growth.steepest(data),
        *islice(growth.beside_theory(data), 1),
        *comparison.remarks(data),
        *islice(hunted(data), 2),
    ]
    return [*shown[: MOST_SENTENCES - len(trust)], *trust]


def _trouble(runs: pd.DataFrame) -> Iterator[str]:
    parts = [
        f"{counted(runs[kind].sum(), 'run')} of {listed(runs.loc[runs[kind], 'solver'], 2)} {words}"
        for kind, words in (("failed", "failed"), ("overran", "overran the time limit"))
        if runs[kind].any()
    ]
    if parts:
        yield f"{', and '.join(parts)}."


def _section(folder: Path, data: Data) -> Section:
    runs = data.runs
    plots = []
    for name, plot in PLOTS.items():
        picture = saved_picture(plot, folder) if plot.applies(data) else None
        if picture:
            file, remarks = f"{folder.name}/plots/{plot.file}.pdf", list(plot.module.remarks(data))
            plots.append(ShownPlot(name, plot.title, plot.module.CAPTION, file, picture, remarks))
    tables = [
        ShownTable(
            entry.title, f"{folder.name}/{name}.csv", data.sheet(name), list(entry.definition.remarks(data))
        )
        for name, entry in TABLES.items()
        if len(data.table(name))
    ]
    return Section(
        name=folder.name,
        size=f"{counted(runs['digest'].nunique(), 'instance')}, {counted(len(runs), 'run')}",
        alerts=[*caveats.failures(runs), *data.view.notes, *_warnings(data)],
        plots=plots,
        tables=tables,
        failed=ShownTable("Failed runs", f"{folder.name}/runs.csv", _failed(runs[runs["failed"]]), []),
        worst=_worst_instances(data),
        config=(folder / "config.yaml").read_text(encoding="utf-8"),
        origins=json.loads((folder / "provenance.json").read_text(encoding="utf-8")),
    )


def _failed(runs: pd.DataFrame) -> printed.Sheet:
    columns = ("instance", "capacity", "solver", "seed", "status", "message", "log")
    first, *rest = (printed.text(name.capitalize(), runs[name]) for name in columns)
    return printed.Sheet([first], rest)


def _worst_instances(data: Data) -> list[WorstInstance]:
    """The highest ratio comes first. A solver that always reaches the best known value has no drawing."""
    worst, commands = worst_runs(data.runs, ["solver"]), recipes(data)
    names = data.labels.short_names(data.runs["instance"])
    drawn = worst[(worst["n"] <= MAX_DRAWN) & (worst["ratio_lower"] > 1)].index[:MOST_DRAWINGS]
    entries = []
    for (row, run), ratio in zip(
        worst.iterrows(), printed.ratios("", worst["ratio_lower"]).cells, strict=True
    ):
        ratio = ratio if run["is_proved"] == 1 else f"at least {ratio}"
        about = run["solver"], ratio, names[run["instance"]], run["n"], run["digest"], commands[run["digest"]]
        try:
            entries.append(WorstInstance(*about, _picture(data, run, row) if row in drawn else None))
        except InputError as error:  # its file may have moved, which must not cost the report
            entries.append(WorstInstance(*about, None, f"It is not drawn: {error}"))
    return entries


def _picture(data: Data, run: pd.Series, row: int) -> bytes:
    assert data.folder
    best = next(line for line in data.lines("best_solutions.jsonl") if line["digest"] == run["digest"])
    own = next(line for line in data.lines("solutions.jsonl") if line["row"] == row + 1)
    instance = recover_instance(data.folder, run["digest"])
    figure = draw(instance, {"best set found": best["items"], drawable(run["solver"]): own["items"]})
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()
