"""Writing files safely: a crash leaves the old one or the new one, and a folder has one writer."""

import contextlib
import errno
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from jaxres.errors import InputError

LOCK = ".lock"
PARTIAL = ".jaxres.partial"
_LOCKS = re.compile(r"\.lock(-[1-9]\d*)?")
# Release 0.1.0 did not put its name in a temporary file's, so only the file that it stands for shows whose it is.
_TEMPORARY = re.compile(r"\.(?P<target>.+)\.\d+(?P<signed>\.jaxres)?\.partial")
_CHECKPOINT = re.compile(
    r"(finished-\d{6,}|running-\d+)\.(npz|damaged)|process-\d+\.json|assignment\.json|orders\.json"
)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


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
                if _LOCKS.fullmatch(other.name):
                    with _lock(other):
                        pass
            for leftover in leftovers(folder):
                leftover.unlink(missing_ok=True)
        yield


def leftovers(folder: Path, is_ours: Callable[[str], object] = lambda name: False) -> list[Path]:
    """The temporary files of `atomic` that a crash left in a folder.

    Those of release 0.1.0 are listed too, if `is_ours` accepts the name of the file that they were to become.
    """
    found = ((path, _TEMPORARY.fullmatch(path.name)) for path in folder.glob(".*.partial") if path.is_file())
    return sorted(path for path, parts in found if parts and (parts["signed"] or is_ours(parts["target"])))


def checkpoint_files(folder: Path) -> list[Path]:
    """The files in a checkpoint folder that any release of jaxres wrote, locks included. All others are the user's."""
    files = [path for path in folder.glob("*") if path.is_file()]
    named = [path for path in files if _CHECKPOINT.fullmatch(path.name) or _LOCKS.fullmatch(path.name)]
    return sorted(named + leftovers(folder, _CHECKPOINT.fullmatch))


@contextlib.contextmanager
def _lock(path: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        try:
            _acquire(path, stack)
        except (BlockingIOError, TimeoutError):
            raise InputError(
                f"{path.parent}: another process is writing to this folder. Wait for it to end, or choose another "
                "folder."
            ) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            raise InputError(
                f"{path.parent}: this file system cannot lock files. Choose a folder on another."
            ) from None
        yield


def _acquire(path: Path, stack: contextlib.ExitStack) -> None:
    """Take the system's own lock until `stack` closes.

    Where there is none, `filelock.FileLock` would lock by the file's mere presence, and a crash would never free it.
    """
    if sys.platform == "win32":
        import filelock

        stack.enter_context(filelock.WindowsFileLock(path).acquire(blocking=False))
    else:
        import fcntl

        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # closing is not enough if a forked child has a copy


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
