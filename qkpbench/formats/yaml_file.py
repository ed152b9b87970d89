"""The syntax of a YAML file, be it a config or a template."""

from typing import Any, NamedTuple

from ruamel.yaml import YAML, Node, RoundTripConstructor, YAMLError
from ruamel.yaml.constructor import DuplicateKeyError

from qkpbench.core.errors import InputError, one_line
from qkpbench.formats.text import FilePath, read_text


class Document(NamedTuple):
    value: Any
    root: Node  # the nodes know their lines


def read_yaml(path: FilePath) -> Document:
    return parse_yaml(read_text(path), path, RoundTripConstructor)


def parse_yaml(text: str, path: FilePath, constructor: type[RoundTripConstructor]) -> Document:
    """Refuse a syntax error with its line, a key given twice, and a file that says nothing."""
    yaml = YAML()
    yaml.Constructor = constructor
    try:
        root = yaml.compose(text)
        if root is None:
            raise InputError(f"{path}: the file is empty")
        return Document(yaml.constructor.construct_document(root), root)
    except DuplicateKeyError as error:
        key = error.problem.split('"')[1]  # only its message has the key
        raise InputError(
            f"{path}, line {error.problem_mark.line + 1}: the key {key!r} is given twice"
        ) from None
    except YAMLError as error:
        raise InputError(_syntax_error(path, error)) from None


def _syntax_error(path: FilePath, error: YAMLError) -> str:
    mark, start = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    cause = one_line(str(getattr(error, "problem", None) or error))
    if mark is None:
        return f"{path}: this is not YAML: {cause}"
    within = f", in what starts on line {start.line + 1}" if start and start.line < mark.line else ""
    return f"{path}, line {mark.line + 1}: this is not YAML: {cause}{within}"
