"""The data files that a study refers to."""

import copy
import hashlib
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxres.errors import InputError
from jaxres.readers import ReadOptions
from jaxres.readers.lookup import read_columns


class Files:
    """Finds files relative to a study's folder, and remembers a hash of each and what its reader had to tell."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.hashes: dict[Path, str] = {}
        self.notices: list[str] = []

    def path(self, name: str) -> Path:
        path = self.folder / Path(name).expanduser()
        if not path.is_file() and "\\" in name:
            path = self.folder / name.replace("\\", "/")
        if not path.is_file():
            raise InputError(f"there is no file {path}. Paths are relative to the study file.")
        if path not in self.hashes:
            self.hashes[path] = digest(path)
        return path

    def table(
        self, name: str, columns: Sequence[str | int], options: ReadOptions, *, rows_count: bool = False
    ) -> tuple[Any, Any]:
        """The values of each of these columns, and the unit of each or None."""
        found = read_columns(self.path(name), columns, options, rows_count=rows_count)
        self.notices += [f"{name}: {notice}" for notice in found.notices]
        values, units = zip(*found, strict=True)
        return values, units

    def copied(self, document: dict[str, Any], folder: Path) -> dict[str, Any]:
        """Copy every file that `document` names to `folder/inputs`, and return a document that names the copies."""
        document = copy.deepcopy(document)
        copies: dict[Path, str] = {}
        for table in file_tables(document):
            source = self.path(table["file"])
            if source not in copies:
                if digest(source) != self.hashes[source]:
                    raise InputError(f"{source} has changed since the study was loaded. Load it again.")
                name = re.sub(r"[^\w.-]", "_", source.name)
                taken = any(Path(other).name.casefold() == name.casefold() for other in copies.values())
                copies[source] = f"inputs/{len(copies) + 1}/{name}" if taken else f"inputs/{name}"
                target = folder / copies[source]
                target.parent.mkdir(parents=True, exist_ok=True)
                if not (target.exists() and target.samefile(source)):
                    shutil.copyfile(source, target)
            table["file"] = copies[source]
        return document


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_tables(value: Any) -> Iterator[dict[str, Any]]:
    """Every table in a TOML document that names a file."""
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from file_tables(inner)
