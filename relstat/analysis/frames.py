"""The columns of the frames in a result. They are public: add to them, never rename or remove."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

Row = dict[str, Any]

_TEXT, _REAL, _WHOLE, _FLAG = "object", "float64", "Int64", "boolean"


def _reals(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, _REAL)


SCHEMAS: dict[str, dict[str, str]] = {
    # Indexed by `measure` in a result. `fitted` is the same figure from the chosen law.
    "measures": {"measure": _TEXT, **_reals("estimate", "lower", "upper", "fitted")},
    # role: "verdict" (votes), "finding", "fit" or "information". A test rejects when
    # pvalue <= threshold. `note` says why it was used, or which of its assumptions fails.
    "tests": {
        "state": _TEXT,
        "test": _TEXT,
        "role": _TEXT,
        "occurrence": _WHOLE,
        "n": _WHOLE,
        **_reals("statistic", "df", "pvalue", "threshold"),
        "rejected": _FLAG,
        "note": _TEXT,
    },
    # `occurrence` is missing for a pooled fit. `parameters` is a dict of all of a law's parameters.
    "fits": {
        "state": _TEXT,
        "law": _TEXT,
        "occurrence": _WHOLE,
        "n": _WHOLE,
        "n_censored": _WHOLE,
        **_reals("shape", "shape_lower", "shape_upper", "scale", "scale_lower", "scale_upper"),
        **_reals("mean", "variance", "log_likelihood", "aic", "pvalue"),
        "rejected": _FLAG,
        "chosen": _FLAG,
        "parameters": _TEXT,
    },
    # Empirical beside fitted, on a grid of bounded length.
    "curves": {
        "state": _TEXT,
        **_reals("time", "survival", "survival_lower", "survival_upper", "survival_fitted"),
        **_reals("hazard", "hazard_lower", "hazard_upper", "hazard_fitted"),
    },
    # One row a trend: mean_up, var_up, mean_down, var_down, availability (state "both"), and the
    # power-law model (measure "failure_intensity"). `first` and `last` are the trend's values at
    # the ends of the observed range.
    "trends": {
        "state": _TEXT,
        "measure": _TEXT,
        "form": _TEXT,
        "equation": _TEXT,
        "parameters": _TEXT,
        **_reals("first", "last", "pvalue"),
        "note": _TEXT,
    },
    # `observed` is the point that the trend was fitted to; it is missing in a forecast row.
    "trend_curves": {
        "state": _TEXT,
        "measure": _TEXT,
        **_reals("occurrence", "observed", "estimate", "lower", "upper"),
        "forecast": _FLAG,
    },
    # aspect: "level" or "spread". pattern: "drift", "step", "start-up" or "curve". `ratio` is
    # later over earlier. `occurrence` is the first one after a step or a start-up.
    "changes": {
        "state": _TEXT,
        "aspect": _TEXT,
        "pattern": _TEXT,
        "direction": _TEXT,
        "occurrence": _WHOLE,
        **_reals("ratio", "lower", "upper"),
        "description": _TEXT,
    },
    "units": {
        "unit": _TEXT,
        "failures": _WHOLE,
        **_reals("up_time", "down_time", "availability", "mean_up", "mean_down"),
        "stands_out": _TEXT,
    },
    # The mean cumulative number of failures per unit, on a grid of bounded length.
    "mcf": {**_reals("time", "estimate", "lower", "upper"), "at_risk": _WHOLE},
}


def frame(name: str, rows: Iterable[Row] | Mapping[str, Any] | pd.DataFrame = ()) -> pd.DataFrame:
    """Build the named frame from rows or from columns; columns not given are missing values."""
    schema = SCHEMAS[name]
    given = pd.DataFrame(rows if isinstance(rows, Mapping | pd.DataFrame) else list(rows))
    if unknown := set(given.columns) - set(schema):
        raise KeyError(f"{name} has no columns {sorted(unknown)}")
    columns = {}
    for column, dtype in schema.items():
        values = given[column].to_numpy() if column in given else [None] * len(given)
        if dtype == _TEXT:
            text = pd.Series(values, dtype=object)
            columns[column] = text.where(text.notna(), None)
        else:
            columns[column] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(columns)
