from itertools import combinations
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pytest

from qkpbench import InputError, Instance, evaluate, generate, solve
from qkpbench.families import build
from qkpbench.families.template.model import Member
from qkpbench.families.template.text import as_yaml, read_template, table_rows
from qkpbench.worst_case.family.space import TemplateSpace
from tests.experiment.studies import run_here, write_examples
from tests.support import enumerate_optimum

SMALL = """capacity: 2m
groups:
  A: {size: m, weight: 1}
  B: {size: 2m, weight: 2, profit: 1}
joins:
  - {groups: [A, B], profit: 3, parts: m}
"""


def written(text):
    Path("t.yaml").write_text(text)
    return "t.yaml"


def random_templates(count):
    space = TemplateSpace(False, Random(0))
    drawn = (space.random() for _ in range(10 * count))
    return [space.neighbour(each) or each for each in drawn if each][:count]


def by_definition(template, m):
    """The ordered member, pair by pair."""
    items = [(place, rank) for place, group in enumerate(template.groups) for rank in range(group.size.at(m))]
    matrix = np.diag([template.groups[group].profit.at(m) for group, _ in items])
    for join in template.joins:
        sizes = {group: template.groups[group].size.at(m) for group in join[:2]}
        parts = min(join.parts.at(m), *sizes.values())
        for (i, (first, a)), (j, (second, b)) in combinations(enumerate(items), 2):
            if (first, second) == join[:2] and a // (sizes[first] // parts) == b // (
                sizes[second] // parts
            ) < parts:
                matrix[i, j] = join.profit.at(m)
    weights = [template.groups[group].weight.at(m) for group, _ in items]
    return Instance.from_matrix(matrix, weights, template.capacity.at(m), convention="upper")


def test_members_follow_the_definition_and_their_sets_fit():
    hits = []
    for template in random_templates(60):
        assert read_template(written(as_yaml(template))) == template
        m = 2 if template.size(2) <= 40 else 1
        member, expected = Member(template, m), by_definition(template, m)
        assert member.pairs == expected.edges
        for shuffled in (False, True):
            member.shuffled = shuffled
            labels = np.random.default_rng(0).permutation(member.n) if shuffled else np.arange(member.n)
            made, counts = member.instance(labels), member.best_counts()
            # The constructor brings a matrix into the form that every kernel relies on.
            assert made == Instance(made.weights, made.profits, made.pairs.toarray(), made.capacity)
            back = made.pairs.toarray()[np.ix_(labels, labels)]
            assert expected == Instance(made.weights[labels], made.profits[labels], back, made.capacity)
            best = evaluate(made, member.items(counts, labels))
            assert (best.fits, best.value) == (True, member.value(counts))
        if member.n <= 12:
            hits.append(best.value == enumerate_optimum(expected))
    assert len(hits) >= 10
    assert np.mean(hits) >= 0.9


def test_parts_that_do_not_divide_leave_items_over():
    file = written(
        "capacity: 9\ngroups: {A: {size: m, weight: 1}}\njoins: [{groups: [A, A], profit: 1, parts: 2}]"
    )
    for n, blocks in ((1, [1]), (3, [1, 1, 1]), (7, [1, 3, 3]), (8, [4, 4])):
        made = build("template", 0, {"file": file, "n": n})
        assert sorted(map(len, nx.connected_components(made.instance.to_networkx()))) == blocks
        assert evaluate(made.instance, made.planted).value == made.instance.edges


def test_the_member_is_the_nearest():
    file = written(SMALL.replace("size: 2m", "size: m^2"))  # 2, 6, 12, 20, ... items
    sizes = [generate("template", file=file, n=n).n for n in (1, 2, 4, 5, 9, 10, 1000)]
    assert sizes == [2, 2, 2, 6, 6, 12, 992]


