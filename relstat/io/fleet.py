"""Which units were watched and when, and the stays that the logged outages leave in those windows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from relstat import expression
from relstat.digits import count
from relstat.errors import RelstatError, did_you_mean
from relstat.io import cells, timeline
from relstat.io import headers as h
from relstat.io.assemble import Built, extras
from relstat.io.clock import Clock, read_moments
from relstat.io.columns import look
from relstat.io.log import Log
from relstat.io.options import Options, column_option, listing, option
from relstat.io.roles import Candidate, Roles, moments
from relstat.io.sheet import Sheet
from relstat.io.sources import load
from relstat.io.timeline import Outages, Windows
from relstat.table import Floats, Ints


@dataclass(frozen=True)
class Logged:
    """What a log tells. `opens` and `closes` bound what it knows of each unit (NaN: no bound)."""

    outages: Outages
    clock: Clock
    first: float
    last: float | Floats  # the end of observation if nothing else gives one, perhaps by unit
    opens: Floats | None = None
    closes: Floats | None = None
    instants: bool = False  # failures without down times
    ages: bool = False  # a unit's time began at 0, or else at `opens`


@dataclass(frozen=True)
class _Fleet:
    labels: pd.Index  # those of the log first
    opens: Floats
    closes: Floats
    columns: dict[str, pd.Series] = field(default_factory=dict)


def tracks(log: Log) -> Ints:
    """For each row, the thing that is up or down: its unit, or with a structure its element."""
    if not log.has("element") or log.options.structure is None:
        return log.unit
    element, names = log.coded("element")
    return log.unit * len(names) + element


def watch(log: Log, logged: Logged) -> Built:
    """The stays of every unit over its window."""
    outages = logged.outages[~log.dropped[log.unit[logged.outages.row]]]
    if log.options.structure is not None:
        if logged.instants:
            raise RelstatError(
                "A structure needs the elements' down times, and this log has only failure times."
            )
        outages = _of_system(log, outages, log.options.structure)
    elif not logged.instants:
        outages = _merged(log, outages)

    fleet = _fleet(log, logged.clock)
    windows = _windows(log, logged, fleet)
    watched = (windows.closes > windows.opens) & ~_padded(log.dropped, len(fleet.labels), False)
    if not watched.any():
        raise RelstatError(
            f"No unit of {log.title} was watched for any length of time. Check what is excluded, "
            "and give the period of observation with window=(from, to) (--window FROM TO)."
        )
    if (unseen := ~watched & ~_padded(log.dropped, len(watched), False)).any():
        log.journal.note(
            f"Left out, as never watched within the window: {listing(fleet.labels[unseen])}."
        )
    seen = timeline.inside(outages, windows) & watched[outages.unit]
    if not seen.all():
        noun = "failure" if logged.instants else "outage"
        log.journal.note(
            f"Left out {count(int((~seen).sum()), noun)} outside the window ({log.places(outages.row[~seen])})."
        )
    outages = outages[seen]
    if sound := int((watched & (np.bincount(outages.unit, minlength=len(watched)) == 0)).sum()):
        log.journal.note(
            f"{count(sound, 'unit')} had no failure in the window and count{'s' * (sound == 1)} as up throughout."
        )

    # Units go by label, so that the order of the rows makes no difference to the table.
    order = np.flatnonzero(watched)
    order = order[
        _label_order(
            fleet.labels[order],
            n_logged=int(watched[: len(log.labels)].sum()),
            made_up=isinstance(log.options.units, int),
        )
    ]
    position = np.empty(len(watched), dtype=np.intp)
    position[order] = np.arange(len(order))
    outages = replace(outages, unit=position[outages.unit])
    outages = outages[np.argsort(outages.unit, kind="stable")]
    windows = Windows(windows.opens[order], windows.closes[order])
    stays = _stays(log, logged, outages, windows, order)
    for name in ("start", "duration"):
        stays[name] = logged.clock.lengths(stays[name].to_numpy())
    shared = logged.clock.dated and np.ptp(windows.opens) == 0
    stays["unit"] = order[stays["unit"]]
    origin = logged.clock.iso(windows.opens[0]) if shared else None
    return Built(stays, fleet.labels, logged.clock.unit, origin, fleet.columns)


def _label_order(labels: pd.Index, n_logged: int, made_up: bool) -> Ints:
    if made_up and labels.dtype.kind != "i":
        return np.concatenate([labels[:n_logged].argsort(), np.arange(n_logged, len(labels))])
    return labels.argsort()


def _stays(
    log: Log, logged: Logged, outages: Outages, windows: Windows, order: Ints
) -> pd.DataFrame:
    if not logged.instants:
        stays = timeline.alternate(outages, windows)
        down = stays["duration"][stays["down"]].sum() / stays["duration"].sum()
        if down > 0.5:
            log.journal.note(
                f"The units were down {down:.0%} of the time. Check that the rows are outages and "
                "not periods of running, and that the window is right."
            )
        return stays
    births = (
        np.zeros(len(order))
        if logged.opens is None
        else _padded(logged.opens, order.max() + 1, np.nan)[order]
    )
    from_new = logged.ages & (windows.opens == births)
    opening = (outages.start == windows.opens[outages.unit]) & ~from_new[outages.unit]
    if n := int((opening & timeline.firsts(outages.unit)).sum()):
        log.journal.note(
            f"{count(n, 'failure')} at the very start of observation end{'s' * (n == 1)} no observed "
            "up time, and so only start the clock. An earlier window would count them."
        )
    return timeline.between(outages, windows, from_new)


def _padded(values: np.ndarray, size: int, filler: float) -> np.ndarray:
    return np.append(values, np.full(max(size - len(values), 0), filler, dtype=values.dtype))


def _merged(log: Log, outages: Outages) -> Outages:
    merged, repeats = timeline.merge(outages)
    if repeats:
        log.journal.note(
            f"Counted once: {count(repeats, 'duplicate')} with the unit, start and end of another row."
        )
    if joined := len(outages) - len(merged) - repeats:
        log.journal.note(
            f"Merged {count(joined, 'outage')} with others that they overlap or touch, leaving "
            f"{len(merged):,}. A merged outage is described by the row that began it."
        )
    if instant := int((merged.start == merged.end).sum()):
        log.journal.note(f"Counted as failures: {count(instant, 'outage')} of zero length.")
    return merged


def _of_system(log: Log, outages: Outages, structure: expression.Gate | str) -> Outages:
    element, labels = log.coded("element")
    logged = {str(label): code for code, label in enumerate(labels)}
    needed = expression.names(structure)
    declared = set(map(str, log.options.units)) if _lists_elements(log) else set()  # type: ignore[arg-type]
    for name in needed:
        if name not in logged and name not in declared:
            raise RelstatError(
                f"The structure names {name!r}, but {log.name('element')!r} holds only "
                f"{listing(logged)}.{did_you_mean(name, logged.keys() - set(needed))} If that "
                "element never failed, leave it out of the structure or list it in units=[…]."
            )
    if unused := [name for name in logged if name not in needed]:
        log.journal.note(
            f"Not in the structure, so without effect on the system: {listing(unused)}."
        )
    outages = _merged(log, outages)
    outages = replace(outages, unit=log.unit[outages.row])
    of_element = element[outages.row]

    def down(node: expression.Gate | str) -> Outages:
        if isinstance(node, str):
            return outages[of_element == logged.get(node, -2)]
        return timeline.at_least(
            len(node.inputs) - node.k + 1, [down(part) for part in node.inputs]
        )

    system = down(structure)
    log.journal.note(
        f"Under the structure {expression.as_text(structure)}, {count(len(outages), 'outage')} of "
        f"elements made {len(system):,} of the system; 'element' names the one that completed each."
    )
    return system


def _lists_elements(log: Log) -> bool:
    units, structure = log.options.units, log.options.structure
    return (
        structure is not None
        and isinstance(units, list)
        and not set(map(str, units)).isdisjoint(expression.names(structure))
    )


def _fleet(log: Log, clock: Clock) -> _Fleet:
    labels, units = log.labels, None if _lists_elements(log) else log.options.units
    roster = _roster(log, clock) if log.options.roster is not None else None
    if roster is not None:
        labels = _with_listed(log, labels, roster.labels, "the roster")
    if isinstance(units, list):
        labels = _with_listed(log, labels, pd.Index(units, dtype=object), "units")
    elif units is not None:
        labels = _with_unnamed(log, labels, units)
    elif roster is None and len(labels) > 1:
        log.journal.note(
            f"Only the {len(labels):,} units in the log are counted. If others never failed, give "
            f"the size of the fleet with units=N (--units N), or a roster."
        )
    if roster is None:
        return _Fleet(labels, *np.full((2, len(labels)), np.nan))
    at = roster.labels.astype(str).get_indexer(labels.astype(str))
    opens, closes = (np.append(edge, np.nan)[at] for edge in (roster.opens, roster.closes))
    columns = {
        name: column.reindex(at).reset_index(drop=True)
        if (at < 0).any()
        else column.take(at).reset_index(drop=True)
        for name, column in roster.columns.items()
    }
    return _Fleet(labels, opens, closes, columns)


def _with_listed(log: Log, labels: pd.Index, listed: pd.Index, where: str) -> pd.Index:
    names = cells.text(pd.Series(listed)).drop_null().unique()
    known, spelt = pd.Index(names.to_pylist()), labels.astype(str)
    if not log.has("unit") and len(labels) == 1:
        if len(known) != 1:
            raise RelstatError(
                f"There are {len(known):,} units in {where}, but no column of {log.title} says which "
                f"one each row is about. Name it, as in {column_option(unit='NAME')}."
            )
        return pd.Index(listed[:1].tolist())
    missing = spelt[~spelt.isin(known) & ~_padded(log.dropped, len(labels), False)]
    if len(missing):
        raise RelstatError(
            f"{log.title} has units that are not in {where}: {listing(missing)}."
            f"{did_you_mean(missing[0], known[:10_000])} Add them, or leave them out with "
            f"exclude= (--exclude COLUMN=VALUE)."
        )
    others = known[~known.isin(spelt)]
    if labels.dtype.kind == "i" and cells.whole_numbers(names):
        return labels.append(others.astype(np.int64))
    return spelt.append(others) if len(others) else spelt


def _with_unnamed(log: Log, labels: pd.Index, size: int) -> pd.Index:
    if size < len(labels):
        raise RelstatError(
            f"{option('units', size)} is fewer than the {len(labels):,} units that are named. Give the size of the whole fleet."
        )
    if size == len(labels):
        return labels
    if not log.has("unit") and len(labels) == 1:
        raise RelstatError(
            f"There are {size:,} units, but no column of {log.title} says which one each row is "
            f"about. Name it, as in {column_option(unit='NAME')}."
        )
    if labels.dtype.kind == "i" and labels.min() >= 1 and labels.max() <= size:
        return labels.append(pd.Index(np.setdiff1d(np.arange(1, size + 1), labels)))
    made = "unlisted " + pd.Index(np.arange(1, size + 1)).astype(str)
    return labels.astype(str).append(made[~made.isin(labels)][: size - len(labels)])


def _roster(log: Log, clock: Clock) -> _Fleet:
    source, given = log.options.roster, log.options
    if isinstance(source, Mapping):
        if not all(
            isinstance(edges, tuple | list) and len(edges) == 2 for edges in source.values()
        ):
            raise RelstatError(
                "A roster is a file, a DataFrame, or a dict such as {'A': (0, 100)}."
            )
        edges = np.array([[clock.edge(edge) for edge in pair] for pair in source.values()]).reshape(
            -1, 2
        )
        if (backward := edges[:, 1] < edges[:, 0]).any():
            raise RelstatError(
                f"In the roster, {list(source)[np.argmax(backward)]!r} ends before it starts."
            )
        return _Fleet(pd.Index(list(source)), *edges.T)
    # A bad row of a roster is never skipped: its unit would be watched for the wrong time.
    options = Options(
        dayfirst=given.dayfirst,
        decimal=given.decimal,
        encoding=given.encoding,
        time_unit=given.time_unit,
    )
    sheets = [sheet for sheets in load(source, options, log.journal) for sheet in sheets]
    if not all(sheet.frame.size for sheet in sheets):
        raise RelstatError("The roster is empty. It needs a row for each unit.")
    roster = Log([(sheet, _roster_roles(sheet, log)) for sheet in sheets], options, log.journal)
    again = np.arange(roster.size) != roster.first_rows[roster.unit]
    roster.reject_cells(again, "unit", ", which an earlier row has too; a unit has one window")
    ticks = read_moments(roster, clock).ticks if roster.has("start", "end") else {}
    opens, closes = (ticks.get(role, np.full(roster.size, np.nan)) for role in ("start", "end"))
    roster.reject(closes < opens, lambda row: f"{roster.shown('end', row)}, before the start")
    roster.settle(skippable=False)
    used = ", ".join(f"{role} = {roster.name(role)!r}" for role in roster.parts[0][1])
    log.journal.note(f"The roster lists {count(roster.size, 'unit')}: {used}.")
    return _Fleet(roster.labels, opens, closes, extras(roster))


def _roster_roles(sheet: Sheet, log: Log) -> Roles:
    columns = [look(sheet, name) for name in sheet.frame]
    unit = log.has("unit") and sheet.lookup(log.name("unit"))
    unit = unit or max(columns, key=lambda column: h.unit_rank(column.header)).name
    columns = [column for column in columns if column.name != unit]
    found = moments(sheet, columns)
    for column in columns:  # "out of service" and "observed until" close a window
        if (
            column.header.says("out of service|until|retire\\w*|decommission\\w*|last seen")
            and column.kind != "text"
        ):
            for candidates in found.values():
                candidates[:] = [c for c in candidates if c.column is not column]
            found["end"].append(Candidate(9, (column.name,), column))
    hours = [c for c in found["time"] if c.column.kind != "date"]
    picks = {
        "start": found.best("start", "installed"),
        "end": found.best("end") or (hours[0] if len(hours) == 1 else None),
    }
    roles = {role: pick.names for role, pick in picks.items() if pick}
    unplaced = [
        c.name
        for c in columns
        if c.kind == "date" and not any(c.name in names for names in roles.values())
    ]
    if unplaced and len(roles) < 2:
        raise RelstatError(
            f"It is not clear whether {listing(unplaced)} in the roster opens or closes a unit's "
            "window. Call the roster's columns 'unit', 'start' and 'end'."
        )
    return {"unit": (unit,), **roles}


def _windows(log: Log, logged: Logged, fleet: _Fleet) -> Windows:
    clock, size = logged.clock, len(fleet.labels)
    begin, end = map(clock.edge, log.options.window or (None, None))
    if begin >= end:
        raise RelstatError(
            f"The window must end after it begins, but runs from {clock.show(begin)} to {clock.show(end)}."
        )
    known = [
        np.full(size, np.nan) if edge is None else _padded(edge, size, np.nan)
        for edge in (logged.opens, logged.closes)
    ]
    opens = np.fmax(np.fmax(known[0], fleet.opens), begin)
    closes = np.fmin(np.fmin(known[1], fleet.closes), end)
    if (known[0] > begin).any() or (known[1] < end).any():
        log.journal.note(
            "Time in the window before a unit's first record or after its last is not counted."
        )

    latest = float(np.max(logged.last))
    said = []
    if np.isnan(opens).any():
        said.append(
            "starts at 0"
            if logged.ages and logged.first == 0
            else f"starts at the file's first moment ({clock.show(logged.first)})"
        )
    if np.isnan(closes).any():
        said.append(
            "ends at each unit's last failure"
            if np.ndim(logged.last)
            else f"ends at the file's last moment ({clock.show(latest)})"
        )
    if said:
        whose = (
            "No window was given, so"
            if np.isnan(opens).all() and np.isnan(closes).all()
            else "Where no limit was given,"
        )
        log.journal.note(
            f"{whose} observation {' and '.join(said)}. To set it, use window=(from, to) (--window FROM TO)."
        )
    if not np.isnan(begin + end):
        log.journal.note(f"The window runs from {clock.show(begin)} to {clock.show(end)}.")
        if len(logged.outages) and (logged.first > end or latest < begin):
            raise RelstatError(
                f"The window, {clock.show(begin)} to {clock.show(end)}, misses the whole log, which "
                f"runs from {clock.show(logged.first)} to {clock.show(latest)}. Correct the window."
            )
    last = _padded(np.asarray(logged.last), size, latest) if np.ndim(logged.last) else latest
    return Windows(
        np.where(np.isnan(opens), logged.first, opens), np.where(np.isnan(closes), last, closes)
    )
