"""Each shape of log, under the headers that real exports have."""

import io

import numpy as np
import pandas as pd
import pytest

import relstat as rs
from tests.io.helpers import about, notes, read, refusal, spelt

TIMES = ["2024-01-15 00:00", "2024-01-15 02:00", "2024-01-15 10:00", "2024-01-15 13:00"]
A, B, C, D = TIMES
LATER = "2024-01-20 09:00"


@pytest.mark.parametrize(
    "header",
    [
        "asset,start,end",
        "Equipment ID,Failure Date,Restored Date",
        "Machine,Down Time,Up Time",
        "machine_name,time_down,time_up",
        "Host,Down At,Back Up At",
        "nodeId,startedAt,endedAt",
        "ASSETNUM,STARTDATE,ENDDATE",
        "Equipment,Malfunct. start,Malfunct.end",
        "Turbine,Alarm On,Alarm Cleared",
        "Service,Opened,Closed",
        "Pump,Stopped,Restarted",
        "Pump,Stop,Start",
        "Unit No.,From,To",
        "Vehicle,Out of service,Returned to service",
        "Feeder,Date,Restored",
        "Anlage,Störungsbeginn,Störungsende",
        "Équipement,Début,Fin",
        "Maszyna,Początek awarii,Koniec awarii",
        "Агрегат,Начало простоя,Окончание простоя",
        "server,down_since,up_since",
        "Generator,Time Off,Time On",
        "Laite,Alku,Loppu",
    ],
)
def test_headers_of_outage_logs(header):
    assert spelt(read(f"{header} / P,{A},{B} / P,{C},{D}")) == "P: d2 u8 d3"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "id,incident_number,description,service_id,service_name,escalation_policy_name,"
            "created_on,resolved_on,seconds_to_first_ack,seconds_to_resolve,auto_resolved,urgency",
            "Q{n},{n},CPU high,P,Checkout,Default,{start},{end},30,{seconds},1,high",
        ),
        (
            "Summary,Issue key,Issue id,Issue Type,Status,Resolution,Created,Updated,Last Viewed,"
            "Resolved,Due Date,Labels,Labels,Time Spent,Custom field (Service)",
            "Site "
            f"down,OPS-{{n}},100{{n}},Incident,Done,Fixed,{{start}},{LATER},{LATER},{{end}},,a,b,60,P",
        ),
        (
            "number,opened_at,cmdb_ci,state,active,resolved_at,closed_at,sys_updated_on,business_duration",
            f"INC{{n}},{{start}},P,Closed,false,{{end}},{LATER},{LATER},5",
        ),
        (
            "WO,Asset,Asset Description,Location,Reported Date,Scheduled Start,Downtime Start,"
            "Downtime End,Actual Finish,Status,Labor Hours,Failure Code",
            f"{{n}},P,Feed pump,Hall 1,{LATER},{LATER},{{start}},{{end}},{LATER},COMP,4.5,17",
        ),
    ],
    ids=["PagerDuty", "Jira", "ServiceNow", "CMMS"],
)
def test_exports_of_trackers(header, row):
    rows = [
        row.format(n=1, start=A, end=B, seconds=7200),
        row.format(n=2, start=C, end=D, seconds=10800),
    ]
    assert spelt(read("\n".join([header, *rows]))).split(": ")[1:] == ["d2 u8 d3"]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "start,end / 8,9 / 1,3 / 2,4 / 4,5 / 7,7 / 1,3",
            {"window": (0, 10)},
            "1: (u1 d4 u2 d0 u1 d1 u1+",
        ),
        ("start,duration / 0.7,0.1 / 0.8,0.2 / 2,1", {}, "1: d0.3 u1 d1"),
        ("start,end / 1,2 / 5,", {"window": (0, 8)}, "1: (u1 d1 u3 d3+"),
        ("start,end / 1,2 / 5,ongoing", {}, "1: d1 u3 d0+"),
        ("start,end / 1,3 / 5,9 / 20,21", {"window": (2, 6)}, "1: (d1 u2 d1+"),
        ("start,end / 0,2 / 5,6", {"window": ("2", "8")}, "1: (u3 d1 u2+"),
        ("start,end / 1,2 / 5,6", {"window": (0, None)}, "1: (u1 d1 u3 d1"),
        ("id,start,end / 101,1,2 / 102,5,6", {}, "1: d1 u3 d1"),
        ("id,start,end / a,1,2 / a,5,6 / b,1,6", {}, "a: d1 u3 d1; b: d5"),
        ("start_h,duration_min / 1,30 / 3,60", {}, "1: d0.5 u1.5 d1"),
        ("start (days),end (days) / 1,2 / 3,3.5", {"time_unit": "hours"}, "1: d24 u24 d12"),
        ("failure_time,repair_time / 10,12 / 30,31 / 50,54", {}, "1: d2 u18 d1 u19 d4"),
        (f"start,end / {A},{B} / {C},9999-12-31", {"window": (A, D)}, "1: d2 u8 d3+"),
        (f"start,end,duration (h) / {A},{B}, / {C},,3", {}, "1: d2 u8 d3"),
        (f"start,duration / {A},120 / {C},180", {"time_unit": "min"}, "1: d120 u480 d180"),
        (
            "Date,From,To / 2024-01-15,23:00,01:00 / 2024-01-16,9:00 AM,",
            {"window": (None, "2024-01-17")},
            "1: d2 u8 d15+",
        ),
        (
            "Date,Time,Downtime / 2024-01-15,23:00,01:00 / 2024-01-16,08:00,00:30",
            {},
            "1: d1 u8 d0.5",
        ),
        (
            "unit,start,end / 2,1,2",
            {"window": (0, 4), "units": 3},
            "1: (u4+; 2: (u1 d1 u2+; 3: (u4+",
        ),
        (
            "unit,start,end / z,1,2",
            {"window": (0, 4), "units": 2},
            "z: (u1 d1 u2+; unlisted 1: (u4+",
        ),
        (
            "unit,start,end / 7,1,2",
            {"window": (0, 4), "units": ["007", "7"]},
            "007: (u4+; 7: (u1 d1 u2+",
        ),
        (
            "site,pump,start,end / N,1,1,2 / S,1,1,3",
            {"columns": {"unit": "site+pump"}},
            "N 1: d1 u1+; S 1: d2",
        ),
        ("unit,start,end / a,1,2 / b,3,4", {"columns": {"unit": None}}, "1: d1 u1 d1"),
        (
            "x,y,z / a,1,2 / a,3,4",
            {"columns": {"unit": "X", "start": "y", "end": "z"}},
            "a: d1 u1 d1",
        ),
        (f"P,{A},{B} / P,{C},{D}", {}, "P: d2 u8 d3"),
        ("P,1,2 / P,3,4", {"columns": {"unit": 1, "start": 2, "end": 3}}, "P: d1 u1 d1"),
        ("start,end,state / 0,5,Running / 5,7,Stopped / 7,9,Running", {}, "1: (u5 d2 u2+"),
        (f"timestamp,state,duration / {A},up,2h / {B},down,8h / {C},up,3h", {}, "1: (u2 d8 u3+"),
        (f"start,end,status / {A},{B},Repaired / {C},,Down", {"window": (A, D)}, "1: d2 u8 d3+"),
        (
            "id,tstart,tstop,status / 1,0,5,1 / 1,5,7,0 / 1,7,12,1 / 1,12,20,0 / 2,0,9,0",
            {},
            "1: u5 u7 u8+; 2: u9+",
        ),
        ("run start,run end / 0,5 / 7,9 / 10,", {"window": (0, 12)}, "1: (u5 d2 u2 d1 u2+"),
        (f"start,duration,unit / {A},2,h / {C},30,min", {}, "1: d2 u8 d0.5"),
        (f"start,Duration,Duration (in mins.) / {A},2 hrs,120", {}, "1: d2"),
        (f"start,end,status / {A},{B},Operational / {C},{D},OK", {}, "1: d2 u8 d3"),
        (f"serial,start,end,status / a,{A},{B},failed / b,{A},{D},running", {}, "a: u2; b: u13+"),
        ("id,start,stop,event / 1,0,5,1 / 1,5,7,0 / 2,0,9,1", {}, "1: u5 u2+; 2: u9"),
    ],
)
def test_periods(text, options, expected):
    assert spelt(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("header", "down", "up"),
    [
        ("state", "down", "up"),
        ("Status", "STOPPED", "Running"),
        ("event", "fault_start", "fault_end"),
        ("event_type", "Outage Start", "Outage End"),
        ("type", "start", "end"),
        ("event", "failure", "repair"),
        ("event", "failed", "restored"),
        ("action", "trigger", "resolve"),
        ("Transition", "ALARM", "CLEARED"),
        ("condition", "Offline", "Online"),
        ("status", "0", "1"),
        ("value", "OFF", "ON"),
        ("running", "0.0", "1.0"),
        ("is_up", "False", "True"),
        ("fault", "1", "0"),
        ("Alarm Active", "Yes", "No"),
        ("Message", "Link down", "Link up"),
        ("Zustand", "Störung", "Betrieb"),
    ],
)
def test_words_of_streams(header, down, up):
    rows = [f"P,{time},{state}" for time, state in zip(TIMES, [down, up, down, up], strict=True)]
    for order in (rows, rows[::-1]):
        assert spelt(read("\n".join([f"unit,timestamp,{header}", *order]))) == "P: d2 u8 d3"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "time,event / 1,start / 2,start / 3,end / 5,end / 7,end / 7,start",
            {"window": (0, 9)},
            "1: (u1 d4 u2 d0 u2+",
        ),
        (
            "time,event / 1,start / 1,start / 3,end / 5,start",
            {"window": (0, 9)},
            "1: (u1 d2 u2 d4+",
        ),
        ("time,event / 1,start / 1,start / 3,end / 4,end", {"window": (0, 9)}, "1: (u1 d3 u5+"),
        ("time,event / 1,triggered / 2,acknowledged / 3,resolved", {}, "1: d2"),
        ("time,state / 0,up / 4,down / 5,down / 6,up / 9,up", {}, "1: (u4 d2 u3+"),
        (
            "time,state / 0,up / 4,up / 4,down / 7,down / 8,down / 8,up / 19,up",
            {},
            "1: (u4 d0 u3 d12",
        ),
        ("time,state / 0,1 / 10,0 / 12,1 / 30,0", {"window": (0, 31)}, "1: (u10 d2 u18 d1+"),
        (
            "unit,time,state / a,0,up / a,9,down / b,2,down / b,3,up / c,5,up",
            {},
            "a: (u9 d0+; b: (u2 d1 u6+; c: (u4+",
        ),
        (
            "time,state / 0,Run / 4,Idle / 5,Jam / 6,Run / 20,Jam",
            {"down": "jam"},
            "1: (u5 d1 u14 d0+",
        ),
        ("time,code / 0,10 / 4,30 / 5,40 / 7,10 / 20,20", {"down": [30, 40]}, "1: (u4 d3 u13+"),
        (
            f"time,P1 running,P2 running / {A},1,1 / {B},0,1 / {C},1,0 / {D},1,1",
            {},
            "P1 running: (u2 d8 u3+; P2 running: (u10 d3",
        ),
    ],
)
def test_streams(text, options, expected):
    assert spelt(read(text, **options)) == expected


