"""Tables with a known truth, for the calibration study and the tests.

They are drawn with NumPy alone, so that the study does not lean on relstat's own simulator.
Unless a scenario says otherwise, up times are Weibull(1.5, 100) and down times Weibull(1.2, 5).
"""

import numpy as np
import pandas as pd
from scipy import signal, special

MEAN_UP = 100 * special.gamma(1 + 1 / 1.5)
MEAN_DOWN = 5 * special.gamma(1 + 1 / 1.2)


def ups(rng, units, cycles):
    return 100 * rng.weibull(1.5, (units, cycles))


def downs(rng, units, cycles):
    return 5 * rng.weibull(1.2, (units, cycles))


def dependent_ups(rng, units, cycles, rho=0.5):
    """Weibull(1.5, 100) margins over a stationary Gaussian AR(1)."""
    noise = rng.standard_normal((units, cycles))
    noise[:, 1:] *= np.sqrt(1 - rho**2)
    normal = signal.lfilter([1], [1, -rho], noise, axis=1)
    return 100 * (-special.log_ndtr(-normal)) ** (1 / 1.5)


def ratio(r, cycles):
    """The factor r^(n-1) of the n-th stay, n capped at 61."""
    return r ** np.minimum(np.arange(cycles), 60)


def to_table(up, down=None, window=None, opens=None):
    """A sojourn table from unit × occurrence matrices.

    `window` (a number, or one for each unit) ends observation; `opens` begins it mid-stay.
    """
    units, cycles = up.shape
    states = 1 if down is None else 2
    duration = up if down is None else np.stack([up, down], axis=2).reshape(units, -1)
    end = duration.cumsum(axis=1)
    start = np.hstack([np.zeros((units, 1)), end[:, :-1]])
    opening = np.reshape(0.0 if opens is None else opens, (-1, 1))
    closing = opening + np.reshape(np.inf if window is None else window, (-1, 1))
    if window is not None and (end[:, -1:] <= closing).any():
        raise ValueError("draw more cycles: a unit ends before its window does")
    keep = (start < closing) & ((end > opening) | (start >= opening))
    censored, seen = end > closing, start >= opening
    clipped = np.minimum(end, closing) - np.maximum(start, opening)
    state = np.broadcast_to(np.tile(np.arange(states), cycles), keep.shape)
    occurrence = np.where(state, (keep & (state == 1)).cumsum(1), (keep & (state == 0)).cumsum(1))
    return pd.DataFrame(
        {
            "unit": np.nonzero(keep)[0] + 1,
            "occurrence": occurrence[keep],
            "state": pd.Categorical.from_codes(state[keep], ["up", "down"]),
            "start": (np.maximum(start, opening) - opening)[keep],
            "duration": np.where(censored | ~seen, clipped, duration)[keep],
            "censored": censored[keep],
            "start_seen": seen[keep],
        }
    )


def fleet(units, cycles, up=ups, down=downs, *, up_by=1.0, down_by=1.0, window=None):
    """A scenario: a function from a random generator to a table."""

    def draw(rng):
        limit = window(rng, units) if callable(window) else window
        repairs = None if down is None else down(rng, units, cycles) * down_by
        return to_table(up(rng, units, cycles) * up_by, repairs, limit)

    return draw


def exponential(rng, units, cycles):
    return rng.exponential(100, (units, cycles))


def unlike(rng, units, cycles):
    return ups(rng, units, cycles) * rng.lognormal(0, 0.5, (units, 1))


def rounded(draw, step):
    return lambda rng, units, cycles: np.round(draw(rng, units, cycles) / step) * step


def widening(rng, units, cycles):
    return 100 * np.exp(np.linspace(0.5, 0.7, cycles) * rng.standard_normal((units, cycles)))


SCENARIOS = {
    "N1": fleet(242, 20),
    "N2": fleet(200, 40, exponential, window=500),
    "N3": fleet(40, 200, unlike, window=1500),
    "N4": fleet(1, 40),
    "N5": fleet(50, 20, rounded(ups, 8), rounded(downs, 8)),
    "N6": fleet(60, 20, dependent_ups),
    "N7": fleet(1, 40, dependent_ups),
    "N8": fleet(10, 20, dependent_ups),
    "N9": fleet(200, 50, dependent_ups, window=500),
    "A1": fleet(50, 20, up_by=ratio(0.99, 20)),
    "A2": fleet(30, 100, up_by=ratio(0.96, 100), window=1000),
    "A3": fleet(100, 10, up_by=np.r_[1.8, np.ones(9)]),
    "A4": fleet(50, 20, down_by=ratio(1.02, 20)),
    "A5": fleet(50, 20, up_by=1 - 0.3 * np.linspace(-1, 1, 20) ** 2),
    "A6": fleet(1, 60, up_by=ratio(0.97, 60)),
    "A7": fleet(50, 20, widening),
}
