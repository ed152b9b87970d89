"""What YAML 1.1 reads otherwise than people mean it: `010`, `1e-3`, a label `1.10`, a key given twice."""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from qkpbench.core.errors import InputError
from qkpbench.formats.text import FilePath
from qkpbench.formats.yaml_file import check_file

_LEADING_ZERO = re.compile(r"[-+]?0[0-9]+")
_EXPONENT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][-+]?[0-9]+")
_NAMES = ("name", "label", "hunt", "against", "names", "results", "rerun")


class Unquoted(str):
    """A number such as 1e-3, which YAML reads as text. Labels, seeds and commands keep it as text."""


class _Float(float):
    text: str


class _Int(int):
    text: str


def as_typed(value: Any) -> str:
    """Return a name as it stands in the file, though YAML may have made a number of it."""
    return str(getattr(value, "text", value))


def read_config(path: FilePath) -> Mapping[str, Any]:
    """Read a config file as the workflow reads it."""
    from snakemake.common.configfile import load_configfile

    root = check_file(path)
    if not isinstance(root, yaml.MappingNode | None):
        raise InputError(f"{path}: expected keys with values, such as `experiments:`")
    return as_meant(load_configfile(str(path)), root)


def as_meant(value: Any, node: yaml.Node | None, key: str = "") -> Any:
    """Correct a loaded config by the file that it came from. What was set elsewhere stays as it is."""
    if isinstance(node, yaml.MappingNode) and isinstance(value, Mapping):
        yaml.constructor.SafeConstructor().flatten_mapping(node)  # follows `<<: *anchor`
        nodes = {name.value: child for name, child in node.value if isinstance(name, yaml.ScalarNode)}
        labels = ["solvers"] if key == "table" else []
        return {
            name: as_meant(each, nodes.get(name), "label" if name in labels else name)
            for name, each in value.items()
        }
    if isinstance(node, yaml.SequenceNode) and isinstance(value, list) and len(value) == len(node.value):
        return [as_meant(each, child, key) for each, child in zip(value, node.value, strict=True)]
    if not isinstance(node, yaml.ScalarNode) or node.style:
        return value
    text = node.value
    if value == text and isinstance(value, str):
        return Unquoted(text) if _EXPONENT.fullmatch(text) or _LEADING_ZERO.fullmatch(text) else value
    if type(value) not in (int, float) or value != yaml.safe_load(text):
        return value
    number = int(text) if _LEADING_ZERO.fullmatch(text) else value
    if key not in _NAMES:
        return number
    named = _Int(number) if isinstance(number, int) else _Float(number)
    named.text = text
    return named


def unquoted_in(value: Any) -> list[str]:
    """Return the texts in an entry that were meant as numbers."""
    if isinstance(value, Mapping | list):
        inner = value.values() if isinstance(value, Mapping) else value
        return sorted({text for each in inner for text in unquoted_in(each)})
    return [str(value)] if isinstance(value, Unquoted) else []


def with_numbers(value: Any, unquoted: list[str]) -> Any:
    """Return parameters as a user's function gets them."""
    if isinstance(value, dict):
        return {key: with_numbers(each, unquoted) for key, each in value.items()}
    if isinstance(value, list):
        return [with_numbers(each, unquoted) for each in value]
    if isinstance(value, str) and value in unquoted:
        return int(value) if _LEADING_ZERO.fullmatch(value) else float(value)
    return value


def plain(value: Any) -> Any:
    """Return a config in the types of JSON, with names as they were typed."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return value if value is None or type(value) in (bool, int, float) else as_typed(value)
