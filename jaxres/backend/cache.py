"""Healing JAX's compilation cache.

JAX writes an entry in place and never replaces one. So an entry that was cut short, by a full disk or a killed
process, would cause a warning and a compilation in every later run.
"""

import functools
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

_MODULE, _READER = "jax._src.compilation_cache", "get_executable_and_time"


def heal_damaged_entries() -> None:
    """Once JAX is imported, have it delete an entry that it cannot read, and so write that entry again."""
    sys.meta_path.insert(0, _Watcher())


class _Watcher:
    """Finds no module itself. It looks, at each import, whether JAX's cache has been loaded."""

    done = False

    def find_spec(self, *_: Any, **__: Any) -> None:
        if not self.done and hasattr(module := sys.modules.get(_MODULE), _READER):
            self.done = True
            _wrap_reader(module)


def _wrap_reader(module: ModuleType | None) -> None:
    read = getattr(module, _READER)

    @functools.wraps(read)
    def healing(key: str, *args: Any, **kwargs: Any) -> Any:
        try:
            return read(key, *args, **kwargs)
        except Exception as damage:
            try:
                Path(sys.modules["jax"].config.jax_compilation_cache_dir, f"{key}-cache").unlink()
            except OSError:
                raise damage from None
            return None, None

    setattr(module, _READER, healing)
