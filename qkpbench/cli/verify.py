"""The command `verify`."""

from typing import Annotated

import typer

from qkpbench import formats
from qkpbench.cli.options import Capacity, File, InputFormat, read_files
from qkpbench.core.errors import MissingCapacity


def verify(
    file: File,
    solution: Annotated[
        str,
        typer.Argument(
            metavar="SOLUTION",
            help="Lines of JSON with `items` or `x`, or 0-based indices; or a file of them.",
        ),
    ],
    capacity: Capacity = None,
    input_format: InputFormat = None,
) -> None:
    """Recompute a solution. Exits with 1 if it does not fit, or is not worth what it claims."""
    from qkpbench.cli.verification import parse_submissions, verdicts

    submissions = parse_submissions(solution)
    stated = [each.stated["capacity"] for each in submissions if "capacity" in each.stated]
    try:
        instances = list(read_files([file], capacity, input_format))
    except MissingCapacity:
        if not stated:
            raise
        items = formats.read(file, capacity=0, format=input_format)
        instances = list(dict.fromkeys(map(items.with_capacity, stated)))
    results = list(verdicts(instances, submissions))
    print("\n".join(words for _, words in results))
    raise typer.Exit(0 if all(holds for holds, _ in results) else 1)
