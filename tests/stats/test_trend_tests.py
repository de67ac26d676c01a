import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relstat as rs
from benchmarks.scenarios import to_table
from benchmarks.trends import NULLS, study_tests

GAPS = np.array([[177.0, 65, 51, 43, 32, 27, 15, 500]])
TIMES = GAPS.cumsum()[:-1]


@pytest.mark.parametrize(
    ("table", "times", "end"),
    [(to_table(GAPS[:, :-1]), TIMES[:-1], 410), (to_table(GAPS, window=450), TIMES, 450)],
    ids=["failure-truncated", "time-truncated"],
)
def test_one_unit_gives_the_textbook_formulas(table, times, end):
    z = (times.mean() - end / 2) / (end * np.sqrt(1 / (12 * len(times))))
    laplace = rs.trend_test(table)
    assert (laplace.statistic, laplace.pvalue) == pytest.approx((z, 2 * stats.norm.sf(z)))
    cv = stats.variation(GAPS[0, :-1], ddof=1)
    assert rs.trend_test(table, method="lewis-robinson").statistic == pytest.approx(z / cv)
    mil, chi2 = rs.trend_test(table, method="mil-hdbk-189"), 2 * np.log(end / times).sum()
    assert (mil.statistic, mil.df) == pytest.approx((chi2, 2 * len(times)))
    assert mil.pvalue == pytest.approx(2 * stats.chi2.cdf(chi2, mil.df))
    assert laplace.direction == mil.direction == "worsening"


def test_several_units_each_keep_their_own_end():
    table = to_table(np.array([[10.0, 20, 99], [50, 10, 99], [99, 99, 99]]), window=[40, 100, 60])
    z = (10 + 30 - 40 + 50 + 60 - 100) / np.sqrt((2 * 40**2 + 2 * 100**2) / 12)
    assert rs.trend_test(table).statistic == pytest.approx(z)


def test_a_failure_at_time_zero_is_left_out_with_a_note():
    test = rs.trend_test(to_table(np.array([[0.0, 5, 9, 30]])), method="mil-hdbk-189")
    assert (test.n, test.direction) == (2, "improving")
    assert "time zero" in repr(test)


def test_sizes_where_the_assumptions_hold_and_where_they_fail():
    poisson = study_tests(NULLS["exponential, 1 in 4000"], 300)
    assert all(0.015 < poisson[name] < 0.09 for name in ("Laplace", "MIL-HDBK-189"))
    bursty = study_tests(NULLS["Weibull 0.7, 1 × 40"], 300)
    assert bursty["Lewis–Robinson"] < 0.09 < bursty["Laplace"]


@pytest.mark.parametrize(
    ("durations", "method", "message"),
    [
        ([5], "laplace", "too few"),
        ([5, 5, 5], "lewis-robinson", "different"),
        ([1], "mil", "one of"),
    ],
)
def test_bad_requests(durations, method, message):
    with pytest.raises(rs.RelstatError, match=message):
        rs.trend_test(pd.DataFrame({"state": "up", "duration": durations}), method=method)
