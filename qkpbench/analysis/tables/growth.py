"""The exponent of ratio and time against n, for each series by itself. A fit is evidence, never a proof."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # it loads its subpackages on first use

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels, in_percent, listed
from qkpbench.analysis.measures import OMISSIONS, counts, per_graph, share_answered
from qkpbench.analysis.registry import TableDefinition
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.arithmetic import Array

MEASURES = ("ratio_lower", "ratio_upper", "seconds")
STATISTICS: dict[str, Callable[..., Any]] = {"mean": np.mean, "worst": np.max}
MIN_SIZES = 3
MIN_INSTANCES = 3  # of each size, for an interval
ENOUGH_TO_RESAMPLE = 10  # instances of each size
NARROW_RANGE = 4
NO_SPREAD = 1e-12
RESAMPLES = 2000
GROWTH_COLUMNS = (
    "series solver measure statistic exponent ci_low ci_high theory_exponent n_min n_max instances excluded"
    " log3_exponent sizes min_seeds note theory_kind overran timed_elsewhere scatter_margin share_answered"
    " dropped starved"
)
EXPONENTS_COLUMNS = (
    "family series solver exponent ci_low ci_high upper_exponent upper_ci_low upper_ci_high theory_exponent"
    " theory_kind worst_lower worst_upper runs skipped failed infinite overran scatter_margin"
    " upper_scatter_margin share_answered dropped"
)
_BESIDE_A_FIT = ("overran", "timed_elsewhere", "share_answered", "dropped", "starved")
MOST_SERIES = 12  # past this, a printed column is a family
CLOSE = 0.02  # two exponents this near count as the same
VISIBLE_RATIO = 1.1  # below this, ratios lie too far under a guarantee for their exponents to matter


class Relation(Enum):
    """How a fitted exponent stands to that of a guarantee or claim."""

    BELOW = "is below"
    MATCHES = "matches"
    ABOVE = "is above"
    UNCLEAR = "cannot be told from"


class Fit(NamedTuple):
    exponent: float
    ci_low: float
    ci_high: float
    scatter_margin: float  # half the width of a 95% interval from the scatter of the sizes about the line


def fit_exponent(log_n: Array, samples: Sequence[Array], statistic: str, rng: np.random.Generator) -> Fit:
    """Least squares through one point for each size, with a 95% interval over its instances.

    Too few instances give no interval, and nor do instances that all agree.
    """
    weights = _slope_weights(log_n)
    points = np.array([STATISTICS[statistic](sample) for sample in samples])
    exponent = float(weights @ points)
    residuals = points - points.mean() - exponent * (log_n - log_n.mean())
    freedom = len(points) - 2
    scatter = _t_margin(residuals @ residuals / freedom * (weights @ weights), freedom)
    low = high = math.nan
    if min(map(len, samples)) >= MIN_INSTANCES:
        if statistic == "mean":
            margin = _welch_margin(weights, samples)
            low, high = exponent - margin, exponent + margin
        else:
            draws = [rng.choice(sample, (RESAMPLES, len(sample))).max(axis=1) for sample in samples]
            low, high = np.quantile(weights @ np.array(draws), [0.025, 0.975])
    if math.isnan(low) or high - low < NO_SPREAD:
        return Fit(exponent, math.nan, math.nan, scatter)
    return Fit(exponent, min(float(low), exponent), max(float(high), exponent), scatter)


def _welch_margin(weights: Array, samples: Sequence[Array]) -> float:
    """Half the width of Welch's interval for a weighted sum of means, each with a variance of its own."""
    sizes = np.array([len(sample) for sample in samples])
    variances = weights**2 * np.array([sample.var(ddof=1) for sample in samples]) / sizes
    if math.sqrt(variances.sum()) < NO_SPREAD:
        return 0.0
    return _t_margin(variances.sum(), variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum())


def _t_margin(variance: float, freedom: float) -> float:
    return float(scipy.special.stdtrit(freedom, 0.975)) * math.sqrt(variance)


def _slope_weights(x: Array) -> Array:
    return (x - x.mean()) / ((x - x.mean()) ** 2).sum()


