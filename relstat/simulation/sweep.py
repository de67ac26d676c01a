"""One simulation study for each point of a parameter grid."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from relstat.errors import RelstatError, check_probability
from relstat.model import checks
from relstat.model.exact import exact
from relstat.model.system import System, as_system
from relstat.simulation import limits
from relstat.simulation.block import Block, Output, blocks_of
from relstat.simulation.driver import choose_seed
from relstat.simulation.plan import Plan, make_plan
from relstat.simulation.tables import ends_of
from relstat.simulation.totals import Events, as_measures, measures, proportion, ratio, totals
from relstat.simulation.workers import choose_workers
from relstat.table import PROVENANCE

MAX_POINTS = 100_000
_COLUMNS = ("measure", "estimate", "lower", "upper", "exact")


def sweep(
    build: Callable[..., System],
    grid: Mapping[str, Iterable[Any]],
    *,
    replications: int = 20,
    failures: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    confidence: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_events: float = limits.MAX_EVENTS,
) -> pd.DataFrame:
    """Simulate `build(**point)` at every combination of the values in `grid`.

    The frame has the parameters, then `measure`, `estimate`, `lower`, `upper` and, where there is
    one, the `exact` value. The other options are those of `simulate`, which repeats any one
    point when given the same seed.

    >>> import relstat as rs
    >>> def plant(crews):
    ...     unit = rs.Element(rs.laws.exponential(mean=0.5), rs.laws.exponential(mean=1), count=4)
    ...     return rs.System("atleast(1, unit)", {"unit": unit}, crews=crews)
    >>> study = sweep(plant, {"crews": [1, 2]}, horizon=10_000, seed=1)
    >>> study[study.measure == "availability"].round(2)
       crews       measure  estimate  lower  upper  exact
    0      1  availability      0.39   0.39   0.40   0.39
    5      2  availability      0.63   0.62   0.63   0.63
    """
    confidence, seed = check_probability("confidence", confidence), choose_seed(seed)
    pool, points = choose_workers(workers, executor, progress), _points(build, grid)
    systems, studies = [], []
    for point in points:
        with checks.located("At " + ", ".join(f"{k}={checks.shown(v)}" for k, v in point.items())):
            systems.append(as_system(build(**point)))
            plan = make_plan(
                systems[-1],
                replications=replications,
                failures=failures,
                horizon=horizon,
                warmup=warmup,
                logging=True,
                tabled=False,
                max_events=max_events,
            )
            studies.append(blocks_of(plan, seed))
    sums = iter(pool.run([block for blocks in studies for block in blocks], _totals))
    rows = []
    for point, system, blocks in zip(points, systems, studies, strict=True):
        plan = blocks[0].plan
        found = _measures(plan, pd.concat(itertools.islice(sums, len(blocks))), confidence)
        known = _exact(system, plan)
        rows += [(*point.values(), *row, known.get(row[0], np.nan)) for row in found.itertuples()]
    frame = pd.DataFrame(rows, columns=[*grid, *_COLUMNS])
    units = {system.time_unit for system in systems}
    frame.attrs[PROVENANCE] = {
        "time_unit": units.pop() if len(units) == 1 else None,
        "options": {"seed": seed, "confidence": confidence},
    }
    return frame


def _points(build: Any, grid: Any) -> list[dict[str, Any]]:
    if not callable(build) or not isinstance(grid, Mapping) or not grid:
        raise RelstatError(
            "sweep takes a function that builds a System, and a dict of values for its arguments: "
            'rs.sweep(build, {"crews": [1, 2, 3]}, horizon=1000).'
        )
    if taken := [name for name in grid if name in _COLUMNS]:
        raise RelstatError(f"{taken[0]!r} is a column of the result. Rename the parameter.")
    values = [checks.listed(f"The values of {name!r}", grid[name], "[1, 2, 3]") for name in grid]
    try:
        inspect.signature(build).bind(**grid)
    except TypeError as error:
        raise RelstatError(f"The grid does not match the function's arguments: {error}.") from None
    if (size := math.prod(map(len, values))) > MAX_POINTS:
        raise RelstatError(f"The grid has {size:,} points; the limit is {MAX_POINTS:,}.")
    return [dict(zip(grid, point, strict=True)) for point in itertools.product(*values)]


def _totals(block: Block, output: Output) -> pd.DataFrame:
    logs = output.logs
    events = Events(
        logs["unit"].astype(np.intp) - block.first,
        logs["start"].copy(),
        logs["failed"].copy(),
        logs["system_down"].copy(),
        ends_of(output.rows),
    )
    return totals(events, block.plan.replications, whole=block.plan.lifetimes)


def _measures(plan: Plan, sums: pd.DataFrame, confidence: float) -> pd.DataFrame:
    if not plan.lifetimes:
        return measures(sums, confidence)
    if plan.horizon is None:
        return as_measures({"mean_life": ratio(sums["up_time"], sums["failures"], confidence)})
    survivors = plan.replications - sums["failures"].sum()
    return as_measures({"survival": proportion(survivors, plan.replications, confidence)})


def _exact(system: System, plan: Plan) -> dict[str, Any]:
    try:
        if plan.lifetimes and plan.horizon:
            return {"survival": exact(system, times=plan.horizon)["survival"].iloc[0]}
        return exact(system)
    except RelstatError:
        return {}
