"""The event loop. It only consumes variates, which NumPy draws in bulk, so it serves any law.

The calendar is a tournament tree whose nodes hold the gap between the earliest events of their
two halves. Only remaining times appear in it, never a clock reading, so an event costs log n and
a stay of 1e-40 keeps its length and its place however late in the run it comes.
"""

import math
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

NEVER = 1e300  # finite, so that the gap between two such times is a number
FOREVER = 1e290


def _record(**kinds: str) -> np.dtype[Any]:
    """A record type, from the names of its fields by NumPy type code."""
    fields = [(name, code) for code, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


RUN = _record(
    # The plan, then the state: the stay under way began at `began` and has lasted `stay`.
    f8="warmup horizon  began stay delay",
    i8="units size crews failures  unit ups downs failed busy first waiting cause events rows logs",
    b1="lifetimes logging  started observing seen down low",
)
# Two for each element, up then down. `stream` is -1 if there is no repair. `knots` to `end` is
# the law's part of the table of cumulative hazards, which only imperfect repair needs.
PHASE = _record(f8="ratio q factor age", i4="stream kijima knots end")
# A stream is `low` once `at` passes `last`.
STREAM = _record(i8="at last")
# `first` to `end` is the node's part of `parents`. A gate works while `slack`, its working inputs
# less those it needs, is not negative. `length` is that of an element's present stay.
NODE = _record(f8="length", i4="first end spare slack", b1="down")
# A stay of the system, written as it ends.
ROW = _record(f8="start duration", i4="unit occurrence element", b1="down censored seen")
# A stay of an element, written as it begins; `previous` is the length of the one before.
LOG = _record(f8="start previous", i4="unit element failed", b1="down system_down seen")

_inline = numba.njit(inline="always", error_model="numpy")
_helper = numba.njit(error_model="numpy")


@_helper
def _interpolate(x: float, xs: Any, ys: Any, low: int, high: int) -> float:
    """Linear between knots `low` to `high`, and beyond them along the outer segments."""
    while high - low > 1:
        middle = (low + high) // 2
        if xs[middle] <= x:
            low = middle
        else:
            high = middle
    return ys[low] + (x - xs[low]) * (ys[high] - ys[low]) / (xs[high] - xs[low])


@_helper
def _remaining_life(phase: Any, exposure: float, log_t: Any, log_h: Any) -> float:
    """Solve H(age + x) = H(age) + exposure for x, and age the element by Kijima's rule."""
    age, low, high = phase.age, np.int64(phase.knots), phase.end - 1
    if age > 0:
        exposure += math.exp(_interpolate(math.log(age), log_t, log_h, low, high))
    end = min(math.exp(_interpolate(math.log(exposure), log_h, log_t, low, high)), NEVER)
    life = max(end - age, 0.0)
    phase.age = age + phase.q * life if phase.kijima == 1 else phase.q * (age + life)
    return life


@_inline
def _replay(gap: Any, winner: Any, node: int, time: float) -> float:
    """Give a leaf its remaining time; each gap on its path must hold the other half's."""
    best = winner[node]
    while node > 1:
        other, rival = gap[node >> 1], winner[node ^ 1]
        beaten = (other < time) | ((other == time) & (rival < best))
        best = rival if beaten else best
        node >>= 1
        gap[node], winner[node] = abs(other - time), best
        time = min(other, time)
    return time


def _advance(
    runs: Any,
    phases: Any,
    streams: Any,
    variates: Any,
    log_t: Any,
    log_h: Any,
    nodes: Any,
    parents: Any,
    gap: Any,
    winner: Any,
    queue: Any,
    stack: Any,
    rows: Any,
    logs: Any,
    budget: int,
) -> None:
    """Run until all units are done, a stream is low, an output is full or `budget` is spent."""
    run, leaves, root = runs[0], len(gap), len(nodes) - 1
    size = run.size

    # Numba compiles these closures into the loop.
    def draw(which: int) -> float:
        phase = phases[which]
        stream = streams[phase.stream]
        time = variates[stream.at]
        stream.at += 1
        run.low |= stream.at > stream.last
        if phase.q > 0:
            time = _remaining_life(phase, time, log_t, log_h)
        time = min(time * phase.factor, NEVER)
        phase.factor = min(phase.factor * phase.ratio, NEVER)
        return time

    def schedule(element: int, time: float) -> None:
        """Enter an event for an element other than the one whose event is due now."""
        leaf, earliest, node, bit = leaves + element, run.delay, 1, leaves >> 1
        while bit:
            child = 2 * node + (leaf & bit > 0)
            if winner[child] == winner[node]:
                gap[node] += earliest
            else:
                gap[node], earliest = earliest, earliest + gap[node]
            node, bit = child, bit >> 1
        run.delay = _replay(gap, winner, leaf, time)

    def log(element: int, seen: bool, previous: float) -> None:
        entry = logs[run.logs]
        entry.unit, entry.element, entry.failed = run.unit, element, run.failed
        entry.start, entry.previous = max(run.began + run.stay, 0.0), previous
        entry.down, entry.system_down, entry.seen = nodes[element].down, run.down, seen
        run.logs += 1

    def write(duration: float, censored: bool, element: int) -> None:
        row = rows[run.rows]
        run.ups += not run.down
        run.downs += run.down
        row.unit, row.occurrence = run.unit, run.downs if run.down else run.ups
        row.start, row.duration, row.element = run.began, duration, element
        row.down, row.censored, row.seen = run.down, censored, run.seen
        run.rows += 1

    while budget > 0 and run.unit < run.units and run.rows < len(rows) and not run.low:
        if run.logging and run.logs + size > len(logs):
            return
        if not run.started:
            run.began = run.stay = 0.0
            run.ups = run.downs = run.failed = run.busy = run.first = run.waiting = 0
            run.started, run.observing, run.down, run.cause, run.delay = (
                True,
                False,
                False,
                -1,
                NEVER,
            )
            for i in range(len(nodes)):
                nodes[i].slack, nodes[i].down = nodes[i].spare, False
            for i in range(len(phases)):
                phases[i].factor, phases[i].age = 1.0, 0.0
            for i in range(leaves - 1, 0, -1):
                gap[i], winner[i] = 0.0, winner[2 * i]
            for i in range(size):
                nodes[i].length = draw(2 * i)
                schedule(i, nodes[i].length)
            run.events += size
            budget -= len(nodes)
            continue

        now = run.began + run.stay
        if now + run.delay >= (run.horizon if run.observing else run.warmup):
            if run.observing:
                write(run.horizon - run.began, True, run.cause)
                run.unit, run.started = run.unit + 1, False
            else:
                run.began, run.stay = 0.0, max(now - run.warmup, -run.delay)
                run.observing, run.seen = True, run.warmup == 0
                for i in range(size if run.logging else 0):
                    log(i, run.seen, 0.0)
            continue

        run.stay += run.delay
        run.events += 1
        element = np.int64(winner[1])
        node = nodes[element]
        fails, previous = not node.down, node.length
        step = -1 if fails else 1
        node.down = fails
        run.failed -= step

        which = 2 * element + fails
        repairable = phases[which].stream >= 0
        if fails and not (repairable and run.busy < run.crews):
            time = NEVER
            if repairable:
                queue[(run.first + run.waiting) % size] = element
                run.waiting += 1
            node.length = -(run.began + run.stay)  # the clock is added when its repair begins
        else:
            time = node.length = draw(which)
            run.busy -= step
        run.delay = _replay(gap, winner, leaves + element, time)
        if run.waiting and not fails:
            served = np.int64(queue[run.first])
            run.first, run.waiting = (run.first + 1) % size, run.waiting - 1
            run.busy += 1
            time = draw(2 * served + 1)
            nodes[served].length = max(nodes[served].length + (run.began + run.stay), 0.0) + time
            schedule(served, time)

        # The structure is monotone, so every gate that changes does so the way the element did.
        stack[0], depth, tipped = element, 1, -1 if fails else 0
        while depth:
            depth -= 1
            changed = nodes[stack[depth]]
            for i in range(changed.first, changed.end):
                gate = nodes[parents[i]]
                gate.slack += step
                stack[depth] = parents[i]
                depth += gate.slack == tipped
                budget -= 1

        if (nodes[root].slack < 0) != run.down:
            if run.observing:
                write(run.stay, False, element if run.lifetimes else run.cause)
                if run.lifetimes or (run.down and run.ups >= run.failures):
                    run.started = False
            run.began, run.stay = run.began + run.stay, 0.0
            run.down, run.seen, run.cause = fails, True, element if fails else -1
        if run.logging and run.observing:
            log(element, True, previous)
        run.unit += not run.started


@cache
def compiled() -> Callable[..., None]:
    """The loop as machine code: from the cache on disk, or compiled and cached where possible."""
    kinds: list[Any] = [RUN, PHASE, STREAM, "f8", "f8", "f8", NODE, "i4", "f8", "i4", "i4", "i4"]
    arrays = [numba.typeof(np.zeros(1, kind)) for kind in (*kinds, ROW, LOG)]
    signature = numba.void(*arrays, numba.int64)
    try:
        return numba.njit(signature, nogil=True, error_model="numpy", cache=True)(_advance)
    except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
        # No folder can be written to, or the cache is damaged.
        return numba.njit(signature, nogil=True, error_model="numpy")(_advance)
