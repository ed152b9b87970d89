"""What a study prints: what it is about to do, how far it is, and at the end its answer."""

import sys

from qkpbench.core.words import say_compiling
from qkpbench.experiment.plan import CLOSING_FILE, Closing
from qkpbench.experiment.planning.batches import worst_seconds
from qkpbench.experiment.stamps import stamp_path
from qkpbench.study.progress_bar import ProgressBar, in_words
from qkpbench.study.schedule import Schedule

KEY = "The ratio of optimum to value, as a geometric mean at the largest n. ≥ marks one that is not proved."
KEY_WITH_THEORY = (
    "Beside a guarantee: ratio / bound = ratio over bound. The bound leaves out its constant factor."
)
KEY_WITH_FACTOR = "G is the factor that the runs proved, with every constant: the ratio is at most G."


class Terminal:
    """Snakemake asks for the inputs of only those jobs that the targets need, and these are announced."""

    def __init__(self, schedule: Schedule, *, is_dry_run: bool) -> None:
        self._schedule, self._is_dry_run = schedule, is_dry_run
        self._announced: set[str] = set()
        self._said: set[str] = set()
        self.bar = ProgressBar()
        self._say(*schedule.notices)

    def announce(self, experiment: str) -> None:
        if experiment in self._announced:
            return
        self._announced.add(experiment)
        plan = self._schedule.plans[experiment]
        self._say(self._schedule.sizes[experiment], *self._schedule.redone[experiment])
        if plan.batches or self._is_dry_run:  # the end is too late for a warning about a long study
            self._say(*(f"{experiment}: warning: {note}" for note in plan.view.notes))
        if self._is_dry_run and plan.batches:
            span = in_words(sum(worst_seconds(plan, plan.batch(each)) for each in range(len(plan.batches))))
            self._say(f"{experiment}: if every run used all its time, that would be {span} on one core")

    def announce_compiling(self) -> None:
        if not self._is_dry_run:
            say_compiling()

    def _say(self, *lines: str) -> None:
        for line in lines:
            if line not in self._said:
                self._said.add(line)
                print(line, file=sys.stderr)

    def close(self) -> None:
        results = self._schedule.results
        names = [name for name in self._schedule.plans if name in self._announced]
        if not names:
            return
        closings = {
            name: Closing.model_validate_json((results / name / CLOSING_FILE).read_bytes())
            for name in names
            if stamp_path(results / name, "tables").exists() and (results / name / CLOSING_FILE).exists()
        }
        lines = closing_lines(closings)
        if (results / "report.html").exists():
            lines.append(f"The report is {results / 'report.html'}")
        else:
            lines.append(f"The results are in {', '.join(str(results / name) for name in names)}")
        print("\n".join(lines), file=sys.stderr)


def closing_lines(closings: dict[str, Closing]) -> list[str]:
    lines = ["", KEY]
    if any(closing.has_theory for closing in closings.values()):
        lines.append(KEY_WITH_THEORY)
    if any(closing.has_factor for closing in closings.values()):
        lines.append(KEY_WITH_FACTOR)
    for name, closing in closings.items():
        lines += [f"{name}: {closing.certainty}", *(f"  {line}" for line in closing.table)]
    lines.append("")
    return lines + [
        f"{name}: {warning}" for name, closing in closings.items() for warning in closing.warnings
    ]