def _growth(data: Data) -> pd.DataFrame:
    runs, by = data.sample, ["series", "solver"]
    logs = [f"log_{measure}" for measure in MEASURES]
    graphs = per_graph(runs, [*by, "size"], [*logs, "n"]).reset_index()
    columns = {name: graphs[name].to_numpy(float) for name in (*logs, "size", "n")}
    places = graphs.groupby(by, sort=False).indices
    by_solver = (
        runs.assign(clock=(runs["stopped_by"] == "clock") & ~runs["overran"])
        .groupby(by, sort=False)
        .agg(theory=("theory_exponent", "max"), kind=("theory_kind", "max"), clock=("clock", "any"))
        .join(counts(runs, by))
    )
    rows = []
    for (series, solver), about in by_solver.to_dict("index").items():
        own = {name: column[places[series, solver]] for name, column in columns.items()}
        for measure, statistic in itertools.product(MEASURES, STATISTICS):
            row = {"series": series, "solver": solver, "measure": measure, "statistic": statistic}
            row |= {name: about[name] for name in _BESIDE_A_FIT}
            if measure != "seconds":
                row |= {"theory_exponent": about["theory"], "theory_kind": about["kind"]}
            rows.append(row | _fit_columns(about, own, measure, statistic))
    table = pd.DataFrame(rows, columns=GROWTH_COLUMNS.split(), dtype=object)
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
    lost = about["failed"] if measure == "seconds" else about["failed"] + about["infinite"]
    row: dict[str, Any] = {
        "n_min": round(n[usable].min()) if seeds else None,
        "n_max": round(n[usable].max()) if seeds else None,
        "instances": sum(seeds),
        "excluded": lost + about["skipped"],
        "sizes": len(set(log_n.round(9))),
        "min_seeds": min(seeds, default=0),
    }
    if row["sizes"] < MIN_SIZES:
        return row | {"note": f"no exponent from fewer than {MIN_SIZES} sizes"}
    if statistic == "worst" and len(set(seeds)) > 1:
        return row | {
            "note": "no exponent: the worst of more instances is worse, and the sizes have unequal counts"
        }
    if statistic == "worst" and lost:
        return row | {"note": "no exponent: the worst runs failed or are infinite"}
    fit = fit_exponent(log_n, [logs[group] for group in groups], statistic, np.random.default_rng(0))
    notes = []
    if min(seeds) < MIN_INSTANCES:
        notes.append(f"no interval from fewer than {MIN_INSTANCES} instances at some size")
    elif math.isnan(fit.ci_low):
        notes.append("the seeds agree, so there is no interval; other sizes may give another exponent")
    elif statistic == "worst" and min(seeds) < ENOUGH_TO_RESAMPLE:
        notes.append(f"below {ENOUGH_TO_RESAMPLE} seeds the interval is too narrow")
    if np.ptp(log_n) < math.log(NARROW_RANGE):
        notes.append(f"the sizes span less than a factor {NARROW_RANGE}")
    if lost:
        notes.append(f"{lost} failed or infinite runs are left out, which flatters the fit")
    if about["clock"]:
        notes.append("some runs were stopped by the clock")
    log3 = float(_slope_weights(log_n) @ (3 * np.log(log_n))) if log_n.min() > 0 else math.nan
    return row | fit._asdict() | {"log3_exponent": log3, "note": "; ".join(notes)}


def _theory_fields(table: pd.DataFrame) -> list[printed.Field]:
    """A column for the guaranteed exponents and one for the claimed ones, as far as there are any."""
    return [
        printed.decimals(kind.capitalize(), table["theory_exponent"].where(table["theory_kind"] == kind))
        for kind in ("guarantee", "claim")
        if (table["theory_kind"] == kind).any()
    ]


def _theory_note(table: pd.DataFrame) -> str:
    return f" {caveats.HIDDEN_FACTORS}" if (table["theory_kind"] == "guarantee").any() else ""


