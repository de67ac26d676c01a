"""Failures on each unit's operating clock: what the trend tests and the power law work on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relstat.table import Bools, Floats, Ints, Stays, run_starts


@dataclass(frozen=True)
class FailureTimes:
    """A unit's clock starts with the first up stay seen to begin, and stops while it is down."""

    unit: Ints  # for each failure, a position in `end`
    time: Floats
    gap: Floats  # the up stay that the failure ended
    closes: Bools  # the failure ended its unit's record, which is then failure-truncated
    end: Floats  # for each unit, its clock when observation ended
    at_zero: int  # failures before a clock had moved, left out: they have no logarithm

    @property
    def note(self) -> str | None:
        if not self.at_zero:
            return None
        return f"Failures at operating time zero were left out ({self.at_zero:,})."


def failure_times(up: Stays) -> FailureTimes:
    """Add up each unit's up stays. A censored last stay makes the unit time-truncated."""
    stays = up.seen
    starts = run_starts(stays.unit)
    sizes = np.diff(starts, append=len(stays))
    unit = np.repeat(np.arange(len(starts)), sizes)
    clock = running_sum(stays.duration, starts)
    last = np.zeros(len(stays), dtype=bool)
    last[starts + sizes - 1] = True
    keep = ~stays.censored & (clock > 0)
    at_zero = int(np.count_nonzero(~stays.censored) - np.count_nonzero(keep))
    return FailureTimes(
        unit[keep], clock[keep], stays.duration[keep], last[keep], clock[last], at_zero
    )


def running_sum(values: Floats, starts: Ints) -> Floats:
    """Cumulative sums of non-negative `values` that begin again at each of `starts`."""
    if len(starts) < 2:
        return values.cumsum()
    sizes = np.diff(starts, append=len(values))
    total = values.cumsum()
    own = total - np.repeat(np.append(0, total[starts[1:] - 1]), sizes)
    # Subtracting the earlier units' total loses the digits of a sum that is tiny beside it.
    rough = own < 1e-9 * total
    if (values[rough] > 0).any():
        unit = np.repeat(np.arange(len(starts)), sizes)
        redo = np.repeat(np.logical_or.reduceat(rough & (values > 0), starts), sizes)
        own[redo] = pd.Series(values[redo]).groupby(unit[redo], sort=False).cumsum().to_numpy()
    return own
