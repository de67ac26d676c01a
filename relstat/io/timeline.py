"""Outages and failures on a clock, turned into stays. Arrays only: nothing here knows of files."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relstat.table import Bools, Floats, Ints


@dataclass(frozen=True)
class Outages:
    """Spans of down time. One still open ends at +inf; one of unseen beginning starts at -inf."""

    unit: Ints
    start: Floats
    end: Floats
    row: Ints  # the row of the input that describes the outage

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, which: NDArray[Any]) -> "Outages":
        if which.dtype == bool and which.all():
            return self
        return Outages(self.unit[which], self.start[which], self.end[which], self.row[which])


@dataclass(frozen=True)
class Windows:
    """When each unit was watched."""

    opens: Floats
    closes: Floats


def stays(unit: Ints, duration: Floats, row: Ints, **more: Any) -> pd.DataFrame:
    """Stays in time order within units. `row` is the input row that describes each, or -1."""
    defaults = {"down": False, "censored": False, "start_seen": True}
    columns = {"unit": unit, "duration": duration, "row": row, **defaults, **more}
    return pd.DataFrame(columns, copy=False)


def firsts(values: NDArray[Any]) -> Bools:
    """Which rows begin a run of equal values."""
    first = np.ones(len(values), dtype=bool)
    first[1:] = values[1:] != values[:-1]
    return first


def lasts(unit: Ints) -> Bools:
    """Which rows end a run of one unit."""
    return np.roll(firsts(unit), -1)


def by_unit(unit: Ints) -> Ints:
    """The stable order by unit. NumPy sorts integers of up to 16 bits in linear time."""
    return np.argsort(unit.astype(np.min_scalar_type(unit.max(initial=0))), kind="stable")


def time_order(unit: Ints, time: Floats, tiebreak: NDArray[Any]) -> Ints:
    """The order by unit, time, `tiebreak` and position: `np.lexsort`, about three times as fast."""
    order = np.arange(len(time)) if (time[1:] >= time[:-1]).all() else np.argsort(time)
    units = unit[order]
    grouped = by_unit(units)
    order = order[grouped]
    new = firsts(units[grouped]) | firsts(time[order])
    tied = np.flatnonzero(~(new & np.roll(new, -1)))
    rows = order[tied]
    order[tied] = rows[np.lexsort((rows, tiebreak[rows], np.cumsum(new[tied])))]
    return order


def merge(outages: Outages) -> tuple[Outages, int]:
    """Join each unit's outages that overlap or touch; also count those that were exact repeats.

    A joined outage is described by the row that began it, the longest if several did.
    """
    spans = outages[time_order(outages.unit, outages.start, -outages.end)]
    repeats = int((~(firsts(spans.unit) | firsts(spans.start) | firsts(spans.end))).sum())
    reach = pd.Series(spans.end).groupby(spans.unit, sort=False).cummax().to_numpy()
    begins = firsts(spans.unit)
    # 0.7 + 0.1 falls one rounding short of 0.8, and must still touch an outage that starts there.
    begins[1:] |= spans.start[1:] > np.nextafter(reach[:-1], np.inf)
    at = np.flatnonzero(begins)
    ends = reach[np.roll(begins, -1)]
    return Outages(spans.unit[at], spans.start[at], ends, spans.row[at]), repeats


def inside(outages: Outages, windows: Windows) -> Bools:
    """Which outages were seen, in whole or in part."""
    opens, closes = windows.opens[outages.unit], windows.closes[outages.unit]
    return (outages.start <= closes) & ((outages.end > opens) | (outages.start >= opens))


def alternate(outages: Outages, windows: Windows) -> pd.DataFrame:
    """The up and down stays that fill each window, from merged outages that lie inside it."""
    n_units = len(windows.opens)
    per_unit = 2 * np.bincount(outages.unit, minlength=n_units) + 1
    unit = np.repeat(np.arange(n_units), per_unit)
    down_at = 2 * np.arange(len(outages)) + outages.unit + 1
    opens, closes = windows.opens[outages.unit], windows.closes[outages.unit]
    first, last = firsts(unit), lasts(unit)

    start = np.empty(len(unit))
    start[first] = windows.opens
    start[down_at] = np.maximum(outages.start, opens)
    start[down_at + 1] = np.minimum(outages.end, closes)
    end = np.roll(start, -1)
    end[last] = windows.closes

    down, row = np.zeros(len(unit), dtype=bool), np.full(len(unit), -1)
    down[down_at], row[down_at] = True, outages.row
    censored, seen = last.copy(), ~first
    censored[down_at], seen[down_at] = outages.end > closes, outages.start >= opens
    # An up stay of no length at the edge of a window was never observed.
    keep = down | (end > start) | (first & last)
    end -= start
    start -= np.repeat(windows.opens, per_unit)
    found = stays(unit, end, row, start=start, down=down, censored=censored, start_seen=seen)
    return _kept(found, keep)


def _kept(found: pd.DataFrame, keep: Bools) -> pd.DataFrame:
    return pd.DataFrame({name: found[name].to_numpy()[keep] for name in found}, copy=False)


def between(failures: Outages, windows: Windows, from_new: Bools) -> pd.DataFrame:
    """The up stays between failures that are in time order and inside their windows.

    `from_new` marks the units whose first stay began as their window opened.
    """
    n_units = len(windows.opens)
    unit = np.repeat(np.arange(n_units), np.bincount(failures.unit, minlength=n_units) + 1)
    first, last = firsts(unit), lasts(unit)
    end, row = np.empty(len(unit)), np.full(len(unit), -1)
    end[~last], end[last], row[~last] = failures.start, windows.closes, failures.row
    start = np.roll(end, 1)
    start[first] = windows.opens
    seen = ~first | from_new[unit]
    keep = (end > start) | (seen & ~last) | (first & last)
    since = start - windows.opens[unit]
    return _kept(stays(unit, end - start, row, start=since, censored=last, start_seen=seen), keep)


def at_least(needed: int, inputs: list[Outages]) -> Outages:
    """The spans during which `needed` or more of the inputs, each of them merged, are down."""
    unit, start, end, row = (
        np.concatenate([getattr(spans, name) for spans in inputs])
        for name in ("unit", "start", "end", "row")
    )
    # At one instant: repairs, then failures, then the ends of outages of no length. So an element
    # that fails just as its partner returns does not bring the system down.
    rank = np.concatenate([np.ones(len(unit)), np.where(end > start, 0, 2)])
    time = np.concatenate([start, end])
    order = time_order(np.tile(unit, 2), time, rank)
    fails = order < len(unit)
    depth = np.cumsum(np.where(fails, 1, -1))
    begins, ends = order[fails & (depth == needed)], order[~fails & (depth == needed - 1)]
    return merge(Outages(unit[begins], time[begins], time[ends], row[begins]))[0]
