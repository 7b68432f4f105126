"""Writing files safely: a crash leaves the old one or the new one, and a folder has one writer."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from jaxres.errors import InputError

LOCK = ".lock"
PARTIAL = ".partial"


@contextlib.contextmanager
def atomic(path: str | os.PathLike[str], mode: str = "w") -> Iterator[IO[Any]]:
    """A file, text in UTF-8 ("w") or binary ("wb"), that takes the place of `path` once it is whole and on disk."""
    given = Path(path)
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    if given.exists() and not given.is_file():  # a pipe or a device, which must not be replaced
        with open(given, mode, **text) as file:
            yield file
        return
    target = given.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}{PARTIAL}")
    try:
        with open(partial, mode, **text) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
        _sync_folder(target.parent)
    except BaseException as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror, str(given)) from error
        raise


@contextlib.contextmanager
def locked(folder: Path, process: int = 0) -> Iterator[None]:
    """Hold a folder, which is made if need be. The system frees the lock when the holder dies, however it dies.

    The first process of a group gets the folder only if no process of any group holds it. The others follow it in.
    """
    folder.mkdir(parents=True, exist_ok=True)
    own = folder / (f"{LOCK}-{process}" if process else LOCK)
    with _lock(own):
        if not process:
            for other in folder.glob(f"{LOCK}-*"):
                with _lock(other):
                    pass
            for leftover in folder.glob(f".*{PARTIAL}"):
                leftover.unlink(missing_ok=True)
        yield


@contextlib.contextmanager
def _lock(path: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(path)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"{path.parent}: another process is writing to this folder. Wait for it to end, or choose another folder."
        ) from None
    except NotImplementedError:
        raise InputError(f"{path.parent}: this file system cannot lock files. Choose a folder on another.") from None
    try:
        yield
    finally:
        lock.release()


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
