import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import relstat as rs
from relstat.model.laws import as_law

laws = rs.laws


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (laws.exponential(rate=0.25), stats.expon(scale=4)),
        (laws.weibull(1.7, 290), stats.weibull_min(1.7, scale=290)),
        (laws.weibull(0.3, 2), stats.weibull_min(0.3, scale=2)),
        (laws.gamma(3, rate=2), stats.gamma(3, scale=0.5)),
        (laws.gamma(mean=1, cv=4), stats.gamma(1 / 16, scale=16)),
        (laws.lognormal(mu=-1, sigma=0.5), stats.lognorm(0.5, scale=np.exp(-1))),
        (laws.uniform(1, 4), stats.uniform(1, 3)),
        (as_law(stats.invgauss(0.5, scale=9)), stats.invgauss(0.5, scale=9)),
        (laws.mixture([laws.uniform(0, 1), laws.uniform(1, 4)], [0.25, 0.75]), stats.uniform(0, 4)),
    ],
    ids=lambda value: repr(value)[:12],
)
def test_draws_and_curves_agree_with_scipy(law, truth):
    draws, t = law.draw(np.random.default_rng(1), 20_000), truth.ppf([0.01, 0.4, 0.99])
    assert stats.kstest(draws[:10_000], truth.cdf).pvalue > 0.001
    assert law.mean == pytest.approx(truth.mean())
    assert law.survival(t) == pytest.approx(truth.sf(t))
    assert law.density(t) == pytest.approx(truth.pdf(t))
    assert law.cumulative_hazard(t) == pytest.approx(-truth.logsf(t))


@given(st.sampled_from(["weibull", "gamma", "lognormal", "uniform"]), st.floats(0.02, 5))
def test_mean_and_cv_come_out_as_given(name, cv):
    cv = cv / 9 if name == "uniform" else cv
    frozen = getattr(laws, name)(mean=7, cv=cv).frozen
    assert (frozen.mean(), frozen.std()) == pytest.approx((7, 7 * cv), rel=1e-6)


def test_gamma_hazard_goes_on_where_its_survival_underflows():
    t = np.array([400.0, 600, 5000])
    erlang = t - np.log(1 + t + t**2 / 2)
    assert laws.gamma(3, 1).cumulative_hazard(t) == pytest.approx(erlang, rel=1e-12)
    half = -np.log(2) - special.log_ndtr(-np.sqrt(2 * t))
    assert laws.gamma(0.5, 1).cumulative_hazard(t) == pytest.approx(half, rel=1e-12)


def test_an_empirical_law_resamples_its_values():
    draws = laws.empirical(np.array([5, 0, 5, 2])).draw(np.random.default_rng(1), 8000)
    values, counts = np.unique(draws, return_counts=True)
    assert values.tolist() == [0, 2, 5]
    assert counts / 8000 == pytest.approx([0.25, 0.25, 0.5], abs=0.02)


@pytest.mark.parametrize("name", ["weibull", "exponential", "gamma", "lognormal", "loglogistic"])
def test_a_fit_is_a_law(name):
    rng = np.random.default_rng(2)
    fit = rs.fit_law(50 * rng.weibull(2.5, 200), law=name)
    law = as_law(fit)
    assert law.mean == pytest.approx(fit.mean)
    assert stats.kstest(law.draw(rng, 5000), lambda t: 1 - fit.survival(t)).pvalue > 0.001


def nested_mixture(depth):
    law = {"dist": "fixed", "value": 1}
    for _ in range(depth):
        law = {"dist": "mixture", "weights": [1], "of": [law]}
    return law


EXP = {"dist": "exponential", "mean": 1}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dist": "weibull", "shape": -1, "scale": 2}, "shape must be a finite number above 0"),
        ({"dist": "weibull", "shape": 1e-5, "scale": 2}, "too extreme"),
        ({"dist": "weibull", "shape": 2}, "needs shape and scale, or"),
        ({"dist": "weibull", "shape": 2, "scael": 1}, "Did you mean 'scale'"),
        ({"dist": "wiebull"}, "Did you mean 'weibull'"),
        ({"mean": 1}, "'dist' is missing"),
        ({**EXP, "rate": 1}, "it has mean, rate"),
        ({**EXP, "mean": "10"}, "not '10'"),
        ({**EXP, "mean": True}, "not True"),
        ({**EXP, "mean": np.nan}, "not nan"),
        ({**EXP, "ratio": 0}, "ratio must be"),
        ({**EXP, "q": 1.5}, "q must lie between"),
        ({**EXP, "kijima": 2}, "needs q"),
        ({**EXP, "q": 0.5, "kijima": 0.5}, "1 or 2"),
        ({"dist": "uniform", "low": 0, "high": 1, "q": 0.5}, "no upper limit"),
        ({"dist": "uniform", "low": 2, "high": 1}, "below high"),
        ({"dist": "uniform", "mean": 2, "cv": 1}, "negative times"),
        ({"dist": "empirical", "values": []}, "must be a list"),
        ({"dist": "empirical", "values": [1, -2]}, "not -2"),
        ({"dist": "mixture", "of": [EXP, EXP], "weights": [0.5, 0.6]}, "these sum to 1.1"),
        ({"dist": "mixture", "of": [EXP, EXP], "weights": [1]}, "as many weights"),
        ({"dist": "mixture", "of": [{**EXP, "ratio": 2}], "weights": [1]}, "outermost"),
        (nested_mixture(40), "nested more than"),
        (stats.norm(1, 1), "negative time with probability 0.16"),
        (stats.gamma(-1), "invalid parameters"),
        (stats.gamma, "is not a law"),
        (5, "is not a law"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_laws_are_explained(given, message):
    with pytest.raises(rs.RelstatError, match=message):
        as_law(given)
