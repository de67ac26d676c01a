"""Times of day beside a date, which may pass for lengths or for plain numbers."""

from datetime import date, datetime, time

import openpyxl
import pytest

import relstat as rs
from tests.io.helpers import notes, read, refusal, spelt

OUTAGES = ("08:00,09:00", "14:00,14:30", "10:00,12:00")
RIGHT = "1: d1 u53 d0.5 u115.5 d2"


def log(header, *rows):
    days = (13, 15, 20, 21)
    return " / ".join([header, *(f"2024-01-{d},{r}" for d, r in zip(days, rows, strict=False))])


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path / "log.xlsx")
    return path / "log.xlsx"


@pytest.mark.parametrize(
    "header",
    [
        "Start time,Stop time",
        "Stop time,Restart time",
        "Stop time,Start time",
        "Stopped,Started",
        "Time off,Time on",
        "Failure time,Repair time",
        "Down time,Up time",
        "Trip time,Reset time",
        "Shutdown time,Startup time",
    ],
)
def test_two_times_of_day_are_a_start_and_an_end(header):
    assert spelt(read(log(f"Date,{header}", *OUTAGES))) == RIGHT


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Start,End", ("0800,0900", "1400,1430", "1000,1200")),
        ("Start time,Stop time", ("800,900", "1400,1430", "1000,1200")),
        ("Start (hrs),End (hrs)", ("0800,0900", "1400,1430", "1000,1200")),
        ("Start,End", ("0800 hrs,0900 hrs", "1400 hrs,1430 hrs", "1000 hrs,1200 hrs")),
        ("Start,End", ("8h00,9h00", "14h00,14h30", "10h,12h")),
        ("From,To", ("8.00,9.00", "14.00,14.30", "10.00,12.00")),
        ("Time", ("08:00-09:00", "14:00-14:30", "10:00-12:00")),
        ("Time,Downtime (min)", ("0800,60", "1400,30", "1000,120")),
        ("Stop time,Duration (min)", ("08:00,60", "14:00,30", "10:00,120")),
        ("Failure time,Repair time", ("08:00,01:00", "14:00,00:30", "10:00,02:00")),
        ("Start time,Stop time", ("08:00,01:00", "14:00,00:30", "10:00,02:00")),
        (
            "Start time,Stop time,Duration (min)",
            ("08:00,09:00,60", "14:00,14:30,30", "10:00,12:00,120"),
        ),
        (
            "Breakdown time,Attended time,Completed time",
            ("08:00,08:10,09:00", "14:00,14:05,14:30", "10:00,10:30,12:00"),
        ),
        ("Shift start,Shift end,Stop time,Restart time", [f"07:00,15:00,{o}" for o in OUTAGES]),
    ],
)
def test_one_shift_log_in_many_hands(header, rows):
    assert spelt(read(log(f"Date,{header}", *rows))) == RIGHT


def test_a_stop_before_midnight_restarts_the_next_day():
    table = read(log("Date,Stop time,Start time", *OUTAGES, "23:00,01:00"))
    assert spelt(table) == f"{RIGHT} u35 d2"


@pytest.mark.parametrize("mark", [":", ".", ""])
def test_a_down_time_that_happens_to_lie_near_the_start_is_still_a_length(mark):
    table = read(log("Date,Start time,Downtime", f"07{mark}45,06:15", f"09{mark}00,08:00"))
    assert spelt(table) == "1: d6.25 u43 d8"


def test_a_bare_end_takes_the_date_of_its_start():
    table = read("Start,Stop time / 2024-01-13 08:00,09:00 / 2024-01-15 10:00,10:30")
    assert spelt(table) == "1: d1 u49 d0.5"


def test_time_cells_of_a_workbook(tmp_path):
    rows = [(date(2024, 1, d), time(a), time(b)) for d, a, b in [(13, 8, 9), (14, 10, 13)]]
    path = workbook(tmp_path, ("Date", "Start time", "Stop time"), *rows)
    assert spelt(rs.read(path)) == "1: d1 u25 d3"


def test_naming_the_start_leaves_the_end_a_time_of_day():
    text = log("Date,Start time,Stop time", *OUTAGES)
    assert spelt(read(text, columns={"start": "Date+Start time"})) == RIGHT


def test_an_end_or_a_length_is_asked_and_either_answer_works():
    text = log("Date,Failure time,Repair time", "02:00,03:00", "09:00,08:00")
    assert "'end': 'Date+Repair time'" in refusal(text)
    start = {"start": "Date+Failure time"}
    assert spelt(read(text, columns=start | {"duration": "Repair time"})) == "1: d3 u52 d8"
    assert spelt(read(text, columns=start | {"end": "Date+Repair time"})) == "1: d1 u54 d23"


def test_numbers_that_may_be_a_meter_are_asked_and_either_answer_works():
    text = log("Date,Start,End", "830,915", "1000,1030")
    assert "readings of a meter" in refusal(text)
    clock = read(text, columns={"start": "Date+Start", "end": "Date+End"})
    assert spelt(clock) == "1: d0.75 u48.75 d0.5"
    meter = read(text, columns={"start": "Start", "end": "End"})
    assert spelt(meter) == "1: d85 u85 d30"
    assert "look like times: 'Date'" in notes(meter)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (log("Date,Start,End", "8.5,9.75", "14,14.5", "10,12"), "Decimal hours"),
        (log("Date,Stop time", "08:00", "14:00", "10:00"), "time of day of each failure"),
        (log("Date,Trip time,Signed time", *OUTAGES), "a time of day or a length"),
        (log("Date,Start,End", "8:00,9:00", "2:00,2:30", "11:30,1:30"), "add AM and PM"),
    ],
)
def test_what_the_values_leave_open_is_asked(text, said):
    assert said in refusal(text)


def test_the_year_may_come_first():
    text = "Start,End / 24-01-13 08:00,24-01-13 09:00 / 24-02-14 08:00,24-02-14 09:00"
    assert "the day or the year first" in refusal(text)
    assert spelt(read(text, dayfirst=False)) == "1: d1 u767 d1"
    assert spelt(read(text.replace("Start", "Start (yy-mm-dd)"))) == "1: d1 u767 d1"
    assert spelt(read(text, dayfirst=True)) == "1: d1 u9503 d1"


def test_dates_that_a_spreadsheet_swapped(tmp_path):
    def gaps(*days, **options):
        path = workbook(tmp_path, ["Failure date"], *([day] for day in days))
        return spelt(rs.read(path, time_unit="d", **options))

    swapped = (datetime(2024, 5, 1), "15/01/2024", datetime(2024, 3, 2), "20/02/2024")
    assert gaps(*swapped) == "1: u10 u19 u17"
    assert gaps(datetime(2024, 1, 5), "15/01/2024", datetime(2024, 2, 3), "20/02/2024") == (
        "1: u10 u19 u17"
    )
    with pytest.raises(rs.RelstatError, match="swap them back use dayfirst=True"):
        gaps(*swapped[:2])
    assert gaps(*swapped[:2], dayfirst=True) == "1: u10"
