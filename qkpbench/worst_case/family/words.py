"""What a hunt for a family found, in sentences and tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qkpbench.core.words import counted
from qkpbench.families.template.text import table_rows

if TYPE_CHECKING:
    from qkpbench.worst_case.family.find import FamilyFind


def verdict(find: "FamilyFind") -> list[str]:
    """Return the result, and what a reader must know before quoting it."""
    sentences = [_growth(find)]
    if find.above_theory and find.theory:
        sentences.append(
            f"This is ABOVE the solver's {find.theory.kind} of {find.theory.exponent:.2f}. "
            "Either that is wrong, or the growth ends beyond these sizes."
        )
    if find.broke:
        sentences.append(f"The solver broke: it {find.broke.message}.")
    if find.persists and not all(each.value for each in find.measurements):
        sentences.append(
            "Where the solver gets 0 its ratio is infinite. The exponent counts that value as 1."
        )
    if find.passed_over:
        sentences.append(
            f"The hunt passed over {counted(len(find.passed_over), 'instance')}: {find.passed_over[-1]}."
        )
    numbers = "constants" if find.constants else "O(n)"
    return [*sentences, f"Weights and profits were kept to {numbers}."]


def _growth(find: "FamilyFind") -> str:
    if find.persists:
        return (
            f"The ratio grows with the exponent {find.exponent:.2f}, like {_power_of_n(find)}. "
            f"This held up to n = {find.holds_up_to:,}, "
            f"on {len(find.measurements)} scales that played no part in the search."
        )
    if find.interrupted:
        return "The hunt was interrupted, so its best attempt is not confirmed."
    if find.exponent is None:
        return "No family persists: none could be measured on larger scales."
    return (
        "No family persists: on scales that played no part in the search, no ratio grew like a power of n. "
        f"The best attempt has the slope {find.exponent:z.2f} up to n = {find.measurements[-1].n:,}."
    )


def _power_of_n(find: "FamilyFind") -> str:
    exponent = find.limit_exponent
    if exponent.denominator > 1:
        return f"n^({exponent})"
    return "n" if exponent == 1 else f"n^{exponent}"


def family_table(find: "FamilyFind") -> str:
    template = find.template
    order = "in random order" if template.shuffled else "numbered group by group"
    caption = f"The capacity is {template.capacity}, and the items are {order}."
    return f"{_markdown(table_rows(template))}\n\n{caption}"


def measurements_table(find: "FamilyFind") -> str:
    rows = [["m", "n", "best known", "solver's mean", "ratio at least"]]
    for each in find.measurements:
        value = f"{each.value:,.1f}".removesuffix(".0")
        ratio = "infinite" if each.value == 0 < each.best_known else f"{each.ratio * 100 // 1 / 100:,.2f}"
        rows.append([str(each.m), f"{each.n:,}", f"{each.best_known:,}", value, ratio])
    return _markdown(rows)


def _markdown(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
