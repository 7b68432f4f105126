"""The one exception for input that a user can correct."""

import difflib
from collections.abc import Iterable

# Added to each message that can come of a function that returns `(f1, f2)`.
PAIR_HINT = (
    "A function that returns a pair `(a, b)` has one objective `a` and a constraint violation `b`. "
    "For two objectives, return `jnp.stack([a, b])`."
)


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the cure."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them all."""
    choices = list(choices)
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."
