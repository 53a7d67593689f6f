"""One transmission at several antennas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .telemetry import Transmission


@dataclass
class ArrayChannel:
    """The antennas share the transmission's Es/N0 in the ratios of `shares`.

    Each gets a random gain, frequency offset, delay and phase wander, up to the sizes given.
    `outages` are (antenna, from, to) in seconds.
    """

    sent: Transmission
    shares: Sequence[float] = (1, 1, 1, 1)
    most_offset_hz: float = 5.0
    most_delay_samples: float = 3000.0
    wander_rad: float = 1.0  # rms, over a few seconds
    most_drift_ppm: float = 0.0
    outages: Sequence[tuple[int, float, float]] = ()

    def __post_init__(self) -> None:
        count = len(self.shares)
        if not 1 <= count <= 16 or min(self.shares) <= 0:
            raise ValueError("an array has 1 to 16 antennas, each with a positive share")
        rng = np.random.default_rng([self.sent.seed, 1])
        self.esn0_db = self.sent.esn0_db + 10 * np.log10(np.divide(self.shares, sum(self.shares)))
        self.gains = 10 ** rng.uniform(-1, 1, count)
        self.offsets_hz = rng.uniform(-1, 1, count) * self.most_offset_hz
        self.delays_s = rng.uniform(0, self.most_delay_samples, count) / self.sent.sample_rate
        self.drifts_ppm = rng.uniform(-1, 1, count) * self.most_drift_ppm
        self.delays_s[0] = self.offsets_hz[0] = self.drifts_ppm[0] = 0
        self._waves = rng.uniform(0.02, 0.4, (count, 6, 1)), rng.uniform(0, 7, (count, 6, 1))

    def source(self, antenna: int, length_s: float | None = None) -> Any:
        sent = self.sent
        length_s = length_s or sent.length_s + self.delays_s.max()
        t = np.linspace(0, length_s, int(min(length_s * 20, 2e5)) + 4)
        rates, phases = (values[antenna] for values in self._waves)
        wander_hz = (
            self.wander_rad / np.sqrt(3) * rates * np.cos(2 * np.pi * rates * t + phases)
        ).sum(0)
        common_hz = (
            CubicSpline(*sent.doppler)(t) if sent.doppler else sent.freq_hz + sent.rate_hz_s * t
        )
        freqs = common_hz + self.offsets_hz[antenna] + wander_hz
        levels = np.full(len(t), self.esn0_db[antenna])
        for which, start_s, end_s in self.outages:
            levels[(which == antenna) & (t >= start_s) & (t < end_s)] = -200
        own = replace(sent, duration_s=length_s, doppler=(t, freqs))
        return own.source(
            level_times_s=t,
            esn0_db=levels,
            delay_s=sent.delay_s + self.delays_s[antenna],
            clock_ppm=sent.clock_ppm + self.drifts_ppm[antenna],
            gain=self.gains[antenna],
            seed=16 * sent.seed + antenna,
        )

    def sources(self) -> list[Any]:
        return [self.source(antenna) for antenna in range(len(self.shares))]

    def truth(self) -> dict[str, Any]:
        keys = ("esn0_db", "gain", "offset_hz", "delay_s")
        rows = zip(self.esn0_db, self.gains, self.offsets_hz, self.delays_s, strict=True)
        return {
            **self.sent.truth(),
            "antennas": [dict(zip(keys, row, strict=True)) for row in rows],
        }
