"""How steady a tracked carrier is: the residuals of its longest arc, and their Allan deviation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .figures import column
from .tables import Row

FEWEST_POINTS = 12
MOST_DEGREE = 8  # of the phase polynomial that stands for the orbit
# The tracker smooths the phase over this long, so shorter averages would look too good.
SHORTEST_TAU_S = 2.0


@dataclass(frozen=True)
class Residuals:
    t: Floats
    cycles: Floats
    degree: int


def residuals(track: Sequence[Row]) -> Residuals | None:
    """The phase of the longest arc, less a polynomial. Nothing if every arc is short."""
    arcs = Counter(point["arc"] for point in track if point.get("arc") is not None)
    if max(arcs.values(), default=0) < FEWEST_POINTS:
        return None
    ((arc, count),) = arcs.most_common(1)
    points = [point for point in track if point["arc"] == arc]
    t, phase = column(points, "t"), column(points, "phase_cycles")
    degree = min(MOST_DEGREE, count // 4)
    return Residuals(t, phase - np.polynomial.Legendre.fit(t, phase, degree)(t), degree)


def allan_deviation(t: Floats, cycles: Floats) -> tuple[Floats, Floats]:
    """The overlapping Allan deviation in Hz, at averaging times an octave apart."""
    step_s = np.median(np.diff(t))
    lags = 2 ** np.arange(int(np.log2(len(t) / 4)) + 1)
    lags = lags[lags * step_s >= SHORTEST_TAU_S]
    bends = (cycles[2 * m :] - 2 * cycles[m:-m] + cycles[: -2 * m] for m in lags)
    return lags * step_s, np.sqrt([np.mean(bend**2) / 2 for bend in bends]) / (lags * step_s)
