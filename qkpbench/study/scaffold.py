"""`qkpbench init`: a study folder that needs no checkout."""

import json
import platform
import re
import shutil
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from qkpbench.core.errors import InputError
from qkpbench.experiment import WORKFLOW_HOME
from qkpbench.own_code.fingerprint import version_of

_COPIED = ("Snakefile", "config/*.*", "profiles/*/*.yaml")
_RENAMED = {
    Path("config/starter.yaml"): Path("config/config.yaml"),
    Path("config/config.yaml"): Path("config/default.yaml"),
}
_PINS = "constraints.txt"
_LINK_INTO_REPOSITORY = re.compile(r"\[(?P<text>[^\]]+)\]\(\.\./(?P<page>[^)#]+)[^)]*\)")


def create_study(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    sources = {path.relative_to(WORKFLOW_HOME): path for each in _COPIED for path in WORKFLOW_HOME.glob(each)}
    sources = {_RENAMED.get(name, name): path for name, path in sources.items()}
    for name in (*sources, Path(_PINS)):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} exists already, and init overwrites nothing; choose another folder"
            )
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / name)
    _replace_links_by_page_names(folder / "config/README.md")
    header = [
        f"# The versions in use when this study was made, under Python {platform.python_version()}.",
        f"# Install qkpbench from its wheel or repository{_commit()}, with: pip install -c {_PINS} SOURCE",
    ]
    pins = [f"{name}=={version}" for name, version in sorted(installed_versions().items())]
    (folder / _PINS).write_text("\n".join([*header, *pins, ""]))


def _replace_links_by_page_names(readme: Path) -> None:
    """A study folder has no copy of the manual, so a link into it would be dead."""
    text = readme.read_text(encoding="utf-8")
    readme.write_text(_LINK_INTO_REPOSITORY.sub(r"\g<text> (qkpbench's \g<page>)", text), encoding="utf-8")


def installed_versions() -> dict[str, str]:
    """Return the versions of qkpbench, its installed extras, and all that they need."""
    versions: dict[str, str] = {}
    pending, seen = [Requirement("qkpbench[scip,slurm]")], set()
    while pending:
        wanted = pending.pop()
        name, extras = canonicalize_name(wanted.name), ("", *sorted(wanted.extras))
        version = version_of(name)
        if (name, extras) in seen or not version:
            continue
        seen.add((name, extras))
        versions[name] = version
        for need in map(Requirement, metadata.requires(name) or ()):
            if not need.marker or any(need.marker.evaluate({"extra": extra}) for extra in extras):
                pending.append(need)
    return versions


def _commit() -> str:
    origin = json.loads(metadata.distribution("qkpbench").read_text("direct_url.json") or "{}")
    commit = origin.get("vcs_info", {}).get("commit_id")
    return f" at commit {commit}" if commit else ""
