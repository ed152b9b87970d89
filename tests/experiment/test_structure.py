from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from qkpbench import Instance, generate, write
from qkpbench.experiment import structure
from qkpbench.experiment.gathering import gather
from qkpbench.experiment.plan import Plan
from qkpbench.experiment.structure import structure_digest
from qkpbench.migration.results import fill_in_structures
from tests.experiment.studies import config, run_whole


def permuted(instance, seed):
    order = np.random.default_rng(seed).permutation(instance.n)
    return Instance(instance.weights[order], instance.profits[order], instance.pairs[order][:, order], seed)


def of_graph(graph):
    return Instance(np.ones(len(graph)), None, nx.to_scipy_sparse_array(graph), 3)


def digest_in_any_order(instance):
    digest = structure_digest(instance)
    assert structure_digest(permuted(instance, 1)) == digest
    return digest


def test_all_graphs_of_six_items_differ():
    graphs = [graph for graph in nx.graph_atlas_g() if len(graph) == 6]
    assert len({digest_in_any_order(of_graph(graph)) for graph in graphs}) == len(graphs) == 156


@pytest.mark.parametrize(("degree", "n"), [(2, 12), (3, 10), (4, 9), (5, 8), (6, 10)])
def test_regular_graphs_share_a_hash_exactly_if_they_are_isomorphic(degree, n):
    by_digest = defaultdict(list)
    for seed in range(20):
        graph = nx.random_regular_graph(degree, n, seed)
        by_digest[structure_digest(of_graph(graph))].append(graph)
    firsts = [graphs[0] for graphs in by_digest.values()]
    assert all(nx.is_isomorphic(first, other) for first, *others in by_digest.values() for other in others)
    assert not any(nx.is_isomorphic(a, b) for place, a in enumerate(firsts) for b in firsts[:place])


def test_larger_regular_graphs_differ_also_without_short_cycles(monkeypatch):
    monkeypatch.setattr(structure, "STEPS_AT_ONCE", 1000)
    graphs = [nx.random_regular_graph(3, 100, seed) for seed in range(5)]
    without_short_cycles = [nx.generalized_petersen_graph(26, step) for step in (2, 3, 4)]
    assert min(map(nx.girth, without_short_cycles)) > 4
    graphs += without_short_cycles
    graphs += [nx.random_regular_graph(30, 64, seed) for seed in range(3)]
    assert len({digest_in_any_order(of_graph(graph)) for graph in graphs}) == len(graphs)


def test_few_distinct_numbers_against_networkx():
    """Such instances have many twins and automorphisms."""
    rng, by_digest = np.random.default_rng(0), defaultdict(list)
    for _ in range(200):
        upper = np.triu(rng.choice([0, 0.1, 0.7], (4, 4), p=[0.2, 0.7, 0.1]), 1)
        instance = Instance(rng.choice([1, 2], 4, p=[0.9, 0.1]), None, upper + upper.T, 1)
        by_digest[digest_in_any_order(instance)].append(instance)
    for first, *others in by_digest.values():
        for other in others:
            graphs = first.to_networkx(), other.to_networkx()
            assert nx.is_isomorphic(*graphs, dict.__eq__, dict.__eq__)


def test_the_last_bit_of_any_real_number_counts():
    rng = np.random.default_rng(0)
    numbers = [rng.random(30), rng.random(30), np.triu(10 ** rng.uniform(-9, 9, (30, 30)), 1)]

    def digest():
        return digest_in_any_order(Instance(numbers[0], numbers[1], numbers[2] + numbers[2].T, 1))

    digests = {digest()}
    for array in numbers:
        array.flat[1] = np.nextafter(array.flat[1], np.inf)
        digests.add(digest())
    assert len(digests) == 4


def test_the_order_does_not_matter_where_the_work_runs_out(monkeypatch):
    for name, limit in {"FEWEST_ROUNDS": 2, "ROUNDS_WORK": 0, "MOST_WALK_STEPS": 700}.items():
        monkeypatch.setattr(structure, name, limit)
    graphs = [nx.path_graph(30), nx.random_regular_graph(3, 40, 0), nx.random_regular_graph(6, 40, 0)]
    assert len({digest_in_any_order(of_graph(graph)) for graph in graphs}) == 3


@pytest.mark.parametrize("family", ["decoy", "blocks", "lure"])
def test_the_seeds_of_a_family_that_only_permutes(family):
    instances = [generate(family, n=200, seed=seed) for seed in range(3)]
    assert len({each.digest for each in instances}) == 3
    assert len(set(map(structure_digest, instances))) == 1


def test_the_hashes_that_archives_hold_stay_as_they_are():
    real = Instance([0.5, 2, 2], [0, 1.25, 0], [[0, 3, 0], [3, 0, 0.1], [0, 0.1, 0]], 1)
    graphs = [nx.frucht_graph(), nx.petersen_graph(), nx.barbell_graph(4, 2)]
    instances = [Instance([], None, None, 0), real, *map(of_graph, graphs)]
    pinned = ["0780967a", "6ad97366", "970a9fa4", "15bf4285", "8c575358"]
    assert [structure_digest(each)[:8] for each in instances] == pinned


SHUFFLING_FAMILY = """
import numpy as np, qkpbench
def shuffled(seed):
    base, order = qkpbench.generate("random", n=8, seed=0), np.random.default_rng(seed).permutation(8)
    return qkpbench.Instance(base.weights[order], base.profits[order], base.pairs[order][:, order], 40)
"""


def test_a_study_counts_the_orders_of_an_instance_once_whoever_made_them():
    Path("mine.py").write_text(SHUFFLING_FAMILY)
    write(permuted(generate("random", n=8, seed=0), 50), "copy.txt")
    instances = [
        {"family": "mine.py:shuffled", "seeds": 3},
        {"files": "copy.txt"},
        {"family": "random", "n": 8, "seeds": [0, 1]},
    ]
    results = run_whole(config(instances=instances, solvers=["greedy"]))["test"]
    assert (results.runs["graph"].nunique(), results.runs["structure"].nunique()) == (6, 2)
    assert results.summary["graphs"].tolist() == [1, 1, 2]


def test_records_without_the_hash_still_join_the_seeds_of_our_permuting_families():
    instances = [{"family": "lure", "n": [10, 12], "seeds": 2}, {"family": "random", "n": 8, "seeds": 2}]
    run_whole(config(instances=instances, solvers=["greedy"]))
    records = gather(Plan.read(Path("results/test")))

    def firsts_of_their_kind():
        structures = [instance.structure for instance in records.instances]
        return list(map(structures.index, structures))

    assert firsts_of_their_kind() == [0, 0, 2, 2, 4, 5]
    for instance in records.instances:
        instance.structure = ""
    fill_in_structures(records)
    assert firsts_of_their_kind() == [0, 0, 2, 2, 4, 5]
