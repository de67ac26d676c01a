import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from statsmodels.regression.linear_model import WLS

import relstat as rs

X = np.arange(1.0, 31)
AHEAD = np.array([0.5, 15, 40])
TRUTHS = {
    "constant": lambda x: 50 + 0 * x,
    "linear": lambda x: 100 - 3 * x,
    "exponential": lambda x: 100 * 0.9**x,
    "power": lambda x: 100 * x**-0.6,
    "quadratic": lambda x: 40 + 6 * x - 0.2 * x**2,
    "cubic": lambda x: 50 + 0.02 * (x - 5) * (x - 15) * (x - 27),
}


def noisy(form, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 2, len(X))
    return TRUTHS[form](X) + rng.standard_normal(len(X)) / np.sqrt(weights), weights


@pytest.mark.parametrize(("form", "size"), [("linear", 2), ("quadratic", 3), ("cubic", 4)])
def test_polynomials_match_statsmodels(form, size):
    y, weights = noisy(form)
    trend = rs.fit_trend(X, y, weights=weights, form=form, confidence=0.9)
    model = WLS(y, np.vander(X, size, increasing=True), weights).fit()
    np.testing.assert_allclose(list(trend.parameters.values()), model.params)
    figures = [trend.statistic, trend.pvalue, trend.r_squared]
    np.testing.assert_allclose(figures, [model.fvalue, model.f_pvalue, model.rsquared], rtol=1e-6)
    band = model.get_prediction(np.vander(AHEAD, size, increasing=True)).conf_int(alpha=0.1)
    np.testing.assert_allclose(trend.predict(AHEAD)[["lower", "upper"]], band)


@pytest.mark.parametrize(
    ("form", "curve"),
    [("exponential", lambda x, a, r: a * r**x), ("power", lambda x, a, b: a * x**b)],
)
def test_curves_match_scipy(form, curve):
    y, weights = noisy(form)
    trend = rs.fit_trend(X, y, weights=weights, form=form)
    best, _ = optimize.curve_fit(curve, X, y, [90, 0.8], sigma=weights**-0.5)
    np.testing.assert_allclose(list(trend.parameters.values()), best, rtol=1e-5)
    np.testing.assert_allclose(trend(AHEAD), curve(AHEAD, *best), rtol=1e-5)


@pytest.mark.parametrize("form", TRUTHS)
def test_the_true_form_is_chosen_and_its_band_covers(form):
    assert rs.fit_trend(X, TRUTHS[form](X)).form == form
    chosen, covered = [], []
    for seed in range(40):
        y, weights = noisy(form, seed)
        trend = rs.fit_trend(X, y, weights=weights)
        band = trend.predict(X)
        chosen.append(trend.form == form)
        covered.append((band.lower <= TRUTHS[form](X)) & (TRUTHS[form](X) <= band.upper))
    assert np.mean(chosen) >= 0.75
    assert np.mean(covered) >= 0.91


def test_years_and_tiny_values_are_no_trouble():
    y, _ = noisy("exponential")
    plain, moved = rs.fit_trend(X, y), rs.fit_trend(X + 20_000, y * 1e-200, form="exponential")
    np.testing.assert_allclose(moved(X + 20_000) * 1e200, plain(X), rtol=1e-6)
    assert moved.equation.startswith("exp(")


@given(st.lists(st.tuples(st.integers(-3, 12), st.integers(-5, 1000)), min_size=2, max_size=12))
def test_any_points_get_a_trend_inside_its_band(points):
    x, y = np.array(points).T
    band = rs.fit_trend(x, y).predict(x)
    assert ((band.lower <= band.estimate) & (band.estimate <= band.upper)).all()


def test_a_line_through_two_points_has_no_band_and_says_so():
    trend = rs.fit_trend([1, 2], [3, 5], form="linear")
    assert trend(3) == pytest.approx(7)
    assert trend.predict(3).lower.isna().all()
    assert "no band" in repr(trend)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 2, 3], [1, 2], {}, "x has 3 values and y has 2"),
        ([1, 2, 3], [1, np.inf, 2], {}, r"y\[1\]"),
        ([1, 2, 3], [1, 2, 4], {"weights": [1, 0, 1]}, r"weights\[1\]"),
        ([1, 2, 3], [1, 2, 4], {"form": "cubic"}, "4 different"),
        ([0, 1, 2], [1, 2, 4], {"form": "power"}, "above 0"),
        ([1, 2, 3], [-1, -2, -4], {"form": "exponential"}, "positive"),
        ([1, 2, 3], [1, 2, 4], {"form": "liner"}, "mean 'linear'"),
        ([1, 2, 3], [1, 2, 4], {"confidence": 95}, "confidence"),
    ],
)
def test_bad_input(x, y, options, message):
    with pytest.raises(rs.RelstatError, match=message):
        rs.fit_trend(x, y, **options)
