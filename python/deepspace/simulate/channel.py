"""Real channels: the Sun, spin, oscillators, echoes, interference and a receiver's faults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from ..arrays import Floats, Samples

FADING_RAYS = 48  # enough for the scattered part to be Gaussian
# Phase noise is a sum of cosines, spread evenly in the logarithm of frequency over this range.
PHASE_NOISE_BAND_HZ, PHASE_WAVES = (1e-3, 100.0), 120
# The Sun's one-way phase spectrum is this many rad²/Hz at 1 Hz and 90°, by band (DSN 810-005, 202).
SOLAR_PHASE_DENSITY = {"S": 2.6e-5, "X": 1.9e-6, "Ka": 1.3e-7}
_FITTED_ANGLES_DEG = 5.0  # the widest Sun-Earth-probe angle that the scintillation fits cover


class Spur(NamedTuple):
    """With a `period_s` it is keyed: on for the first half of each period."""

    freq_hz: float
    cn0_dbhz: float
    rate_hz_s: float = 0.0
    period_s: float = 0.0


class SecondCraft(NamedTuple):
    """Another link in the same band. `link` is a Link, a shipped name or a file."""

    link: Any
    esn0_db: float
    freq_hz: float
    rate_hz_s: float = 0.0


def scintillation_index(sun_angle_deg: float, band: str) -> float:
    """The rms of the power over its mean (Morabito, "Solar Corona Amplitude Scintillation Modeling
    and Comparison to Measurements at X-Band and Ka-Band")."""
    if sun_angle_deg > _FITTED_ANGLES_DEG:
        return 0.0
    if band == "S":
        raise ValueError(f"within {_FITTED_ANGLES_DEG:g}° of the Sun, only X and Ka are modelled")
    x = max(sun_angle_deg - (1.1 if band == "X" else 0.6), 0)
    if band == "X":
        return math.exp(-1.14 * x) + 0.02 * x
    return float(np.clip(math.exp(-1.5 * x) - 0.231 + 0.176 * x - 0.03 * x**2, 0, 1)) if x else 1.0


@dataclass(frozen=True, kw_only=True)
class Channel:
    """What happens to a signal on its way to the samples. By default only white noise is added.

    rician_k_db: the direct ray's power over the scattered power. None is no fading.
    fading_hz: the rms Doppler spread of the scattered power.
    sun_angle_deg, band: the Sun-Earth-probe angle, at S, X or Ka band. It gives the Sun's phase
        noise, and its fading unless `rician_k_db` is given.
    spin_hz, spin_rad, spin_db: a spinning craft swings the phase and the level this far either way.
    linewidth_hz: of an oscillator with white frequency noise, between its half-power points.
    wander_hz: how far an oscillator's frequency walks in one second, rms.
    echo, echo_delay_s: a second ray's amplitude over the first's, and its delay.
    spurs: each is (freq_hz, cn0_dbhz[, rate_hz_s[, period_s]]).
    second_craft: (link, esn0_db, freq_hz[, rate_hz_s]).
    filter_width_hz, filter_centre_hz: a receiver's filter, which shapes the noise too.
    agc_step_db, agc_period_s: the gain steps up and down in turn, once in each period.
    dropout_s, dropout_period_s: the end of each period is silent. With `dropouts_unmarked` those
        samples are left out instead, and nothing says so.
    """

    rician_k_db: float | None = None
    fading_hz: float = 2.0
    sun_angle_deg: float | None = None
    band: str = "X"
    spin_hz: float = 0.0
    spin_rad: float = 1.0
    spin_db: float = 1.0
    linewidth_hz: float = 0.0
    wander_hz: float = 0.0
    echo: float = 0.0
    echo_delay_s: float = 190e-6
    spurs: Sequence[Sequence[float]] = ()
    second_craft: Sequence[Any] | None = None
    filter_width_hz: float = 0.0
    filter_centre_hz: float = 0.0
    agc_step_db: float = 0.0
    agc_period_s: float = 7.0
    dropout_s: float = 0.0
    dropout_period_s: float = 5.0
    dropouts_unmarked: bool = False

    def __post_init__(self) -> None:
        if self.band not in SOLAR_PHASE_DENSITY:
            raise ValueError(f"the band must be S, X or Ka, not {self.band!r}")
        highest_hz = PHASE_NOISE_BAND_HZ[1]
        limits = dict.fromkeys(("fading_hz", "spin_hz", "linewidth_hz"), (0.0, highest_hz))
        limits |= {"rician_k_db": (-100, 100), "sun_angle_deg": (0.1, 90), "spin_db": (0, 40)}
        limits |= {"spin_rad": (0, 100), "wander_hz": (0, highest_hz)}
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
        if any(not 2 <= len(spur) <= 4 for spur in self.spurs):
            raise ValueError("a spur is a frequency and a level, then perhaps a drift and a period")
        if self.second_craft and not 3 <= len(self.second_craft) <= 4:
            raise ValueError(
                "a second craft is a link, Es/N0 and a frequency, then perhaps a drift"
            )

    def direct_share(self) -> float:
        """The share of the power that does not fade."""
        if self.rician_k_db is not None:
            return float(1 / (1 + 10 ** (-self.rician_k_db / 10)))
        if self.sun_angle_deg is None:
            return 1.0
        return math.sqrt(1 - scintillation_index(self.sun_angle_deg, self.band) ** 2)

    def phase_density(self, freq_hz: Floats) -> Floats:
        """The one-sided spectrum of the phase noise, in rad²/Hz."""
        density = self.linewidth_hz / np.pi / freq_hz**2
        density += self.wander_hz**2 / (2 * np.pi**2) / freq_hz**4
        if self.sun_angle_deg is not None:
            sine = math.sin(math.radians(self.sun_angle_deg))
            density += SOLAR_PHASE_DENSITY[self.band] * freq_hz**-2.65 / sine**2.45
        return density

    def as_dict(self) -> dict[str, Any]:
        """What differs from white noise."""
        plain = asdict(Channel())
        return {key: value for key, value in asdict(self).items() if value != plain[key]}


@dataclass(frozen=True)
class Realisation:
    """One draw of a channel's random processes, which is the truth that a test compares with.

    The antennas of an array share the phase noise of `seed`. Each has the fading and the noise of
    its own `station_seed`.
    """

    channel: Channel
    seed: int
    station_seed: int

    @cached_property
    def rays(self) -> Floats:
        """Rows of frequency, size and phase in cycles."""
        c, rng = self.channel, np.random.default_rng([self.station_seed, 2])
        rays = np.array([[0, math.sqrt(direct := c.direct_share()), 0]])
        if direct < 1:
            sizes = np.full(FADING_RAYS, math.sqrt((1 - direct) / FADING_RAYS))
            scattered = rng.normal(0, c.fading_hz, FADING_RAYS), sizes, rng.random(FADING_RAYS)
            rays = np.vstack([rays, np.transpose(scattered)])
        if c.spin_hz:
            depth = math.tanh(c.spin_db * math.log(10) / 20)
            sides = [rays * [1, depth / 2, 1] + [side * c.spin_hz, 0, 0] for side in (-1, 1)]
            rays = np.vstack([rays, *sides])
        return rays

    @cached_property
    def phase_waves(self) -> Floats:
        """Rows of frequency, size in radians and phase in cycles."""
        c, rng = self.channel, np.random.default_rng([self.seed, 3])
        edges = np.geomspace(*PHASE_NOISE_BAND_HZ, PHASE_WAVES + 1)
        freqs = rng.uniform(edges[:-1], edges[1:])
        sizes = np.sqrt(2 * c.phase_density(freqs) * np.diff(edges))
        waves = np.transpose([freqs, sizes, rng.random(PHASE_WAVES)])[sizes > 0]
        return np.vstack([waves, [c.spin_hz, c.spin_rad, 0.25]]) if c.spin_hz else waves

    def phase_cycles(self, t: Any) -> Floats:
        """What the oscillator, the spin and the Sun add to the carrier's phase, without fading."""
        freqs, sizes, cycles = self.phase_waves.T
        return np.asarray(np.cos(2 * np.pi * (np.outer(t, freqs) + cycles)) @ sizes / (2 * np.pi))

    def gain(self, t: Any) -> Samples:
        """The complex gain: fading, and the phase noise."""
        freqs, sizes, cycles = self.rays.T
        fading = np.exp(2j * np.pi * (np.outer(t, freqs) + cycles)) @ sizes
        return np.asarray(fading * np.exp(2j * np.pi * self.phase_cycles(t)))

    def blocks(self, sample_rate: float, **receiver: Any) -> tuple[Any, Any]:
        """The path, and then the receiver. A second craft joins between them."""
        c = self.channel
        path = _native.channel_impairments(
            sample_rate,
            rays=self.rays,
            phase_waves=self.phase_waves,
            echo_gain=c.echo,
            echo_delay_s=c.echo_delay_s,
            noise=False,
        )
        same = "filter_width_hz filter_centre_hz agc_step_db agc_period_s"
        same += " dropout_s dropout_period_s dropouts_unmarked"
        return path, _native.channel_impairments(
            sample_rate,
            spurs=[Spur(*spur) for spur in c.spurs],
            seed=self.station_seed,
            **{key: getattr(c, key) for key in same.split()},
            **receiver,
        )
