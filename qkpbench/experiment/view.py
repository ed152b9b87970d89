"""How the config asks for an experiment to be shown."""

from dataclasses import dataclass, field


@dataclass
class View:
    x: str = "n"  # a column of runs.csv
    styles: dict[str, int] = field(default_factory=dict)  # each solver's place in the whole study
    notes: list[str] = field(default_factory=list)
    table: dict[str, list[str]] = field(default_factory=dict)  # the keys of `table:` that are given
    published_as: dict[str, str] = field(default_factory=dict)  # as in `ExperimentRecords`
    description: str = ""
    placeholders: bool = False  # whether plots and typeset tables are written even where they do not apply
