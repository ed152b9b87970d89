"""A template as text: its YAML file, and the table that describes it."""

import re
from collections.abc import Sequence
from string import ascii_uppercase

from ruamel import yaml

from qkpbench.core.errors import InputError, unknown
from qkpbench.families.template.model import ONE, ZERO, Group, Join, Template, Term
from qkpbench.formats.text import FilePath
from qkpbench.formats.yaml_file import read_yaml

MOST_GROUPS = 12  # the best known set tries every subset of them
LABELS = ("ordered", "shuffled")

_TERM = re.compile(r"(?:([0-9]{1,18})(?: *[*·]? *(?=m)|$))?(m(?: *(?:\^|\*\*) *([0-9]))?)?")
_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3", "⁴": "^4"})


def read_template(path: FilePath) -> Template:
    return _Reader(path).template(read_yaml(path).root)


class _Reader:
    """Reads YAML's nodes, which know their lines, and in which a group called `no` or `1` is still text."""

    def __init__(self, path: FilePath) -> None:
        self.path = path

    def template(self, root: yaml.Node) -> Template:
        keys = self._keys(root, "a template", ("capacity", "groups"), ("joins", "labels"))
        listed = keys["groups"]
        if not isinstance(listed, yaml.MappingNode) or not listed.value:
            raise self._error(listed, "groups: expected names with groups, such as `A: {size: m, weight: 1}`")
        if len(listed.value) > MOST_GROUPS:
            raise self._error(listed, f"{len(listed.value)} groups are past the limit of {MOST_GROUPS}")
        groups = {self._text(name, "groups"): self._group(node) for name, node in listed.value}
        joins = self._joins(keys["joins"], groups) if "joins" in keys else ()
        labels = self._text(keys["labels"], "labels") if "labels" in keys else "shuffled"
        if labels not in LABELS:
            raise self._error(keys["labels"], f"labels: {unknown('value', labels, LABELS)}")
        template = Template(self._term(keys, "capacity"), tuple(groups.values()), joins, labels == "shuffled")
        if template.degree == 0:
            raise self._error(listed, "no group's size has an m, so the instances would not grow")
        return template

    def _group(self, node: yaml.Node) -> Group:
        keys = self._keys(node, "a group", ("size", "weight"), ("profit",))
        profit = self._term(keys, "profit", may_be_zero=True) if "profit" in keys else ZERO
        return Group(self._term(keys, "size"), self._term(keys, "weight"), profit)

    def _joins(self, listed: yaml.Node, groups: dict[str, Group]) -> tuple[Join, ...]:
        if listed.value == "":
            return ()
        if not isinstance(listed, yaml.SequenceNode):
            raise self._error(listed, "joins: expected a list, such as `- {groups: [A, B], profit: 1}`")
        joins: dict[tuple[int, int], Join] = {}
        for node in listed.value:
            join = self._join(node, groups)
            if (join.first, join.second) in joins:
                raise self._error(node, "these groups are joined twice")
            joins[join.first, join.second] = join
        return tuple(joins.values())

    def _join(self, node: yaml.Node, groups: dict[str, Group]) -> Join:
        keys = self._keys(node, "a join", ("groups", "profit"), ("parts",))
        ends = keys["groups"]
        if not isinstance(ends, yaml.SequenceNode) or len(ends.value) != 2:
            raise self._error(
                ends, "groups: expected two names, such as [A, B], or [A, A] for pairs within A"
            )
        names = [self._text(end, "groups") for end in ends.value]
        parts = self._term(keys, "parts") if "parts" in keys else ONE
        for name in names:
            if name not in groups:
                raise self._error(ends, unknown("group", name, groups))
            if parts > groups[name].size:
                raise self._error(node, f"{name} has {groups[name].size} items, too few for {parts} parts")
        if names[0] == names[1] and Term(parts.power, 2 * parts.coefficient) > groups[names[0]].size:
            raise self._error(node, f"a part of {names[0]} would have only one item, and so no pair")
        first, second = sorted(map(list(groups).index, names))
        return Join(first, second, self._term(keys, "profit"), parts)

    def _keys(
        self, node: yaml.Node, what: str, required: Sequence[str], optional: Sequence[str]
    ) -> dict[str, yaml.Node]:
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, f"expected {what}, with the keys {' and '.join(required)}")
        for key, _ in node.value:
            if key.value not in (*required, *optional):
                raise self._error(key, unknown("key", self._text(key, what), (*required, *optional)))
        keys = {key.value: value for key, value in node.value}
        for name in required:
            if name not in keys:
                raise self._error(node, f"{what} needs the key {name!r}")
        return keys

    def _term(self, keys: dict[str, yaml.Node], key: str, may_be_zero: bool = False) -> Term:
        text = self._text(keys[key], key)
        match = _TERM.fullmatch(text.translate(_SUPERSCRIPTS))
        if not text or not match:
            expected = "a whole number times a whole power of m, such as 3, m or 2m^2"
            raise self._error(keys[key], f"{key}: expected {expected}, got {text!r:.40}")
        coefficient, power = int(match[1] or 1), int(match[3] or 1) if match[2] else 0
        if coefficient == 0 and not may_be_zero:
            raise self._error(keys[key], f"{key}: should be at least 1, got {text}")
        return Term(power, coefficient) if coefficient else ZERO

    def _text(self, node: yaml.Node, key: str) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise self._error(node, f"{key}: expected one value, and not a list or keys")
        return str(node.value).strip()

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {cause}")


def as_yaml(template: Template) -> str:
    lines = [f"capacity: {template.capacity}", "groups:"]
    for name, (size, weight, profit) in zip(ascii_uppercase, template.groups, strict=False):
        own = "" if profit == ZERO else f", profit: {profit}"
        lines.append(f"  {name}: {{size: {size}, weight: {weight}{own}}}")
    if template.joins:
        lines.append("joins:")
    for first, second, profit, parts in template.joins:
        names, cut = f"{ascii_uppercase[first]}, {ascii_uppercase[second]}", f", parts: {parts}"
        lines.append(f"  - {{groups: [{names}], profit: {profit}{'' if parts == ONE else cut}}}")
    lines.append(f"labels: {'shuffled' if template.shuffled else 'ordered'}")
    return "\n".join(lines) + "\n"


def table_rows(template: Template) -> list[list[str]]:
    """Return a heading, and a row for each group. A join stands in the row of its first group."""
    rows = [["group", "items", "weight", "own profit", "pairs, and the profit of each"]]
    for place, group in enumerate(template.groups):
        joins = [_join_in_words(template, join) for join in template.joins if join.first == place]
        rows.append([ascii_uppercase[place], *map(str, group), "; ".join(joins)])
    return rows


def _join_in_words(template: Template, join: Join) -> str:
    first, second = ascii_uppercase[join.first], ascii_uppercase[join.second]
    sizes = template.groups[join.first].size, template.groups[join.second].size
    ends = f"within {first}" if first == second else f"between {first} and {second}"
    if join.parts == ONE:
        shape = "all"
    elif sizes[0] == sizes[1] == join.parts or (
        first == second and sizes[0] == Term(join.parts.power, 2 * join.parts.coefficient)
    ):
        shape = "a matching"
    elif join.parts in sizes:
        shape = f"{join.parts} disjoint stars"
    else:
        shape = f"{join.parts} disjoint complete blocks"
    return f"{shape} {ends}: {join.profit}"