@pytest.mark.parametrize("header", ["status", "running", "P101"])
def test_sampled_status(header):
    values = "001111100111"
    text = " / ".join(
        [f"timestamp,{header}", *(f"2024-01-15 {h:02}:00,{v}" for h, v in enumerate(values))]
    )
    table = read(text)
    assert spelt(table) == "1: (d2 u5 d2 u2+"
    assert "sampled every 1 h" in notes(table)
    assert spelt(read(text, window=("2024-01-14", "2024-01-16"))) == "1: (d2 u5 d2 u3+"


def test_a_gap_in_the_samples_is_reported():
    rows = [f"{t},{'down' if t == 4 else 'up'}" for t in [*range(12), 40, 41]]
    assert "1 gap, 29 in all" in notes(read(" / ".join(["time,state", *rows])))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("failure_time / 5 / 12 / 12 / 20", {}, "1: u5 u7 u0 u8"),
        ("failure_time / 5 / 12", {"window": (0, 20)}, "1: u5 u7 u8+"),
        ("failure_time / 5 / 12", {"window": (2, 10)}, "1: (u3 u5+"),
        ("unit,failure_time / a,12 / b,3 / a,5", {}, "a: u5 u7; b: u3"),
        (
            "unit,failure_time / a,12",
            {"window": (0, 20), "units": 2},
            "a: u12 u8+; unlisted 1: u20+",
        ),
        (
            "id,time,status / 1,5,1 / 1,12,1 / 1,20,0 / 2,15,0 / 3,4,1 / 3,4,0",
            {},
            "1: u5 u7 u8+; 2: u15+; 3: u4",
        ),
        ("id,time,status / 1,20,0 / 1,12,1 / 2,15,0 / 1,5,1", {}, "1: u5 u7 u8+; 2: u15+"),
        ("id,time,status / 1,5,1 / 1,20,0 / 2,15,0", {}, "1: u5 u15+; 2: u15+"),
        ("id,time,status / 1,5,0 / 1,12,0 / 1,20,1 / 2,15,1", {}, "1: u5 u7 u8+; 2: u15+"),
        ("id,time,censored / 1,5,0 / 1,12,0 / 1,20,1 / 2,15,1", {}, "1: u5 u7 u8+; 2: u15+"),
        (
            "ID,Days,No. / 251,761,0 / 328,326,1 / 328,653,1 / 328,667,0",
            {},
            "251: u761+; 328: u326 u327 u14+",
        ),
        (
            "System,Time,Event / a,5,Failure / a,12,Failure / a,20,End / b,9,End",
            {},
            "a: u5 u7 u8+; b: u9+",
        ),
        ("time,event / 5,failure / 12,failure / 20,end", {}, "1: u5 u7 u8+"),
        ("System,Time,Freq,Retire / a,5,2,F / a,9,1,C", {}, "a: u5 u0 u4+"),
        (
            "unit,hours / a,1 / a,3 / a,6 / a,10 / a,15 / b,2 / b,9",
            {},
            "a: u1 u2 u3 u4 u5; b: u2 u7",
        ),
        (
            "date / 2024-01-03 / 2024-01-01 / 2024-01-03 / 2024-01-07",
            {"time_unit": "d"},
            "1: u2 u0 u4",
        ),
        (
            "unit,failure date / a,2024-01-02 / a,2024-01-04 / b,2024-01-03",
            {"time_unit": "d", "window": ("2024-01-01", "2024-01-06")},
            "a: (u1 u2 u2+; b: (u2 u3+",
        ),
        (f"unit,date,event / a,{A},1 / a,{B},1 / a,{C},0 / b,{D},0", {}, "a: u2 u8+; b: (u13+"),
        (f"asset,date,status,odometer / a,{A},Closed,100 / a,{B},Closed,180", {}, "a: u2"),
        (
            f"serial,installed,failed on / a,{A},{B} / b,{B}, / c,{C},{D}",
            {},
            "a: u2; b: u11+; c: u3",
        ),
        (
            f"asset,commissioned,failure date / a,{A},{B} / a,{A},{C} / b,{B},{D}",
            {},
            "a: u2 u8 u3+; b: u11",
        ),
    ],
)
def test_failure_times(text, options, expected):
    assert spelt(read(text, **options)) == expected


