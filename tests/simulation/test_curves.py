import numpy as np
import pandas as pd
import pytest

import relstat as rs
from relstat.simulation.curves import time_curves

ONE = rs.System("A", {"A": rs.Element(rs.laws.exponential(rate=1), rs.laws.exponential(rate=2))})


@pytest.mark.parametrize("name", ["mixture", "series", "parallel"])
def test_30000_lives_follow_the_exact_curves(name):
    system = rs.load_model(f"non-repairable-{name}")
    table = rs.simulate(system, replications=30_000, seed=1)
    assert abs(table.duration.mean() - rs.exact(system)["mean_life"]) < 3.5 * table.duration.sem()
    curves = time_curves(table, step=0.005, system=system)
    assert (curves.survival - curves.survival_exact).abs().max() < 1.95 / np.sqrt(30_000)
    assert curves.hazard_exact.between(curves.hazard_lower, curves.hazard_upper).mean() > 0.87
    assert "availability" not in curves


def test_the_counts_are_the_papers():
    table = pd.DataFrame({"unit": range(4), "state": "up", "duration": [0.5, 1.5, 1.7, 2.5]})
    curves = time_curves(table, times=[0, 1, 2])
    assert curves.survival.tolist() == [1, 3 / 4, 1 / 4]
    assert curves.hazard.tolist() == [1 / 4, 2 / 3, 1]


def test_availability_over_time_follows_the_two_state_formula_from_either_table():
    run = {"replications": 20_000, "horizon": 2, "seed": 1}
    curves = time_curves(rs.simulate(ONE, **run), confidence=0.9999)
    truth = (2 + np.exp(-3 * curves.time)) / 3
    assert truth.between(curves.availability_lower, curves.availability_upper).all()
    assert np.exp(-curves.time).between(curves.survival_lower, curves.survival_upper).all()
    parts = rs.simulate(ONE, level="element", **run)
    pd.testing.assert_frame_equal(time_curves(parts, confidence=0.9999), curves)


def test_nothing_is_claimed_beyond_the_horizon():
    curves = time_curves(rs.simulate(ONE, replications=200, horizon=2, seed=1), times=[1, 2, 3])
    assert curves.survival.isna().tolist() == [False, False, True]
    assert curves.availability.isna().tolist() == [False, False, True]
    assert curves.hazard.isna().tolist() == [False, True, True]
