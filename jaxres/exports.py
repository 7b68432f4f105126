"""Names that a package offers without importing their modules until they are used.

That keeps start-up short. It also lets a released import path lead to a name that lives in a later package.
"""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def on_first_use(package: str, names_by_module: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """The `__getattr__` of `package`. No name may also be that of one of its modules, which would hide it."""
    modules = {name: module for module, names in names_by_module.items() for name in names}

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(import_module(modules[name]), name)

    return find


def moved(module: str, name: str) -> Any:
    """What a released method needs from a later package. Nothing else may look that way."""
    return getattr(import_module(module), name)
