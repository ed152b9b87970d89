"""What the solvers, branches and families of a study are, in words for a newcomer."""

import ast

import pandas as pd

from qkpbench.analysis.formulas import written
from qkpbench.analysis.variants import is_switched_on, is_the_papers
from qkpbench.core import PACKAGE

METHODS = {
    "greedy": "Adds items by profit per weight, or removes them by loss per weight, whichever is better.",
    "highs": "Exact: the open-source solver HiGHS, on an integer linear program.",
    "scip": "Exact: the open-source solver SCIP, on an integer quadratic program.",
    "breakpoints": "Finds two good sets by minimum cuts, and fits them to the capacity greedily.",
    "tabu": "A local search that adds, drops and swaps items, and avoids undoing its latest moves.",
    "hybrid": "A local search from the sets of an extended Taylor's algorithm, whose bound it keeps.",
    "branch_and_bound": "Exact: searches all sets, but skips those that a bound rules out.",
    "function": "A Python function that the study's author supplied.",
    "command": "A program that the study's author supplied.",
    "answers": "Answers that were found elsewhere, and checked here.",
}
ORACLES = {
    "caterpillar": "the oracle of Bhaskara et al.",
    "fkp": "the oracle of Feige, Kortsarz and Peleg",
    "degree": "an oracle that picks by degree",
    "exact": "an exact oracle",
}
BRANCHES = {
    "1": "The items' own profits alone, which is an ordinary knapsack.",
    "2": "Pairs of very light items. They all fit, so all are taken.",
    "3": "Pairs of items of about equal weight. The oracle picks a dense subgraph.",
    "4": "Pairs of a very light and a heavier item. It takes the items with the most pairs.",
    "5.1": "Pairs between two classes of weight. It takes the items with the most pairs.",
    "5.2": "The same pairs, where the lighter items are many. The oracle gets copies of the heavier ones.",
    "5.3": "The same pairs, starting from the partners of one item. It is not in the paper.",
    "5.4": "The same pairs, with the oracle on random samples of the items. It is not in the paper.",
    "star": "Replaces 4 and 5 if at most three heavier items fit: one of them, with its lightest partners.",
}


def what_solver_is(run: pd.Series) -> str:
    """Describe the solver of a run. An archive from a later release may have a method that we do not know."""
    if run["method"] != "taylor":
        return METHODS.get(run["method"], "")
    if is_the_papers(run):
        oracle = ORACLES.get(run.get("solver.dks", "caterpillar"), "an oracle of the study's author")
        return f"The paper's algorithm, with {oracle} (α = {written(run['alpha'])})."
    additions = []
    if is_switched_on(run, "sampled"):
        additions.append("the branches 5.3 and 5.4, which improve the bound")
    elif is_switched_on(run, "refined"):
        additions.append("the branch 5.3, which improves the bound")
    if is_switched_on(run, "fill"):
        additions.append("a greedy step that fills the room left")
    return f"Adds to the paper's algorithm {', and '.join(additions)}."


def branches_of(runs: pd.DataFrame) -> dict[str, str]:
    """Return the branches that the solvers of these runs have."""
    return {name: words for name, words in BRANCHES.items() if f"detail.parts_{name}" in runs}


def families_of(runs: pd.DataFrame) -> dict[str, str]:
    """Return the first line of each built-in family's docstring. Importing the families would be slow."""
    modules = {path.stem: path for path in (PACKAGE / "families").glob("*.py")}
    modules |= {path.parent.name: path for path in (PACKAGE / "families").glob("*/__init__.py")}
    families = {}
    for name in runs["family"].unique():
        if name in modules:
            docstring = ast.get_docstring(ast.parse(modules[name].read_bytes())) or ""
            families[name] = docstring.partition("\n")[0].replace("`", "")
    if (runs["hunted"] != "").any():
        families["hunt"] = "The finds of a search for instances on which one solver does badly."
    return families
