"""The folder that `operate` or `stress` writes. Its record says which files are theirs to replace."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jaxres.errors import InputError
from jaxres.files import locked
from jaxres.report.saved_run import Record
from jaxres.version import __version__
from jaxres.workflow.folder import read_json, write_record
from jaxres.workflow.replacing import ANOTHER, refuse_foreign

FORMAT = 1


class Outputs(NamedTuple):
    """A kind of folder: what it holds, the name of its record, and its other files."""

    kind: str
    record: str
    files: tuple[str, ...]

    def check(self, folder: str | os.PathLike[str] | None, overwrite: bool) -> None:
        """Raise, before any work is done, unless the folder can be written."""
        if folder is None:
            return
        folder = Path(folder)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Give a folder to write the {self.kind} in.")
        if (folder / "run.json").exists():
            raise InputError(f"{folder}: this folder holds a run. Give the {self.kind} a folder of its own.")
        if not (folder / self.record).exists():
            refuse_foreign(folder, self.files)
            return
        try:
            read_json(folder / self.record, FORMAT, {"jaxres"}, self.kind)
        except InputError as error:
            raise InputError(
                f"{folder}: its {self.record} is another program's, is damaged or is from a newer jaxres, so nothing "
                f"here is replaced. {ANOTHER}"
            ) from error
        if not overwrite:
            raise InputError(
                f"{folder}: this folder already holds a {self.kind}. Choose another folder, or replace it with "
                "--overwrite (overwrite=True in Python)."
            )

    @contextlib.contextmanager
    def writing(self, folder: Path, overwrite: bool, record: Record) -> Iterator[None]:
        """Hold the folder, with its new record and none of its old files."""
        with locked(folder):
            self.check(folder, overwrite)
            for name in self.files:
                (folder / name).unlink(missing_ok=True)
            write_record(folder, {"format": FORMAT, "jaxres": __version__} | record, self.record)
            yield
