"""The entries `archive:` of `instances` and of `solvers`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic import Field

from qkpbench.core.errors import InputError, blame, unknown
from qkpbench.core.label import Label
from qkpbench.core.params import BaseParams, parse_params
from qkpbench.experiment.archived_runs import Source, sources
from qkpbench.experiment.case import ArchivedCase
from qkpbench.experiment.config import Text, Texts
from qkpbench.experiment.entrant import ArchivedEntrant
from qkpbench.experiment.records import FoundSet

ARCHIVE = "archive"


class ArchiveEntry(BaseParams):
    archive: Texts = Field(min_length=1)
    experiment: Text | None = None


class SolversEntry(ArchiveEntry):
    solver: Texts = Field(default_factory=list)
    label: Text | None = None


def archived_cases(values: dict[str, Any]) -> list[ArchivedCase]:
    """Return each instance of the archives once, with the best set that any of them has for it."""
    entry = parse_params(ArchiveEntry, values, "the entry", "key")
    chosen = sources(entry.archive, entry.experiment)
    cases: dict[object, ArchivedCase] = {}
    best: dict[str, FoundSet] = {}
    for source in chosen:
        archive, experiment = source
        if entry.experiment is None and len(names := archive.manifest.experiments) > 1:
            raise InputError(
                f"{archive.path} has several experiments; name one of {', '.join(names)} as `experiment`"
            )
        for instance in experiment.instances:
            case = ArchivedCase.of(instance, archive.path)
            cases.setdefault(case.archived_identity, case)
        for digest, found in _sets(source):
            if digest not in best or found.value > best[digest].value:
                best[digest] = found
    for case in cases.values():
        case.best = best[case.archived.metadata.digest]
    return list(cases.values()) if len(chosen) == 1 else _in_order_of_seeds(list(cases.values()))


def _sets(source: Source) -> Iterator[tuple[str, FoundSet]]:
    instances = source.experiment.instances
    for each in instances:
        yield from ((each.metadata.digest, found) for found in each.sets().values())
    for run in source.experiment.runs:
        if run.items is not None and run.value is not None:
            yield instances[run.instance].metadata.digest, FoundSet(items=run.items, value=run.value)


def _in_order_of_seeds(cases: list[ArchivedCase]) -> list[ArchivedCase]:
    """Put together the cases that differ only in their seed, as one entry with all the seeds would."""
    groups = defaultdict(list)
    for place, case in enumerate(cases):
        groups[place if case.seed is None else (case.series, case.size)].append(case)
    return [case for group in groups.values() for case in sorted(group, key=lambda case: case.seed or 0)]


def archived_entrants(values: dict[str, Any]) -> Iterator[ArchivedEntrant]:
    """Yield the solvers that the entry names, or else all that the archives have."""
    entry = parse_params(SolversEntry, values, "the entry", "key")
    chosen = sources(entry.archive, entry.experiment)
    labels = {str(label): label for source in chosen for label in source.experiment.solvers}
    named = labels if not entry.solver else {}
    for name in entry.solver:
        named |= _matching(name, labels, entry.archive)
    if entry.label and len({label.name for label in named.values()}) > 1:
        raise InputError("label: it can rename only one solver, so name that as `solver`")
    for text, label in named.items():
        yield ArchivedEntrant(
            label=Label(name=entry.label or label.name, settings=label.settings),
            target=" or ".join(entry.archive),
            archives=entry.archive,
            experiment=entry.experiment,
            archived_as=text,
            params=_shared_params(chosen, text),
        )


def _matching(name: str, labels: dict[str, Label], paths: list[str]) -> dict[str, Label]:
    """A name without settings stands for all the points of its grid."""
    if name in labels:
        return {name: labels[name]}
    matching = {text: label for text, label in labels.items() if label.name == name}
    if not matching:
        with blame(", ".join(paths)):
            raise InputError(unknown("solver", name, labels))
    return matching


def _shared_params(chosen: list[Source], solver: str) -> dict[str, Any]:
    """Return every parameter of the solver's runs, with None for one in which they differ."""
    shared: dict[str, Any] = {}
    for run in (run for source in chosen for run in source.experiment.runs if run.solver == solver):
        for key, value in run.conditions.params.items():
            if shared.setdefault(key, value) != value:
                shared[key] = None
    return shared
