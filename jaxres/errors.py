"""The one exception for input that a user can correct."""

import contextlib
import difflib
import sys
from collections.abc import Iterable, Iterator

_NOT_THE_USERS = ("jaxres", "dataclasses", "contextlib")
# Added to each message that can come of a function that returns `(f1, f2)`.
PAIR_HINT = (
    "A function that returns a pair `(a, b)` has one objective `a` and a constraint violation `b`. "
    "For two objectives, return `jnp.stack([a, b])`."
)


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the cure."""


@contextlib.contextmanager
def out_of_memory_explained(work: str, cure: str) -> Iterator[None]:
    """Within this context an allocation that fails, in Python or in XLA, becomes an `InputError` of one line."""
    try:
        yield
    except (MemoryError, RuntimeError, ValueError) as error:
        from_xla = any(sign in str(error) for sign in ("RESOURCE_EXHAUSTED", "Out of memory allocating"))
        if isinstance(error, InputError) or not (from_xla or isinstance(error, MemoryError)):
            raise
        detail = str(error).strip().partition("\n")[0].rstrip(".")[:160]
        raise InputError(f"{work} ran out of memory{f' ({detail})' if detail else ''}. {cure}") from error


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them all."""
    choices = list(choices)
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), by_folded):
        in_order = [choice for choice in by_folded if choice in close]  # of equally near choices, the earlier is usual
        nearest = max(in_order, key=lambda choice: difflib.SequenceMatcher(None, choice, word.casefold()).ratio())
        return f"Did you mean '{by_folded[nearest]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."


def callers_level() -> int:
    """The `stacklevel` at which a warning points at the user's own line, past jaxres and the wrappers around it."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    return level
