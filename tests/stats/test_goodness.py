"""A small seeded version of benchmarks/fits.py."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.fits import SHORT, UP, judged, lifetimes, stays_of
from benchmarks.scenarios import SCENARIOS, dependent_ups, fleet


def pvalues(draw, runs):
    rng = np.random.default_rng(0)
    return np.array([judged(draw(rng))[1].pvalue for _ in range(runs)])


@pytest.mark.parametrize(
    "draw",
    [
        lifetimes(UP, 20),
        lifetimes(UP, 200, "at random"),
        lifetimes(UP, 200, "at the end"),
        lifetimes(SHORT, 5000, "at random", step=1),
        stays_of(SCENARIOS["N5"], "down"),
        stays_of(fleet(40, 20, lambda *size: dependent_ups(*size, rho=0.8))),
    ],
)
def test_a_true_law_is_seldom_rejected(draw):
    found = pvalues(draw, 150)
    assert (found <= 0.05).mean() <= 0.1
    assert 0.25 <= (found <= 0.5).mean() <= 0.6


@pytest.mark.parametrize("options", [{}, {"censoring": "at random"}, {"step": 1}])
def test_a_wrong_law_is_found_out(options):
    assert (
        pvalues(lifetimes(stats.lognorm(0.8, scale=5), 200, **options), 30) <= 0.05
    ).mean() > 0.7


def test_intervals_hold_under_serial_dependence():
    rng = np.random.default_rng(1)
    limits = np.array(
        [judged(stays_of(SCENARIOS["N6"])(rng))[1].fit.scale_interval for _ in range(120)]
    )
    assert 0.9 <= ((limits[:, 0] < 100) & (limits[:, 1] > 100)).mean() < 1