def test_a_seed_only_shuffles_the_labels():
    file = written(SMALL)
    first, second = (generate("template", file=file, n=12, seed=seed) for seed in (1, 2))
    assert (first.digest[:12], first != second) == ("d173a6ecad4c", True)
    assert nx.is_isomorphic(first.to_networkx(), second.to_networkx(), dict.__eq__, dict.__eq__)
    ordered = generate("template", file=file, n=12, labels="ordered", seed=1)
    assert ordered == generate("template", file=written(f"{SMALL}labels: ordered"), n=12, seed=2)
    assert ordered.weights.tolist() == [1] * 4 + [2] * 8


@pytest.mark.parametrize("term", ["2m^2", "2*m^2", "2 * m ** 2", "2 m²", "2·m²", "'2m^2'"])
def test_the_spellings_of_a_term(term):
    assert (
        generate("template", file=written(SMALL.replace("capacity: 2m", f"capacity: {term}")), n=9).capacity
        == 18
    )


def test_names_stay_text():
    renamed = SMALL.replace("A", "no").replace("B", "1")
    assert read_template(written(renamed)) == read_template(written(SMALL))


def test_the_table_names_each_shape():
    joins = "  - {groups: [A, A], profit: m}\n  - {groups: [B, B], profit: 1, parts: m}\n"
    assert table_rows(read_template(written(SMALL + joins)))[1:] == [
        ["A", "m", "1", "0", "m disjoint stars between A and B: 3; all within A: m"],
        ["B", "2m", "2", "1", "a matching within B: 1"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity: 2m\n", "", "line 1: a template needs the key 'capacity'"),
        ("capacity: 2m", "capacity: m + 1", "line 1: capacity: expected a whole number times a whole power"),
        ("capacity: 2m", "capacity: 0.5m", "got '0.5m'"),
        ("capacity: 2m", "capacity: 2n", "got '2n'"),
        ("capacity: 2m", "capacity:", "got ''"),
        ("capacity: 2m", "capacity: [m]", "capacity: expected one value"),
        ("weight: 1}", "weight: 0}", "line 3: weight: should be at least 1"),
        ("weight: 1}", "wieght: 1}", "line 3: unknown key 'wieght'; did you mean 'weight'"),
        ("weight: 1}", "weight: 1", "this is not YAML"),
        ("  B:", "  A:", "line 4: the key 'A' is given twice"),
        ("[A, B]", "[A, C]", "line 6: unknown group 'C'"),
        ("[A, B]", "A", "line 6: groups: expected two names"),
        ("[A, B]", "[A, A]", "a part of A would have only one item"),
        ("parts: m", "parts: 2m", "A has m items, too few for 2m parts"),
        ("parts: m}", "parts: m}\n  - {groups: [B, A], profit: 1}", "line 7: these groups are joined twice"),
        ("  - {", "  {", "joins: expected a list"),
        ("joins:", "labels: shufled\njoins:", "did you mean 'shuffled'"),
        ("profit: 3", "profit: 99999999999999999m^9", "the total profit"),
        ("size: m,", "size: 999999999999m,", "items are past the limit"),
        (SMALL, "capacity: 1\ngroups: {A: {size: 5, weight: 1}}", "the instances would not grow"),
        (SMALL, "3 1 int\n0 1 5\n", "expected a template, with the keys capacity and groups"),
    ],
)
def test_a_bad_file_is_one_line(old, new, message):
    with pytest.raises(InputError) as caught:
        generate("template", file=written(SMALL.replace(old, new)))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_the_manuals_example_defeats_greedy():
    write_examples("templates.md", ".")
    for n, m in ((30, 10), (300, 100)):
        made = build("template", 0, {"file": "trap.yaml", "n": n})
        assert evaluate(made.instance, made.planted).value == m * (m - 1) // 2
        assert solve(made.instance, "greedy").value == 4 * m


def test_an_edit_redoes_a_studys_instances():
    def best_known(**keys):
        entry = {"family": "template", "file": "t.yaml", "n": 6, "seeds": 2} | keys
        return [row["best_known"] for row in run_here(instances=[entry], reference={"effort": 0})[0]]

    written(SMALL)
    assert best_known() == [4, 4]
    written(SMALL.replace("profit: 3", "profit: 5"))
    assert best_known(labels="ordered") == [6]  # a second seed would give the same instance
    assert best_known() == [6, 6]
