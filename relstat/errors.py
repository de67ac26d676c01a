"""The one exception that bad input raises, and helpers for wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class RelstatError(ValueError):
    """Bad input. The message names the cause, the row or key, and the fix."""


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or "" when none is near."""
    by_lower = {str(option).lower(): str(option) for option in known}
    near = get_close_matches(str(name).lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def check_probability(name: str, value: float) -> float:
    """Return `value` as a float if it lies strictly between 0 and 1."""
    try:
        if 0 < value < 1:
            return float(value)
    except TypeError:
        pass
    raise RelstatError(f"{name} must be a number strictly between 0 and 1, not {value!r}.")
