"""Reliability of repairable systems: an outage log or a model in, a verdict and figures out."""

from importlib import import_module
from typing import Any

from relstat._version import __version__

# Each public name is imported on first use, to keep `import relstat` and `--help` quick.
_HOME = {
    "RelstatError": "relstat.errors",
    "examples": "relstat.files",
    "validate": "relstat.table",
    "read": "relstat.io.reader",
    "write": "relstat.io.writer",
    "Element": "relstat.model.system",
    "System": "relstat.model.system",
    "load_model": "relstat.model.file",
    "exact": "relstat.model.exact",
    "simulate": "relstat.simulation.driver",
    "time_curves": "relstat.simulation.curves",
    "element_figures": "relstat.simulation.figures",
    "sweep": "relstat.simulation.sweep",
    "runs_test": "relstat.stats.runs",
    "kruskal_wallis": "relstat.stats.kruskal",
    "Fit": "relstat.stats.fit",
    "fit_weibull": "relstat.stats.weibull",
    "fit_law": "relstat.stats.fitting",
    "chi_square_test": "relstat.stats.chi_square",
    "anderson_darling_test": "relstat.stats.anderson_darling",
    "kaplan_meier": "relstat.stats.kaplan_meier",
    "mean_cumulative_function": "relstat.stats.mcf",
    "fit_trend": "relstat.stats.trend",
    "trend_test": "relstat.stats.trend_tests",
    "fit_power_law": "relstat.stats.power_law",
    "Decision": "relstat.analysis.decision",
    "decide": "relstat.analysis.decision",
    "analyze": "relstat.analysis.procedure",
    "Analysis": "relstat.analysis.result",
    "GroupedAnalysis": "relstat.analysis.result",
    "load_result": "relstat.analysis.storage",
}
_MODULES = {"laws": "relstat.model.laws", "plots": "relstat.report.plots"}

__all__ = ["__version__", *_HOME, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name])
    if name in _HOME:
        return getattr(import_module(_HOME[name]), name)
    raise AttributeError(f"module 'relstat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
