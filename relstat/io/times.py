"""Logs with one column of times: failure times, a stream, or lengths after all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from relstat.digits import count
from relstat.errors import RelstatError
from relstat.io import headers as h
from relstat.io import limits, sequences, streams, timeline
from relstat.io.assemble import Built
from relstat.io.clock import Moments, read_moments
from relstat.io.fleet import Logged, tracks, watch
from relstat.io.log import Log
from relstat.io.options import column_option
from relstat.io.outages import remark_on_gap, split_files
from relstat.io.states import States, ask, read_states
from relstat.io.timeline import Outages, firsts, lasts
from relstat.io.words import Meaning
from relstat.table import Bools, Floats, Ints, position_in_run


@dataclass(frozen=True)
class _Pattern:
    """What the good rows' times look like, unit by unit."""

    log: Log
    time: Floats

    @cached_property
    def rows(self) -> Ints:
        """In time order within units."""
        rows = np.flatnonzero(self.log.good)
        return rows[timeline.time_order(tracks(self.log)[rows], self.time[rows], rows)]

    @cached_property
    def unit(self) -> Ints:
        return tracks(self.log)[self.rows]

    @property
    def named(self) -> bool:
        return self.log.has("unit") or len(self.log.labels) > 1

    @property
    def one_row_each(self) -> bool:
        return self.named and bool(firsts(self.unit).all())

    @property
    def rising(self) -> bool:
        """Whether the file has each unit's times in increasing order."""
        return bool((firsts(self.unit)[1:] | (np.diff(self.rows) > 0)).all())

    @property
    def chance(self) -> float:
        """That independent times would be rising."""
        return float(np.exp(-np.log(position_in_run(self.unit) + 1).sum()))

    @property
    def regular(self) -> bool:
        return (
            len(self.rows) >= 10
            and streams.sampling_step(self.unit, self.time[self.rows]) is not None
        )

    def alternates(self, flag: Bools) -> bool:
        follows = ~firsts(self.unit)
        return bool(follows.any() and firsts(flag[self.rows])[follows].mean() >= 0.9)

    def ends_units(self, flag: Bools) -> bool:
        """Whether the flagged rows are, bar a slip, one for each unit and at its latest time."""
        flag = flag[self.rows]
        time = self.time[self.rows]
        latest = pd.Series(time).groupby(self.unit).transform("max").to_numpy()
        once = len(np.unique(self.unit[flag])) == flag.sum()
        return bool(flag.any() and once and (time == latest)[flag].mean() >= 0.75)

    def recurs(self, flag: Bools) -> bool:
        """Whether some unit has two flagged rows running, as a stream of changes never does."""
        flag = flag[self.rows]
        return bool((flag & ~firsts(flag) & ~firsts(self.unit)).any())


def read_times(log: Log) -> Built:
    moments = read_moments(log)
    time, clock = moments.ticks["time"], moments.clock
    if not log.has("installed"):
        log.reject_cells(moments.blank["time"], "time", "; every row needs its time")
    if not log.good.any():
        log.settle()
    if clock.dated or _lean(log) == "moment":
        split_files(log, time, ages=not clock.dated)
    elif len(log.parts) > 1 and not log.has("unit") and log.options.columns.get("unit") != ():
        log.units_by_file()
    pattern, states = _Pattern(log, time), read_states(log)
    if states is not None:
        states = _settled(log, states, pattern, clock.dated)
        if states.present & {Meaning.BEGIN, Meaning.FINISH}:
            return streams.read_edges(log, time, states, clock)
        if states.present - {Meaning.DOWN, Meaning.CENSORED}:
            if clock.dated or pattern.rising or _lean(log) != "length":
                return streams.read_levels(log, time, states, clock)
            return sequences.read_lengths_of(log, "time", states)
    ends = np.zeros(log.size, dtype=bool) if states is None else states.are(Meaning.CENSORED)
    if clock.dated or _are_ages(log, pattern, states, ends):
        return _read_failures(log, moments, ends)
    return sequences.read_lengths_of(log, "time", states)


def _lean(log: Log) -> str | None:
    """What the header suggests: "moment", "length" or neither."""
    name = log.header("time")
    if log.options.columns.keys() & {"time", "start"} or name.has(
        h.METER | h.FAULT | h.DATE | h.START | {"at", "event"}
    ):
        return "moment"
    return "length" if name.has(h.RUN) or not name.words else None


