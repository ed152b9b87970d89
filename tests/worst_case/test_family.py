import json
import math
from pathlib import Path
from random import Random

import numpy as np
import pytest

from qkpbench import InputError, Program, Skip, evaluate, generate, hunt_family, solve
from qkpbench.families import build
from qkpbench.families.template.model import Group, Join, Member, Template, Term
from qkpbench.solvers import branch_and_bound
from qkpbench.solvers.base import Answer
from qkpbench.solvers.running import prepare
from qkpbench.worst_case import quiet_runner
from qkpbench.worst_case.family import FamilyHuntParams, run_family_hunt, space
from qkpbench.worst_case.family.find import Measurement
from qkpbench.worst_case.family.judge import Confirmation, FamilyJudge
from tests.cli.test_hunt_and_show import cli  # noqa: F401

pytestmark = pytest.mark.slow

M, ONE = Term(1, 1), Term(0, 1)
# m of its 2m items fit, and are worth m.
LOOSE = Template(M, (Group(Term(1, 2), ONE, ONE),), ())


@pytest.fixture(autouse=True)
def small_members(monkeypatch):
    """The largest members take most of a short hunt's time."""
    monkeypatch.setattr(space, "MOST_ITEMS", 3000)
    monkeypatch.setattr(space, "MOST_PAIRS", 80_000)


def best_item(instance):
    return [instance.profits.argmax()]


def confirmed(solver, template=LOOSE):
    with quiet_runner(prepare(solver, {}), None) as runner:
        return FamilyJudge(runner, Random(0)).confirm(template)


def test_a_family_is_a_fact_and_a_seed_repeats():
    family = hunt_family(best_item, constants=True, evaluations=40, claimed_exponent=0.5)
    assert family == hunt_family(best_item, constants=True, evaluations=40, claimed_exponent=0.5)
    assert (family.persists, family.above_theory, family.broke, family.evaluations) == (True, True, None, 40)
    family.write("family.yaml")
    sizes, ratios = [each.n for each in family.measurements], []
    for n in sizes:
        made = build("template", 3, {"file": "family.yaml", "n": n})
        assert made.instance == family.instance(n, seed=3)
        assert (made.instance.n, made.instance.weights.max() <= 8) == (n, True)
        best = evaluate(made.instance, made.planted)
        assert best.fits
        ratios.append(best.value / max(1, solve(made.instance, best_item).value))
    assert family.holds_up_to == sizes[-1]
    assert family.exponent == pytest.approx(np.polyfit(np.log(sizes), np.log(ratios), 1)[0])


@pytest.mark.parametrize(
    ("ratio", "power"),
    [
        (lambda m: m / 8 + 1, 1),
        (lambda m: m * (m - 1) / 2, 2),
        (lambda m: m * (1.4 if m % 3 else 1), 1),  # a solver that rounds
        (lambda m: 64, 0),
        (lambda m: math.log(m) ** 2, 0),
        (lambda m: math.sqrt(m), 0),
        (lambda m: min(m, 256), 0),
        (lambda m: 1000 / m, 0),
    ],
)
def test_only_a_whole_power_persists(ratio, power):
    measurements = tuple(Measurement(m, 2 * m, ratio(m), 1, False) for m in space.SCALES[1].confirm)
    assert Confirmation(LOOSE, measurements).power == power
    assert Confirmation(LOOSE, measurements[:2]).power == 0


def test_the_confirming_scales_play_no_part_in_the_search():
    for scales in space.SCALES.values():
        assert max(*scales.search, *scales.audit) < min(scales.confirm)


def test_a_loss_that_ends_does_not_persist():
    def weak_when_small(instance):
        return [0] if instance.n < 500 else range(instance.capacity)

    assert confirmed(best_item).power == 1
    assert confirmed(weak_when_small).power == 0


def test_luck_must_pass_twice(tmp_path):
    def unlucky_at_first(instance):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(".")
            return range(1 + calls.tell() % 3 if calls.tell() <= 15 else instance.capacity)

    assert [each.ratio for each in confirmed(unlucky_at_first).measurements] == [1] * 5


def test_a_loss_that_needs_a_used_process_does_not_persist():
    calls = []

    def tiring(instance):
        calls.append(None)
        return [0] if len(calls) > 15 else range(instance.capacity)

    with quiet_runner(prepare(tiring, {}), None) as runner:
        judge = FamilyJudge(runner, Random(0))
        assert judge.measure(LOOSE, 8, seeds=20).ratio > 1
        assert judge.confirm(LOOSE).power == 0


def test_a_family_holds_only_up_to_where_the_solver_answers():
    def limited(instance):
        return 1 // 0 if instance.n > 400 else [0]

    confirmation = confirmed(limited)
    assert (confirmation.power, confirmation.measurements[-1].n) == (1, 384)
    assert confirmation.broke.kind == "crash"
    assert "at n = 512" in confirmation.broke.message


