"""How each solver stands against its theory, over one experiment or a whole study."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables import trends
from qkpbench.analysis.tables.exponents import EXPONENTS

ROUNDING = 1e-9  # a ratio that equals a bound does not lie above it
_NUMBERS = ("alpha", "guaranteed", "proved_factor", "upper_bound", "best_known")


@dataclass(frozen=True)
class Standing:
    example: pd.Series  # one of the solver's rows, for what all of them share
    runs: pd.DataFrame  # without the skipped ones; a failed one has an infinite ratio
    fits: pd.DataFrame  # of its mean ratio on each series, with the steepest first

    @property
    def solver(self) -> str:
        return self.example["solver"]

    @property
    def kind(self) -> str:
        """Whether its curve is a guarantee or a claim. It is empty for a solver without one."""
        return self.example["theory_kind"]

    @property
    def exponent(self) -> float:
        return self.example["theory_exponent"]

    @property
    def curve(self) -> pd.Series:
        return self.runs["n"].clip(lower=1) ** self.exponent

    @property
    def above_curve(self) -> int:
        return _count_above(self.runs["ratio_lower"], self.curve)

    @property
    def perhaps_above_curve(self) -> int:
        """The further runs that would lie above it if the optimum met its upper bound."""
        return _count_above(self.runs["ratio_upper"], self.curve) - self.above_curve

    @property
    def with_factor(self) -> int:
        return int(self.runs["proved_factor"].notna().sum())

    @property
    def above_factor(self) -> int:
        return _count_above(self.runs["ratio_lower"], self.runs["proved_factor"])

    @property
    def unguaranteed(self) -> pd.DataFrame:
        return self.runs[self.runs["guaranteed"] == 0]

    @property
    def infinite_series(self) -> int:
        """On how many series the mean ratio is infinite. A hunt's finds are in no mean."""
        runs = self.runs[self.runs["empty"] & (self.runs["hunted"] == "")]
        return len(runs[["experiment", "series"]].drop_duplicates())


def _count_above(ratios: pd.Series, bounds: pd.Series) -> int:
    return int((ratios > bounds * (1 + ROUNDING)).sum())


def standings(study: Mapping[str, Data]) -> list[Standing]:
    """One for each solver. A label that has another theory in another experiment gets a second."""
    runs = all_runs(study)
    fits = pd.concat(_fits(name, data, len(study) > 1) for name, data in study.items())
    fits = fits.sort_values("exponent", ascending=False, kind="stable")
    found = []
    for _, own in runs.groupby(["solver", "theory_kind", "theory_exponent"], sort=False, dropna=False):
        own_fits = fits.merge(own[["experiment", "solver"]].drop_duplicates())
        found.append(Standing(own.iloc[0], own[~own["skipped"]], own_fits))
    return found


def _fits(experiment: str, data: Data, names_experiment: bool) -> pd.DataFrame:
    """Each fit has a `name`, and a `relation` to its solver's curve if there is one."""
    table = EXPONENTS.frame(data)
    names = table["series"].map(data.labels.short_names(table["series"]))
    if names_experiment:
        names = names.map(lambda name: f"{name} (experiment {experiment})")
    relations = trends.judged_fits(data)["relation"]
    return table.assign(experiment=experiment, name=names, relation=relations).dropna(subset="exponent")


def all_runs(study: Mapping[str, Data]) -> pd.DataFrame:
    parts = [
        data.runs.assign(experiment=experiment, **{name: floats(data.runs[name]) for name in _NUMBERS})
        for experiment, data in study.items()
    ]
    return pd.concat(parts, ignore_index=True)
