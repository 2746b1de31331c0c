"""The errors that Flocklet raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place, the cause and the fix."""


class RunError(RuntimeError):
    """Work that had started could not be finished, as when a policy raises or an actor hangs."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return the sentence that ends a message about an unknown name."""
    choices = list(known)
    if nearest := get_close_matches(name.lower(), choices, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."
