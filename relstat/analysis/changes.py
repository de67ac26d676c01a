"""What changed, in which direction and by how much; or how much drift the data rule out."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from relstat.analysis.decision import Deliberation, Evidence, examine
from relstat.analysis.findings import Findings
from relstat.digits import number
from relstat.stats.contrasts import contrast_test, typical_length
from relstat.stats.effect import Ratio, level_ratio, spread_ratio, window_ends
from relstat.stats.patterns import Pattern, best_pattern
from relstat.stats.scores import Scores
from relstat.table import Floats, History, Stays

_LONGEST_START_UP = 5


@dataclass
class Changes:
    findings: Findings = field(default_factory=Findings)
    clauses: list[str] = field(default_factory=list)  # for the headline, in lower case
    # Each changing state's first steady occurrence, if start-ups are the only changes.
    steady_from: dict[str, int] = field(default_factory=dict)
    measures: set[str] = field(default_factory=set)  # those that change: "mean_up", "var_down", …
    bounds: dict[str, float] = field(default_factory=dict)  # the most drift that a state allows


@dataclass(frozen=True)
class _Change:
    aspect: str
    pattern: str
    occurrence: int | None
    ratio: Ratio
    clause: str


def describe_changes(past: History, outcome: Deliberation, confidence: float) -> Changes:
    """Describe each state that changes, and bound the drift of each that does not."""
    result = Changes()
    ends = window_ends(past)
    found: list[tuple[str, _Change]] = []
    for state, evidence in outcome.evidence.items():
        sizer = _Sizer(state, ends, outcome.level, confidence)
        if state in outcome.changing:
            for change in sizer.changes(past.states[state], evidence):
                found.append((state, change))
                _record(result, state, change)
        elif evidence.scores and evidence.contrasts.tests and not evidence.lacking:
            _record_bound(result, sizer, evidence, evidence.scores)
    if all(change.pattern == "start-up" for _, change in found):
        result.steady_from = {state: change.occurrence or 2 for state, change in found}
    return result


@dataclass(frozen=True)
class _Sizer:
    """Finds and measures the changes of one state."""

    state: str
    ends: Floats
    level: float
    confidence: float

    def ratio(self, evidence: Evidence, scores: Scores, pattern: Pattern) -> Ratio:
        tests = evidence.contrasts
        return level_ratio(
            scores,
            pattern,
            self.ends,
            tests.serial,
            from_first=tests.mirrored,
            confidence=self.confidence,
        )

    def rejected(self, evidence: Evidence) -> set[str]:
        tests = evidence.contrasts
        return {n for n, s in tests.shares().items() if tests.tests[n].pvalue <= self.level * s}

    def changes(self, stays: Stays, evidence: Evidence, start_up: bool = True) -> list[_Change]:
        scores, rejected = evidence.scores, self.rejected(evidence)
        if scores is None or not rejected:
            return []
        if rejected == {"spread"}:
            return [self.spread(evidence, scores)]
        pattern = best_pattern(scores, evidence.contrasts.serial)
        if evidence.contrasts.mirrored and self.could_be_drift(stays, evidence, scores, pattern):
            pattern = Pattern("drift", pattern.first)
        if start_up and (early := self.start_up(stays, evidence, scores, pattern)):
            return early
        ratio = self.ratio(evidence, scores, pattern)
        change = self.level_change(pattern, ratio, _span(scores))
        if "spread" not in rejected or not 0 < ratio.estimate < math.inf:
            return [change]
        if not (ratio.excludes_one and self.median_moves(evidence, scores, pattern)):
            return [self.spread(evidence, scores)]
        # A change of level moves the spread of ranks too. Ask again with it divided out.
        levelled = examine(_divided(stays, pattern, ratio.estimate))
        if levelled.scores and "spread" in self.rejected(levelled):
            return [change, self.spread(levelled, levelled.scores)]
        return [change]

    def median_moves(self, evidence: Evidence, scores: Scores, pattern: Pattern) -> bool:
        """A wider spread also lifts the mean; that is no change of level while the median stays."""
        shift = scores.layout.contrast(pattern.shape(scores.occurrence))
        test = contrast_test(scores.normal, shift, evidence.contrasts.serial)
        return test is not None and test.pvalue <= self.level

    def could_be_drift(
        self, stays: Stays, evidence: Evidence, scores: Scores, pattern: Pattern
    ) -> bool:
        """Dependence in a window lifts late stays, which makes a steady fall look like a step."""
        if pattern.name != "step" or pattern.at is None:
            return pattern.name == "curve"
        drift = Pattern("drift", pattern.first)
        after = examine(stays.where(stays.occurrence >= pattern.at))
        if after.scores is None:
            return True
        rest = self.ratio(evidence, after.scores, drift)
        return rest.lower <= self.ratio(evidence, scores, drift).estimate <= rest.upper

    def start_up(
        self, stays: Stays, evidence: Evidence, scores: Scores, pattern: Pattern
    ) -> list[_Change]:
        """A step in the first few stays, and whatever goes on changing after it."""
        latest = pattern.first + min(max(round(_span(scores) / 5), 1), _LONGEST_START_UP)
        if pattern.name != "step" or pattern.at is None or pattern.at > latest:
            return []
        steady, rest = pattern.at, stays.where(stays.occurrence >= pattern.at)
        after = examine(rest)
        # A transient that fades takes several stays, of which the best step shows only the first.
        while after.scores and self.rejected(after):
            following = best_pattern(after.scores, after.contrasts.serial)
            if following.name != "step" or following.at is None or following.at > latest:
                break
            steady, rest = following.at, stays.where(stays.occurrence >= following.at)
            after = examine(rest)
        if after.lacking and not self.rejected(after):
            return []
        later = self.changes(rest, after, start_up=False)
        ratio = self.ratio(evidence, scores, Pattern("step", pattern.first, steady))
        clause = (
            f"{self.state} times settle after a start-up and are the same from occurrence {steady} "
            f"on, at {_times(ratio)} their first length"
            if not later
            else f"after a start-up, {self.state} times from occurrence {steady} on average "
            f"{_times(ratio)} their first length"
        )
        return [_Change("level", "start-up", steady, ratio, clause), *later]

    def level_change(self, pattern: Pattern, ratio: Ratio, span: int) -> _Change:
        subject, rising = f"{self.state} times", ratio.estimate > 1
        clause = {
            "drift": f"{subject} {'lengthen' if rising else 'shorten'} by {_percent(ratio)} "
            f"with each occurrence, to {number((ratio**span).estimate, 2)} times their first "
            f"length after {span:,} more",
            "step": f"{subject} step {'up' if rising else 'down'} at about occurrence "
            f"{pattern.at}, to {_times(ratio)} their earlier length",
            "curve": f"{subject} {'rise' if rising else 'fall'} to {_times(ratio)} their first "
            f"length by about occurrence {pattern.at}, then turn back",
            "odd occurrence": f"{subject} at occurrence {pattern.at} are {_times(ratio)} as long "
            "as the others",
        }[pattern.name]
        if not 0 < ratio.estimate < math.inf:
            clause = f"{subject} {'lengthen' if rising else 'shorten'}, by an unknown factor"
        return _Change("level", pattern.name, pattern.at, ratio, clause)

    def spread(self, evidence: Evidence, scores: Scores) -> _Change:
        span = _span(scores)
        ratio = spread_ratio(scores, span, evidence.contrasts.serial, self.confidence)
        clause = (
            f"{self.state} times grow {'more' if ratio.estimate > 1 else 'less'} variable, to "
            f"{_times(ratio)} their first spread after {span:,} more occurrences"
        )
        return _Change("spread", "drift", None, ratio, clause)


def _divided(stays: Stays, pattern: Pattern, ratio: float) -> Stays:
    shape = pattern.shape(stays.occurrence)
    factor = np.exp(((shape - shape.mean()) * math.log(ratio)).clip(-50, 50))
    return replace(stays, duration=stays.duration / factor)


def _span(scores: Scores) -> int:
    return max(round(typical_length(scores.layout)) - 1, 1)


def _record(result: Changes, state: str, change: _Change) -> None:
    ratio = change.ratio
    result.clauses.append(change.clause)
    if not ratio.excludes_one:
        result.findings.notes.append(
            f"The tests show that the {state} times change, but the size is poorly determined: its "
            "interval rests on fewer assumptions than they do, and takes in no change."
        )
    result.measures.add(f"{'mean' if change.aspect == 'level' else 'var'}_{state}")
    result.findings.add(
        "changes",
        state=state,
        aspect=change.aspect,
        pattern=change.pattern,
        direction="increase" if ratio.estimate > 1 else "decrease",
        occurrence=change.occurrence,
        ratio=ratio.estimate,
        lower=ratio.lower,
        upper=ratio.upper,
        description=f"{change.clause[0].upper()}{change.clause[1:]}.",
    )


def _record_bound(result: Changes, sizer: _Sizer, evidence: Evidence, scores: Scores) -> None:
    ratio = sizer.ratio(evidence, scores, Pattern("drift", 1))
    span = _span(scores)
    whole = ratio**span
    sentence = (
        f"Any drift in {sizer.state} times lies between {_signed(ratio.lower)} and "
        f"{_signed(ratio.upper)} per occurrence, at {100 * sizer.confidence:g}% confidence: "
        f"after {span:,} more, they are {number(whole.lower, 2)} to {number(whole.upper, 2)} "
        "times as long."
        if ratio.lower > 0 and math.isfinite(whole.upper)
        else f"No change was found in {sizer.state} times, but the data put no bound on drift."
    )
    result.bounds[sizer.state] = max(1 - ratio.lower, ratio.upper - 1)
    result.findings.notes.append(sentence)
    result.findings.add(
        "changes",
        state=sizer.state,
        aspect="level",
        pattern="none",
        direction="none",
        ratio=ratio.estimate,
        lower=ratio.lower,
        upper=ratio.upper,
        description=sentence,
    )


def _signed(ratio: float) -> str:
    return f"{'+' if ratio >= 1 else '-'}{number(100 * abs(ratio - 1), 2)}%"


def _percent(ratio: Ratio) -> str:
    sign = 1 if ratio.estimate > 1 else -1
    value, *bounds = (100 * sign * (r - 1) for r in (ratio.estimate, ratio.lower, ratio.upper))
    return f"{number(value, 2)}% {_range(min(bounds), max(bounds), 2, '%')}"


def _times(ratio: Ratio) -> str:
    if not 0 < ratio.estimate < math.inf:
        return "many times" if ratio.estimate else "a small part of"
    digits = 2 if ratio.upper - ratio.lower > ratio.estimate / 5 else 3
    return f"{number(ratio.estimate, digits)} times {_range(ratio.lower, ratio.upper, digits)}"


def _range(lower: float, upper: float, digits: int, sign: str = "") -> str:
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return "(poorly determined)"
    return f"({number(lower, digits)}{sign} to {number(upper, digits)}{sign})"
