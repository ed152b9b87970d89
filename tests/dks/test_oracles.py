import networkx as nx
import numpy as np
import pytest

from qkpbench import Skip
from qkpbench.core.budget import Budget
from qkpbench.dks import ORACLES
from qkpbench.dks.degree import hubs_and_neighbours, some_edges
from qkpbench.dks.exact import MAX_VERTICES
from qkpbench.dks.fkp import two_step_walks
from tests.dks.graphs import as_graph, attached, gamma, most_edges, top
from tests.support import announced, short_and_long


@pytest.mark.parametrize("seeds", short_and_long(15, 40))
def test_oracles_against_enumeration(seeds):
    for seed in announced(range(seeds)):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(5, 15))
        k, graph = int(rng.integers(2, n)), nx.gnp_random_graph(n, rng.uniform(0.1, 0.9), seed)
        edges = {}
        for name, oracle in ORACLES.items():
            found = oracle(as_graph(graph), k, Budget()).vertices.tolist()
            assert len(set(found)) == len(found) <= k
            edges[name] = graph.subgraph(found).number_of_edges()
        assert edges["exact"] == most_edges(graph, k)
        assert (
            min(edges["fkp"], edges["caterpillar"]) >= edges["degree"] >= min(k // 2, graph.number_of_edges())
        )


def test_the_greedy_sets_on_a_worked_graph():
    graph = as_graph(nx.Graph([(0, 1), (2, 3), (4, 2), (4, 3), (4, 5), (4, 6), (5, 6), (5, 7), (5, 3)]))
    assert some_edges(graph, 4).tolist() == [0, 1, 2, 3]
    assert hubs_and_neighbours(graph, 4).tolist() == [3, 4, 5, 6]


def test_two_step_walks_equal_their_definition():
    for seed in announced(range(15)):
        graph, k = nx.gnp_random_graph(30, 0.2, seed), 5 + seed
        rest = graph.subgraph(set(graph) - set(top(k // 2, graph, graph.degree)))
        sets = []
        for vertex in rest:
            ends = top(k // 2, gamma(rest, rest[vertex]), attached(rest, rest[vertex]))
            sets.append({*ends, *top(k - k // 2, rest[vertex], attached(rest, ends))})
        found = two_step_walks(as_graph(graph), k, Budget()).vertices
        assert graph.subgraph(found).number_of_edges() == max(
            graph.subgraph(s).number_of_edges() for s in sets
        )


def test_exact_skips_past_its_size():
    with pytest.raises(Skip, match=f"at most {MAX_VERTICES} vertices"):
        ORACLES["exact"](as_graph(nx.path_graph(MAX_VERTICES + 1)), 5, Budget())


@pytest.mark.parametrize("name", ["exact", "fkp", "caterpillar"])
def test_a_spent_budget_is_recorded(name):
    budget = Budget(work_limit=100)
    found = ORACLES[name](as_graph(nx.gnp_random_graph(100, 0.1, 1)), 10, budget)
    assert (found.finished, budget.spent, budget.cause) == (False, True, "budget")
    assert 0 < len(found.vertices) <= 10
