"""The exponent of ratio and time against n, for each series by itself. A fit is evidence, never a proof."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data, computed_once
from qkpbench.analysis.fitting import MIN_INSTANCES, fit_mean, fit_worst, slope_weights
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import counts, per_graph
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.arithmetic import Array

MEASURES = ("ratio_lower", "ratio_upper", "seconds")
FITS = {"mean": fit_mean, "worst": fit_worst}  # by the column `statistic`
MIN_SIZES = 3
NARROW_RANGE = 4
COLUMNS = (
    "series solver measure statistic exponent ci_low ci_high theory_exponent n_min n_max instances excluded"
    " log3_exponent sizes min_seeds note theory_kind timed_elsewhere scatter_margin share_answered"
    " dropped failed infinite"
)
_BESIDE_A_FIT = ("timed_elsewhere", "share_answered", "dropped", "failed", "infinite")
NO_EXPONENT = "A series has no exponent if a run failed or had the value 0, since its ratio is then infinite."
CLOSE = 0.02  # two exponents this near count as the same
VISIBLE_RATIO = 1.1  # below this, ratios lie too far under a guarantee for their exponents to matter


def _growth(data: Data) -> pd.DataFrame:
    runs, by = data.sample, ["series", "solver"]
    logs = [f"log_{measure}" for measure in MEASURES]
    instances = by_instance(runs, [*by, "size"], ["n"])
    graphs = per_graph(instances, [*by, "size"], [*logs, "n"]).reset_index()
    columns = {name: graphs[name].to_numpy(float) for name in (*logs, "size", "n")}
    places = graphs.groupby(by, sort=False).indices
    by_solver = (
        runs.assign(clock=runs["stopped_by"] == "clock")
        .groupby(by, sort=False)
        .agg(theory=("theory_exponent", "max"), kind=("theory_kind", "max"), clock=("clock", "any"))
        .join(counts(instances, by))
    )
    rows = []
    for (series, solver), about in by_solver.to_dict("index").items():
        own = {name: column[places[series, solver]] for name, column in columns.items()}
        for measure, statistic in itertools.product(MEASURES, FITS):
            row = {"series": series, "solver": solver, "measure": measure, "statistic": statistic}
            row |= {name: about[name] for name in _BESIDE_A_FIT}
            if measure != "seconds":
                row |= {"theory_exponent": about["theory"], "theory_kind": about["kind"]}
            rows.append(row | _fit_columns(about, own, measure, statistic))
    table = pd.DataFrame(rows, columns=COLUMNS.split(), dtype=object)
    # The slope of log³ n helps to read a fit beside a guarantee, and means nothing without one.
    return table if (runs["theory_kind"] == "guarantee").any() else table.assign(log3_exponent=math.nan)


def _fit_columns(
    about: Mapping[str, Any], graphs: Mapping[str, Array], measure: str, statistic: str
) -> dict[str, Any]:
    logs, size, n = graphs[f"log_{measure}"], graphs["size"], graphs["n"]
    usable = ~np.isnan(logs)
    groups = [usable & (size == each) for each in np.unique(size[usable])]
    log_n = np.array([np.log(np.maximum(n[group], 1)).mean() for group in groups])
    seeds = [int(group.sum()) for group in groups]
    row: dict[str, Any] = {
        "n_min": round(n[usable].min()) if seeds else None,
        "n_max": round(n[usable].max()) if seeds else None,
        "instances": sum(seeds),
        "excluded": about["skipped"],
        "sizes": len(set(log_n.round(9))),
        "min_seeds": min(seeds, default=0),
    }
    if np.isinf(logs).any():
        return row | {"note": "no exponent: a run failed or had the value 0"}
    if row["sizes"] < MIN_SIZES:
        return row | {"note": f"no exponent from fewer than {MIN_SIZES} sizes"}
    if statistic == "worst" and len(set(seeds)) > 1:
        return row | {
            "note": "no exponent: the worst of more instances is worse, and the sizes have unequal counts"
        }
    fit = FITS[statistic](log_n, [logs[group] for group in groups])
    notes = []
    if statistic == "worst":
        notes.append("the worst instance has no interval")
    elif min(seeds) < MIN_INSTANCES:
        notes.append(f"no interval from fewer than {MIN_INSTANCES} instances at some size")
    elif math.isnan(fit.ci_low):
        notes.append("the seeds agree, so there is no interval; other sizes may give another exponent")
    if np.ptp(log_n) < math.log(NARROW_RANGE):
        notes.append(f"the sizes span less than a factor {NARROW_RANGE}")
    if about["clock"]:
        notes.append("some runs were stopped by the clock")
    log3 = float(slope_weights(log_n) @ (3 * np.log(log_n))) if log_n.min() > 0 else math.nan
    return row | fit._asdict() | {"log3_exponent": log3, "note": "; ".join(notes)}


def theory_fields(table: pd.DataFrame) -> list[printed.Field]:
    """A column for the guaranteed exponents and one for the claimed ones, as far as there are any."""
    return [
        printed.decimals(kind.capitalize(), table["theory_exponent"].where(table["theory_kind"] == kind))
        for kind in ("guarantee", "claim")
        if (table["theory_kind"] == kind).any()
    ]


def theory_note(table: pd.DataFrame) -> str:
    return f" {caveats.HIDDEN_FACTORS}" if (table["theory_kind"] == "guarantee").any() else ""


def fits_of(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the rows that fit the mean of this measure."""
    return table[(table["measure"] == measure) & (table["statistic"] == "mean")]


def _growth_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    mean = fits_of(table, "ratio_lower")
    excluded = [printed.whole("Skipped", mean["excluded"])] if mean["excluded"].any() else []
    note = (
        "Each figure is the exponent of n in a geometric mean. Low and High are the ends of a 95% interval."
        " To the bound is the fit of the ratio to the upper bound, in place of the best known value."
    )
    if mean[["failed", "infinite"]].any(axis=None):
        note += f" {NO_EXPONENT}"
    return printed.Sheet(
        [printed.short("Series", mean["series"], labels), printed.timed_solvers(mean)],
        [
            *printed.under(
                "Mean ratio",
                printed.decimals("Fit", mean["exponent"]),
                printed.decimals("Low", mean["ci_low"]),
                printed.decimals("High", mean["ci_high"]),
            ),
            printed.decimals("To the bound", fits_of(table, "ratio_upper")["exponent"]),
            printed.decimals("Time", fits_of(table, "seconds")["exponent"]),
            *theory_fields(mean),
            *excluded,
            *printed.run_counts(mean),
        ],
        note + theory_note(mean),
    )


@computed_once
def is_worth_comparing(data: Data) -> bool:
    """Return whether there is a claim, or a guarantee and a ratio that would show beside its curve."""
    runs = data.sample
    if (runs["theory_kind"] == "claim").any():
        return True
    return data.has_theory and bool((runs["ratio_lower"] >= VISIBLE_RATIO).any())


@computed_once
def shows_growth(data: Data) -> bool:
    """Whether the exponents say something: a theory is worth comparing with, or some ratio does grow."""
    fits = fits_of(GROWTH.frame(data), "ratio_lower").dropna(subset="exponent")
    if is_worth_comparing(data):
        return len(fits) > 0
    return bool((fits["ci_low"].fillna(fits["exponent"] - fits["scatter_margin"]) > CLOSE).any())


GROWTH = Table(
    "growth", "Fitted exponents", _growth, _growth_sheet, caveats.warnings_on_times, is_telling=shows_growth
)
