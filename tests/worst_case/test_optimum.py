from random import Random

import numpy as np
import pytest

from qkpbench import Instance, evaluate, solve
from qkpbench.worst_case import optimum
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.moves import MOVES
from qkpbench.worst_case.space import Space
from qkpbench.worst_case.starts import random_draft
from tests.support import enumerate_optimum, short_and_long


def walk(space, steps):
    """Drafts as the search makes them, each with the sets of the one before."""
    for step in range(steps):
        if step % 10 == 0:
            draft = random_draft(space)
        else:
            draft = space.hold(space.rng.choice(list(MOVES))(draft.copy(), space))
        draft.answer = np.array([space.rng.random() < 0.3 for _ in range(draft.n)])
        yield draft


@pytest.mark.parametrize(("size", "largest"), [(1, 5), (2, 1), (7, 3), (12, 1000), (9, 10**11)])
@pytest.mark.parametrize("steps", short_and_long(50, 400))
def test_every_draft_is_an_instance_in_range_and_gets_its_optimum(size, largest, steps):
    for draft in walk(Space(size, largest, largest + 1, Random(size)), steps):
        assert 1 <= draft.n <= size
        assert 1 <= draft.weights.min() <= draft.weights.max() <= largest
        assert 0 <= draft.profits.min() <= draft.profits.max() <= largest + 1
        checked = Instance.from_matrix(draft.profits, draft.weights, draft.capacity, convention="symmetric")
        quick = Draft.from_bytes(draft.to_bytes()).to_instance()
        assert quick == checked
        assert (quick.pairs.T.tocsr() != checked.pairs).nnz == 0
        value = optimum.quick_optimum(draft)
        best = evaluate(checked, np.flatnonzero(draft.best))
        assert best.fits
        assert value == best.value == enumerate_optimum(checked)


@pytest.mark.parametrize("nodes", [optimum.PROOF_NODES, 0])
def test_larger_optima_agree_with_a_mip(nodes, monkeypatch):
    monkeypatch.setattr(optimum, "PROOF_NODES", nodes)
    rng = np.random.default_rng(0)
    profits = np.triu(rng.integers(1, 100, (20, 20)) * (rng.random((20, 20)) < 0.3))
    draft = Draft.of(rng.integers(1, 50, 20), profits + np.triu(profits, 1).T, 170)
    instance = draft.to_instance()
    value, proved = optimum.prove_optimum(draft)
    assert proved
    assert value == evaluate(instance, np.flatnonzero(draft.best)).value == solve(instance, "highs").value


def test_an_unfinished_enumeration_is_no_proof(monkeypatch):
    monkeypatch.setattr(optimum, "PROOF_NODES", 10)
    monkeypatch.setattr(optimum, "PROOF_WORK", 0)
    rng = np.random.default_rng(0)
    pairs = np.triu(rng.integers(0, 2, (40, 40)), 1)
    draft = Draft.of(np.ones(40, np.int64), pairs + pairs.T, 12)
    value, proved = optimum.prove_optimum(draft)
    assert not proved
    assert value == optimum.value_of(draft, draft.best) > 0
