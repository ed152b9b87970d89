"""A printed table's Markdown and LaTeX files."""

from pathlib import Path

from qkpbench.analysis.files import files_of_table
from qkpbench.analysis.typeset.latex import as_latex
from qkpbench.analysis.typeset.markdown import as_markdown
from qkpbench.analysis.typeset.sheet import Sheet
from qkpbench.core.atomic import write_text


def write_sheet(sheet: Sheet, folder: Path, name: str) -> None:
    _, markdown, latex = files_of_table(name)
    write_text(as_markdown(sheet), folder / markdown)
    write_text(as_latex(sheet), folder / latex)


def remove_sheet(folder: Path, name: str) -> None:
    """What an earlier config left must not pass for current."""
    _, markdown, latex = files_of_table(name)
    (folder / markdown).unlink(missing_ok=True)
    (folder / latex).unlink(missing_ok=True)
