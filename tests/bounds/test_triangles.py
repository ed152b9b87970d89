import itertools
import math

import numpy as np
import pytest

from qkpbench import Instance, generate, read, solve
from qkpbench.bounds import spectral, triangles
from qkpbench.bounds.relaxation import Request
from qkpbench.bounds.subproblem import FREE, LEFT, TAKEN
from qkpbench.bounds.triangles.inequalities import Triangles
from qkpbench.core.budget import Budget
from tests.bounds.subproblems import root
from tests.support import DATA, announced, needs_data, short_and_long

N = 9


def inner_products(seed):
    vectors = np.random.default_rng(seed).normal(size=(N + 1, 2))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors @ vectors.T


def violated(gram):
    found = Triangles.none().renewed(np.empty(0, bool), np.tril(gram), 0.02, 1000)
    return found._replace(multipliers=1 + np.arange(len(found.keys)) / 7)


def value(inequalities, gram):
    terms = inequalities.terms(len(gram) - 1)
    return terms.constant + (terms.coefficients * gram).sum() / 2


def test_a_triangle_that_is_found_is_violated_and_holds_for_every_set():
    for seed in announced(range(3)):
        gram = inner_products(seed)
        signs = np.array([(*each, 1) for each in itertools.product((-1, 1), repeat=N)])
        keys = violated(gram).keys
        assert len(keys) > 10
        for key in keys:
            one = Triangles(np.array([key]), np.ones(1))
            assert value(one, gram) < -0.019
            assert set(1 + ((signs @ one.terms(N).coefficients) * signs).sum(axis=1) / 2) == {0, 4}


@pytest.mark.parametrize("state", [LEFT, TAKEN])
def test_restricting_keeps_each_triangle_with_two_free_items(state):
    whole, states = violated(inner_products(0)), np.full(N, FREE, np.int8)
    states[3] = state
    whole = Triangles(*(part[(whole.keys >> 2 & 1023) != N] for part in whole))
    for signs in np.random.default_rng(0).choice([-1, 1], (20, N + 1)):
        signs[3], signs[N] = 1 if state == TAKEN else -1, 1
        rest = np.delete(signs, 3)
        expected = value(whole, np.outer(signs, signs))
        assert value(whole.restrict(states), np.outer(rest, rest)) == pytest.approx(expected)


def test_triangles_close_most_of_the_spectral_gap():
    edges = np.triu(np.random.default_rng(0).random((20, 20)) < 0.5, 1)
    sub = root(Instance.from_matrix(edges, np.ones(20), 6, convention="upper"))
    sets = np.array(list(itertools.combinations(range(20), 6)))
    optimum = edges[sets[:, :, None], sets[:, None, :]].sum(axis=(1, 2)).max()
    plain, tight = (rung.relax(sub, Request(0.0, math.inf), Budget()).bound for rung in (spectral, triangles))
    assert 0 <= tight - optimum < (plain - optimum) / 2


@needs_data
@pytest.mark.parametrize(("name", "optimum"), [("80_025_20", 94), ("80_050_40", 488)])
def test_a_published_optimum_is_never_cut_off(name, optimum):
    sub = root(read(DATA / "kcluster" / f"kcluster{name}_1.txt"))
    bound = triangles.relax(sub, Request(optimum - 1.0, math.inf), Budget()).bound
    assert optimum <= bound < 1.03 * optimum


@pytest.mark.parametrize("seeds", short_and_long(1, 3))
def test_warm_starts_along_the_path_to_a_good_set_never_cut_it_off(seeds):
    for seed in announced(range(seeds)):
        instance = generate(
            "qkplib", n=60, density=0.4, pair="G", limit=150, capacity_fraction=0.3, seed=seed
        )
        found, sub, warm_start = solve(instance, "tabu", budget=2 * 10**7), root(instance), None
        while len(sub.items) > 20:
            request = Request(found.value - sub.offset - 1, math.inf, warm_start)
            relaxed, inside = triangles.relax(sub, request, Budget()), np.isin(sub.items, found.items)
            assert sub.offset + np.where(inside, relaxed.if_taken, relaxed.if_left).min() >= found.value
            states, decided = np.full(len(inside), FREE, np.int8), np.argsort(-relaxed.branching_scores)[:4]
            states[decided] = inside[decided]
            sub = sub.restrict(states, inside.sum(), inside.sum())
            warm_start = relaxed.warm_start.restrict(states)
