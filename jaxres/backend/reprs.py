"""Short descriptions of objects that hold large arrays and long lists of names."""

import dataclasses
import functools
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

# Nested objects are shown in less and less detail until the text is no longer than this.
_LENGTH = 400
_DEEPEST = 4
_ITEMS = 4
_TEXT = 60


def short_repr(value: Any) -> str:
    """A dataclass or a named tuple in a few lines. It can serve as the class's `__repr__`.

    Arrays appear as their type and shape, and long sequences as their first items and their length. Fields that are
    `None` or have their default value are left out.
    """
    for depth in range(_DEEPEST, 0, -1):
        text = _with_fields(value, depth)
        if len(text) <= _LENGTH:
            break
    return text


def abbreviated(value: Any, depth: int = 1) -> str:
    """Any value in a few words, with `depth` levels of the objects inside it."""
    if hasattr(value, "shape") and hasattr(value, "dtype") and not isinstance(value, type):
        if isinstance(value, np.ndarray | np.generic) and not value.ndim:
            return abbreviated(value.item())
        return f"{value.dtype}[{','.join(map(str, value.shape))}]"
    if isinstance(value, float):
        return repr(float(f"{value:.6g}"))
    if _has_fields(value):
        text = _own_repr(value) if depth > 0 else ""
        return text if 0 < len(text) <= _LENGTH // 2 else _with_fields(value, depth)
    if isinstance(value, Mapping):
        return _listed("{}", value.items(), lambda item: f"{abbreviated(item[0])}: {abbreviated(item[1], depth - 1)}")
    if isinstance(value, tuple | list):
        brackets = "()" if isinstance(value, tuple) else "[]"
        if depth < 0 and value:
            return f"{brackets[0]}...{brackets[1]}"
        return _listed(brackets, value, lambda item: abbreviated(item, depth - isinstance(item, tuple | list)))
    if isinstance(value, functools.partial):
        return abbreviated(value.func, depth)
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__)
    text = " ".join(repr(value).splitlines())
    return text if len(text) <= _TEXT else f"{text[: _TEXT - 4]}...{text[-1]}"


def _has_fields(value: Any) -> bool:
    return not isinstance(value, type) and (dataclasses.is_dataclass(value) or _is_named_tuple(value))


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _own_repr(value: Any) -> str:
    """The text of a `__repr__` that was written for the class, or nothing."""
    method = type(value).__repr__
    if method is short_repr or hasattr(method, "__wrapped__") or getattr(method, "__module__", "") == "collections":
        return ""
    try:
        return repr(value)
    except (TypeError, AttributeError):  # JAX may have put anything in place of its arrays
        return ""


def _with_fields(value: Any, depth: int) -> str:
    if depth < 1:
        return f"{type(value).__name__}(...)"
    shown = (
        f"{name}={abbreviated(held, depth - 1)}" for name, held, default in _fields(value) if _differs(held, default)
    )
    return f"{type(value).__name__}({', '.join(shown)})"


def _fields(value: Any) -> Iterator[tuple[str, Any, Any]]:
    """Each field's name, value and default."""
    if _is_named_tuple(value):
        yield from ((name, getattr(value, name), value._field_defaults.get(name)) for name in value._fields)
    else:
        yield from ((f.name, getattr(value, f.name, None), f.default) for f in dataclasses.fields(value) if f.repr)


def _differs(held: Any, default: Any) -> bool:
    if held is None or held is default:
        return False
    if isinstance(held, np.ndarray) and not held.ndim:
        held = held.item()
    if isinstance(held, tuple) and isinstance(default, tuple):
        return len(held) != len(default) or any(map(_differs, held, default))
    return not (isinstance(held, str | int | float) and isinstance(default, str | int | float) and held == default)


def _listed(brackets: str, items: Collection[Any], show: Callable[[Any], str]) -> str:
    if len(items) > _ITEMS:
        first, second, *_ = items
        text = f"{show(first)}, {show(second)}, ... {len(items):,} in all"
    else:
        text = ", ".join(map(show, items)) + "," * (brackets == "()" and len(items) == 1)
    return f"{brackets[0]}{text}{brackets[1]}"
