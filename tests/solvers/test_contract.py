"""What holds for every solver in the registry."""

import subprocess
import sys

import pytest

import qkpbench
from qkpbench.solvers import SOLVERS, load_solver
from tests.support import KINDS, ROOT, announced, enumerate_optimum, small_instance


@pytest.fixture(params=SOLVERS)
def solver(request):
    return request.param


def solved(instance, solver, **options):
    if solver == "scip":
        pytest.importorskip("pyscipopt")
    solution = qkpbench.solve(instance, solver, **options)
    assert solution.status != "skipped", solution.message
    return solution


def test_answers_and_claims_agree_with_enumeration(solver):
    for seed in announced(range(2 * len(KINDS))):
        instance = small_instance(1000 + seed, max_n=9)
        solution, optimum = solved(instance, solver), enumerate_optimum(instance)
        slack = 0 if instance.integral else 1e-9 * optimum
        assert solution.weight <= instance.capacity
        assert solution.value <= optimum + slack
        assert solution.upper_bound is None or solution.upper_bound >= optimum - slack
        assert solution.status != "optimal" or solution.value >= optimum - slack


def test_an_instance_without_items(solver):
    assert solved(qkpbench.Instance([], None, None, 3), solver).items == ()


def test_no_time_still_gives_an_answer(solver):
    instance = qkpbench.generate("random", n=40)
    solution = solved(instance, solver, time_limit=0)
    assert solution.weight <= instance.capacity
    assert solution.value > 0


def test_a_seed_repeats(solver):
    instance = qkpbench.generate("random", n=20)
    assert solved(instance, solver, seed=3).items == solved(instance, solver, seed=3).items


def test_parameters_are_described_and_checked(solver):
    assert all(field.description for field in load_solver(solver).Params.model_fields.values())
    with pytest.raises(qkpbench.InputError, match="unknown parameter 'nonsense'"):
        qkpbench.solve(small_instance(0), solver, nonsense=1)


CHECK_COMPILING = """
import sys, numba.core.dispatcher, qkpbench
from qkpbench.own_code.pauses import Pauses
from qkpbench.solvers.running import runner, solver
from tests.support import KINDS, ROOT, small_instance

instances = [small_instance(seed) for seed in range(len(KINDS))]
instances += [qkpbench.generate(family, n=60) for family in ("random", "dks", "two_scale", "decoy", "buried")]
built_in = solver.BuiltIn(sys.argv[1], {})
built_in.warm_up()
loaded, compile_kernel = set(sys.modules), numba.core.dispatcher.Dispatcher.compile

def tell(kernel, signature):
    print("compiles", kernel.py_func.__qualname__, signature)
    return compile_kernel(kernel, signature)

numba.core.dispatcher.Dispatcher.compile = tell
for instance in instances:
    assert not runner.attempt(built_in, instance, 0, 0.1, lambda *_: None, Pauses()).failed
for name in set(sys.modules) - loaded:
    print("imports", name)
"""


# `hybrid` and `branch_and_bound` reach the kernels of all the others.
@pytest.mark.parametrize(
    "solver",
    [
        name if name in ("hybrid", "branch_and_bound") else pytest.param(name, marks=pytest.mark.long)
        for name in SOLVERS
    ],
)
def test_nothing_compiles_or_is_imported_after_the_warm_up(solver):
    """In a fresh process, since another test may have loaded a kernel."""
    done = subprocess.run(
        [sys.executable, "-c", CHECK_COMPILING, solver], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
