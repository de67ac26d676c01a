import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relstat as rs

laws = rs.laws
AIR, QUEUE = rs.load_model("air-traffic"), rs.load_model("parallel-queue")
LIVES = rs.load_model("non-repairable-parallel")
SOUND = rs.Element(laws.exponential(mean=10), laws.exponential(mean=1))
MORTAL = rs.System("A & B", {"A": SOUND, "B": rs.Element(laws.exponential(mean=50))})


@pytest.mark.parametrize("name", ["air-traffic", "distributed", "client-server", "parallel-queue"])
def test_shipped_systems_agree_with_their_exact_values(name):
    system = rs.load_model(name)
    exact = rs.exact(system)
    cycle = exact["mean_up"] + exact["mean_down"]
    table = rs.simulate(system, replications=200, horizon=1000 * cycle, warmup=50 * cycle, seed=1)
    sums = table.assign(ended=~table.censored).groupby(["state", "unit"], observed=True)
    time, ended = sums.duration.sum(), sums.ended.sum()
    errors = {
        "availability": time["up"] - exact["availability"] * 1000 * cycle,
        "mean_up": time["up"] - exact["mean_up"] * ended["up"],
        "mean_down": time["down"] - exact["mean_down"] * ended["down"],
    }
    for measure, error in errors.items():
        assert abs(error.mean()) < 3.5 * error.sem(), measure


