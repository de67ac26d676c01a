import numpy as np
import pytest
from scipy import optimize, stats

import relstat as rs
from benchmarks.scenarios import fleet, to_table, unlike
from benchmarks.trends import PROCESSES, study_power_law

GAPS = np.array([[177.0, 65, 51, 43, 32, 27, 15, 500]])


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_one_unit_gives_crows_closed_form(factor):
    fit = rs.fit_power_law(to_table(GAPS * factor, window=450 * factor), confidence=0.9)
    shape = 7 / np.log(450 / GAPS.cumsum()[:-1]).sum()
    assert (fit.shape, fit.scale) == pytest.approx((shape, factor * 450 / 7 ** (1 / shape)))
    assert fit.shape_interval == pytest.approx(shape * stats.chi2.ppf([0.05, 0.95], 14) / 14)
    assert fit.expected_failures(fit.end).estimate[0] == pytest.approx(7)
    assert fit.intensity(fit.end).estimate[0] == pytest.approx(7 * shape / fit.end)


def test_one_units_pvalue_is_that_of_the_handbook_test():
    table = to_table(GAPS[:, :-1])
    fit = rs.fit_power_law(table)
    assert fit.pvalue == pytest.approx(rs.trend_test(table, method="mil-hdbk-189").pvalue)
    assert fit.statistic == pytest.approx(stats.norm.isf(fit.pvalue / 2))
    assert "7 failures of 1 unit" in repr(fit)


def test_several_units_maximise_the_likelihood():
    ends = np.array([20.0, 300, 700, 1000])
    table = to_table(np.random.default_rng(0).exponential(100, (4, 60)), window=ends)
    times = (table.start + table.duration)[~table.censored].to_numpy()

    def loss(logs):
        shape, scale = np.exp(logs)
        rates = shape / scale * (times / scale) ** (shape - 1)
        return ((ends / scale) ** shape).sum() - np.log(rates).sum()

    best = np.exp(optimize.minimize(loss, [0, 4]).x)
    fit = rs.fit_power_law(table)
    assert (fit.shape, fit.scale) == pytest.approx(tuple(best), rel=1e-4)


@pytest.mark.parametrize(
    "name", ["1 unit, 20 failures", "5 units, staggered", "50 units, staggered"]
)
def test_intervals_cover(name):
    coverage = study_power_law(PROCESSES[name], 150)
    assert all(0.89 < coverage[part] < 0.995 for part in ("shape", "scale", "intensity"))


def test_unlike_units_widen_the_band_past_poissons():
    fit = rs.fit_power_law(fleet(40, 200, unlike, None, window=1500)(np.random.default_rng(0)))
    _, estimate, _, upper = fit.expected_failures(1500).iloc[0]
    assert np.log(upper / estimate) > 1.5 * 1.96 / np.sqrt(fit.n)


@pytest.mark.parametrize("gaps", [[5.0], [5, 0, 0], [0, 0, 0]])
def test_too_few_failures(gaps):
    with pytest.raises(rs.RelstatError, match="two failures"):
        rs.fit_power_law(to_table(np.array([gaps])))