def _settled(log: Log, states: States, pattern: _Pattern, dated: bool) -> States:
    """The states as those of a stream, or else as DOWN for a failure and CENSORED for an end."""
    present, name = states.present, log.header(states.role)
    lifetimes = not dated and (pattern.one_row_each or log.has("count"))
    as_flags = {Meaning.UP: Meaning.CENSORED, Meaning.FINISH: Meaning.CENSORED}
    if Meaning.BEGIN in present:
        if not present & {Meaning.FINISH, Meaning.UP} or Meaning.CENSORED in present:
            ask(log, states.role)  # "start" and "stop": of the machine, or of its outage?
        return states
    if Meaning.FINISH in present:
        is_end = "end" in states.phrases and (
            lifetimes or pattern.ends_units(states.are(Meaning.FINISH))
        )
        return states.read_as(as_flags) if is_end else states

    failed = states.are(Meaning.DOWN, Meaning.ONE)
    changes = pattern.alternates(failed) and (
        len(pattern.rows) >= 12
        or pattern.rising
        and (len(pattern.rows) >= 6 or name.has({"state"}) or pattern.time[pattern.rows].min() == 0)
    )
    if present & {Meaning.ONE, Meaning.ZERO}:
        if pattern.named and not (lifetimes or pattern.regular):
            for end, failure in ((Meaning.ZERO, Meaning.ONE), (Meaning.ONE, Meaning.ZERO)):
                usual = end == Meaning.ZERO and not dated and not name.has({"state"})
                if pattern.ends_units(states.are(end)) and (
                    pattern.recurs(states.are(failure))
                    or usual
                    and pattern.time[pattern.rows].min() > 0
                ):
                    said = "0" if end == Meaning.ZERO else "1"
                    log.journal.note(
                        f"In {log.name(states.role)!r}, {said} comes last for each unit and was taken as the end of its observation."
                    )
                    return states.read_as({end: Meaning.CENSORED, failure: Meaning.DOWN})
        if lifetimes or not (dated or pattern.regular or changes):
            ask(log, states.role)
        return states

    if states.binary:
        of_lives = (
            name.has(h.SAYS_FAILED | h.SAYS_CENSORED | {"failed", "failure"})
            or states.role != "state"
            or log.options.down is not None
        )
        ended = pattern.ends_units(~failed) and (not dated or pattern.recurs(failed))
        sampled = pattern.regular and (dated or pattern.named or len(pattern.rows) >= 30)
        flags = (
            lifetimes
            or of_lives
            and not sampled
            and (
                ended
                or not dated
                and not (
                    changes and (pattern.named or not name.has(h.SAYS_FAILED | h.SAYS_CENSORED))
                )
            )
        )
    else:
        failures = bool(states.phrases & {"failed", "failure", "fail", "f", "dead", "died"})
        flags = (
            lifetimes
            or Meaning.CENSORED in present
            or (
                failures
                and not (
                    dated
                    or pattern.regular
                    or pattern.alternates(failed)
                    and (pattern.rising or changes)
                )
                and (not pattern.named or pattern.ends_units(~failed))
            )
        )
        if (
            flags
            and not lifetimes
            and {Meaning.UP, Meaning.CENSORED} <= present
            and (dated or pattern.named)
        ):
            ask(log, states.role)
    return states.read_as(
        as_flags if flags else {Meaning.CENSORED: Meaning.UP} if states.binary else {}
    )


def _are_ages(log: Log, pattern: _Pattern, states: States | None, ends: Bools) -> bool:
    """Whether plain numbers count from each unit's beginning, rather than from its last failure."""
    lean, name = _lean(log), log.name("time")
    named = bool(log.options.columns.keys() & {"time", "start"})
    if log.options.window is not None and (lean == "moment" or pattern.rising and lean is None):
        return True
    if pattern.one_row_each or (log.has("count") and not pattern.named):
        return False
    if states is not None and not pattern.named:
        if not (pattern.ends_units(ends) and pattern.rising):
            return False
        if (
            named
            or any("end" in phrase.split() for phrase in states.phrases)
            or log.header("time").has({"cumulative", "cum"})
        ):
            return True
        if not states.binary or len(pattern.rows) < 6:
            return False
    elif states is not None and ends.any():
        once = len(np.unique(log.unit[ends & log.good])) == (ends & log.good).sum()
        last_in_file = (
            pd.Series(pattern.rows).groupby(pattern.unit).transform("max").to_numpy()
            == pattern.rows
        )
        if (
            lean == "moment"
            or once
            and pattern.rising
            and (lean is None or pattern.chance < 0.01 or pattern.ends_units(ends))
        ):
            return True
        # Gaps end with the censored one; ages, in any order, with the largest.
        return pattern.ends_units(ends) and not last_in_file[ends[pattern.rows]].all()
    elif named or lean == "moment" and (pattern.named or pattern.rising):
        return True
    elif not pattern.rising and (lean == "length" or lean is None and not pattern.named):
        return False
    elif pattern.rising and pattern.chance > 0.01 and (lean == "length" or not pattern.named):
        return False
    elif pattern.rising and pattern.named:
        log.journal.note(
            f"{name!r} rises within every unit, so it was taken as time since the unit's start. For "
            f"times between failures use {column_option(up=name)}."
        )
        return True
    raise RelstatError(
        f"In {log.title}, {name!r} may hold the times at which failures occurred, counted from one "
        f"start, or separate lifetimes or times between failures. Use {column_option(time=name)} "
        f"for the first, or {column_option(up=name)} for the second."
    )


