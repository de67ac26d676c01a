import warnings

import numpy as np
import pytest
from scipy import integrate

import relstat as rs

rng = np.random.default_rng(0)
CASES = {
    "weibull3": (20 + 30 * rng.weibull(2, 300), (2, 30, 20)),
    "weibull_mixture": (
        np.r_[10 * rng.weibull(3, 120), 100 * rng.weibull(2, 180)],
        (3, 10, 2, 100, 0.4),
    ),
    "weibull_competing": (
        np.minimum(300 * rng.weibull(0.7, 300), 100 * rng.weibull(5, 300)),
        (0.7, 300, 5, 100),
    ),
}


@pytest.mark.parametrize(
    ("law", "fitter"),
    [("weibull3", "3P"), ("weibull_mixture", "Mixture"), ("weibull_competing", "CR")],
)
def test_reaches_the_likelihood_of_the_reliability_package(law, fitter):
    import pandas as pd

    durations = CASES[law][0]
    limit = np.quantile(durations, 0.9)
    censored = durations > limit
    fit = rs.fit_law(np.minimum(durations, limit), law, censored)
    # That package sets display options and warning filters when it is imported.
    display = pd.option_context("display.width", 80, "display.max_columns", 20)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), display:
        with pd.option_context("display.float_format", None):
            from reliability import Fitters
        theirs = getattr(Fitters, f"Fit_Weibull_{fitter}")(
            durations[~censored],
            np.full(censored.sum(), limit),
            show_probability_plot=False,
            print_results=False,
        )
    assert theirs.loglik - 1e-6 <= fit.log_likelihood <= theirs.loglik + 0.5


@pytest.mark.parametrize("law", CASES)
def test_recovers_the_truth_from_rounded_durations(law):
    durations, truth = CASES[law]
    fit = rs.fit_law(durations.round(), law, resolution=1, confidence=0.999)
    for (lower, upper), value in zip(fit.intervals.values(), truth, strict=True):
        assert lower < value < upper
    assert rs.anderson_darling_test(durations.round(), fit).pvalue > 0.01
    assert fit.survival(fit.quantile([0.1, 0.9])) == pytest.approx([0.9, 0.1])
    t = np.linspace(0, 600, 200_001)
    assert integrate.trapezoid(fit.survival(t), t) == pytest.approx(fit.mean, rel=1e-4)
    second = integrate.trapezoid(2 * t * fit.survival(t), t)
    assert second - fit.mean**2 == pytest.approx(fit.variance, rel=1e-3)


def test_the_location_may_be_zero():
    fit = rs.fit_law(CASES["weibull_competing"][0].round(), "weibull3", resolution=1)
    assert fit.parameters["location"] == 0


def test_an_unbounded_likelihood_is_refused():
    with pytest.raises(rs.RelstatError, match="keeps rising"):
        rs.fit_law(5 + np.random.default_rng(1).weibull(0.6, 100), "weibull3")
    with pytest.raises(rs.RelstatError, match="at least 10"):
        rs.fit_law([1, 2, 3, 4], "weibull_mixture")
