"""Each model is read or solved by another library, and compared with enumeration."""

import re
import shutil
import subprocess
import warnings
from collections import Counter
from itertools import product

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from qkpbench import InputError, Instance, evaluate, write
from qkpbench.core.errors import InputWarning
from qkpbench.experiment.answers import parse_answer
from tests.support import announced, enumerate_optimum, small_instance

NOTHING_FITS = Instance.from_pairs([3, 4], [0], [1], [5], 1)
ODD = [
    Instance([0, 0], None, None, 0),
    Instance([0, 5, 7], [0, 3, 4], None, 4),
    Instance([10**18, 1, 2, 2], [9, 1, 2, 3], None, 3),
    Instance([1.1, 2.2, 1e15], None, [[0, 10, 0], [10, 0, 0], [0, 0, 0]], 3.3),
    Instance([1, 1, 1], [1e100, 3e100, 2e100], None, 2),
    Instance([1, 1, 1], [1e-100, 3e-100, 2e-100], None, 2),
    Instance([3 * 10**9, 6 * 10**9, 9 * 10**9], [1, 3, 2], None, 10**10),
    NOTHING_FITS,
    Instance([3, 4, 5, 2], [0, 0, 6, 1], None, 7),
    Instance.from_pairs([3, 4, 5, 2], [0, 1, 2], [1, 2, 3], [4, 5, 9], 7, profits=[0, 0, 6, 1]),
]


def vectors(length):
    return (np.arange(2**length)[:, None] >> np.arange(length)) & 1


def highs(path):
    """Each of these solves a file. It returns the objective, and all variables in its own order."""
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0.0)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True)
    return solver.getObjectiveValue(), list(values)


def scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    variables = sorted(model.getVars(), key=lambda variable: variable.getIndex())
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal(), [(variable.name, model.getVal(variable)) for variable in variables]


def run_program(name, *arguments):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    subprocess.run([name, *arguments], check=True, capture_output=True)


def cbc(path):
    solution = path.with_suffix(".sol")
    run_program("cbc", path, "solve", "printingOptions", "all", "solution", solution)
    status, *lines = solution.read_text().splitlines()
    assert status.startswith("Optimal")
    rows = [line.removeprefix("**").split() for line in lines]
    return float(status.split()[-1]), [
        (name, float(x)) for _, name, x, _ in rows if not name.startswith("c_")
    ]


def glpk(path):
    solution, problem = path.with_suffix(".sol"), path.with_suffix(".glp")
    kind = "--lp" if path.suffix == ".lp" else "--freemps"
    run_program("glpsol", kind, path, "--write", solution, "--wglp", problem)
    objective = re.search(r"^s mip \d+ \d+ o (\S+)", solution.read_text(), re.M)[1]
    names = re.findall(r"^n j \d+ (\S+)", problem.read_text(), re.M)
    values = map(float, re.findall(r"^j \d+ (\S+)", solution.read_text(), re.M))
    return float(objective), list(zip(names, values, strict=True))


def pulp(path):
    library = pytest.importorskip("pulp")
    if not shutil.which("cbc"):
        pytest.skip("cbc is not installed")
    variables, problem = library.LpProblem.fromMPS(str(path))
    assert problem.solve(library.COIN_CMD(msg=False)) == library.LpStatusOptimal
    return problem.objective.value(), [(name, variable.value()) for name, variable in variables.items()]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "seeds", [(8, 9, 11), pytest.param(range(208), marks=pytest.mark.long)], ids=["3", "208"]
)
@pytest.mark.parametrize(
    ("solver", "format"), [*product([highs, scip, cbc, glpk], ["lp", "mps"]), (pulp, "mps")]
)
def test_a_solver_finds_the_optimum_in_the_file_and_its_vector_is_an_answer(solver, format, seeds, tmp_path):
    path = tmp_path / f"model.{format}"
    tolerance = {scip: 1e-9, glpk: 1e-7}.get(solver, 1e-12)  # within which these take two values for equal
    for instance in [*ODD, *(small_instance(seed, 8) for seed in seeds)]:
        with warnings.catch_warnings(record=True, action="always") as notes:
            write(instance, path, format=format)
        if solver in (cbc, pulp) and any("CBC may call" in str(note.message) for note in notes):
            continue
        objective, variables = solver(path)
        names, x = zip(*variables, strict=True)
        assert names[: instance.n] == tuple(f"x{i}" for i in range(instance.n)), instance
        found = evaluate(instance, parse_answer({"x": list(x)}, "").items_for(instance))
        optimum = enumerate_optimum(instance)
        assert found.fits and found.value == pytest.approx(optimum, rel=tolerance, abs=0), instance
        scale = re.search(r"times 2\^(-?\d+)", path.read_text())
        assert not scale or scale[0] in str(notes[0].message)
        objective /= (2.0 ** int(scale[1]) if scale else 1) * (-1 if format == "mps" else 1)
        assert objective == pytest.approx(optimum, rel=1e-5, abs=0 if optimum else 1e-5), instance


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_a_model_without_any_profit_is_written_in_silence(format, tmp_path, capfd, caplog):
    write(NOTHING_FITS, tmp_path / "model", format=format)
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


