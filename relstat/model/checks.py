"""Checks on the numbers and keys of a model or a run."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

from relstat.errors import RelstatError, did_you_mean


def as_float(value: Any) -> float:
    """`value` as a float; NaN, which fails every comparison, if it is not a real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def positive(name: str, value: Any) -> float:
    if not 0 < as_float(value) < math.inf:
        raise RelstatError(f"{name} must be a finite number above 0, not {shown(value)}.")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if not 0 <= as_float(value) < math.inf:
        raise RelstatError(f"{name} must be a finite number, 0 or more, not {shown(value)}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    if not (as_float(value) >= least and as_float(value).is_integer()):
        raise RelstatError(f"{name} must be a whole number, {least} or more, not {shown(value)}.")
    return int(value)


def listed(name: str, value: Any, example: str) -> list[Any]:
    """`value` as a list with something in it."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    if not (items := list(value) if is_list else []):
        raise RelstatError(f"{name} must be a list such as {example}, not {shown(value)}.")
    return items


def known_keys(given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for key in given:
        if key not in known:
            raise RelstatError(
                f"Unknown key {key!r}.{did_you_mean(key, known)} "
                f"The keys here are {', '.join(known)}."
            )


def shown(value: Any) -> str:
    """`value` for a message: short, and a NumPy number as a plain one."""
    return str(value)[:30] if isinstance(value, Real) else reprlib.repr(value)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of any complaint raised inside."""
    try:
        yield
    except RelstatError as error:
        raise RelstatError(f"{where}: {error}") from None
