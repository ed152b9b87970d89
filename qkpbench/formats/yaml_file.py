"""The syntax of a YAML file, be it a config or a template."""

from collections.abc import Iterator

import yaml

from qkpbench.core.errors import InputError
from qkpbench.formats.text import FilePath, read_text


def check_file(path: FilePath) -> yaml.Node | None:
    """Refuse a syntax error with its line, a key given twice, and a file that says nothing."""
    text = read_text(path)
    try:
        root = yaml.compose(text)
    except yaml.YAMLError as error:
        if text.lstrip().startswith("{") and "\t" in text:
            return None  # JSON may have tabs, and Snakemake reads it
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None) or error
        start = getattr(error, "context_mark", None)
        within = (
            f", in what starts on line {start.line + 1}" if mark and start and start.line < mark.line else ""
        )
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{where}: this is not YAML: {' '.join(str(cause).split())}{within}") from None
    if root is None:
        raise InputError(f"{path}: the file is empty")
    for node in _mappings(root, set()):
        names = [key.value for key, _ in node.value]
        for place, (key, _) in enumerate(node.value):
            if key.value in names[:place] and key.value != "<<":
                raise InputError(
                    f"{path}, line {key.start_mark.line + 1}: the key {key.value!r} is given twice"
                )
    return root


def _mappings(node: yaml.Node, visited: set[int]) -> Iterator[yaml.MappingNode]:
    if id(node) in visited or isinstance(node, yaml.ScalarNode):
        return
    visited.add(id(node))
    children = node.value
    if isinstance(node, yaml.MappingNode):
        yield node
        children = [value for _, value in node.value]
    for child in children:
        yield from _mappings(child, visited)
