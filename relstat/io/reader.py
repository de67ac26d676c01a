"""`read`: a file or a raw frame in, a sojourn table out."""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd

from relstat.files import locate
from relstat.io import timeline
from relstat.table import PROVENANCE, validate


def read(
    source: Any, *, exclude: Any = None, window: Any = None, units: Any = None, **_: Any
) -> pd.DataFrame:
    """Read a start/end log, a fault stream, times between failures or a sojourn table."""
    about: dict[str, Any] = {
        "notes": [],
        "time_unit": None,
        "origin": None,
        "sources": [],
        "options": {},
        "skipped": [],
    }
    if isinstance(source, list):
        (source,) = source
    if isinstance(source, pd.DataFrame):
        raw = source
    else:
        path = locate(source, ".csv")
        about["sources"] = [
            {
                "name": path.name,
                "path": str(path),
                "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
            }
        ]
        if path.suffix == ".json":
            raw = pd.json_normalize(json.loads(path.read_bytes()))
        else:
            raw = (
                pd.read_parquet(path)
                if path.suffix == ".parquet"
                else pd.read_csv(path, float_precision="round_trip")
            )
    for name, values in (exclude or {}).items():
        raw = raw[~raw[name].isin(np.atleast_1d(values))]
    if "state" in raw:
        table = raw
    elif "hours" in raw:
        table = pd.DataFrame({"unit": raw.iloc[:, 0], "state": "up", "duration": raw["hours"]})
        about["time_unit"] = "h"
    else:
        scale = 1.0
        if "event_type" in raw:
            raw = raw.sort_values(["node_id", "event_time"])
            ends = raw[raw["event_type"] == "fault_end"]
            raw = raw[raw["event_type"] == "fault_start"]
            unit, labels = pd.factorize(raw["node_id"])
            start, end = raw["event_time"].to_numpy(), ends["event_time"].to_numpy()
            extras = raw.iloc[:, 3:]
        else:
            unit, labels = np.zeros(len(raw), dtype=int), pd.Index([1])
            zero = pd.to_datetime(raw["downtime_start"]).min()
            start, end = (
                (pd.to_datetime(raw[c]) - zero).dt.total_seconds().to_numpy()
                for c in ("downtime_start", "downtime_end")
            )
            extras, scale = raw[["source", "title", "impact"]], 3600.0
            about.update(time_unit="h", origin=zero.isoformat())
        names = [*labels, *(f"unlisted {i + 1}" for i in range((units or 0) - len(labels)))]
        if window is None:
            about["notes"].append(
                "No window was given: observation runs from the file's first moment to its last."
            )
        windows = timeline.Windows(
            *(np.full(len(names), float(t)) for t in window or (start.min(), end.max()))
        )
        outages, _repeats = timeline.merge(timeline.Outages(unit, start, end, np.arange(len(raw))))
        stays = timeline.alternate(outages[timeline.inside(outages, windows)], windows)
        table = stays[["censored", "start_seen"]].assign(
            unit=pd.Index(names)[stays["unit"]],
            state=np.where(stays["down"], "down", "up"),
            start=stays["start"] / scale,
            duration=stays["duration"] / scale,
            **extras.reset_index(drop=True).reindex(stays["row"]).reset_index(drop=True),
        )
    table = validate(table)
    table.attrs = {PROVENANCE: about}
    return table
