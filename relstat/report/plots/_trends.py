"""Plots of change over the record."""

import numpy as np
from matplotlib.axes import Axes

from relstat.report import words
from relstat.report.plots import _canvas as canvas
from relstat.report.plots._source import Source, result_of, time_unit

TRENDS = ("mean_up", "mean_down", "availability", "var_up", "var_down")


def trend(data: Source, *, measure: str = "mean_up", ax: Axes | None = None) -> Axes:
    """One trend of a heterogeneous system over the occurrences, with its band and forecast.

    `measure` is "mean_up", "mean_down", "availability", "var_up" or "var_down".

    >>> import relstat as rs
    >>> system = rs.load_model("client-server-ageing")
    >>> table = rs.simulate(system, replications=50, failures=200, seed=1)
    >>> rs.plots.trend(table, measure="availability").get_ylabel()
    'Availability (%)'
    """
    canvas.choose("measure", measure, TRENDS)
    result = result_of(data)
    rows = result.trend_curves[result.trend_curves["measure"] == measure]
    if rows.empty:
        reason = (
            "the data cannot give it; see result.notes"
            if result.verdict == "heterogeneous"
            else f"the verdict is {result.verdict}. Try the plot by_occurrence"
        )
        raise canvas.NothingToDraw(f"The result has no trend of {measure}: {reason}.")
    ax = canvas.axes(ax)
    colour = canvas.COLOUR[rows["state"].iloc[0]]
    ahead = rows["forecast"].to_numpy(bool, na_value=False)
    x = rows["occurrence"].to_numpy()
    scale = 100 if measure == "availability" else 1
    observed, estimate, lower, upper = (
        scale * rows[["observed", "estimate", "lower", "upper"]].to_numpy().T
    )

    points = np.flatnonzero(np.isfinite(observed))
    points = points[canvas.thin(len(points), 2000)]
    size = 4 if len(points) <= 60 else 2.2
    ax.plot(
        x[points],
        observed[points],
        "o",
        color=canvas.GREY,
        markersize=size,
        mew=0,
        label="Observed",
    )
    if np.isfinite(lower).any():
        ax.fill_between(
            x,
            lower,
            upper,
            color=colour,
            label=f"{words.level(result.confidence)} band",
            **canvas.BAND,
        )
    ax.plot(x[~ahead], estimate[~ahead], color=colour, linewidth=1.8, label="Trend")
    if ahead.any():
        joined = slice(max(int(np.argmax(ahead)) - 1, 0), None)
        ax.plot(x[joined], estimate[joined], ":", color=colour, linewidth=1.8, label="Forecast")

    # A band that flares at one end must not flatten the trend.
    drawn = np.concatenate([observed, estimate])
    low, high = np.nanmin(drawn), np.nanmax(drawn)
    bottom, top = ax.get_ylim()
    if measure == "availability":
        ax.set_ylim(max(bottom, 2 * low - high - 0.01, 0), min(top, 100))
    else:
        ax.set_ylim(0, min(top, 1.6 * high) or 1)
    canvas.plain_ticks(ax.xaxis, whole=True)
    canvas.plain_ticks(ax.yaxis)
    canvas.label(ax.xaxis, "Occurrence")
    canvas.label(
        ax.yaxis, words.measure_name(measure), words.measure_unit(measure, time_unit(result))
    )
    canvas.grid(ax)
    canvas.legend(ax, 4)
    return ax


def mcf(data: Source, *, ax: Axes | None = None) -> Axes:
    """The mean cumulative number of failures per unit. A steady failure rate is a straight line.

    >>> import relstat as rs
    >>> rs.plots.mcf(rs.read("aircraft")).get_ylabel()
    'Cumulative failures per unit'
    """
    result = result_of(data)
    rows = result.mcf
    if rows.empty or not rows["estimate"].max() > 0:
        raise canvas.NothingToDraw("The result has no mean cumulative function: it needs failures.")
    ax = canvas.axes(ax)
    time, estimate, lower, upper = np.vstack(
        [np.zeros(4), rows[["time", "estimate", "lower", "upper"]]]
    ).T
    ax.step(time, estimate, where="post", color=canvas.BLUE, linewidth=1.5, label="Observed")
    if (upper > lower).any():
        band = f"{words.level(result.confidence)} band"
        ax.fill_between(
            time, lower, upper, step="post", color=canvas.BLUE, label=band, **canvas.BAND
        )
    ax.plot(
        time[[0, -1]],
        estimate[[0, -1]],
        "--",
        color=canvas.ink(),
        linewidth=0.9,
        label="Constant rate",
    )
    ax.set_xlim(left=0)
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.6 * estimate[-1]))  # the band flares as units run out
    canvas.plain_ticks(ax.xaxis)
    canvas.plain_ticks(ax.yaxis)
    canvas.label(ax.xaxis, "Time since observation began", time_unit(result))
    canvas.label(ax.yaxis, "Cumulative failures" + " per unit" * (result.observed["units"] > 1))
    canvas.grid(ax)
    canvas.legend(ax, 3)
    return ax
