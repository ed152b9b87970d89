"""Fill in what the results of an earlier release lack, from what they have."""

import re

import numpy as np
import pandas as pd

from qkpbench.analysis.columns import PROGRESS, RUNS, ordered
from qkpbench.analysis.measures import OVERRUN_SECONDS, OVERRUN_SHARE, floats
from qkpbench.core.label import Label
from qkpbench.solution import ANSWERED

# A name, which for the series of a hunt holds the solver's own label, and then [settings] or (settings).
_LABEL = re.compile(r"(hunt\(.*\)|.+?)(?:\[([\w.]+=.*)\]|\(([\w.]+=.*)\))", re.DOTALL)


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
    allowed = OVERRUN_SHARE * floats(runs["time_limit"]) + OVERRUN_SECONDS
    derived = {
        "theory_exponent": 2 * alpha / (1 + alpha),
        "theory_kind": np.where(np.isnan(alpha), "", "guarantee").astype(object),
        "seconds_to_best": np.where(runs["status"].isin(ANSWERED), np.fmin(own_time, seconds), np.nan),
        "overran": runs["status"].isin(ANSWERED) & (seconds > allowed),
        "dropped_reports": 0,
        "timed_elsewhere": False,
    }
    runs = runs.assign(**{column.name: derived[column.name] for column in absent if column.name in derived})
    return runs[ordered(runs.columns)]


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
    return answers.assign(seconds=answers["seconds_to_best"])[list(PROGRESS)].reset_index(drop=True)


def parse_label(text: str) -> Label:
    """Recover a label from its printed text, which is all that earlier releases stored."""
    # A find's name, such as `hunt(greedy, n=8)`, starts with the hunted solver.
    match = _LABEL.fullmatch(re.sub(r"^hunt\((.+?), (?=n=)", r"hunt for \1(", text))
    if not match:
        return Label(name=text)
    settings = re.split(r", ?(?=[\w.]+=)", match[2] or match[3])
    return Label(name=match[1], settings=dict(setting.split("=", 1) for setting in settings))
