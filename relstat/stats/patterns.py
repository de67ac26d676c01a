"""Which simple pattern describes a change best: drift, a step, a curve or one odd occurrence."""

from dataclasses import dataclass

import numpy as np

from relstat.stats.scores import Scores
from relstat.stats.serial import Serial
from relstat.table import Floats, Ints

# Drift is the plainest account, so another must explain this much more of the scores.
_MARGIN = 1.1


@dataclass(frozen=True)
class Pattern:
    """The log of a stay's typical length, up to a factor, as a function of its occurrence."""

    name: str  # "drift", "step", "curve" or "odd occurrence"
    first: int  # the first occurrence that was observed
    at: int | None = None  # the first occurrence after a step; a curve's turn; the odd one

    def shape(self, occurrence: Ints) -> Floats:
        """Scaled so that one unit is one occurrence of drift, or the whole of another pattern."""
        n = occurrence.astype(np.float64)
        if self.at is None:
            return n
        if self.name == "curve":
            return -(((n - self.at) / (self.first - self.at)) ** 2)
        return (n >= self.at if self.name == "step" else n == self.at).astype(np.float64)


def best_pattern(scores: Scores, serial: Serial | None) -> Pattern:
    """Choose by least squares within units, with a penalty for searching for a place."""
    layout, values, occurrence = scores.layout, scores.level.values, scores.complete.occurrence
    first = int(occurrence.min())
    line = layout.contrast(occurrence - first)
    parabola = layout.contrast((occurrence - first).astype(np.float64) ** 2)
    moments = np.array([line.weights @ values, parabola.weights @ values])
    drift = moments[0] ** 2 / line.squares.sum()

    if occurrence.max() - first <= 2 * layout.size:
        index, numbers = occurrence - first, np.arange(first, occurrence.max() + 1)
    else:
        numbers, index = np.unique(occurrence, return_inverse=True)
    m, before = layout.each(layout.m), layout.position
    totals = np.bincount(index, values)
    steps = _explained(np.cumsum(totals[::-1])[::-1], np.bincount(index, before * (m - before) / m))
    odd = _explained(totals, np.bincount(index, 1 - 1 / m))
    odd[0] = 0  # that is a step at the second occurrence

    # What each explains, less the sum of squares that its freedom would explain by chance.
    best = max(drift, steps.max(), odd.max())
    noise = max(values @ values - best, 0) / max(layout.size - len(layout.m) - 1, 1)
    search = 2 + np.log(len(numbers))
    if serial and serial.suspected:
        search *= min(serial.inflation, 2)
    step = int(np.argmax(steps))
    candidates = {
        Pattern("drift", first): drift * _MARGIN,
        Pattern("step", first, int(numbers[step])): steps[step] - search * noise,
        Pattern("odd occurrence", first, int(numbers[odd.argmax()])): odd.max()
        - 2 * search * noise,
    }
    if len(numbers) > 1 and numbers[-1] > first + 1:  # a start-up needs no search
        start_up = Pattern("step", first, int(numbers[1]))
        candidates[start_up] = steps[1] - noise

    cross = line.weights @ parabola.weights
    bend = parabola.squares.sum() - cross**2 / line.squares.sum()
    if bend > 1e-9 * parabola.squares.sum():
        curvature = (moments[1] - cross * moments[0] / line.squares.sum()) / bend
        slope = (moments[0] - curvature * cross) / line.squares.sum()
        turn = first - slope / (2 * curvature) if curvature else first
        low, high = np.quantile(occurrence[:: 1 + layout.size // 100_000], [0.33, 0.67])
        if max(low, first + 1) <= turn <= high:
            candidates[Pattern("curve", first, round(turn))] = (
                drift + curvature**2 * bend - 4 * noise
            )
    return max(candidates, key=lambda pattern: candidates[pattern])


def _explained(totals: Floats, squares: Floats) -> Floats:
    return np.divide(totals**2, squares, out=np.zeros(len(totals)), where=squares > 1e-9)
