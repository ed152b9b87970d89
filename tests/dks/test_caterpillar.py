from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest

import qkpbench
from qkpbench.core.budget import Budget
from qkpbench.dks.caterpillar import (
    DEPTH,
    EDGES,
    SIZE,
    CaterpillarState,
    accumulate,
    advance,
    choose_shape,
    steps,
    trim,
)
from tests.dks.graphs import as_graph, attached, gamma, top
from tests.support import announced, short_and_long

SHAPES = {"1/2": "HH", "1/3": "HBH", "2/3": "HHH", "1/4": "HBBH", "2/5": "HBHBH", "3/5": "HHBHH"}


@pytest.mark.parametrize(("shape", "expected"), SHAPES.items())
def test_hairs_and_backbone(shape, expected):
    assert steps(Fraction(shape)) == expected


@pytest.mark.parametrize(
    ("k", "degree", "shape"),
    [
        (100, 100, "1/2"),
        (400, 20, "1/3"),
        (20, 400, "2/3"),
        (100, 400, "1/2"),  # the hubs' neighbours already have the average degree 4
        (14, 100, None),
        (100, 14, None),
        (700, 100, None),
        (100, 700, None),
    ],
)
def test_the_shape_on_worked_sizes(k, degree, shape):
    assert choose_shape(10_000, k, degree, Fraction(29, 100)) == (shape and Fraction(shape))  # n^0.29 is 14.5


@pytest.mark.parametrize(
    ("gamma", "shapes"), [(0.26, None), (0.29, {"1/3", "1/2", "2/3"}), (0.35, {"1/2"}), (0.5, set())]
)
def test_every_size_has_a_shape_within_the_exponent(gamma, shapes):
    n, chosen = 10**8, set()
    for k, degree in product(np.geomspace(2, n - 1, 60).astype(int).tolist(), repeat=2):
        shape, free = choose_shape(n, k, degree, Fraction(gamma)), max(1, k * degree / n)
        loss = min(k, degree) / free
        if shape:
            r, s = shape.as_integer_ratio()
            loss = max((k / free) ** r, degree ** (s - r) / free) ** (1 / s)
            chosen.add(str(shape))
        assert loss <= n**gamma * (1 + 1e-9)
    assert chosen == shapes if shapes is not None else len(chosen) > 3


def visited_sets(graph, k, pattern):
    search, visited = CaterpillarState.start(graph, k, pattern), []
    while (depth := search.totals[DEPTH]) >= 0:
        if depth and search.cursors[depth] < 0:
            visited.append((int(depth), sorted(search.members[depth, : search.sizes[depth]].tolist())))
        advance(graph, k, search, 1)
    return visited, search


def test_the_sets_on_a_worked_path():
    # 0 - 1 - 2 - 3, with leaves in the order in which Γ(V) meets them: 1, 0, 2, 3.
    visited, _ = visited_sets(as_graph(nx.path_graph(4)), 2, "HBH")
    assert visited == [(1, [0, 2]), (2, [1, 3]), (1, [1]), (2, [0, 2]), (1, [1, 3]), (1, [2])]


def test_a_second_hair_cuts_the_set_down_to_common_neighbours():
    graph = nx.Graph([(0, 2), (0, 3), (0, 4), (0, 5), (1, 2), (1, 3), (1, 4)])
    visited, search = visited_sets(as_graph(graph), 5, "HHH")
    assert visited[0] == (1, [0, 1])
    assert (2, [2, 3, 4]) in visited
    assert Fraction(search.totals[EDGES], search.totals[SIZE]) == Fraction(6, 5)
    assert sorted(search.best[: search.totals[SIZE]]) == [0, 1, 2, 3, 4]


def all_sets(graph, members, pattern):
    """Every S of the search, straight from its description."""
    if len(pattern) > 1:
        reached = gamma(graph, members)
        children = [reached] if pattern[0] == "B" else [members & set(graph[leaf]) for leaf in reached]
        for child in children:
            yield frozenset(child)
            yield from all_sets(graph, child, pattern[1:])


def local_densities(graph, members, k):
    for count in range(1, k + 1):
        outer = top(count, gamma(graph, members), attached(graph, members))
        inner = top(len(outer), members, attached(graph, outer))
        if outer:
            yield Fraction(sum(map(attached(graph, outer), inner)), len(outer) + len(inner))


@pytest.mark.parametrize("pattern", SHAPES.values())
@pytest.mark.parametrize("seeds", short_and_long(2, 6))
def test_the_pruned_search_equals_the_plain_one(pattern, seeds):
    for seed in announced(range(seeds)):
        graph, k = nx.gnp_random_graph(16, 0.15 + 0.05 * seed, seed), 3 + seed
        expected = set(all_sets(graph, set(graph), pattern))
        visited, search = visited_sets(as_graph(graph), k, pattern)
        assert {frozenset(members) for _, members in visited} <= expected
        densest = max(density for members in expected for density in local_densities(graph, members, k))
        assert Fraction(search.totals[EDGES], search.totals[SIZE]) == densest


@pytest.mark.parametrize("pattern", ["HH", "HBH", "HHH"])
def test_no_set_of_the_search_has_more_edges_than_the_lemma_allows(pattern):
    """Inequality (1) of docs/exponent.md, for every S and for the best T of each size."""
    slacks = []
    for seed in announced(range(6)):
        graph, k = nx.gnp_random_graph(16, 0.15 + 0.1 * seed, seed), 3 + seed
        totals = visited_sets(as_graph(graph), k, pattern)[1].totals
        for members in set(all_sets(graph, set(graph), pattern)):
            into = sorted(map(attached(graph, members), gamma(graph, members)), reverse=True)[:k]
            for size, edges in enumerate(np.cumsum(into).tolist(), start=1):
                slacks.append(Fraction(2 * totals[EDGES] * max(len(members), size), totals[SIZE] * edges))
    assert min(slacks) == 1


@pytest.mark.parametrize(("shape", "degree"), [("2/5", 10), ("1/2", 20), ("2/3", 40)])
@pytest.mark.parametrize("seeds", short_and_long(1, 2))
def test_the_search_alone_recovers_a_planted_subgraph(shape, degree, seeds):
    for seed in announced(range(seeds)):
        n, k = 400, 20
        graph = nx.gnp_random_graph(n, degree / n, seed)
        planted = np.random.default_rng(seed).choice(n, k, replace=False)
        graph.add_edges_from(planted[np.array(nx.gnp_random_graph(k, 0.85, seed).edges)].tolist())
        found = trim(as_graph(graph), accumulate(as_graph(graph), k, Fraction(shape), Budget()).vertices, k)
        assert len(set(found) & set(planted)) >= 0.85 * k


def test_accumulation_joins_separate_finds():
    graph = nx.disjoint_union_all([nx.complete_graph(5), nx.path_graph(9), nx.complete_graph(4)])
    union = accumulate(as_graph(graph), 9, Fraction(1, 2), Budget())
    assert union.vertices.tolist() == [*range(5), *range(14, 18)]


def test_trimming_drops_the_lowest_degree_first():
    graph = as_graph(nx.lollipop_graph(4, 3))
    assert trim(graph, graph.vertices, 5).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("seeds", short_and_long(1, 3))
def test_it_clearly_beats_degree_on_the_log_density_gap(seeds):
    for seed in announced(range(seeds)):
        instance = qkpbench.generate("dks", n=2500, preset="log_density_gap", seed=seed)
        caterpillar, degree = (
            qkpbench.solve(instance, "taylor", dks=name) for name in ("caterpillar", "degree")
        )
        assert caterpillar.guaranteed
        assert caterpillar.value >= 1.15 * degree.value