LIVES = "1: u30; 2: u5+; 3: u41; 4: u77+"


@pytest.mark.parametrize(
    ("header", "failed", "running"),
    [
        ("time,event", "1", "0"),
        ("time,censored", "0", "1"),
        ("time,event", "2", "1"),
        ("T,E", "1", "0"),
        ("duration,observed", "True", "False"),
        ("hours,failed", "yes", "no"),
        ("lifetime,is_censored", "F", "T"),
        ("cycles,suspended", "0", "1"),
        ("Time,Censor", "F", "C"),
        ("time_to_failure,status", "Failed", "Suspended"),
        ("State End Time,State F or S", "F", "S"),
        ("age,status", "failed", "running"),
        ("miles,status (1=failed)", "1", "0"),
        ("failure_time,right_censored", "0", "1"),
    ],
)
def test_flags_of_lifetimes(header, failed, running):
    assert (
        spelt(read(f"{header} / 30,{failed} / 5,{running} / 41,{failed} / 77,{running}")) == LIVES
    )


@pytest.mark.parametrize("header", ["status", "flag", "cens", "censor", "arrest"])
def test_a_flag_that_could_mean_either_is_asked_about(header):
    text = f"time,{header} / 30,1 / 5,0 / 41,1 / 77,0"
    assert f"--column failed={header}" in refusal(text)
    assert spelt(read(text, columns={"failed": header})) == LIVES
    assert spelt(read(text, columns={"time": "time", "event": header})) == LIVES
    assert spelt(read(text, columns={"censored": header})) == "1: u30+; 2: u5; 3: u41+; 4: u77"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("tbf / 5 / 7 / 9", {}, "1: u5 u7 u9"),
        ("hours / 9 / 5 / 7", {}, "1: u9 u5 u7"),
        ("Time Between Failures (h),censored / 5,0 / 7,0 / 9,1", {}, "1: u5 u7 u9+"),
        ("unit,hours / b,5 / a,1 / b,7", {}, "b: u5 u7; a: u1"),
        (
            "unit,hours,event / a,9,1 / a,5,1 / a,2,0 / b,4,1 / b,30,0",
            {},
            "a: u9 u5 u2+; b: u4 u30+",
        ),
        ("failure no,tbf / 2,7 / 1,5", {}, "1: u5 u7"),
        (f"date,hours since last failure / {C},7 / {A},5", {}, "1: u5 u7"),
        ("tbf / 5 / 7", {"window": (0, 20)}, "1: u5 u7 u8+"),
        ("repair time / 5 / 7", {}, "1: d5 d7"),
        ("life / 5 / 7", {}, "1: u5; 2: u7"),
        ("time,status,count / 3,F,1 / 15,S,2 / 20,F,0", {}, "1: u3; 2: u15+; 3: u15+"),
        ("serial,time,event / x,3,1 / y,15,0", {}, "x: u3; y: u15+"),
        ("up,down / 10,1 / 20,2 / 5,", {}, "1: u10 d1 u20 d2 u5+"),
        (
            "unit,uptime_h,downtime_min / a,10,30 / b,,60 / a,20,90 / b,4,6",
            {},
            "a: u10 d0.5 u20 d1.5; b: d1 u4 d0.1",
        ),
        ("TBF,TTR,censored / 10,1,0 / 20,2,1", {}, "1: u10 d1 u20 d2+"),
        ("Operating hours,Repair hours / 30,1 / 20,2", {}, "1: u30 d1 u20 d2"),
        ("up,down / 10,1 / 20,2", {"window": (5, 40)}, "1: (u5 d1 u20 d2 u7+"),
        ("state,hours / running,10 / stopped,1 / running,7 / running,1", {}, "1: u10 d1 u8"),
        ("state,time / up,50 / down,2 / up,70 / down,3", {}, "1: u50 d2 u70 d3"),
        ("Pump 1,Pump 2 / 30,20 / 41,11 / 5,", {}, "Pump 1: u30 u41 u5; Pump 2: u20 u11"),
        ("machine,State,Duration / m,UP,10 / m,Down,1", {}, "m: u10 d1"),
        ("replication,1,2,3 / 1,5,6,7 / 2,8,9,", {}, "1: u5 u6 u7; 2: u8 u9"),
        ("n1,n2,n3 / 5,6,7 / 8,9,1", {}, "1: u5 u6 u7; 2: u8 u9 u1"),
        ("5.5,6,2 / 8,9,1", {}, "1: u5.5 u6 u2; 2: u8 u9 u1"),
        ("rep,up_1,down_1,up_2,down_2 / a,5,1,6,2", {}, "a: u5 d1 u6 d2"),
        ("unit,state,1,2 / a,down,1,2 / a,up,5,6", {}, "a: u5 d1 u6 d2"),
        ("occurrence,rep 1,rep 2 / 1,5,8 / 2,6,9", {}, "rep 1: u5 u6; rep 2: u8 u9"),
    ],
)
def test_lengths(text, options, expected):
    assert spelt(read(text, **options)) == expected


