"""Stored records: one JSON file each, with a checksum, named by a digest of all that it depends on."""

import json
import os
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel
from scipy import sparse

from qkpbench.core.atomic import replacing, write_text
from qkpbench.core.digests import digest_of
from qkpbench.core.errors import InputError
from qkpbench.instance import Instance
from qkpbench.own_code.observer import Observation

FORMAT_VERSION = 2

Model = TypeVar("Model", bound=BaseModel)


class Stored(NamedTuple, Generic[Model]):
    record: Model
    checksum: str


class Store:
    def __init__(self, results: str | Path) -> None:
        self.results, self.folder = str(results), Path(results) / "store"

    def path(self, key: str) -> Path:
        return self.folder / f"{key}.json"

    def read(self, key: str, model: type[Model]) -> Stored[Model] | None:
        """Return the record, or None if it is missing, damaged or edited, so that it is computed again."""
        try:
            with open(f"{self.folder}/{key}.json", "rb") as file:
                fields = json.loads(file.read())
            version, checksum = fields.pop("format_version"), fields.pop("checksum", "")
            is_intact = checksum == digest_of(fields)
            if is_intact and version == FORMAT_VERSION:
                return Stored(model.model_validate(fields), checksum)
            # Today's checksum leaves out the version. If it matches, a higher version is only damage. So a
            # later format must compute its checksum differently.
            is_newer = version > FORMAT_VERSION and not is_intact
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            return None
        if is_newer:
            raise InputError(
                f"{self.path(key)}: its format version is {version}, not {FORMAT_VERSION}; upgrade qkpbench"
            )
        return None

    def find(self, key: str, model: type[Model]) -> Model | None:
        stored = self.read(key, model)
        return stored.record if stored else None

    def get(self, key: str, model: type[Model]) -> Model:
        record = self.find(key, model)
        if record is None:
            raise InputError(
                f"{self.path(key)}: missing or damaged; run the same command again to compute it"
            )
        return record

    def put(self, key: str, record: BaseModel) -> None:
        """Write a record. One that it replaces is kept beside it."""
        fields, path = record.model_dump(), self.path(key)
        with suppress(OSError):
            os.link(path, path.with_suffix(f".{path.stat().st_mtime_ns}.replaced"))
        write_text(
            json.dumps({"format_version": FORMAT_VERSION, "checksum": digest_of(fields), **fields}), path
        )

    def put_by_content(self, folder: str, record: BaseModel) -> str:
        """Store a record that many others refer to, and return its key."""
        key = f"{folder}/{digest_of(record.model_dump())}"
        if self.read(key, type(record)) is None:
            self.put(key, record)
        return key

    def put_observation(self, observation: Observation | None) -> str | None:
        return None if observation is None else self.put_by_content("observations", observation)

    def put_instance(self, instance: Instance) -> None:
        """Keep an instance that a user's code or a hunt made, since making it again may be impossible."""
        with replacing(self.instance_path(instance.digest)) as scratch, open(scratch, "wb") as file:
            save_instance(instance, file)

    def find_instance(self, digest: str) -> Instance | None:
        try:
            instance = load_instance(self.instance_path(digest))
        except (FileNotFoundError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None
        return instance if instance.digest == digest else None

    def has_instance(self, digest: str) -> bool:
        return zipfile.is_zipfile(self.instance_path(digest))

    def instance_path(self, digest: str) -> Path:
        return self.folder / "instances" / f"{digest}.npz"


def save_instance(instance: Instance, file: IO[bytes]) -> None:
    upper = sparse.triu(instance.pairs, format="coo")
    about = json.dumps([instance.capacity, instance.name, instance.item_names])
    np.savez(file, np.array(about), instance.weights, instance.profits, upper.row, upper.col, upper.data)


def load_instance(path: str | Path) -> Instance:
    with np.load(path) as file:
        about, weights, profits, first, second, pair_profits = (file[f"arr_{place}"] for place in range(6))
    capacity, name, names = json.loads(str(about))
    return Instance.from_pairs(
        weights, first, second, pair_profits, capacity, profits=profits, name=name, item_names=names
    )
