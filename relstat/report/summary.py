"""The first screen of a report, which is also what a notebook shows."""

from collections.abc import Iterator

from relstat.analysis.decision import Decision
from relstat.analysis.result import Analysis, GroupedAnalysis
from relstat.digits import count
from relstat.report import provenance, words
from relstat.report.document import Block, Bullets, Card, Cards, Paragraph, Verdict
from relstat.report.figures import MISSING, key_figures

BADGES = {
    "homogeneous": "Homogeneous: no change found",
    "heterogeneous": "Heterogeneous: it changes",
    "inconclusive": "Inconclusive",
}
_FINDINGS = {
    (
        "units_differ",
        True,
    ): "The units differ from each other, so pooled figures describe the fleet and not any one unit.",
    ("units_differ", False): "The units differ no more than chance explains.",
    ("serial_dependence", True): "Successive stays are related to each other.",
    ("serial_dependence", False): "Successive stays show no sign of being related.",
}
_CARDS = ("availability", "mean_up", "mean_down", "median_up", "b10_up", "median_down", "p90_down")


def finding(result: Analysis | Decision, name: str) -> str:
    """`units_differ` or `serial_dependence` as a sentence; "" if it could not be told."""
    return _FINDINGS.get((name, getattr(result, name)), "")


def analysis_notes(result: Analysis | GroupedAnalysis) -> list[str]:
    """The notes that the analysis added to the reader's."""
    reading = provenance.given(result, "notes")
    return [note for note in result.notes if note not in reading]


def summary(result: Analysis) -> Iterator[Block]:
    yield Verdict(result.verdict, BADGES[result.verdict], result.headline, result.advice)
    said = f"{result.headline} {result.advice}"
    if changes := [
        text for text in result.changes["description"] if text and text.rstrip(".")[1:] not in said
    ]:
        yield Bullets(changes)

    figures = {
        f.measure: f for f in key_figures(result) if (f.estimate, f.interval) != (MISSING, MISSING)
    }
    steady = any(name.startswith("steady_") for name in figures)
    cards = []
    for name in _CARDS:
        if figure := figures.get(f"steady_{name}") or figures.get(name):
            value, interval = figure.estimate, figure.interval
            if value == MISSING:  # as with no failure, when only a limit is known
                value, interval = interval, MISSING
            cards.append(
                Card(
                    figure.label,
                    f"{value} {figure.unit}".strip(),
                    "" if interval == MISSING else interval,
                )
            )
    seen = result.observed
    yield Cards(
        [
            *cards[:3],
            Card("Failures", f"{seen['failures']:,}", f"on {count(seen['units'], 'unit')}"),
        ]
    )

    lines = [f"Ranges are {words.level(result.confidence)} confidence intervals."] if cards else []
    if steady:
        lines.append("Steady figures leave out the start-up.")
    elif result.verdict == "heterogeneous" and cards:
        lines.append("The figures are averages over the whole record, not its present state.")
    if cards and not result.time_unit:
        lines.append("Times are in the unit of the input.")
    if lines:
        yield Paragraph(" ".join(lines), muted=True)


def group_summary(result: GroupedAnalysis) -> Iterator[Block]:
    yield Verdict("comparison", f"Comparison of {count(len(result), 'group')}", result.headline)
    verdicts = result.summary["verdict"]
    meanings = {
        "heterogeneous": "follow their trends",
        "homogeneous": "their figures hold",
        "inconclusive": "too few data to tell",
    }
    totals = f"on {count(int(result.summary['units'].sum()), 'unit')}"
    cards = [
        Card(f"{v.capitalize()} groups", f"{(verdicts == v).sum():,}", meanings[v])
        for v in meanings
        if (verdicts == v).any()
    ]
    yield Cards([*cards, Card("Failures", f"{result.summary['failures'].sum():,}", totals)])