@pytest.mark.parametrize("seeds", [26, pytest.param(390, marks=pytest.mark.long)])
def test_every_lowest_state_of_the_qubo_as_dimod_reads_it_is_an_optimum(seeds, tmp_path):
    coo = pytest.importorskip("dimod.serialization.coo")
    path, solved = tmp_path / "model.qubo", Counter()
    for instance in [*ODD, *(small_instance(seed, 5) for seed in range(seeds))]:
        kind = instance.name.partition("-")[0]
        try:
            write(instance, path, format="qubo")
        except InputError as error:
            assert kind in ("near_ties", "heavy", "real_weights") and "too inexact" in str(error), instance
            continue
        text = path.read_text()
        model, offset = coo.loads(text), float(re.search("^# offset=(.*)", text, re.MULTILINE)[1])
        matrix, same_offset = instance.to_qubo()
        if len(matrix) > 13:
            continue  # too many slack bits to enumerate
        states = vectors(len(matrix))
        energies = model.energies((states.astype(np.int8), range(len(matrix)))) + offset
        optimum = enumerate_optimum(instance)
        expected = optimum if instance.integral else pytest.approx(optimum, rel=1e-6, abs=0)
        assert -energies.min() == expected, instance
        for state in states[energies == energies.min()]:
            found = evaluate(instance, np.flatnonzero(state[: instance.n]))
            assert found.fits and found.value == expected == -(state @ matrix @ state + same_offset), instance
        solved[kind] += 1
    assert solved.total() > 300 * seeds / 390


def test_the_penalty_is_no_larger_than_it_must_be_in_general():
    instance = Instance([1, 1], [5, 5], None, 1)
    matrix, offset = instance.to_qubo()
    assert offset == 6
    matrix, offset = instance.to_qubo(penalty=5)
    both, one = np.array([1, 1, 0]), np.array([1, 0, 0])
    assert both @ matrix @ both + offset == one @ matrix @ one + offset == -5


@pytest.mark.parametrize(
    ("instance", "penalty", "message"),
    [
        (Instance(np.ones(7000), None, None, 5), None, "too large.*7,003 variables"),
        (Instance([10**8, 10**8 + 1], [1, 2], None, 10**8 + 5), None, "too inexact.*differences of 1"),
        (Instance([10**6, 10**6 + 1], [0.1, 0.2], None, 10**6 + 5), None, "too inexact.*a millionth"),
        (Instance([1, 1], [1, 2], None, 1), 1e16, "too inexact"),
        (Instance([1], None, None, 1), 0, "penalty must be"),
        (Instance([1], None, None, 1), np.nan, "penalty must be"),
    ],
)
def test_a_qubo_that_would_mislead_is_refused(instance, penalty, message):
    with pytest.raises(InputError, match=message):
        instance.to_qubo(penalty)


@pytest.mark.parametrize("format", ["lp", "mps", "qubo"])
def test_a_model_has_one_capacity(format, tmp_path):
    with pytest.raises(InputError, match="choose one with --capacity"):
        write([ODD[1], ODD[1].with_capacity(9)], tmp_path / "model", format=format)
    assert not list(tmp_path.iterdir())


def test_profits_that_a_solver_would_round_get_a_warning(tmp_path):
    with pytest.warns(InputWarning) as caught:
        write(Instance([1], [2**53 + 1], None, 1), tmp_path / "model.lp", format="lp")
    rounded, too_large = (str(each.message) for each in caught)
    assert "rounded" in rounded and "CBC may call" in too_large


def test_the_pyomo_model_values_and_admits_each_set_as_evaluate_does():
    for seed in announced([0, 1, 2, 3, 4, 5, 8, 10, 12]):
        instance = small_instance(seed, 6)
        model = instance.to_pyomo()
        assert model.value.sense == pyo.maximize
        for x in vectors(instance.n):
            model.x.set_values(dict(enumerate(x.tolist())))
            found = evaluate(instance, np.flatnonzero(x))
            assert pyo.value(model.value) == pytest.approx(found.value, rel=1e-15, abs=0)
            assert all(row.slack() >= 0 for row in model.rows.values()) == found.fits