def _read_failures(log: Log, moments: Moments, ends: Bools) -> Built:
    time, clock, units = moments.ticks["time"], moments.clock, np.arange(len(log.labels))
    opens = None
    if not clock.dated:
        log.reject_cells(time < 0, "time", ", but a time cannot be negative")
    if log.has("installed"):
        installed = moments.ticks["installed"]
        log.reject_cells(np.isnan(installed), "installed", "; every row needs it")
        log.reject(
            time < installed,
            lambda row: f"{log.shown('time', row)}, before {log.name('installed')!r}",
        )
        if not log.has("unit") or log.size == len(log.labels):
            return _read_lives(log, moments, ends)
        opens = (
            pd.Series(installed[log.good])
            .groupby(log.unit[log.good])
            .min()
            .reindex(units)
            .to_numpy()
        )
    repeats = log.counts("count", 0) if log.has("count") else np.ones(log.size, dtype=np.intp)
    ending = ends & log.good
    closes = pd.Series(time[ending]).groupby(log.unit[ending]).min().reindex(units).to_numpy()
    log.reject(
        time > np.append(closes, np.nan)[log.unit],
        lambda row: f"{log.shown('time', row)}, after the end of the unit's observation",
    )
    log.settle()
    log.describe(
        "failure dates" if clock.dated else "failure times, counted from each unit's start"
    )

    known = log.good & ~np.isnan(time)
    rows = np.flatnonzero(known & ~ends)
    rows = rows[timeline.time_order(log.unit[rows], time[rows], rows)]
    limits.check(log.title, repeats[rows].sum(dtype=float), limits.MAX_ROWS, "failures")
    rows = np.repeat(rows, repeats[rows])
    failures = Outages(log.unit[rows], time[rows], time[rows], rows)
    if tied := int((~firsts(failures.unit) & ~firsts(failures.start)).sum()):
        log.journal.note(
            f"Kept as separate: {count(tied, 'failure')} at the same time as another of the unit's."
        )
    first, last = time[known].min(initial=np.inf), time[known].max(initial=-np.inf)
    if not clock.dated:
        first, last = 0.0, np.full(len(units), last)
        last[failures.unit[lasts(failures.unit)]] = failures.start[lasts(failures.unit)]
    logged = Logged(
        failures,
        clock,
        first,
        last,
        opens,
        closes,
        instants=True,
        ages=not clock.dated or opens is not None,
    )
    if clock.dated:
        remark_on_gap(log, logged)
    return watch(log, logged)


def _read_lives(log: Log, moments: Moments, ends: Bools) -> Built:
    """One row for each item, from its installation to its failure; no date means still running."""
    time, clock = moments.ticks["time"], moments.clock
    log.settle()
    running = moments.blank["time"]
    begin, end = map(clock.edge, log.options.window or (None, None))
    if not np.isnan(begin) and (moments.ticks["installed"] < begin).any():
        raise RelstatError(
            "Lifetimes count from installation, so a window can only end them: use (None, to)."
        )
    if np.isnan(end):
        end = np.nanmax(np.fmax(time, moments.ticks["installed"])[log.good])
    if running.any():
        log.journal.note(
            f"{count(int(running.sum()), 'item')} without {log.name('time')!r} ran until {clock.show(end)}."
        )
    life = clock.lengths(np.fmin(time, end) - moments.ticks["installed"])
    log.good &= life >= 0
    return sequences.lifetimes(log, life, ends | running | (time > end), clock.unit)
