"""A user's own oracle, and its α."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

import qkpbench
from qkpbench import InputError
from qkpbench.solvers import hybrid, taylor

PEEL = """
import numpy as np

def peel(adjacency, k):
    kept = np.arange(adjacency.shape[0])
    while len(kept) > k:
        kept = np.delete(kept, adjacency[kept][:, kept].sum(axis=1).argmin())
    return kept
"""


def karate():
    return qkpbench.generate("dks", graph="karate", k=5)


def first_vertices(adjacency, k):
    return range(k)


def test_it_gets_its_own_copy_of_the_graph_and_its_answer_is_used():
    instance = karate()
    best = qkpbench.solve(instance, "taylor", dks="exact").items

    def spoil(adjacency, k):
        assert isinstance(adjacency, sparse.csr_array) and adjacency.has_canonical_format
        assert (k, type(k), (adjacency != instance.pairs).nnz) == (5, int, 0)
        adjacency.indices[:] = adjacency.indptr[:] = 0
        return set(best)

    solution = qkpbench.solve(instance, "taylor", dks=spoil, alpha=0.3)
    assert (solution.items, solution.details["accounted_value"]) == (best, 10)
    assert (solution.details["alpha"], solution.guaranteed) == (0.3, True)


@pytest.mark.parametrize("solver", ["taylor", "hybrid"])
def test_from_a_file_and_as_an_unhashable_object(tmp_path, solver):
    @dataclass
    class Fixed:
        vertices: np.ndarray

        def __call__(self, adjacency, k):
            yield from self.vertices

    (tmp_path / "peeling.py").write_text(PEEL)
    found = qkpbench.solve(karate(), solver, dks=f"{tmp_path}/peeling.py:peel", alpha=0.5)
    assert found.value >= 9
    for _ in range(2):
        assert (
            qkpbench.solve(karate(), solver, dks=Fixed(np.array(found.items)), alpha=1).value == found.value
        )


@pytest.mark.parametrize("solver", [taylor, hybrid])
def test_warming_up_and_the_guarantee_load_no_code(solver):
    params = solver.Params(dks="no_such_file.py:peel", alpha=0.2)
    solver.warm_up(params)
    assert solver.guarantee(params) == (1 / 3 if solver is taylor else 0.2, 0.2)


@pytest.mark.parametrize(
    ("alpha", "branch"),
    [
        (0, "5.2"),
        (5e-324, "5.2"),
        (0.123456789, "5.2"),
        (0.2499999, "5.2"),
        (0.25, "5.1"),
        (1 - 1e-16, "5.1"),
        (1, "5.1"),
    ],
)
def test_any_alpha_chooses_the_case_of_class_five(alpha, branch):
    # |A| = 32 and c = 8 put the boundary at α = 1/4.
    star = qkpbench.Instance.from_pairs([2] * 32 + [4], range(32), [32] * 32, [1] * 32, 8)
    plain, refined = (
        qkpbench.solve(star, "taylor", dks=first_vertices, alpha=alpha, refined=on) for on in (False, True)
    )
    assert (plain.details[f"parts_{branch}"], refined.value) == (1, 2)
    assert "Guaranteed" in refined.trace.explain()


def test_a_capacity_far_above_the_weights_does_not_overflow():
    star = qkpbench.Instance.from_pairs([1e-300, 1e-300, 3e-300], [0, 1], [2, 2], [1, 1], 1e300)
    assert qkpbench.solve(star, "taylor", dks=first_vertices, alpha=0.123456789, refined=True).value == 2


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda k: range(k + 1), "6 vertices, which is more than k"),
        (lambda k: [3, 3], "3 is listed twice"),
        (lambda k: [34], "34 is out of range"),
        (lambda k: [-1], "-1 is out of range"),
        (lambda k: [0.5], "must be integers"),
        (lambda k: np.arange(34) < k, "mask"),
        (lambda k: None, "got NoneType"),
        (lambda k: 1 / 0, r"raised ZeroDivisionError: division by zero \(test_own_oracle.py, line \d+\)"),
        (lambda k: (1 // each for each in range(k)), "raised ZeroDivisionError"),
        (lambda k: sys.exit(3), "raised SystemExit"),
    ],
)
def test_a_bad_answer_names_the_oracle_and_the_cause(answer, cause):
    def mine(adjacency, k):
        return answer(k)

    with pytest.raises(InputError, match=f"^the oracle .*mine, called on 34 vertices with k = 5: .*{cause}"):
        qkpbench.solve(karate(), "taylor", dks=mine, alpha=0.3)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"dks": first_vertices}, "your own oracle needs `alpha`"),
        ({"dks": first_vertices, "alpha": 1.5}, "alpha: should be less than or equal to 1"),
        ({"dks": "fkp", "alpha": 0.1}, "that of fkp is 1/3"),
        ({"dks": "fpk"}, "did you mean 'fkp'"),
        ({"dks": 3}, "unknown oracle 3"),
        ({"dks": "no_such_file.py:peel", "alpha": 0.3}, "no such file"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(InputError, match=message):
        qkpbench.solve(karate(), "taylor", **params)