def _growth_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    def fits(measure: str, statistic: str = "mean") -> pd.DataFrame:
        return table[(table["measure"] == measure) & (table["statistic"] == statistic)]

    mean = fits("ratio_lower")
    excluded = [printed.whole("Runs left out", mean["excluded"])] if mean["excluded"].any() else []
    return printed.Sheet(
        [printed.short("Series", mean["series"], labels), printed.timed_solvers(mean)],
        [
            *printed.under(
                "Mean ratio",
                printed.decimals("Fit", mean["exponent"]),
                printed.decimals("Low", mean["ci_low"]),
                printed.decimals("High", mean["ci_high"]),
            ),
            printed.decimals("To the bound", fits("ratio_upper")["exponent"]),
            printed.decimals("Time", fits("seconds")["exponent"]),
            *_theory_fields(mean),
            *printed.answered(mean["share_answered"]),
            *excluded,
            *printed.omissions(mean),
        ],
        "Each figure is an exponent of n. Low and High are the ends of a 95% interval. To the bound is the"
        " fit of the ratio to the upper bound, in place of the best known value." + _theory_note(mean),
    )


def _exponents(data: Data) -> pd.DataFrame:
    by, growth = ["series", "solver"], data.table("growth")
    lower, upper = (
        growth[(growth["measure"] == end) & (growth["statistic"] == "mean")][
            [*by, "exponent", "ci_low", "ci_high", "scatter_margin"]
        ]
        for end in ("ratio_lower", "ratio_upper")
    )
    table = data.runs.groupby(by, sort=False).agg(
        family=("family", "first"),
        theory_exponent=("theory_exponent", "max"),
        theory_kind=("theory_kind", "max"),
        worst_lower=("ratio_lower", "max"),
        worst_upper=("ratio_upper", "max"),
    )
    table = table.join([counts(data.runs, by), lower.set_index(by), upper.set_index(by).add_prefix("upper_")])
    return table.reset_index()[EXPONENTS_COLUMNS.split()]


def exponents_sheet(table: pd.DataFrame, labels: Labels, most_series: int = MOST_SERIES) -> printed.Sheet:
    note = "Exp. is the fitted exponent of n in the mean ratio, and Worst the ratio of the worst run."
    names = table["series"].map(labels.short_names(table["series"]))
    if names.nunique() > most_series:
        names, note = table["family"], f"{note} A family shows the largest of each among its series."
    solvers = table.groupby("solver", sort=False).agg(
        {"theory_exponent": "max", "theory_kind": "max"}
        | {name: "sum" for name in OMISSIONS if name in table}
    )
    fields = _theory_fields(solvers)
    for name, rows in table.groupby(names, sort=False):
        largest = rows.groupby("solver")[["exponent", "worst_lower", "worst_upper"]].max()
        largest = largest.reindex(solvers.index)
        fitted = [printed.decimals("Exp.", largest["exponent"])] if largest["exponent"].notna().any() else []
        worst = printed.ratio_intervals("Worst", largest["worst_lower"], largest["worst_upper"], brief=True)
        totals = rows.groupby("solver")[["runs", "skipped", "failed"]].sum().reindex(solvers.index)
        fields += printed.under(name, *fitted, worst, *printed.answered(share_answered(totals)))
    fields += printed.omissions(solvers)
    return printed.Sheet([printed.text("Solver", solvers.index)], fields, note + _theory_note(table))


def overview_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    """Over a whole study, a column is a family."""
    return exponents_sheet(table, labels, most_series=0)


def _fits(data: Data) -> pd.DataFrame:
    """The fitted rows of the table of exponents, with their short `name`. The steepest comes first."""
    table = data.table("exponents")
    names = table["series"].map(data.labels.short_names(table["series"]))
    fits = table.assign(name=names, steepness=table["exponent"].round(9)).dropna(subset="exponent")
    return fits.sort_values(["steepness", "series", "solver"], ascending=[False, True, True])


def is_worth_comparing(data: Data) -> bool:
    """Return whether there is a claim, or a guarantee and a ratio that would show beside its curve."""
    runs = data.sample
    if (runs["theory_kind"] == "claim").any():
        return True
    return data.has_theory and bool((runs["ratio_lower"] >= VISIBLE_RATIO).any())


def shows_growth(data: Data) -> bool:
    """Whether the exponents say something: a theory is worth comparing with, or some ratio does grow."""
    fits = data.table("exponents").dropna(subset="exponent")
    if is_worth_comparing(data):
        return len(fits) > 0
    return bool((fits["ci_low"].fillna(fits["exponent"] - fits["scatter_margin"]) > CLOSE).any())


def _share_fitted(runs: pd.DataFrame) -> float:
    """The share of the runs, other than skipped ones, that have a finite ratio and so can be in a fit."""
    return float(runs.loc[~runs["skipped"], "log_ratio_lower"].notna().mean())