def test_matrices_of_both_states(tmp_path):
    rng = np.random.default_rng(1)
    up, down = rng.exponential(100, (6, 5)), rng.exponential(2, (6, 5))
    np.savetxt(tmp_path / "up.txt", up)
    pd.DataFrame(down).to_csv(tmp_path / "down-times.csv")
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        for name, values in (("Down", down), ("Up", up)):
            pd.DataFrame(values).to_excel(book, sheet_name=name, index=False, header=False)
    for source in ([tmp_path / "down-times.csv", tmp_path / "up.txt"], tmp_path / "both.xlsx"):
        table = rs.read(source)
        assert table["state"].tolist() == ["up", "down"] * 30
        np.testing.assert_allclose(
            table["duration"], np.stack([up, down], axis=2).ravel(), rtol=1e-15
        )
    assert rs.read(pd.DataFrame(up))["duration"].tolist() == up.ravel().tolist()


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("time / 3 / 5 / 9 / 14 / 20 / 31", "--column up=time"),
        ("unit,time / a,9 / a,5 / a,7", "--column time=time"),
        ("unit,duration / a,9 / a,5", "--column down=duration"),
        (f"start,duration / {A},90", "--time-unit"),
        (f"date,hours / {A},2 / {C},3", "--column duration=hours"),
        (f"date,uptime,downtime / {A},22,2", "--column up=uptime"),
        (f"created,reported,closed / {A},{B},{C}", "--column start=created"),
        (f"time,event / {A},start / {B},stop", "--down stop"),
        (f"time,state / {A},Run / {B},Idle / {C},Jam", "--down"),
        (f"time,status / {A},0 / {C},1 / {D},0", "--down 1"),
        (f"time,event / {A},foo / {B},bar / {C},foo / {D},bar", "--down"),
        (f"start,end,state / {A},{B},up / {C},{D},down", "--column state=none"),
        (f"failure start,repair start / {A},{B}", "--column"),
        (
            "timestamp,pressure / " + " / ".join(f"{A[:11]}{h}:00,{h}" for h in range(24)),
            "readings",
        ),
        ("start,end / 45300,45302 / 45310,45311", "--clock excel"),
        ("start,end / 08:00,09:00 / 07:00,07:30", "Date+Time"),
        ("1,5,1 / 1,9,0 / 2,4,0", "--column"),
        ("colour,weight / red,heavy", "--column"),
        (f"unit,end / a,{A}", "no start"),
    ],
)
def test_what_is_truly_ambiguous_is_asked_about(text, hint):
    assert hint in refusal(text)


