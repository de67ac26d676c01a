import numpy as np
import pytest

import relstat as rs
from relstat.simulation.figures import element_figures

QUEUE = rs.load_model("parallel-queue")


@pytest.fixture(scope="module")
def table():
    return rs.simulate(QUEUE, replications=4, horizon=20_000, level="element", seed=1)


def test_the_parallel_queue_agrees_with_the_birth_death_results(table):
    figures, exact = element_figures(table, confidence=0.999), rs.exact(QUEUE)
    for name, (estimate, lower, upper) in figures.measures.iterrows():
        assert lower < exact[name] < upper < 1.1 * estimate
    np.testing.assert_allclose(figures.failed, exact["failed"], atol=0.005)
    assert figures.times_to_failure.mean() == pytest.approx(1.5, rel=0.05)


def test_x_s_runs_from_the_first_return_to_full_strength(table):
    expected, had_outage, since = [], False, None
    one = table[table.unit == 2]
    for start, failed in zip(one.start, one.failed, strict=True):
        if failed == 4:
            expected += [] if since is None else [start - since]
            had_outage, since = True, None
        elif failed == 0 and had_outage and since is None:
            since = start
    assert element_figures(table).times_to_failure[2].tolist() == expected


def test_rows_may_be_reordered_but_not_left_out(table):
    shuffled = table.sample(frac=1, random_state=1)
    assert element_figures(shuffled).measures.equals(element_figures(table).measures)
    with pytest.raises(rs.RelstatError, match="missing or repeated"):
        element_figures(table[table.element == "unit.1"])
    with pytest.raises(rs.RelstatError, match='level="element"'):
        element_figures(rs.simulate(QUEUE, failures=5))


def test_a_run_without_a_failure_says_what_is_missing():
    figures = element_figures(rs.simulate(QUEUE, horizon=1e-6, level="element", seed=1))
    assert figures.measures.estimate["availability"] == 1
    assert "mean_up is missing: the system never failed." in figures.notes
