"""Making room for results. Only what jaxres wrote is ever deleted or replaced, and only when that was asked for."""

import contextlib
import csv
import tempfile
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxres.errors import InputError
from jaxres.files import LOCK, atomic, checkpoint_files, locked
from jaxres.report.explorer.payload import DETAILS_FILE
from jaxres.report.saved_run import Record, holds_study
from jaxres.study.data_files import digest
from jaxres.workflow.folder import read_record, resume_command, write_record, write_reference

if TYPE_CHECKING:
    from jaxres.exact.reference import Reference
    from jaxres.study import Study

EVERY_RUN = ("front.csv", "decisions.csv", "history.npz", "report.html", "front.png")
RESERVED = ("study.toml", *EVERY_RUN, "validation.csv", "reference.csv", DETAILS_FILE, "inputs", "checkpoint")
ANOTHER = "Choose another folder."


def earlier_record(
    folder: Path, marker: str, read: Callable[[Path], Record], reserved: Iterable[str], overwrite: bool
) -> Record | None:
    """The record of the results that new ones would replace, if any. Raises unless the folder can be used.

    `marker` is the record's file, and `read` reads it. Without one, the folder must have none of `reserved`.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give a folder to write the results in.")
    if not (folder / marker).exists():
        refuse_foreign(folder, reserved)
        return None
    try:
        record = read(folder)
    except InputError as error:
        raise InputError(
            f"{folder}: its {marker} is another program's, is damaged or is from a newer jaxres, so nothing here is "
            f"replaced. {ANOTHER}"
        ) from error
    # One that died while it was making the folder has nothing to lose.
    if not overwrite and not (marker == "run.json" and record["status"] == "preparing"):
        raise InputError(
            f"{folder}: this folder already holds a run. Choose another folder, replace the run with --overwrite "
            f"(overwrite=True in Python), or finish it with: {resume_command(folder, record)}"
        )
    return record


def earlier_run(folder: Path, overwrite: bool) -> Record | None:
    return earlier_record(folder, "run.json", read_record, [*RESERVED, "compare.json"], overwrite)


def refuse_foreign(folder: Path, names: Iterable[str], ours: Collection[Path] = ()) -> None:
    for name in names:
        if ((path := folder / name).exists() or path.is_symlink()) and path not in ours:
            raise InputError(
                f"{folder}: it has its own {name}, which would be replaced. Move that, or choose another folder."
            )


def begins_with(path: Path, header: Sequence[str]) -> bool:
    """Whether a CSV file's first columns have these names, by which a table of ours is known."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            return [cell.removeprefix("'") for cell in next(csv.reader(file))[: len(header)]] == list(header)
    except (OSError, ValueError, StopIteration, csv.Error):
        return False


def run_files(folder: Path, record: Record, copied_again: Collection[str] = ()) -> list[Path]:
    """The files besides run.json that the run of `record` wrote. Those that a user added or edited are not among them.

    An edited copy of an input does count if its hash is in `copied_again`, as its content then lives on.
    """
    saved = record.get("saved_hashes", {})
    copies = [
        path
        for path in (folder / "study.toml", *(folder / "inputs").rglob("*"))
        if (name := path.relative_to(folder).as_posix()) in saved
        and path.is_file()
        and digest(path) in (saved[name], *copied_again)
    ]
    tables = [folder / name for name in ("front.csv", "decisions.csv", "validation.csv")]
    tables = [path for path in tables if begins_with(path, ["seed", "solution"])]
    others = [*EVERY_RUN[2:], *["reference.csv"] * bool(record.get("reference"))]
    others += [DETAILS_FILE] * (not holds_study(record))
    written = [path for name in others if (path := folder / name).is_file()]
    states = [path for path in checkpoint_files(folder / "checkpoint") if not path.name.startswith(LOCK)]
    return [*copies, *tables, *written, *states]


def study_copies(study: "Study") -> dict[str, tuple[str, bytes]]:
    """The hash and the content of each file that a run folder keeps of the study, by its path there."""
    if not study.file_backed:
        return {}
    # They are held aside, because the study may have come from the run that it replaces.
    with tempfile.TemporaryDirectory() as aside:
        study.save(aside)
        files = [path for path in sorted(Path(aside).rglob("*")) if path.is_file()]
        return {path.relative_to(aside).as_posix(): (digest(path), path.read_bytes()) for path in files}


def replaced_files(folder: Path, study: "Study", record: Record, copies: Iterable[str], overwrite: bool) -> list[Path]:
    """The files to delete before the run of `record` begins. Raises if it would write over any other."""
    earlier = earlier_run(folder, overwrite)
    old = [] if earlier is None else run_files(folder, earlier, study.input_hashes.values())
    wanted = {"validation.csv": record["held_out_years"], "reference.csv": record.get("reference")}
    wanted[DETAILS_FILE] = not holds_study(record)
    refuse_foreign(folder, [*copies, *EVERY_RUN, *(name for name, needed in wanted.items() if needed)], old)
    return old


def begin_run(
    folder: Path, study: "Study", record: Record, *, overwrite: bool = False, reference: "Reference | None" = None
) -> Record:
    """Replace any run in the folder by a copy of the study, and a record that has no results yet.

    The caller holds the folder's lock.
    """
    copies = study_copies(study)
    record = record | {"status": "preparing", "saved_hashes": {name: hashed for name, (hashed, _) in copies.items()}}
    if reference is not None:
        record["reference"] = {"method": reference.method, "resolution": reference.resolution}
    checkpoint = folder / "checkpoint"
    with locked(checkpoint) if checkpoint.is_dir() else contextlib.nullcontext():  # an old run's processes may live on
        if old := replaced_files(folder, study, record, copies, overwrite):
            # The old record stays while its files go, so that after a crash it still says which they are.
            write_record(folder, read_record(folder) | {"status": "preparing"})
            for path in old:
                path.unlink(missing_ok=True)
    write_record(folder, record)
    for name, (_, content) in copies.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic(folder / name, "wb") as file:
            file.write(content)
    if reference is not None:
        write_reference(folder, reference)
    record["status"] = "started"
    write_record(folder, record)
    return record


def remove_checkpoint(folder: Path) -> None:
    """Delete a finished run's checkpoint, and its folder if nothing else is in it."""
    with contextlib.suppress(OSError):
        for path in checkpoint_files(folder / "checkpoint"):
            path.unlink(missing_ok=True)
        (folder / "checkpoint").rmdir()


def check_new_files(paths: Sequence[Path], overwrite: bool, inputs: Iterable[Any] = ()) -> None:
    """Refuse, before any work, a CSV file that cannot be written, or that would replace an input or a file unasked."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{paths[0]}: the series and the policy cannot share a file. Give each its own.")
    read = [Path(name) for name in inputs if isinstance(name, str | Path) and Path(name).is_file()]
    for path in paths:
        if path.is_dir() or path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{path}: what is written is a CSV file. Give a name like {path.resolve().stem}.csv.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}. Make it, or choose another.")
        if path.is_file() and any(path.samefile(other) for other in read):
            raise InputError(f"{path}: this file is one of the inputs, and would be lost. Choose another name.")
        if path.is_file() and path.stat().st_size and not overwrite:
            raise InputError(
                f"{path} exists already. Choose another name, or add --overwrite (overwrite=True in Python)."
            )