def test_clock_settles_what_numbers_are():
    text = "start,end / 45300,45302 / 45310,45311"
    assert spelt(read(text, clock="plain")) == "1: d2 u8 d1"
    assert spelt(read(text, clock="excel")) == "1: d48 u192 d24"
    assert about(read(text, clock="excel"))["origin"] == "2024-01-09T00:00:00"


@pytest.mark.parametrize(
    "text", ["start,end / 1,2", "failure_time / 5", "up,down / 5,1", "state,duration / up,1"]
)
def test_the_table_is_the_callers_to_change(text):
    table = read(text)
    for name in table:
        table.loc[0, name] = table[name].iloc[-1]
    table.loc[0, "duration"] = 99
    assert table["duration"][0] == 99


def test_extra_columns_go_where_they_belong():
    table = read(
        "unit,start,end,site,cause,cost / a,1,2,N,seal,5 / a,4,5,N,seal,7 / b,2,3,S,fan,1",
        window=(0, 6),
    )
    assert table["site"].tolist() == ["N"] * 5 + ["S"] * 3
    down = table["state"] == "down"
    assert table["cause"][down].tolist() == ["seal", "seal", "fan"]
    assert table["cost"][down].tolist() == [5, 7, 1]
    assert table[["cause", "cost"]][~down].isna().all(axis=None)
    failures = read("failure_time,cause / 9,fan / 4,seal", window=(0, 10))
    assert failures["cause"].fillna("").tolist() == ["seal", "fan", ""]


