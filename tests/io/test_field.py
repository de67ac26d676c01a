"""Real logs, against figures worked out separately."""

import hashlib

import pytest

import relstat as rs
from tests.io.helpers import about, notes


@pytest.mark.parametrize(
    ("name", "options", "outages", "instant", "down_time", "availability"),
    [
        ("github-incidents.csv", {}, 718, 21, 2968.9333, 0.9231751),
        (
            "github-incidents.csv",
            {"exclude": {"impact": "maintenance"}},
            730,
            21,
            1801.9167,
            0.9533362,
        ),
        (
            "gpu-cluster-faults.json",
            {"window": ("0", "349"), "units": 400},
            582,
            14,
            3231.3222,
            0.9768530,
        ),
        ("gpu-cluster-faults.json", {"window": (0, 349)}, 582, 14, 3231.3222, 0.9599186),
    ],
)
def test_field_logs(field, name, options, outages, instant, down_time, availability):
    table = rs.read(field / name, **options)
    down = table["duration"][table["state"] == "down"]
    assert (len(down), (down == 0).sum()) == (outages, instant)
    assert down.sum() == pytest.approx(down_time, abs=5e-5)
    assert 1 - down.sum() / table["duration"].sum() == pytest.approx(availability, abs=5e-8)
    assert ("No window was given" in notes(table)) == ("window" not in options)


def test_aircraft_by_name():
    table = rs.read("aircraft")
    assert (table["unit"].nunique(), len(table), table["duration"].sum()) == (13, 213, 19839)
    assert set(table["state"]) == {"up"}
    assert not table["censored"].any()
    assert about(table)["time_unit"] == "h"
    digest = hashlib.sha256(rs.examples()["aircraft"].read_bytes()).hexdigest()
    assert about(table)["sources"][0]["sha256"] == digest
