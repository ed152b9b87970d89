"""Taylor's algorithm from inside: the factor that each step loses, and the branches that give the answer.

rounding × splitting × solving / recovered = ratio_lower.
"""

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import counts, mean_over_graphs
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables.summary import BY_SIZE
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed

STEPS = ["rounding", "splitting", "solving"]
FIGURES = [
    "runs",
    "excluded",
    *STEPS,
    "recovered",
    "ratio_lower",
    "share_proved",
    "share_answered",
]
BRANCHES_COLUMNS = "series solver branch sub_instances wins"
_PARTS = "detail.parts_"


def analysed(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose losses can be told apart. There are none unless the config asks for `losses`."""
    known = "part_best" in runs and "detail.accounted_value" in runs
    return runs[(runs["method"] == "taylor") & known]


def factors(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The geometric means of the factors, for each group of the analysed runs.

    A run that accounts for none of an instance's profit has no factors, and then nor has its group.
    """
    accounted, part, rounded, best, value = (
        pd.Series(floats(pd.to_numeric(runs[name], errors="coerce")), runs.index)
        for name in ("detail.accounted_value", "part_best", "rounded_best", "best_known", "value")
    )
    # Any run's candidate is a solution of its sub-instance, and that is one of the rounded instance.
    part = np.fmax(part, accounted.groupby(runs["digest"]).transform("max"))
    rounded = np.fmax(rounded, part)
    quotients = {
        "rounding": best / rounded,
        "splitting": rounded / part,
        "solving": part / accounted,
        "recovered": value / accounted,
    }
    usable = accounted > 0
    runs = runs.assign(
        **{name: np.log(quotient.where(usable)) for name, quotient in quotients.items()},
        share_proved=runs["is_proved"] * (floats(runs["losses_proved"]) == 1),
        excluded=~usable,
        is_lost=~usable & ~runs["skipped"] & (runs["failed"] | (best > 0)),
    )
    means = np.exp(
        mean_over_graphs(by_instance(runs, by, list(quotients)), by, [*quotients, "log_ratio_lower"])
    )
    groups = runs.groupby(by, sort=False, dropna=False)
    means.loc[groups["is_lost"].any().to_numpy(), list(quotients)] = np.nan
    means = means.rename(columns={"log_ratio_lower": "ratio_lower"})
    parts = [counts(runs, by), groups["excluded"].sum(), means, groups["share_proved"].mean()]
    return pd.concat(parts, axis=1)[FIGURES].reset_index()


def _losses(data: Data) -> pd.DataFrame:
    runs = analysed(data.runs)
    if not len(runs):
        return pd.DataFrame(columns=[*BY_SIZE, *FIGURES])
    table = factors(runs, BY_SIZE)
    return table.iloc[
        np.lexsort([table["n"], pd.factorize(table["solver"])[0], pd.factorize(table["series"])[0]])
    ]


def _losses_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    names = {"rounding": "Round", "splitting": "Split", "solving": "Solve"}
    excluded = [printed.whole("Runs without factors", table["excluded"])] if table["excluded"].any() else []
    ratio = printed.decimals("Ratio", table["ratio_lower"])
    return printed.Sheet(
        [
            printed.short("Series", table["series"], labels),
            printed.text("Solver", table["solver"]),
            printed.whole("n", table["n"]),
        ],
        [
            *printed.under("Factor lost", *(printed.decimals(names[step], table[step]) for step in STEPS)),
            printed.decimals("Won back", table["recovered"]),
            printed.at_least(ratio, table["ratio_lower"], floats(table["share_proved"]) < 1),
            *excluded,
            *printed.run_counts(table),
        ],
        "Each figure is a geometric mean.",
    )


def _branches(data: Data) -> pd.DataFrame:
    """The runs say which branches their solver has, by counting the sub-instances of each."""
    branches = sorted(name.removeprefix(_PARTS) for name in data.runs if name.startswith(_PARTS))
    runs = data.runs[data.runs["branch"].isin(branches)]
    rows = []
    for (series, solver), group in runs.groupby(["series", "solver"], sort=False):
        for branch in branches:
            parts = pd.to_numeric(group[_PARTS + branch], errors="coerce")
            if parts.notna().any():
                rows.append(
                    (series, solver, branch, int(parts.sum()), int((group["branch"] == branch).sum()))
                )
    return pd.DataFrame(rows, columns=BRANCHES_COLUMNS.split())


def _branches_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    keys = table[["series", "solver"]].drop_duplicates()
    wins = [
        printed.whole(branch, keys.merge(rows, on=list(keys), how="left")["wins"])
        for branch, rows in table.groupby("branch")
    ]
    return printed.Sheet(
        [printed.short("Series", keys["series"], labels), printed.text("Solver", keys["solver"])],
        printed.under("Runs won by each branch", *wins),
    )


LOSSES = Table("losses", "Losses by step", _losses, _losses_sheet, caveats.warnings_on_values)
BRANCHES = Table("branches", "Winning branches", _branches, _branches_sheet, caveats.warnings_on_values)
