"""Random instances, written here in each layout that is only read, come back the same."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from qkpbench import Instance, read
from tests.support import small_instance

pytestmark = pytest.mark.filterwarnings("ignore::qkpbench.InputWarning")


def lines(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def metis(n, edges, weights=None):
    rows = [[] if weights is None else [weights[item]] for item in range(n)]
    for u, v, *profit in edges:
        rows[u - 1] += [v, *profit]
        rows[v - 1] += [u, *profit]
    return lines([n, len(edges), f"0{int(weights is not None)}{len(edges[0]) - 2}"], *rows)


def mdplib(n, edges):
    profits = {frozenset(edge[:2]): edge[2] for edge in edges}
    return lines([n, 3], *([u, v, profits.get(frozenset((u, v)), 0)] for u, v in combinations(range(n), 2)))


def mtx(n, edges):
    field = "real" if len(edges[0]) == 3 else "pattern"
    return f"%%MatrixMarket matrix coordinate {field} general\n" + lines([n, n, len(edges)], *edges)


# Each layout's text, the first labels that it allows, and whether its edges have profits.
LAYOUTS = {
    "snap": (lambda n, edges: lines(*edges), (0, 1, 100), (False,)),
    "weighted_edges": (lambda n, edges: lines(*edges), (0, 1, 100), (True,)),
    "sized_edges": (lambda n, edges: lines([n, len(edges)], *edges), (0, 1), (False, True)),
    "mdplib": (mdplib, (0,), (True,)),
    "metis": (metis, (1,), (False, True)),
    "mtx": (mtx, (1,), (False, True)),
    "mtx, bare": (lambda n, edges: lines([n, n, len(edges)], *edges), (0, 1), (False, True)),
    "dimacs": (
        lambda n, edges: lines(["p edge", n, len(edges)], *(["e", *e] for e in edges)),
        (1,),
        (False,),
    ),
    "konect": (lambda n, edges: "% sym positive\n" + lines(*edges), (1,), (False, True)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_random_graph_reads_back(saved, rounds, layout):
    write, starts, kinds = LAYOUTS[layout]
    for seed in rounds(2, 24):
        rng = np.random.default_rng(seed)
        n, start, has_profits = int(rng.integers(5, 14)), rng.choice(starts), rng.choice(kinds)
        pairs = [(u, v) for u, v in combinations(range(n), 2) if v == u + 1 or u == 0 or rng.random() < 0.3]
        ends = rng.permuted(rng.permutation(pairs), axis=1)
        profits = [rng.integers(1, 10**12, len(ends)), rng.random(len(ends))][seed % 2] ** int(has_profits)
        edges = [
            [*edge, profit][: 2 + has_profits] for edge, profit in zip(ends + start, profits, strict=True)
        ]
        expected = Instance.from_pairs([1] * n, *ends.T, profits, 3)
        path = saved(write(n, edges))
        assert read(path, capacity=3, format=layout.split(",")[0]) == expected, seed
        assert read(path, capacity=None if layout == "mdplib" else 3) == expected, seed


def test_metis_keeps_vertex_weights_and_lone_vertices(saved):
    edges = [[2, 4, 7], [4, 5, 9]]
    for weights in (None, [3, 1, 4, 1, 5, 9]):
        expected = Instance.from_pairs(weights or [1] * 6, [1, 3], [3, 4], [7, 9], 3)
        assert read(saved(metis(6, edges, weights)), capacity=3) == expected


def test_a_random_bipartite_graph_reads_back(saved, rounds):
    for seed in rounds(4, 12):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(0, 4, rng.integers(1, 6, 2))
        matrix[0], matrix[:, 0] = 1, 2
        left, right = matrix.nonzero()
        text = "% bip posweighted\n" + lines(*zip(left + 1, right + 1, matrix[left, right], strict=True))
        expected = Instance.from_pairs(
            [1] * sum(matrix.shape), left, len(matrix) + right, matrix[left, right], 3
        )
        assert read(saved(text), capacity=3) == expected


def test_a_random_knapsack_reads_back(saved, rounds):
    for seed in rounds(6, 26):
        full = small_instance(seed)
        instance = Instance(full.weights, full.profits, None, full.capacity)
        head = f"{full.n}{' ' if seed % 2 else chr(10)}{full.capacity}\n"
        solution = lines([1] * full.n) if seed % 3 and full.n > 2 else ""
        text = head + lines(*zip(full.profits, full.weights, strict=True)) + solution
        assert read(saved(text), format="knapsack") == instance, seed


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_a_random_instance_reads_back_from_networkx(tmp_path, rounds, write):
    for instance in map(small_instance, rounds(13, 26)):
        write(instance.to_networkx(), tmp_path / "graph")
        assert read(tmp_path / "graph") == instance


def test_gml_takes_repeated_edges_and_other_names_for_profits(saved):
    nodes = 'node [ id 7 label "ann" ] node [ id 8 label "bob" ]'
    edges = "edge [ source 7 target 8 value 4 ] edge [ source 8 target 7 value 4 ]"
    graph = read(saved(f'Creator "me"\ngraph\n[\n{nodes}\n{edges}\n]\n'), capacity=2)
    assert (graph, graph.item_names) == (Instance.from_pairs([1, 1], [0], [1], [4], 2), ("ann", "bob"))
