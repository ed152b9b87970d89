import math
import statistics
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from qkpbench import InputError, Instance
from qkpbench.analysis.files import VIEW
from qkpbench.experiment import features, plan
from qkpbench.experiment.features import BUILT_IN, built_in_features
from tests.experiment.studies import config, plan_of, run_here, run_whole, write_examples

COUNTING = """
def {name}(instance):
    with open("calls.log", "a") as log:
        log.write("{name}\\n")
    return {result}
"""


def by_definition(weights, own, pairs, capacity):
    """`pairs` maps two items to their profit."""

    def spread(values):
        return statistics.pstdev(values) / statistics.mean(values) if any(values) else 0

    n, all_profits = len(weights), sum(own) + sum(pairs.values())
    totals = [own[item] + sum(profit for pair, profit in pairs.items() if item in pair) for item in range(n)]
    subsets = (subset for size in range(n + 1) for subset in combinations(weights, size))
    both_vary = len(set(weights)) > 1 and len(set(totals)) > 1
    return {
        "density": len(pairs) / max(1, len(list(combinations(weights, 2)))),
        "capacity_share": min(1, capacity / sum(weights)) if any(weights) else 1,
        "items_that_fit": max(len(subset) for subset in subsets if sum(subset) <= capacity),
        "weight_spread": spread(weights),
        "profit_spread": spread(list(pairs.values())),
        "degree_spread": spread([sum(item in pair for pair in pairs) for item in range(n)]),
        "own_share": sum(own) / all_profits if all_profits else 0,
        "correlation": statistics.correlation(weights, totals) if both_vary else 0,
    }


@pytest.mark.parametrize("unit", [1, Fraction(1, 10), 2**55, Fraction(1, 2**400)])
def test_the_built_in_features_follow_their_definitions(unit, monkeypatch):
    monkeypatch.setattr(features, "CHUNK", 3)
    rng, convert = np.random.default_rng(0), int if isinstance(unit, int) else float

    def scaled(numbers):
        return [convert(unit * number) for number in numbers]

    # The small ranges give single items, no pairs, zero weights and equal weights.
    for n, most, density in (
        (n, most, density) for n in range(1, 8) for most in (0, 1, 4) for density in (0, 0.5, 1)
    ):
        weights, own = rng.integers(0, most + 1, (2, n)).tolist()
        pairs = {
            pair: int(rng.integers(1, 4)) for pair in combinations(range(n), 2) if rng.random() < density
        }
        capacity = int(rng.integers(0, sum(weights) + 3))
        first, second = ([pair[end] for pair in pairs] for end in (0, 1))
        instance = Instance.from_pairs(
            scaled(weights),
            first,
            second,
            scaled(pairs.values()),
            convert(unit * capacity),
            profits=scaled(own),
        )
        expected = by_definition(weights, own, pairs, capacity)
        assert built_in_features(instance).values == pytest.approx(expected, abs=1e-12)


def test_an_instance_without_items_has_finite_features():
    assert all(map(math.isfinite, built_in_features(Instance([], None, None, 0)).values.values()))


def test_adding_or_editing_a_feature_reruns_only_it():
    Path("solver.py").write_text(COUNTING.format(name="solve", result="[]"))
    Path("factor.txt").write_text("2")
    instances = [{"family": "random", "n": 8}, {"hunt": "mine", "n": 3, "evaluations": 3}]
    keys = {"instances": instances, "solvers": [{"solver": "solver.py:solve", "label": "mine"}]}

    def run(**more):
        Path("calls.log").write_text("")
        rows, _ = run_here(**keys, **more)
        return rows[0], Path("calls.log").read_text().split()

    row, _ = run()
    assert [name for name in row if name.startswith("feature.")] == [f"feature.{name}" for name in BUILT_IN]
    assert row["feature.density"] == row["edges"] / 28
    for file, text, value, calls in (
        ("f.py", COUNTING.format(name="hard", result="instance.n"), 8, 2),
        ("other.txt", "", 8, 0),
        ("f.py", COUNTING.format(name="hard", result="instance.n / int(open('factor.txt').read())"), 4, 2),
        ("factor.txt", "16", 0.5, 2),
    ):
        Path(file).write_text(text)
        row, called = run(features="f.py:hard")
        assert (row["feature.hard"], called) == (value, ["hard"] * calls)


def test_a_failing_feature_says_why_and_loses_no_run(capsys, monkeypatch):
    monkeypatch.setattr(plan, "DEFAULT_TIME_LIMIT", 0.5)
    failures = {
        "raises": ("1 / 0", "ZeroDivisionError: division by zero (f.py, line 3)"),
        "nothing": ("None", "it returned None, which is no finite number"),
        "text": ("'1'", "it returned '1', which is no finite number"),
        "nan": ("numpy.nan", "it returned nan, which is no finite number"),
        "array": ("numpy.ones(2)", "it returned array([1., 1.]), which is no finite number"),
        "dies": ("os._exit(3)", "exited with status 3"),
        "hangs": ("time.sleep(100)", "gave no answer within 0.5 s"),
    }
    functions = [f"def {name}(instance):\n    return {result}\n" for name, (result, _) in failures.items()]
    Path("f.py").write_text("".join(["import numpy, os, time\n", *functions]))
    results = run_whole(config(features=[f"f.py:{name}" for name in failures], x="feature.raises"))["test"]
    assert results.runs["status"].tolist() == ["feasible"]
    assert results.summary["runs"].tolist() == [1]
    notes = Path("results/test", VIEW).read_text()
    for name, (_, cause) in failures.items():
        assert results.runs[f"feature.{name}"].isna().all()
        assert f"feature.{name}: no value for {results.runs['instance'][0]}: {cause}" in notes


def test_the_manuals_feature_works():
    write_examples("results.md", ".")
    (row,), _ = run_here(features=["my_features.py:heaviest"])
    instance = plan_of(config()).cases[0].make("results").generated.instance
    assert row["feature.heaviest"] == max(instance.weights) / instance.capacity


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"features": ["density"]}, "features: 'density' is not file.py:name"),
        ({"features": ["f.py:density"]}, "there is a column feature.density already"),
        ({"features": ["f.py:hard", "f:hard"]}, "there is a column feature.hard already"),
        ({"features": ["f.py:hart"]}, "did you mean 'hard'"),
        ({"features": ["f.py:needy"]}, "f.py:needy: the function's parameter 'k' has no value"),
        ({"features": ["g.py:hard"]}, "g.py: there is no such file"),
        ({"x": "feature.densty"}, "did you mean 'feature.density'"),
        ({"x": "feature.hard"}, "x: unknown parameter 'feature.hard'"),
        ({"x": "status"}, "x: the column 'status' holds no numbers"),
    ],
)
def test_a_mistake_is_refused_with_the_config(keys, message):
    Path("f.py").write_text(
        "def hard(instance): ...\ndef density(instance): ...\ndef needy(instance, k): ...\n"
    )
    with pytest.raises(InputError, match=message):
        plan_of(config(**keys))


@pytest.mark.parametrize(
    ("x", "column"),
    [
        ("density", "family.density"),
        ("feature.density", "feature.density"),
        ("weight_spread", "feature.weight_spread"),
        ("seconds", "seconds"),
        ("detail.moves", "detail.moves"),
    ],
)
def test_any_numeric_column_can_be_the_axis(x, column):
    assert plan_of(config(x=x)).view.x == column


def test_an_axis_that_no_run_supplies_gets_a_warning():
    run_here(x="detail.movs")
    assert "x: no run has a number in the column detail.movs" in Path("results/test", VIEW).read_text()
