"""Features: numbers that describe an instance. docs/results.md defines the built-in ones."""

import math
import reprlib
from collections.abc import Callable
from contextlib import closing
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from pydantic import BaseModel

from qkpbench.core.arithmetic import REAL_TOLERANCE, Array, Number
from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.errors import InputError, blame
from qkpbench.experiment import structure
from qkpbench.experiment.records import FeaturesRecord
from qkpbench.instance import Instance
from qkpbench.own_code.fingerprint import function_digest, location, signature_apart
from qkpbench.own_code.functions import describe_error, file_of, is_target, load_function, seed_globally
from qkpbench.own_code.isolation import Limits, Worker
from qkpbench.own_code.observer import Observation, Observer

CHUNK = 2**18  # numbers at a time, so that millions of pair profits are never copied whole


def _density(instance: Instance) -> float:
    return instance.edges / math.comb(instance.n, 2) if instance.edges else 0.0


def _capacity_share(instance: Instance) -> float:
    total = instance.weights.sum().item()
    return instance.capacity / total if instance.capacity < total else 1.0


def _items_that_fit(instance: Instance) -> int:
    units = instance.units
    return int(np.searchsorted(np.cumsum(np.sort(units.weights)), units.capacity, side="right"))


def _own_share(instance: Instance) -> float:
    own = instance.profits.sum().item()
    return own / (own + instance.pairs.data.sum().item() / 2) if own else 0.0


def _correlation(instance: Instance) -> float:
    weights = instance.weights
    totals = instance.profits + instance.pairs @ np.ones(instance.n, instance.pairs.dtype)
    spreads = _spread(weights), _spread(totals)
    if min(spreads) <= REAL_TOLERANCE:
        return 0.0
    covariance = np.mean((weights / weights.mean() - 1) * (totals / totals.mean() - 1))
    return max(-1.0, min(1.0, float(covariance) / math.prod(spreads)))


def _spread(values: Array) -> float:
    """Return the standard deviation over the mean."""
    if not len(values) or values.min() == values.max():
        return 0.0
    mean = values.sum() / len(values)
    chunks = (values[start : start + CHUNK] / mean - 1 for start in range(0, len(values), CHUNK))
    return math.sqrt(sum(np.square(chunk).sum() for chunk in chunks) / len(values))


BUILT_IN: dict[str, Callable[[Instance], Number]] = {
    "density": _density,
    "capacity_share": _capacity_share,
    "items_that_fit": _items_that_fit,
    "weight_spread": lambda instance: _spread(instance.weights),
    "profit_spread": lambda instance: _spread(instance.pairs.data),
    "degree_spread": lambda instance: _spread(np.diff(instance.pairs.indptr)),
    "own_share": _own_share,
    "correlation": _correlation,
}


@cache
def built_in_code() -> str:
    return digest_of(file_digest(__file__), file_digest(structure.__file__))


def built_in_features(instance: Instance) -> FeaturesRecord:
    values = {name: measure(instance) for name, measure in BUILT_IN.items()}
    return FeaturesRecord(values=values, structure=structure.structure_digest(instance))


class OwnFeature(BaseModel):
    """A user's function from an instance to a number."""

    target: str  # `file.py:name` or `module:name`
    code: str = ""  # what `code_digest` gave when the study was planned

    @property
    def name(self) -> str:
        return self.target.rpartition(":")[2]

    def code_digest(self) -> str:
        return digest_of(location(self.target), function_digest(self.target))

    def measure(self, instance: Instance, limits: Limits, results: str) -> tuple[FeaturesRecord, Observation]:
        """Call the function in a worker of its own. Also returns which of the user's files it depended on."""
        with Observer(results, [self.target]) as observer:

            def set_up() -> None:
                observer.listen()
                load_function(self.target)

            with closing(Worker(lambda _: self._call(instance), set_up, "discard")) as worker:
                outcome = worker.ask(None, limits)
            value = outcome.reply if outcome.status == "done" else None
            return FeaturesRecord(values={self.name: value}, shortfall=outcome.message), observer.finish()

    def _call(self, instance: Instance) -> Number:
        function = load_function(self.target)
        seed_globally(0)
        try:
            returned = function(instance)
        except (Exception, SystemExit) as error:
            raise InputError(describe_error(error, file_of(function))) from None
        return _as_number(returned)


def _as_number(returned: Any) -> Number:
    if isinstance(returned, np.ndarray | np.generic) and returned.ndim == 0:
        returned = returned.item()
    if not isinstance(returned, Real) or not math.isfinite(returned):
        raise InputError(f"it returned {reprlib.repr(returned)}, which is no finite number")
    return int(returned) if isinstance(returned, int) else float(returned)


def own_features(targets: list[str]) -> dict[str, OwnFeature]:
    """Check the functions that a config names, and return them by their names."""
    features: dict[str, OwnFeature] = {}
    for target in targets:
        if not is_target(target):
            raise InputError(f"{target!r} is not file.py:name; the built-in features need not be listed")
        feature = OwnFeature(target=target)
        if feature.name in BUILT_IN or feature.name in features:
            raise InputError(
                f"{target}: there is a column feature.{feature.name} already; rename the function"
            )
        signature = signature_apart(target, 1)
        with blame(target):
            signature.check((), ())
        feature.code = feature.code_digest()
        features[feature.name] = feature
    return features