PLANNED = "unit,start,end,type,site / a,1,2,fault,N / a,4,5,Planned,N / b,2,9,PM,S"


@pytest.mark.parametrize(
    ("text", "exclude", "expected"),
    [
        (PLANNED, {"Type": ["planned", "PM"]}, "a: (u1 d1 u8+; b: (u10+"),
        (PLANNED, {"site": "S"}, "a: (u1 d1 u2 d1 u5+"),
        (PLANNED, {"unit": "a"}, "b: (u2 d7 u1+"),
        ("start,end,planned / 1,2,0 / 4,oops,1", {"planned": 1}, "1: (u1 d1 u8+"),
        (
            "time,event,kind / 1,start,PM / 2,end, / 4,start,x / 5,end,",
            {"kind": "PM"},
            "1: (u4 d1 u5+",
        ),
        (
            "time,event,kind / 1,start,PM / 4,start,x / 5,end,PM / 7,end,x",
            {"kind": "PM"},
            "1: (u4 d3 u3+",
        ),
        ("time,state / 0,up / 2,down / 3,service / 7,up", {"state": "service"}, "1: (u2 d1 u7+"),
        ("up,down,cause / 2,1,PM / 3,1,fan", {"cause": "PM"}, "1: (u6 d1 u3+"),
    ],
)
def test_exclude(text, exclude, expected):
    assert spelt(read(text, exclude=exclude, window=(0, 10))) == expected