@pytest.mark.parametrize("constants", [False, True])
def test_templates_keep_to_their_convention(constants):
    templates = space.TemplateSpace(constants, Random(1))
    drawn = list(filter(None, (templates.random() for _ in range(250))))
    moved = list(filter(None, map(templates.neighbour, 3 * drawn)))
    assert len(moved) > 60
    for template in [*drawn, *moved, *templates.simpler(max(drawn, key=space.complexity))]:
        numbers = [term for group in template.groups for term in group[1:]]
        numbers += [join.profit for join in template.joins]
        assert max(term.power for term in numbers) <= (0 if constants else template.degree)
        member = Member(template, space.SCALES[template.degree].search[0] + 1)
        assert max(member.weights) <= member.capacity
        assert all(member.sizes[end] % join.parts == 0 for join in member.joins for end in join[:2])


def test_the_power_of_the_best_value():
    clique = LOOSE._replace(joins=(Join(0, 0, M),))
    matching = LOOSE._replace(joins=(Join(0, 0, M, M),))
    assert [each.best_power() for each in (LOOSE, matching, clique)] == [1, 2, 3]


def test_the_command_prints_the_family_with_its_convention(cli):  # noqa: F811
    Path("item.py").write_text("def best(instance): return [instance.profits.argmax()]\n")
    command = "hunt --solver item.py:best --family --evaluations 20 --claimed-exponent 0.5 --output f.yaml"
    line, out = json.loads(cli(f"{command} --json").out), cli(command).out
    assert (line["persists"], line["above_theory"], line["constants"]) == (True, True, False)
    assert generate("template", file="f.yaml", n=line["holds_up_to"]).n == line["holds_up_to"]
    for said in (f"exponent {line['exponent']:.2f}", f"n = {line['holds_up_to']:,}", "claim of 0.50", "O(n)"):
        assert said in out
        assert said in Path("f.yaml").read_text()
    assert "add --constants" in out
    assert line["table"] in out


def test_nothing_persists_for_a_solver_that_loses_nothing(monkeypatch):
    monkeypatch.setattr(space.TemplateSpace, "random", lambda self: LOOSE)
    family = hunt_family(lambda instance: range(instance.capacity), evaluations=1, claimed_exponent=0)
    assert (family.persists, family.holds_up_to, family.exponent, family.above_theory) == (
        False,
        None,
        0,
        False,
    )
    assert family.verdict()[0].startswith("No family persists")


def test_a_guarantee_is_compared_with_the_whole_power():
    family = hunt_family("taylor", dks="degree", evaluations=1)
    assert family.theory == (pytest.approx(2 / 3), "guarantee")
    squares = Template(M, (Group(Term(2, 1), ONE, ONE),), ())
    found = {"template": squares, "power": 1, "exponent": 0.52}
    for theory, is_above in ((0.5, False), (0.4, True)):
        fields = vars(family) | found | {"theory": family.theory._replace(exponent=theory)}
        assert type(family)(**fields).above_theory == is_above


def test_a_budget_of_the_hunts_own_is_not_held_against_an_exact_solver(monkeypatch):
    def stopped_early(instance, params, seed, budget):
        return Answer([0], stopped_by="budget" if params.budget else "done")

    monkeypatch.setattr(space.TemplateSpace, "random", lambda self: LOOSE)
    monkeypatch.setattr(branch_and_bound, "run", stopped_early)
    assert hunt_family("branch_and_bound", evaluations=1, budget=5).persists
    with pytest.raises(InputError, match="the search for a proof had not ended"):
        hunt_family("branch_and_bound", evaluations=1)


def test_a_break_of_a_program_can_be_repeated():
    program = Program("echo 0 1 2 3 4 5 6 7 99999")
    family = hunt_family(program)
    assert (family.broke.kind, family.persists, family.exponent) == ("invalid", False, None)
    n = int(family.broke.message.split("at n = ")[1].split()[0])
    with pytest.raises(InputError, match=f"indices run from 0 to {n - 1}"):
        solve(family.instance(n), program)


def test_an_interrupted_hunt_claims_nothing():
    def interrupt(work, exponent):
        if exponent:
            raise KeyboardInterrupt

    family = run_family_hunt(prepare(best_item, {}), FamilyHuntParams(), None, 0, interrupt)
    assert (family.interrupted, family.persists, family.exponent) == (True, False, None)


def test_declining_everything_is_an_error():
    def decline(instance):
        raise Skip("not today")

    with pytest.raises(InputError, match="declined every instance: not today"):
        hunt_family(decline, evaluations=3)
