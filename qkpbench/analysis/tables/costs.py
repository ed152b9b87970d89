"""Each solver's cost on each instance, as the tests and the ranks compare them."""

import math

import numpy as np
import pandas as pd

from qkpbench.core.arithmetic import Array

INFINITE_LOG = 1e4  # outweighs the logarithm of any finite ratio or time


class RunMatrix:
    """Turns a figure for each run into a matrix of instances by solvers."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self.instance, digests = pd.factorize(runs["digest"])
        self.solver, self.solvers = pd.factorize(runs["solver"])
        self.shape = len(digests), len(self.solvers)
        self.graph = np.zeros(len(digests), int)
        self.graph[self.instance] = pd.factorize(runs["graph"])[0]

    def costs(self, logs: Array) -> Array:
        """Average the repeats' logarithms into two parts: the share that is infinite, and the finite rest.

        The parts lie along a last axis. Kept apart, equal shares cancel exactly in a difference.
        A cost is missing if that of any repeat is.
        """
        infinite = np.isinf(logs)
        return np.stack([self._mean(infinite), self._mean(np.where(infinite, 0, logs))], axis=-1)

    def _mean(self, figures: Array) -> Array:
        cells, size = self.instance * self.shape[1] + self.solver, math.prod(self.shape)
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, figures, size) / np.bincount(cells, minlength=size)
        return means.reshape(self.shape)

    def lowest(self, figures: Array) -> Array:
        lowest = np.full(self.shape, np.inf)
        np.fmin.at(lowest, (self.instance, self.solver), figures)
        return lowest

    def per_graph(self, costs: Array, kept: Array) -> Array:
        """Average the two-part costs of the kept instances into one number for each graph."""
        graphs = self.graph[kept]
        sizes = np.bincount(graphs)
        infinite, finite = (np.bincount(graphs, part)[sizes > 0] / sizes[sizes > 0] for part in costs[kept].T)
        return INFINITE_LOG * infinite.round(12) + finite


def quality_costs(runs: pd.DataFrame, matrix: RunMatrix) -> Array:
    return matrix.costs(runs["log_ratio_lower"].to_numpy())
