"""The config, validated. config/README.md describes each key."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from qkpbench.core.errors import InputError, nearest, unknown
from qkpbench.core.params import BaseParams, Model, parse_params
from qkpbench.experiment.config_file import as_typed

_PATH_VARIABLE = re.compile(r"<[a-z][a-z0-9_]*>")
_PASSED_ON = "params."
RESERVED_NAMES = {"store", "report.html", "overview", "readme.md"}


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _as_text(value: Any) -> Any:
    """YAML reads a name such as 1.10 as a number."""
    return value if isinstance(value, list | dict | bool | None) else as_typed(value)


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Texts = Annotated[list[Text], BeforeValidator(listed)]
Entries = Annotated[list[Any], BeforeValidator(listed), Field(min_length=1)]


def _without_path_variable(text: str) -> str:
    if match := _PATH_VARIABLE.search(text):
        raise ValueError(f"cannot hold {match[0]}, which Snakemake takes for a variable")
    return text


class ReferenceConfig(BaseParams):
    effort: float = Field(1, ge=0, le=10**6)


class TableConfig(BaseParams):
    solvers: Texts = Field(default_factory=list, min_length=1)
    columns: Texts = Field(default_factory=list, min_length=1)
    group_by: Texts = Field(default_factory=list, min_length=1)
    across: Texts = Field(default_factory=list, min_length=1)

    @field_validator("across")
    @classmethod
    def _is_one_name(cls, names: list[str]) -> list[str]:
        if len(names) > 1:
            raise ValueError("takes one parameter; put the others into `group_by`")
        return names


class ExperimentConfig(BaseParams):
    name: Text
    description: Annotated[str, BeforeValidator(_as_text)] | None = None
    instances: Entries
    solvers: Entries
    known_values: Texts = Field(default_factory=list)
    ignore_unmatched: bool = False
    time_limit: Any = None  # these two are checked with each solver, which may set its own
    memory_limit_mb: Any = 4000
    grace: float = Field(5, ge=0)
    reference: dict[str, Any] = Field(default_factory=dict)
    losses: bool = False
    jobs: int = Field(16, ge=1)
    x: Text = "n"
    features: Texts = Field(default_factory=list)
    table: dict[str, Any] = Field(default_factory=dict)

    @field_validator("name")
    @classmethod
    def _is_plain_folder_name(cls, name: str) -> str:
        if not re.fullmatch(r"\w[^/\\{}\x00-\x1f]*(?<![ .])", name) or len(name.encode()) > 200:
            raise ValueError("should be a folder name that starts with a letter or digit, without / \\ { }")
        if name.casefold() in RESERVED_NAMES:
            raise ValueError("is taken by the study's own files")
        return _without_path_variable(name)

    @property
    def effort(self) -> float:
        return parse_params(ReferenceConfig, self.reference, "reference", "key").effort


class StudyConfig(BaseParams):
    results: Text = "results"
    experiments: Entries
    placeholders: bool = False
    retry_failed: bool = False
    rerun: bool | Texts = False

    @field_validator("rerun", mode="before")
    @classmethod
    def _read_truth_value(cls, value: Any) -> Any:
        """Snakemake passes `--config rerun=true` on as text."""
        return {"true": True, "false": False}.get(value.lower(), value) if isinstance(value, str) else value

    @field_validator("results")
    @classmethod
    def _has_no_wildcard(cls, path: str) -> str:
        if re.search(r"[{}\x00-\x1f]", path):
            raise ValueError("cannot hold braces, which Snakemake takes for wildcards")
        return _without_path_variable(path)


def parse_config(values: Any) -> tuple[StudyConfig, list[ExperimentConfig]]:
    study = parse_params(StudyConfig, as_mapping(values, "the top level"), "the top level", "key")
    experiments: dict[str, ExperimentConfig] = {}
    for place, entry in enumerate(study.experiments):
        where = f"experiments[{place}]"
        experiment = parse_params(ExperimentConfig, as_mapping(entry, where), where, "key")
        if experiments.setdefault(experiment.name.casefold(), experiment) is not experiment:
            raise InputError(f"{where}: name: {experiment.name!r} is used twice")
    return study, list(experiments.values())


def results_folder(values: Mapping[str, Any]) -> str:
    """Return where a config's results go, without checking the rest of it."""
    return str(Path(as_typed(values.get("results", "results"))).expanduser())


def as_mapping(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: expected keys with values, got {value!r:.60}")
    return {str(key): each for key, each in value.items()}


def with_params(entry: Mapping[str, Any], own_keys: Collection[str]) -> dict[str, Any]:
    """Return an entry with its `params` among its other keys.

    A parameter that has the name of one of our own keys becomes `params.NAME`, in labels and columns too.
    """
    merged = {}
    for key, value in entry.items():
        if key != "params":
            merged[key] = value
            continue
        for name, each in as_mapping(value, "params").items():
            is_taken = name in own_keys or name == "params"
            if name in entry and not is_taken:
                raise InputError(f"params: {name} is given twice, here and in the entry itself")
            merged[_PASSED_ON + name if is_taken else name] = each
    return merged


def pop_options(model: type[Model], entry: dict[str, Any], *keys: str) -> Model:
    """Take these keys out of an entry, or else all that the model has, and check them."""
    given = {key: entry.pop(key) for key in keys or model.model_fields if key in entry}
    return parse_params(model, given, "the entry", "key")


def as_passed(params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters under the names by which the user's code knows them."""
    return {key.removeprefix(_PASSED_ON): value for key, value in params.items()}


def one_of(values: Mapping[str, Any], kinds: tuple[str, ...]) -> str:
    """Return the key that says what kind an entry is."""
    given = [key for key in kinds if key in values]
    if len(given) == 1:
        return given[0]
    misspelt = [key for key in values if nearest(key, kinds)]
    if misspelt and not given:
        raise InputError(unknown("key", misspelt[0], kinds))
    choices = f"{', '.join(f'`{key}`' for key in kinds[:-1])} and `{kinds[-1]}`"
    hint = "; a parameter of such a name goes under `params`" if given else ""
    raise InputError(f"give one of {choices}{hint}")
