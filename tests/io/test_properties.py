"""Any set of outages, in any row order and any shape, against a count made by brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relstat as rs
from tests.io.helpers import spelt

END = 40
outage = st.tuples(st.sampled_from("ABC"), st.integers(-5, END + 5), st.integers(0, 8))
outages = st.lists(outage, max_size=15).map(lambda rows: [("A", 7, 1), *rows])


def frame(rows):
    return pd.DataFrame([(u, s, s + d) for u, s, d in rows], columns=["unit", "start", "end"])


def down_hours(rows, unit):
    return np.array([any(u == unit and s <= t < s + d for u, s, d in rows) for t in range(END)])


def down_in(table):
    hours = np.zeros(END, dtype=bool)
    for stay in table[table["state"] == "down"].itertuples():
        hours[int(stay.start) : int(stay.start + stay.duration)] = True
    return hours


@given(outages, st.randoms())
def test_stays_fill_the_window_whatever_the_row_order(rows, random):
    table = rs.read(frame(rows), window=(0, END), units=list("ABC"))
    for unit, stays in table.groupby("unit"):
        assert stays["duration"].sum() == END
        assert stays["start"].tolist() == [0, *stays["duration"].cumsum()[:-1]]
        assert (stays["state"] != stays["state"].shift()).all()
        assert not stays["censored"][:-1].any()
        assert stays["start_seen"][1:].all()
        np.testing.assert_array_equal(down_in(stays), down_hours(rows, unit))
    shuffled = frame(random.sample(rows, len(rows)))
    pd.testing.assert_frame_equal(rs.read(shuffled, window=(0, END), units=list("CBA")), table)


@given(
    st.lists(st.tuples(st.floats(0, 1e4), st.none() | st.floats(0, 1e3)), min_size=1),
    st.floats(1e4, 2e4),
)
def test_up_plus_down_is_the_window_for_dates_and_open_outages(rows, hours):
    zero = pd.Timestamp("2024-01-01")
    start, length = (
        pd.to_timedelta(np.array(c, dtype=float), unit="h") for c in zip(*rows, strict=True)
    )
    log = pd.DataFrame({"start": zero + start, "end": zero + start + length})
    table = rs.read(log, window=(zero, zero + pd.Timedelta(hours=hours)))
    assert table["duration"].sum() == pytest.approx(hours, abs=1e-6)
    assert (table["duration"] >= 0).all()


@given(outages, st.randoms())
def test_a_stream_of_the_same_faults_gives_the_same_table(rows, random):
    events = [(u, s, "fault_start") for u, s, _ in rows] + [
        (u, s + d, "fault_end") for u, s, d in rows
    ]
    stream = pd.DataFrame(random.sample(events, len(events)), columns=["unit", "time", "event"])
    pd.testing.assert_frame_equal(rs.read(stream), rs.read(frame(rows)))


@given(outages, st.randoms())
def test_changes_of_state_give_the_same_table(rows, random):
    table = rs.read(frame(rows), window=(-10, 60))
    changes = table[["unit", "start", "state"]].rename(columns={"start": "timestamp"})
    changes = changes.take(random.sample(range(len(changes)), len(changes)))
    assert spelt(rs.read(changes, window=(0, 70))) == spelt(table)


@given(outages)
@pytest.mark.parametrize(
    ("structure", "works"),
    [
        ("A & B & C", lambda a, b, c: a & b & c),
        ("(A | B) & C", lambda a, b, c: (a | b) & c),
        ("A & B | A & C", lambda a, b, c: a & (b | c)),
        ("atleast(2, A, B, C)", lambda a, b, c: a * 1 + b + c >= 2),
    ],
)
def test_a_structure_agrees_with_its_truth_table(structure, works, rows):
    table = rs.read(frame(rows), structure=structure, window=(0, END), units=list("ABC"))
    assert table["duration"].sum() == END
    np.testing.assert_array_equal(~down_in(table), works(*(~down_hours(rows, e) for e in "ABC")))