def steepest(data: Data) -> Iterator[str]:
    fits = _fits(data)
    if not len(fits):
        return
    top = fits.iloc[0]
    if top["exponent"] < CLOSE:
        sentence = (
            f"No mean ratio to the best known value grows with n: every fitted exponent is below {CLOSE}"
        )
    else:
        level = fits[(fits["steepness"] == top["steepness"]) & (fits["series"] == top["series"])]
        sentence = (
            f"The ratio grows fastest for {listed(level['solver'])} on {top['name']},"
            f" with a fitted exponent of {top['exponent']:.2f}"
        )
    share = _share_fitted(data.sample)
    if share < 1:
        sentence += f", but the fits cover only the {in_percent(share)}% of runs that gave a finite ratio"
    yield f"{sentence}."


def _relation(fit: Mapping[str, Any]) -> Relation:
    """Compare a fit with its theory. Both ends of the ratio must agree, or the bounds are too loose to tell.

    Where the instances give no interval, the scatter of the sizes about the line is used.
    """
    ends = []
    for prefix in ("", "upper_"):
        if pd.isna(fit[f"{prefix}ci_low"]):
            exponent, margin = fit[f"{prefix}exponent"], fit[f"{prefix}scatter_margin"]
            ends += [exponent - margin, exponent + margin]
        else:
            ends += [fit[f"{prefix}ci_low"], fit[f"{prefix}ci_high"]]
    excess = np.array(ends) - fit["theory_exponent"]
    if (abs(excess) <= CLOSE).all():
        return Relation.MATCHES
    if (excess < 0).all():
        return Relation.BELOW
    if (excess > 0).all():
        return Relation.ABOVE
    return Relation.UNCLEAR


def judged_fits(data: Data) -> pd.DataFrame:
    """The fits that have a theory, steepest first, with their `relation` to it and a `verdict` in words."""
    fits, runs = _fits(data).dropna(subset="theory_exponent"), data.sample
    trivial_sizes = runs.groupby(["series", "solver", "size"])["trivial"].all()
    trivial = {(series, solver) for series, solver, _ in trivial_sizes.index[trivial_sizes]}
    shares = {solver: _share_fitted(own) for solver, own in runs.groupby("solver")}
    judged = [
        _judged(fit, (fit["series"], fit["solver"]) in trivial, shares[fit["solver"]])
        for fit in fits.to_dict("records")
    ]
    return fits.join(pd.DataFrame(judged, fits.index, ["relation", "verdict"]))


def _judged(fit: Mapping[str, Any], has_trivial_size: bool, share: float) -> tuple[Relation, str]:
    """What a fit says about its theory, given the share of its solver's runs that have a finite ratio."""
    theory = f"its {fit['theory_kind']} of {fit['theory_exponent']:.2f}"
    if has_trivial_size:
        return Relation.UNCLEAR, f"says nothing about {theory}, since at some size all instances are trivial"
    relation = _relation(fit)
    only_some = f"only {in_percent(share)}% of its runs gave a finite ratio"
    if relation != Relation.ABOVE:
        if share < 1:
            return Relation.UNCLEAR, f"says nothing about {theory}, since {only_some}"
        return relation, f"{relation.value} {theory}"
    if fit["theory_kind"] == "guarantee":
        verdict = f"is above {theory}, as its hidden constant and logarithmic factors allow"
    else:
        verdict = f"contradicts {theory} over these sizes"
    return relation, f"{verdict}; {only_some}" if share < 1 else verdict


def beside_theory(data: Data) -> Iterator[str]:
    """A sentence for each solver that guarantees or claims an exponent. The furthest above it comes first."""
    fits = judged_fits(data).drop_duplicates("solver")
    fits = fits.assign(excess=fits["steepness"] - fits["theory_exponent"])
    for _, fit in fits.sort_values("excess", ascending=False, kind="stable").iterrows():
        start = f"The largest exponent of {fit['solver']} is {fit['exponent']:z.2f}, on {fit['name']}"
        yield f"{start}, which {fit['verdict']}."


GROWTH = TableDefinition(_growth, _growth_sheet, caveats.warnings_on_times, applies=shows_growth)
EXPONENTS = TableDefinition(_exponents, exponents_sheet, caveats.warnings_on_values, applies=shows_growth)
