"""A user's own method, named as `package.module:factory`.

Importing it runs code, and a run folder may have come from someone else. So a name in a folder is never enough. When
users name a factory themselves and it gives an optimizer, a mark is left in their own cache folder, for that name and
the place that it was imported from. A stored run may import a factory only if its mark is there.
"""

import contextlib
import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

import platformdirs

from jaxres.errors import InputError, suggest
from jaxres.optimizer import Optimizer

Factory = Callable[..., Optimizer]

# What the user has named in this process. It serves where the cache folder cannot be written.
_named: set[str] = set()


def checked_reference(given: str) -> str:
    """`given`, checked to have the form `package.module:factory`."""
    module, _, name = given.strip().partition(":")
    if module.endswith(".py") or not all(part.isidentifier() for part in [*module.split("."), *name.split(".")]):
        raise InputError(
            f"The algorithm '{given}' is not of the form package.module:factory. For the function `make` in the file "
            "my_method.py in the current folder, write my_method:make."
        )
    return given.strip()


def imported(reference: str) -> Factory:
    """The factory that the user has named. Never call this with a name from a file."""
    module, _, name = checked_reference(reference).partition(":")
    if _location(reference) is None:
        raise InputError(
            f"{reference}: there is no module '{module.partition('.')[0]}' in {Path.cwd()} or among the installed "
            "packages. Go to the folder that holds it, or install it."
        )
    if _in_current_folder(reference) and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # last, so that the user's other files cannot hide an installed package
    try:
        found = importlib.import_module(module)
    except Exception as error:
        raise InputError(f"{reference}: importing '{module}' failed{_place(error)}: {error!r}. Mend that.") from error
    try:
        factory = functools.reduce(getattr, name.split("."), found)
    except AttributeError:
        offered = [own for own, value in vars(found).items() if callable(value) and not own.startswith("_")]
        raise InputError(f"{reference}: {found.__file__} has no '{name}'. {suggest(name, offered)}") from None
    if not (callable(factory) or isinstance(factory, Optimizer)):
        raise InputError(f"{reference} must be a function that returns an Optimizer, not a {type(factory).__name__}.")
    _named.add(_mark(reference))
    return factory if callable(factory) else lambda: factory


def remember(reference: str) -> None:
    """Let this user's stored runs import `reference` from where it is now."""
    with contextlib.suppress(OSError, RuntimeError):  # no home folder, or one that is read-only
        _marks().mkdir(mode=0o700, parents=True, exist_ok=True)
        (_marks() / _mark(reference)).touch()


def remembered(reference: str) -> Factory:
    """The factory that a stored run names, if this user has named the same one from the same place."""
    is_known = _mark(reference) in _named
    with contextlib.suppress(OSError, RuntimeError):
        is_known = is_known or (_marks() / _mark(reference)).exists()
    if not is_known:
        raise InputError(
            f"This run's method, {reference}, is Python code that you have not run from here before, so it was not "
            "imported. If you trust the run's folder, go to where that module can be imported, and resume with "
            f"--algorithm {reference}."
        )
    return imported(reference)


def _marks() -> Path:
    return platformdirs.user_cache_path("jaxres", appauthor=False) / "methods"


def _mark(reference: str) -> str:
    return hashlib.sha256(os.fsencode(f"{reference}\n{_location(reference)}")).hexdigest()


def _top(reference: str) -> str:
    return reference.partition(":")[0].partition(".")[0]


def _location(reference: str) -> str | None:
    """Where the outermost package would be imported from. Finding it runs none of its code."""
    importlib.invalidate_caches()
    spec = None
    with contextlib.suppress(ValueError):  # a module such as __main__ may have no spec
        spec = importlib.util.find_spec(_top(reference))
    spec = spec or _in_current_folder(reference)
    if spec is None:
        return None
    return os.path.realpath(spec.origin or next(iter(spec.submodule_search_locations or [""])))


def _in_current_folder(reference: str) -> importlib.machinery.ModuleSpec | None:
    return importlib.machinery.PathFinder.find_spec(_top(reference), [os.getcwd()])


def _place(error: Exception) -> str:
    """The file and line of the user's code that raised `error`."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    return f" in {frames[0].filename}, line {frames[0].lineno}" if frames else ""
