import numpy as np
import pytest

import relstat as rs
from relstat.simulation.figures import element_figures


def parallel(cv=1, rho=2, crews=2):
    def law(mean):
        return rs.laws.gamma(mean=mean, cv=cv) if cv else rs.laws.uniform(0, 2 * mean)

    unit = rs.Element(law(0.5), law(0.5 * rho), count=4)
    return rs.System("atleast(1, U)", {"U": unit}, crews=crews)


# K, E X_SB, E X_SD, E X_S and E Z, as text to keep their digits. cv 0 stands for uniform laws.
REFERENCE = {
    0: ["0.6724", "0.801", "0.390", "0.874", "3.026"],
    1: ["0.627907", "0.84375", "0.50000", "1.50000", "3.038760"],
    2: ["0.5585", "1.094", "0.865", "3.79", "3.060"],
    4: ["0.529", "1.84", "1.63", "12.6", "3.069"],
}


def test_the_cv_study_matches_the_reference_values():
    study = rs.sweep(parallel, {"cv": list(REFERENCE)}, horizon=25_000, confidence=0.999, seed=1)
    for row, text in zip(study.itertuples(), np.ravel(list(REFERENCE.values())), strict=True):
        rounding = 0.5 * 10.0 ** -len(text.split(".")[1])
        assert row.lower - rounding < float(text) < row.upper + rounding, row
        assert row.upper < 1.1 * row.estimate
    assert (study.exact.notna() == (study.cv == 1)).all()


def test_the_rho_and_crew_studies_agree_with_the_exact_values():
    grid = {"rho": [1, 4], "crews": [1, 2, 4]}
    study = rs.sweep(parallel, grid, horizon=3000, warmup=10, confidence=0.999, seed=1)
    assert list(study) == ["rho", "crews", "measure", "estimate", "lower", "upper", "exact"]
    assert study.exact.between(study.lower, study.upper).all()
    assert round(study.set_index([*grid, "measure"]).exact[4, 2, "mean_up"], 3) == 0.647


@pytest.mark.parametrize("replications", [1, 20])
def test_intervals_cover_the_exact_values_95_times_in_100(replications):
    options = {"replications": replications, "horizon": 4000 / replications, "warmup": 10}
    studies = [rs.sweep(parallel, {"crews": [2]}, seed=seed, **options) for seed in range(120)]
    covered = np.mean([study.exact.between(study.lower, study.upper) for study in studies])
    assert 0.91 < covered < 0.985


def test_simulate_repeats_a_point():
    run = {"replications": 12, "horizon": 10_000, "seed": 4}
    figures = element_figures(rs.simulate(parallel(cv=2), level="element", **run))
    study = rs.sweep(parallel, {"cv": [2]}, **run)
    np.testing.assert_allclose(study[["estimate", "lower", "upper"]], figures.measures)


@pytest.mark.parametrize(("horizon", "measure"), [(None, "mean_life"), (1, "survival")])
def test_a_sweep_without_repair(horizon, measure):
    def spares(n):
        return rs.System("atleast(1, U)", {"U": rs.Element(rs.laws.weibull(2, 1), count=n)})

    study = rs.sweep(
        spares, {"n": [1, 3]}, replications=2000, horizon=horizon, confidence=0.999, seed=1
    )
    assert study.measure.tolist() == [measure] * 2
    assert study.exact.between(study.lower, study.upper).all()


@pytest.mark.parametrize(
    ("build", "grid", "message"),
    [
        (parallel(), {"cv": [1]}, "takes a function"),
        (parallel, {"cv": 1}, "must be a list"),
        (parallel, {"cvv": [1]}, "does not match"),
        (parallel, {"measure": [1]}, "Rename"),
        (parallel, {"crews": [1, 0]}, "At crews=0: crews must be"),
        (lambda x: x, {"x": [1]}, "Expected a System"),
    ],
)
def test_bad_sweeps_are_explained(build, grid, message):
    with pytest.raises(rs.RelstatError, match=message):
        rs.sweep(build, grid, horizon=10)
