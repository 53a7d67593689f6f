"""Eqs. 3, 4 and 8 to 14 of Satorius et al., on EDL acquisition and tone detection.

Powers are chi-square variables as in the paper, so a noise cell has mean 2.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats


def carrier_fraction(mod_index_deg: float) -> float:
    """Eq. 3a."""
    return float(np.cos(np.radians(mod_index_deg)) ** 2)


def tone_fraction(mod_index_deg: float) -> float:
    """Both primary sidebands (Eqs. 3b and 4)."""
    return float(np.sin(np.radians(mod_index_deg)) ** 2 * 8 / np.pi**2)


def _loses(
    freedom: int, centrality: float, log_wins: Callable[..., np.ndarray], threshold: float = 0.0
) -> float:
    """The chance that the signal's cell is under the threshold or is not the largest."""
    mean, deviation = freedom + centrality, np.sqrt(2 * freedom + 4 * centrality)
    start = max(threshold, mean - 15 * deviation, 0)
    edges = np.linspace(start, max(mean + 12 * deviation, start), 1501)
    below = special.chndtr(edges, freedom, centrality)
    beaten = -np.expm1(log_wins((edges[1:] + edges[:-1]) / 2 + 1e-12))
    return float(min(below[0] + np.diff(below) @ beaten, 1.0))


def _log_below(x: np.ndarray, freedom: int) -> np.ndarray:
    return np.asarray(np.log1p(-np.minimum(stats.chi2.sf(x, freedom), 1 - 1e-16)))


@dataclass(frozen=True)
class Search:
    """A carrier search of `cells` cells, each a sum of M periodograms over `interval_s`."""

    periodograms: int = 10
    interval_s: float = 1.0
    cells: float = 5_610_000
    false_alarm: float = 1.0  # 1 means no threshold

    def __post_init__(self) -> None:
        if min(self.periodograms, self.interval_s, self.cells - 3, self.false_alarm) <= 0:
            raise ValueError("a search needs positive settings and more than three cells")

    def threshold(self) -> float:
        """V_T, by inverting Eq. 8d."""
        if self.false_alarm >= 1:
            return 0.0
        each = -np.expm1(np.log1p(-self.false_alarm) / self.cells)
        return float(stats.chi2.isf(each, 2 * self.periodograms))

    def missed(self, total_dbhz: float, mod_index_deg: float = 0, tones: bool = True) -> float:
        """1 - P_acq: Eq. 8, or with `tones` Eq. 9, where a sideband may be taken for the
        carrier."""
        energy = self.interval_s * 10 ** (total_dbhz / 10)
        freedom = 2 * self.periodograms
        sideband = energy * tone_fraction(mod_index_deg)

        def log_wins(x: np.ndarray) -> np.ndarray:
            if not (tones and sideband):
                return (self.cells - 1) * _log_below(x, freedom)
            below = np.maximum(special.chndtr(x, freedom, sideband), 1e-300)
            return np.asarray((self.cells - 3) * _log_below(x, freedom) + 2 * np.log(below))

        carrier = 2 * energy * carrier_fraction(mod_index_deg)
        return _loses(freedom, carrier, log_wins, self.threshold())


@dataclass(frozen=True)
class ToneBank:
    periodograms: int = 100
    duration_s: float = 10.0
    count: int = 256

    def __post_init__(self) -> None:
        if min(self.periodograms, self.duration_s, self.count - 1) <= 0:
            raise ValueError("a tone bank needs positive settings and two tones or more")

    def errors(self, total_dbhz: float, mod_index_deg: float = 48) -> float:
        """1 - P_sym (Eq. 11). Folding the spectrum doubles the degrees of freedom."""
        energy = self.duration_s * 10 ** (total_dbhz / 10) * tone_fraction(mod_index_deg)
        freedom = 4 * self.periodograms
        return _loses(freedom, 2 * energy, lambda x: (self.count - 1) * _log_below(x, freedom))


def tones_lost(search: Search, bank: ToneBank, total_dbhz: float, mod_index_deg: float) -> float:
    """1 - P_tone (Eq. 12)."""
    missed = search.missed(total_dbhz, mod_index_deg)
    return (1 - missed) * bank.errors(total_dbhz, mod_index_deg) + missed * (1 - 1 / bank.count)


def level_for(error_rate: Callable[[float], float], target: float = 0.01) -> float | None:
    """The dB-Hz at which an error rate falls to the target, or None if it never does."""
    if not error_rate(35.0) < target < error_rate(-20.0):
        return None
    return float(optimize.brentq(lambda level: error_rate(level) - target, -20, 35, xtol=1e-3))


def best_mod_index(search: Search, bank: ToneBank, target: float = 0.01) -> tuple[float, float]:
    """The index in degrees that meets the target of Eq. 12 at the lowest level, and that level."""

    def needed(index: float) -> float:
        level = level_for(lambda dbhz: tones_lost(search, bank, dbhz, index), target)
        return 35 + index if level is None else level

    best = optimize.minimize_scalar(
        needed, bounds=(5, 56), method="bounded", options={"xatol": 0.1}
    )
    return float(best.x), float(best.fun)


def error_count_probability(errors: int, trials: int, error_rate: float) -> float:
    """Eq. 13."""
    return float(stats.binom.pmf(errors, trials, error_rate))


def error_count_moments(trials: int, error_rate: float) -> tuple[float, float]:
    """The mean and standard deviation of the number of errors (Eq. 14)."""
    return trials * error_rate, float(np.sqrt(trials * error_rate * (1 - error_rate)))
