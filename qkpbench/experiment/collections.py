"""The public collections of instances: which files they hold, and how to download them.

Each file is named by its git blob id, the SHA-1 that git gives its content, so a download can be checked.
"""

from __future__ import annotations

import csv
import hashlib
import os
import shutil
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from platformdirs import user_cache_path

from qkpbench.core import PACKAGE
from qkpbench.core.atomic import replacing
from qkpbench.core.errors import InputError, unknown

if TYPE_CHECKING:
    from qkpbench.experiment.known_values import Known

HOST = "https://raw.githubusercontent.com"
MIRROR_VARIABLE = "QKPBENCH_MIRROR"  # a base URL that replaces HOST
CACHE_VARIABLE = "QKPBENCH_CACHE"


class Collection(NamedTuple):
    repository: str  # on GitHub
    commit: str
    folder: str
    credit: str


class CollectionFile(NamedTuple):
    name: str  # with its suffix
    blob: str  # its git blob id
    path: Path  # where it is cached, whether or not it is there yet


_QKP_INSTANCES = "0816keisuke/QKP-instances", "0cd8607a3bcad2ae9705ba993117cf21e5a8a349"
_BREAKPOINTS = "phil85/breakpoints-algorithm-for-qkp", "025a37e98e001a359ab2c9e3ed9a33c7ae04aec3"

COLLECTIONS = {
    "billionnet_soutif": Collection(*_QKP_INSTANCES, "instances/group1", "Billionnet and Soutif"),
    "group2": Collection(*_QKP_INSTANCES, "instances/group2", "Yang, Wang and Chu; Chen and Hao"),
    "group3": Collection(*_QKP_INSTANCES, "instances/group3", "Chen and Hao"),
    "qkplib": Collection(*_QKP_INSTANCES, "instances/qkplib", "the authors of Mendeley Data 82pxy6yv49"),
    "team_formation": Collection(*_BREAKPOINTS, "data", "Hochbaum, Baumann, Goldschmidt and Zhang"),
}


def listed(collection: str, pattern: str = "*") -> list[CollectionFile]:
    """The files whose names match a shell pattern, with or without their suffix. Nothing is downloaded."""
    if collection not in COLLECTIONS:
        raise InputError(unknown("collection", collection, COLLECTIONS))
    home = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("qkpbench")).expanduser().absolute()
    blobs = _blobs()[collection]
    files = [
        CollectionFile(name, blob, home / collection / name)
        for name, blob in blobs.items()
        if fnmatchcase(name, pattern) or fnmatchcase(Path(name).stem, pattern)
    ]
    if not files:
        first, *_, last = blobs
        raise InputError(f"no name in {collection} matches {pattern!r}; they run from {first} to {last}")
    return files


def fetch(collection: str, pattern: str = "*", folder: str | os.PathLike[str] | None = None) -> list[Path]:
    """Download the matching files that are not yet cached and intact, with progress on standard error.

    Returns their paths in the cache, or those of their copies in `folder`.
    """
    files = listed(collection, pattern)
    source = COLLECTIONS[collection]
    copies = [] if folder is None else [(file, Path(folder) / file.name) for file in files]
    to_copy = [(file, copy) for file, copy in copies if not _holds(copy, file.blob)]
    for _, copy in to_copy:
        if copy.exists():
            raise InputError(f"{copy} exists and is not the file of {collection}; move it away")
    needed = files if folder is None else [file for file, _ in to_copy]
    missing = [file for file in needed if not _holds(file.path, file.blob)]
    if missing:
        credit = f"{collection}: instances by {source.credit}, copied from github.com/{source.repository}"
        print(credit, file=sys.stderr)
    for count, file in enumerate(missing, 1):
        print(f"[{count}/{len(missing)}] downloading {file.name}", file=sys.stderr, flush=True)
        _download(source, file)
    for file, copy in to_copy:
        with replacing(copy) as scratch:
            shutil.copyfile(file.path, scratch)
    return [file.path for file in files] if folder is None else [copy for _, copy in copies]


def published_by_blob(blob: str, digests: Sequence[str]) -> list[Known]:
    """The published values of a file whose instances' digests are not shipped; for other files, none.

    `digests` are those of the file's instances under the file's own capacities, as `read_all(path)` lists
    them. A published value says nothing about another capacity. The shipped tables name the k-th instance
    `blob:<blob id>:<k>` in place of a digest. Each `Known` has the true digest, and that name as its `place`.
    """
    from qkpbench.experiment.known_values import published_values  # it loads numba

    names = {f"blob:{blob}:{position}": digest for position, digest in enumerate(digests)}
    published = published_values()
    return [
        published[name].model_copy(update={"digest": digest, "place": name})
        for name, digest in names.items()
        if name in published
    ]


def blob_id(path: Path) -> str:
    """What `git hash-object` prints for the file."""
    header = f"blob {path.stat().st_size}\0".encode()
    with open(path, "rb") as content:
        return hashlib.file_digest(content, lambda: hashlib.sha1(header, usedforsecurity=False)).hexdigest()


def _holds(path: Path, blob: str) -> bool:
    return path.is_file() and blob_id(path) == blob


@cache
def _blobs() -> dict[str, dict[str, str]]:
    blobs: dict[str, dict[str, str]] = {collection: {} for collection in COLLECTIONS}
    with open(PACKAGE / "data" / "collections.csv", encoding="utf-8") as table:
        for row in csv.DictReader(table):
            blobs[row["collection"]][row["name"]] = row["blob"]
    return blobs


def _download(source: Collection, file: CollectionFile) -> None:
    from requests import RequestException  # It is slow to import.

    from qkpbench.core.download import BUSY_STATUSES, download

    base = (os.environ.get(MIRROR_VARIABLE) or HOST).rstrip("/")
    url = f"{base}/{source.repository}/{source.commit}/{source.folder}/{file.name}"
    try:
        with replacing(file.path) as scratch:
            scratch.write_bytes(download(url))
            found = blob_id(scratch)
            if found != file.blob:
                raise InputError(
                    f"{url} is not the published file: its git blob id is {found}, not {file.blob}"
                )
    except RequestException as error:
        mirror = f"set {MIRROR_VARIABLE} to a mirror's URL"
        if error.response is not None:
            status = error.response.status_code
            advice = "The host is busy: try again later" if status in BUSY_STATUSES else "Check the address"
            raise InputError(
                f"{url} could not be downloaded (status {status}). {advice}, or {mirror}"
            ) from None
        raise InputError(
            f"{url} could not be downloaded ({type(error).__name__}). If this machine is offline, run "
            f"`qkpbench fetch` on another and copy the files to {file.path.parent}, or {mirror}"
        ) from None
    except OSError as error:
        raise InputError(
            f"{file.path} cannot be written: {(error.strerror or str(error)).lower()}; "
            f"{CACHE_VARIABLE} chooses another folder"
        ) from None
