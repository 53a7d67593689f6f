"""Popken's model of the Huygens DTTL. Timing errors are in symbols, offsets in ppm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Floats

LIGHT_M_S = 299_792_458.0
SWITCHING_POINTS_DB = (8.64, 14.84)
_HALF = np.linspace(0, 0.5, 1001)


def _ratio(db: Any) -> Any:
    return 10 ** (np.asarray(db, float) / 10)


def s_curve(error: Any, esn0_db: Any, density: float = 0.5) -> Floats:
    """Eqs. 3 to 5."""
    error = (np.asarray(error, float) + 0.5) % 1 - 0.5
    size, root = abs(error), np.sqrt(_ratio(esn0_db))
    rest = 1 - 2 * size
    wrong, wrong_at_zero = special.erfc(rest * root) / 2, special.erfc(root) / 2
    value = (
        size
        - (1 + 2 * size - density * rest) * wrong / 2
        + (1 - density) * rest * wrong_at_zero / 2
    )
    return np.asarray(np.sign(error) * 2 * density * value)


def slope(esn0_db: float, density: float = 0.5) -> float:
    """Eq. A.8, with the factor 2/sqrt(pi) that its second term lacks in print."""
    esn0 = _ratio(esn0_db)
    loss = (1 - density) * np.sqrt(esn0 / np.pi) * np.exp(-esn0)
    return float(2 * density * (special.erf(np.sqrt(esn0)) - loss))


def symbol_error_rate(esn0_db: Any, error: Any, density: float = 0.5, loss_db: float = 2.75) -> Any:
    """Eqs. 12 to 14."""
    root = np.sqrt(_ratio(np.asarray(esn0_db) - loss_db))
    changed = special.erfc(root * (1 - 2 * abs(np.asarray(error))))
    return ((1 - density) * special.erfc(root) + density * changed) / 2


@dataclass(frozen=True)
class FlightLoop:
    """The receiver as it flew, unless told otherwise."""

    k_sw: float = 2**-6
    density: float = 0.5
    agc_halvings: bool = True
    symbol_rate: float = 16384.0
    mod_index_rad: float = 1.34
    own_offset_ppm: float = 3.754 + 1.0  # of the NCO and the TCXO

    def gain(self, esn0_db: Any) -> Any:
        """K, by Eqs. 6 to 10, with L_im = 1.8 dB and B = 12 MHz."""
        data_share = 2 * special.j1(self.mod_index_rad) ** 2
        snr = _ratio(esn0_db) * self.symbol_rate / 12e6 / data_share
        peak_volts = np.sqrt(_ratio(7) / 10 / (1 + 1 / snr))
        short_loop = 2 / np.pi * np.sqrt(2 * data_share * _ratio(-1.8))
        halvings = np.searchsorted(SWITCHING_POINTS_DB, esn0_db) * self.agc_halvings
        clocks = 4.0625e6 / self.symbol_rate
        scaling = self.k_sw / 2.0**halvings
        return peak_volts * 7.59 * short_loop * 4 * clocks * scaling / 2 * clocks / 8 / 2**20

    def _pull_ppm(self, esn0_db: float) -> Floats:
        return np.asarray(1e6 * self.gain(esn0_db) * s_curve(_HALF, esn0_db, self.density))

    def limit_ppm(self, esn0_db: float) -> float:
        """The largest offset that is tracked (Eq. 11): the sawtooth."""
        return float(self._pull_ppm(esn0_db).max() - self.own_offset_ppm)

    def static_error(self, esn0_db: float, offset_ppm: float) -> float | None:
        """Where the loop settles, or None if it slips."""
        pull, total = self._pull_ppm(esn0_db), offset_ppm + self.own_offset_ppm
        rising = pull.argmax() + 1
        if abs(total) > pull.max():
            return None
        return float(np.sign(total) * np.interp(abs(total), pull[:rising], _HALF[:rising]))

    def seconds_between_slips(self, esn0_db: float, offset_ppm: float) -> float:
        """T_cs of Section 8; infinite while the loop holds."""
        pull, total = self._pull_ppm(esn0_db), abs(offset_ppm + self.own_offset_ppm)
        if total <= pull.max():
            return np.inf
        slowness = 1 / (total - pull) + 1 / (total + pull)
        return float(1e6 * np.mean(slowness[1:] + slowness[:-1]) / 4 / self.symbol_rate)

    def evolve(self, times_s: Floats, esn0_db: Floats, offset_ppm: Floats) -> tuple[Floats, Floats]:
        """Eq. 1 under changing conditions: times, and the timing error, which gains 1 a slip.

        Steps span as many symbols as leave the error almost unchanged.
        """
        fastest = max(2 * self.gain(esn0_db).max(), 1e-6 * (abs(offset_ppm).max() + 5))
        step_s = max(0.05 / fastest, 1) / self.symbol_rate
        if (times_s[-1] - times_s[0]) / step_s > 5e6:
            raise ValueError(f"this loop can be followed for at most {5e6 * step_s:.0f} s")
        t = np.arange(times_s[0], times_s[-1], step_s)
        levels = np.interp(t, times_s, esn0_db)
        symbols = step_s * self.symbol_rate
        pushes = 1e-6 * symbols * (np.interp(t, times_s, offset_ppm) + self.own_offset_ppm)
        grid, rows = np.unique(np.round(levels, 1), return_inverse=True)
        curves = s_curve(np.arange(2000) / 2000, grid[:, None], self.density).tolist()
        error, errors = 0.0, []
        for row, gain, push in zip(
            rows.tolist(), (symbols * self.gain(levels)).tolist(), pushes.tolist(), strict=True
        ):
            errors.append(error)
            error += push - gain * curves[row][round(error * 2000) % 2000]
        return t, np.array(errors)

    def losses(
        self, times_s: Floats, esn0_db: Floats, offset_ppm: Floats
    ) -> list[tuple[float, float]]:
        """The times during which the loop slips, or more than 10% of symbols are wrong."""
        t = np.linspace(times_s[0], times_s[-1], 2001)
        lost = []
        for level, offset in zip(
            np.interp(t, times_s, esn0_db), np.interp(t, times_s, offset_ppm), strict=True
        ):
            error = self.static_error(level, offset)
            lost.append(error is None or symbol_error_rate(level, error, self.density) > 0.1)
        edges = np.flatnonzero(np.diff([False, *lost, False]))
        return [(float(t[a]), float(t[min(b, len(t) - 1)])) for a, b in edges.reshape(-1, 2)]
