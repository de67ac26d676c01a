"""The mean cumulative function: how many failures a unit has had, on average, by each time."""

import numpy as np
import pandas as pd
from scipy import special

from relstat.errors import check_probability
from relstat.stats.dependence import dependence_of
from relstat.stats.sample import tally
from relstat.table import Floats, History, Ints, history, run_starts

#: With fewer units than this, their spread says too little about the variance.
FEWEST_UNITS = 5


def mean_cumulative_function(table: pd.DataFrame, *, confidence: float = 0.95) -> pd.DataFrame:
    """Nelson's mean number of failures per unit against the time since its observation began.

    There is a row for each time at which a unit failed; `at_risk` counts the units still
    observed. The pointwise band is Lawless and Nadeau's, which assumes nothing about how a unit
    fails. With fewer than five units it is a Poisson band, widened if failures come in bursts.

    >>> import pandas as pd, relstat as rs
    >>> table = pd.DataFrame({"unit": ["a", "a", "b"], "state": "up", "duration": [2, 7, 5]})
    >>> rs.mean_cumulative_function(table).round(2)
       time  estimate  lower  upper  at_risk
    0   2.0       0.5   0.01   2.79        2
    1   5.0       1.0   0.12   3.61        2
    2   9.0       2.0   0.30   6.72        1
    """
    confidence = check_probability("confidence", confidence)
    return pd.DataFrame(cumulative_failures(history(table), confidence))


def cumulative_failures(
    history: History, confidence: float, points: int | None = None
) -> dict[str, Floats | Ints]:
    """The columns of the function, at every failure time or at no more than `points` of them."""
    unit, time, end = _failures(history)
    if not len(time):
        return dict.fromkeys(("time", "estimate", "lower", "upper"), time) | {"at_risk": unit}
    order = np.argsort(time)
    time, ends = time[order], np.sort(end)
    # The number of failures that each unit was observed long enough to see.
    witnessed = np.searchsorted(time, ends, side="right")
    at_risk = np.repeat(np.arange(len(ends), 0, -1), np.diff(witnessed, prepend=0))
    jump = 1 / at_risk
    at = np.append(np.flatnonzero(time[1:] != time[:-1]), len(time) - 1)
    if points is not None and len(at) > points:
        by_count = at[np.linspace(0, len(at) - 1, points // 2).astype(np.intp)]
        by_time = np.searchsorted(time, np.linspace(time[0], time[-1], points // 2), side="right")
        at = np.union1d(by_count, by_time - 1)
    estimate, poisson = np.cumsum(jump)[at], np.cumsum(jump**2)

    tail = (1 - confidence) / 2
    if len(ends) < FEWEST_UNITS:
        variance = poisson[at] * _burstiness(history, confidence)
    else:
        variance = _robust_variance(unit, order, jump, poisson, end, witnessed, at)
        # Units that left early tell little about the variance that has built up since.
        units = _informative_units(jump, at)
        variance *= (
            units / (units - 1) * (special.stdtrit(units - 1, tail) / special.ndtri(tail)) ** 2
        )
        # Units that happen to agree do not make the mean surer than one failure more or less.
        variance = np.maximum(variance, jump[at] ** 2 / 4)
    # Gamma limits (Fay and Feuer): the exact Poisson ones for few failures, normal for many.
    extra = jump[at] * np.minimum(variance / poisson[at], 1)
    raised, widened = estimate + extra, variance + extra**2
    return {
        "time": time[at],
        "estimate": estimate,
        "lower": special.gammaincinv(estimate**2 / variance, tail) * variance / estimate,
        "upper": special.gammaincinv(raised**2 / widened, 1 - tail) * widened / raised,
        "at_risk": at_risk[at],
    }


def _failures(history: History) -> tuple[Ints, Floats, Floats]:
    """The unit and time of each failure, ordered by both, and when each unit's observation ends."""
    end = np.zeros(len(history.units))
    for stays in history.states.values():
        starts = run_starts(stays.unit)
        units = stays.unit[starts]
        end[units] = np.maximum(
            end[units], np.maximum.reduceat(stays.start + stays.duration, starts)
        )
    up, down = history.up, history.down
    if len(up):
        return up.unit[~up.censored], (up.start + up.duration)[~up.censored], end
    return down.unit[down.start_seen], down.start[down.start_seen], end


def _robust_variance(
    unit: Ints, order: Ints, jump: Floats, shared: Floats, end: Floats, witnessed: Ints, at: Ints
) -> Floats:
    """Σ over units of (A − B)², expanded into running sums so that no unit × time array is made.

    A is the sum of the jumps that a unit's own failures made. B is its share of all the jumps
    made while it was observed: `shared`, which stops growing when the unit leaves.
    """
    own = np.empty(len(jump))
    own[order] = jump
    total = np.bincount(unit, weights=own, minlength=len(end))
    own_so_far = np.cumsum(own) - (np.cumsum(total) - total)[unit]
    squares = np.cumsum((own * (2 * own_so_far - own))[order])[at]

    total = total[np.argsort(end)]
    final = np.where(witnessed > 0, shared[witnessed - 1], 0)
    gone = np.searchsorted(witnessed, at, side="right")

    def over_gone(values: Floats) -> Floats:
        return np.append(0, np.cumsum(values))[gone]

    staying = np.cumsum(jump)[at] - over_gone(total)
    products = over_gone(total * final) + staying * shared[at]
    return squares - 2 * products + over_gone(final**2) + (len(end) - gone) * shared[at] ** 2


def _informative_units(jump: Floats, at: Ints) -> Floats:
    """The units at risk, averaged over the failures so far by the variance that each one added."""
    return np.maximum(np.cumsum(jump**2)[at] / np.cumsum(jump**3)[at], 2)


def _burstiness(history: History, confidence: float) -> float:
    """The variance of a long count over its mean, if above the Poisson process's 1.

    For a renewal process that is the squared coefficient of variation of the gaps. Serial
    dependence multiplies it by the design effect of their mean.
    """
    stays = history.up.complete
    if len(stays) < 2 or not stays.duration.any():
        return 1.0
    gaps = stays.duration / stays.duration.mean()
    ratio = float(gaps.var(ddof=1))
    if dependence := dependence_of(stays, tally(stays.duration, stays.censored)):
        ratio *= dependence.inflation(np.ones((len(dependence.edges), 1)), confidence)[0]
    return max(ratio, 1.0)
