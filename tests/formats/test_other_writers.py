"""Random graphs with odd labels and numbers, as networkx, igraph and pandas write them.

Each must be read back whole, or be refused with its cause. Only a file with two valid readings may be read
otherwise, such as one whose line may be a comment or an edge. Then a note must name that very choice.
"""

import re
import warnings
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from qkpbench import InputError, read

PLAIN = ["ann", "bob", "cy", "dan", "eve", "fay", "gus", "hal"]
ODD = [
    "New York",
    "a,b",
    "x;y",
    'say "hi"',
    "O'Neil",
    "#ml",
    "%x",
    "e",
    "c",
    "p",
    "007",
    "7",
    "1e3",
    "2.0",
    "2",
]
ODD += [
    "-1",
    "NA",
    "nan",
    "Öl",
    "日本",
    "(0, 1)",
    "node1",
    "node2",
    "u",
    "v",
    "item 1",
    "a|b",
    "{x}",
    "a&b<c>",
]
LABELS = {
    "from 0": lambda rng, n: list(range(n)),
    "numbers": lambda rng, n: rng.choice(10 ** rng.integers(2, 12), n, replace=False).tolist(),
    "words": lambda rng, n: rng.permutation(PLAIN)[:n].tolist(),
    "odd": lambda rng, n: rng.permutation(ODD)[:n].tolist(),
    "one odd": lambda rng, n: rng.permutation([rng.choice(ODD), *PLAIN[: n - 1]]).tolist(),
}
PROFITS = [
    lambda rng: int(rng.integers(1, 100)),
    lambda rng: int(rng.integers(1, 10**14)),
    lambda rng: float(f"{rng.integers(1, 10)}e{rng.integers(-30, 22)}"),  # printed as 5e-05
    lambda rng: round(rng.uniform(1, 999), 3),  # which looks like a thousands separator
    lambda rng: rng.random(),
]


def random_graph(seed):
    rng = np.random.default_rng(seed)
    labels = list(LABELS.values())[seed % len(LABELS)](rng, int(rng.integers(3, 9)))
    profit, is_weighted = PROFITS[rng.integers(len(PROFITS))], rng.random() < 0.7
    graph = nx.Graph()
    for j in range(1, len(labels)):
        for i in {int(rng.integers(j)), *np.flatnonzero(rng.random(j) < 0.3).tolist()}:
            graph.add_edge(labels[i], labels[j], **({"weight": profit(rng)} if is_weighted else {}))
    return graph


def through_igraph(method, **options):
    def write(graph, path):
        igraph = pytest.importorskip("igraph")
        other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="label")
        other.vs["label"] = other.vs["name"] = list(map(str, graph))
        getattr(other, method)(str(path), **options)

    return write


def through_pandas(columns=None, **options):
    def write(graph, path):
        table = nx.to_pandas_edgelist(graph)
        table.set_axis(columns[: table.shape[1]] if columns else table.columns, axis=1).to_csv(
            path, **options
        )

    return write


# Each writer, whether its file holds the profits, and the share of the graphs that must be read whole.
WRITERS = {
    "networkx edgelist": (nx.write_edgelist, True, 0.7),
    "networkx edgelist, commas": (lambda *args: nx.write_edgelist(*args, delimiter=","), True, 0.7),
    "networkx edgelist, no data": (lambda *args: nx.write_edgelist(*args, data=False), False, 0.7),
    "networkx weighted": (nx.write_weighted_edgelist, True, 0.7),
    "networkx weighted, tabs": (lambda *args: nx.write_weighted_edgelist(*args, delimiter="\t"), True, 0.7),
    "networkx adjlist": (nx.write_adjlist, False, 0.7),
    "networkx multiline adjlist": (nx.write_multiline_adjlist, True, 0),
    "networkx gml": (nx.write_gml, True, 1),
    "networkx graphml": (nx.write_graphml, True, 1),
    "networkx gexf": (nx.write_gexf, True, 0),
    "networkx pajek": (nx.write_pajek, True, 0.9),
    "igraph edgelist": (through_igraph("write_edgelist"), False, 0.8),
    "igraph ncol": (through_igraph("write_ncol"), True, 0.7),
    "igraph gml": (through_igraph("write_gml"), True, 1),
    "igraph graphml": (through_igraph("write_graphml"), True, 1),
    "igraph lgl": (through_igraph("write_lgl"), True, 0),
    "igraph pajek": (through_igraph("write_pajek"), True, 0.9),
    "igraph dot": (through_igraph("write_dot"), True, 0),
    "pandas": (through_pandas(), True, 0.9),
    "pandas, no index": (through_pandas(index=False), True, 0.9),
    "pandas, no header": (through_pandas(index=False, header=False), True, 0.8),
    "pandas, no names": (through_pandas([0, 1, 2]), True, 0.8),
    "pandas, tabs": (through_pandas(index=False, header=False, sep="\t"), True, 0.8),
    "pandas, European": (through_pandas(index=False, header=False, sep=";", decimal=","), True, 0.6),
    "pandas adjacency": (lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path), True, 0),
}


def pairs_of(instance):
    names, pairs = instance.item_names or list(map(str, range(instance.n))), instance.pairs.tocoo()
    return {frozenset((names[i], names[j])): p for i, j, p in zip(*pairs.coords, pairs.data, strict=True)}


def outcome(writer, seed, folder):
    write, has_profits, _ = WRITERS[writer]
    graph, path = random_graph(seed), folder / ("graph.lgl" if "lgl" in writer else "graph")
    with warnings.catch_warnings(action="ignore"):
        try:
            write(graph, path)
        except Exception as error:
            if type(error).__name__ != "InternalError":  # igraph refuses names with spaces in some formats
                raise
            return "not written"
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            instance = read(path, capacity=2)
        except InputError as error:
            assert re.fullmatch(
                rf"{path}.*: .*(\(read as \w+, since .*\)|looks like .*|layouts fit.*|comments.*)", str(error)
            )
            return "refused"
    if writer == "igraph edgelist":
        graph = nx.convert_node_labels_to_integers(graph)
    expected = {
        frozenset((str(u), str(v))): profit if has_profits else 1
        for u, v, profit in graph.edges(data="weight", default=1)
    }
    digits = 1e-14 if writer.startswith("igraph") else 0  # igraph prints 15 of them
    if pairs_of(instance) == pytest.approx(expected, rel=digits, abs=0):
        assert instance.n == len(graph) and (instance.weights == 1).all() and not instance.profits.any()
        return "whole"
    notes = [str(each.message) for each in caught]
    ambiguity = r"line \d+: this is (passed over as a (comment|title)|read as a size line)|would fit as well"
    if not re.search('[",;\t]', path.read_text()) and any(" " in str(node) for node in graph):
        ambiguity = "this is read as the pair of .* with the profit"  # as in `ann item 1`
    assert any(re.search(ambiguity, note) for note in notes), (writer, seed, path.read_text(), notes)
    return "noted"


@pytest.mark.parametrize("writer", WRITERS)
def test_a_graph_is_read_whole_or_refused(writer, rounds, tmp_path):
    least_share = WRITERS[writer][2]
    seeds = rounds(10 if least_share else 2, 500)
    outcomes = Counter(outcome(writer, seed, tmp_path) for seed in seeds)
    written = len(seeds) - outcomes["not written"]
    assert outcomes["whole"] >= least_share * written, outcomes
    assert outcomes["noted"] <= 0.1 * written, outcomes