def test_exclude_says_when_nothing_matched():
    assert "Did you mean 'Planned'" in notes(read(PLANNED, exclude={"type": "planed"}))
    assert "Did you mean 'type'" in refusal(PLANNED, exclude={"typ": "PM"})
    assert "--exclude type=Planned" in notes(read(PLANNED))


def test_roster():
    log = "unit,start,end / a,3,4 / a,20,21 / b,6,"
    roster = "Unit,From,To,Site\nc,0,5,S\nb,5,,N\na,2,10,N\n"
    table = read(log, roster=io.StringIO(roster), window=(0, 12))
    assert spelt(table) == "a: (u1 d1 u6+; b: (u1 d6+; c: (u5+"
    assert table["Site"].tolist() == ["N"] * 5 + ["S"]
    assert table["start"].tolist() == [0, 1, 2, 0, 1, 0]
    assert "1 outage outside the window (line 3)" in notes(table)
    assert spelt(read(log, roster={"a": (2, 10), "b": (5, 12), "c": (0, 5)})) == spelt(table)
    assert "not in the roster: 'b'" in refusal(log, roster={"a": (0, 9)})
    assert "line 3" in refusal(
        log, roster=io.StringIO("unit,start,end\na,0,9\nb,9,1\n"), skip_bad_rows=True
    )


def test_roster_with_dates():
    roster = pd.DataFrame({"asset": [1, 2], "in service": [A, B], "out of service": [D, None]})
    table = read(f"asset,start,end / 1,{B}Z,{C}Z", roster=roster, window=(None, "2024-01-16"))
    assert spelt(table) == "1: (u2 d8 u3+; 2: (u22+"


ELEMENTS = "component,start,end / A,1,5 / B,3,8 / S,7,9 / A,12,14 / B,14,15 / S,18,18"


def test_structure():
    table = read(ELEMENTS, structure="(A | B) & S", window=(0, 20))
    assert spelt(table) == "1: (u3 d2 u2 d2 u9 d0 u2+"
    assert table["element"].dropna().tolist() == ["B", "S", "S"]
    assert spelt(read(ELEMENTS, structure="atleast(2, A, B, S)")) == "1: (u2 d2 u2 d1 u10+"
    assert "names 'C'" in refusal(ELEMENTS, structure="A | C")
    assert spelt(read(ELEMENTS, structure="A | C", units=["C"])) == "1: (u17+"


def test_structure_over_several_systems_and_streams():
    text = "system,part,time,state / x,A,1,down / x,B,2,down / y,A,2,down / x,A,4,up / y,B,9,down"
    assert spelt(read(text, structure="A | B", window=(0, 10))) == "x: (u2 d2 u6+; y: (u9 d1+"


def test_structure_over_a_column_for_each_element():
    text = "time,A,B / 0,up,up / 1,down,up / 3,down,down / 4,up,down / 9,up,up"
    assert spelt(read(text, structure="A | B")) == "1: (u3 d1 u5+"


def test_files_without_a_unit_column(tmp_path):
    for name, rows in {"p1": "1,2\n8,9", "p2": "3,4\n6,7", "later": "20,21\n30,31"}.items():
        (tmp_path / f"{name}.csv").write_text(f"start,end\n{rows}\n")
    p1, p2, later = (tmp_path / f"{name}.csv" for name in ("p1", "p2", "later"))
    assert spelt(rs.read([p1, later])) == "1: d1 u6 d1 u11 d1 u9 d1"
    with pytest.raises(rs.RelstatError, match="--column unit=file"):
        rs.read([p1, p2])
    assert (
        spelt(rs.read([p1, p2], columns={"unit": "file"})) == "p1: d1 u6 d1; p2: (u2 d1 u2 d1 u2+"
    )
    assert spelt(rs.read([p1, p2], columns={"unit": None})) == "1: d1 u1 d1 u2 d1 u1 d1"