def test_elements_cause_outages_as_often_as_they_are_critical():
    rates = [1 / (e.up.mean + e.down.mean) for e in AIR.elements.values()]
    expected = rs.exact(AIR)["importance"] * rates * 2e7
    found = rs.simulate(AIR, horizon=2e7, seed=1).element.value_counts()[expected.index]
    assert (abs(found - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize(
    ("name", "replications", "failures", "runs", "verdict"),
    [
        ("client-server", 242, 20, 11, "homogeneous"),
        ("client-server-ageing", 546, 200, 3, "heterogeneous"),
    ],
)
def test_the_client_server_pair_takes_both_branches_of_the_published_procedure_to_the_end(
    name, replications, failures, runs, verdict
):
    system, size = rs.load_model(name), {"replications": replications, "failures": failures}
    results = [rs.analyze(rs.simulate(system, seed=i, **size), method="paper") for i in range(runs)]
    # The procedure's own tests raise a false alarm in about one run of five.
    assert np.mean([(r.verdict, r.stopped_at) == (verdict, None) for r in results]) > 0.5


def test_failures_gives_a_balanced_standard_table():
    table = rs.simulate(AIR, replications=242, failures=20, seed=1)
    pd.testing.assert_frame_equal(table, rs.validate(table))
    assert table.unit.tolist() == np.repeat(np.arange(1, 243), 40).tolist()
    assert table.occurrence.tolist() == np.tile(np.repeat(np.arange(1, 21), 2), 242).tolist()
    assert (table.element.notna() == (table.state == "down")).all()
    assert table.start_seen.all()
    assert not table.censored.any()


@given(st.floats(0.01, 50), st.sampled_from([None, 0.3, 20]), st.integers(0, 99))
def test_both_tables_fill_the_window_and_tell_the_same_history(horizon, warmup, seed):
    options = {"replications": 3, "horizon": horizon, "warmup": warmup, "seed": seed}
    table, parts = rs.simulate(QUEUE, **options), rs.simulate(QUEUE, level="element", **options)
    for stays, keys in ((table, ["unit"]), (parts, ["unit", "element"])):
        each = stays.groupby(keys, observed=True)
        np.testing.assert_allclose(each.duration.sum(), horizon)
        np.testing.assert_allclose(each.duration.cumsum(), stays.start + stays.duration, atol=1e-12)
        assert (stays.censored == (each.cumcount(ascending=False) == 0)).all()
        assert (stays.start_seen == ((each.cumcount() > 0) | (warmup is None))).all()
        assert (
            stays.occurrence == stays.groupby([*keys, "state"], observed=True).cumcount() + 1
        ).all()
    fatal = parts.query("system_state == 'down' and start_seen")
    outages = table.query("state == 'down' and start_seen")
    assert fatal.start.tolist() == outages.start.tolist()
    assert fatal.element.tolist() == outages.element.tolist()


def test_the_levels_share_a_history_across_many_blocks():
    options = {"replications": 150, "horizon": 1e5, "seed": 3}
    parts = rs.simulate(AIR, level="element", **options)
    assert rs.simulate(AIR, **options).start.isin(parts.start).all()


def test_a_warm_up_starts_observation_in_the_steady_state():
    table = rs.simulate(QUEUE, replications=5000, horizon=0.1, warmup=10, seed=1)
    assert (table[table.start == 0].state == "up").mean() == pytest.approx(0.6279, abs=0.025)


def test_the_earlier_of_two_stops_ends_a_replication():
    last = (
        rs.simulate(AIR, replications=200, failures=5, horizon=750, seed=1).groupby("unit").tail(1)
    )
    assert 0.2 < last.censored.mean() < 0.8
    assert (last[~last.censored].occurrence == 5).all()
    np.testing.assert_allclose((last.start + last.duration)[last.censored], 750)


def test_without_repair_there_is_one_life_for_each_unit():
    table = rs.simulate(LIVES, replications=1000, horizon=1, seed=1)
    assert table.state.tolist() == ["up"] * 1000
    assert (table.element.isna() == table.censored).all()
    assert table.censored.mean() == pytest.approx(0.6041, abs=0.05)


def test_a_system_that_dies_stays_down_to_the_horizon_or_gives_its_first_failure():
    last = rs.simulate(MORTAL, replications=50, horizon=2000, seed=1).groupby("unit").tail(1)
    assert ((last.state == "down") & last.censored).all()
    lives = rs.simulate(MORTAL, replications=10_000, failures=1, seed=1).duration
    assert lives.mean() == pytest.approx(1 / 0.12, rel=0.04)


def test_the_options_recorded_repeat_an_unseeded_run():
    table = rs.simulate(AIR, replications=np.int64(3), failures=5)
    options = json.loads(json.dumps(table.attrs["relstat"]))["options"]
    assert table.equals(rs.simulate(AIR, **options))
    assert not table.equals(rs.simulate(AIR, replications=3, failures=5))


def test_precision_is_reached_for_every_state_and_occurrence():
    table = rs.simulate(rs.load_model("distributed"), failures=20, precision=0.05, seed=1)
    each = table.groupby(["state", "occurrence"], observed=True).duration
    assert 0.025 < (1.96 * each.sem() / each.mean()).max() <= 0.05
    assert "pilot run of 20" in table.attrs["relstat"]["notes"][1]


def test_precision_covers_the_true_mean_as_often_as_it_says():
    means = [rs.simulate(LIVES, precision=0.05, seed=seed).duration.mean() for seed in range(200)]
    assert np.mean(np.abs(np.array(means) / 1.520202 - 1) <= 0.05) >= 0.92


def test_precision_in_a_window_that_seldom_holds_a_failure():
    table = rs.simulate(QUEUE, horizon=0.05, warmup=10, precision=0.1, seed=1)
    down = table[table.state == "down"]
    assert down.duration.sum() / (~down.censored).sum() == pytest.approx(0.5, rel=0.15)


def pair(a, b=SOUND, structure="A & B"):
    return rs.System(structure, {"A": a, "B": b})


def changing(up, down):
    return rs.Element(laws.ageing(SOUND.up, ratio=up), laws.ageing(SOUND.down, ratio=down))


SAFE = rs.System("atleast(1, U)", {"U": rs.Element(SOUND.up, SOUND.down, count=50)})


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("air-traffic", {"failures": 1}, "Expected a System"),
        (AIR, {}, "Say when to stop"),
        (AIR, {"failures": 0}, "failures must be a whole number"),
        (AIR, {"failures": 2.5}, "failures must be a whole number"),
        (AIR, {"horizon": np.inf}, "horizon must be a finite"),
        (AIR, {"horizon": 1, "warmup": -1}, "warmup must be"),
        (AIR, {"horizon": 1, "seed": -1}, "seed must be"),
        (AIR, {"horizon": 1, "workers": 0}, "workers must be"),
        (AIR, {"horizon": 1, "executor": 4}, "use workers"),
        (AIR, {"horizon": 1, "level": "parts"}, "level must be"),
        (AIR, {"precision": 5}, "between 0 and 1"),
        (AIR, {"precision": 1e-7}, "too large for memory"),
        (AIR, {"failures": 10**6, "replications": 10**6}, "too large for memory"),
        (AIR, {"horizon": 1e15}, "too large for memory"),
        (AIR, {"horizon": 1, "warmup": 1e18}, "max_events"),
        (AIR, {"failures": 1, "warmup": 1e18}, "max_events"),
        (LIVES, {"failures": 2}, "can never reach 2"),
        (LIVES, {"warmup": 2}, "no steady state"),
        (MORTAL, {"failures": 2}, "may never reach 2"),
        (SAFE, {"horizon": 1e15}, "max_events"),
        (SAFE, {"failures": 200, "replications": 10_000}, "fails too rarely"),
        (SAFE, {"failures": 1, "max_events": 1e8}, "stayed up through"),
        (SAFE, {"failures": 1, "horizon": 1e18, "max_events": 1e8}, "stayed up through"),
        (SAFE, {"horizon": 1e-3, "precision": 0.1}, "no precision can be judged"),
        (pair(changing(2, 1), changing(2, 1)), {"failures": 5000}, "endless"),
        (pair(changing(0.5, 0.5), structure="A | B"), {"horizon": 100}, "clock has stopped"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_run_that_cannot_work_ends_with_advice(system, options, message):
    with pytest.raises(rs.RelstatError, match=message):
        rs.simulate(system, **{"seed": 1, **options})
