"""From a config to a plan, to isolated runs, to stored records."""

from qkpbench.core import PACKAGE

# The wheel carries the workflow inside the package; a checkout has it beside the package.
WORKFLOW_HOME = PACKAGE / "workflow" if (PACKAGE / "workflow").is_dir() else PACKAGE.parent


def workflow_file(name: str) -> str:
    """Return a file of this version's workflow, so that a study folder never holds stale rules."""
    return str(WORKFLOW_HOME / name)
