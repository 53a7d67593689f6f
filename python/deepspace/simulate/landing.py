"""Doppler, signal level and tones of a Mars landing, after Satorius et al., Figs. 2 and 3."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats
from .channel import Channel, Realisation

STEP_S = 0.02
MAX_ACCEL_HZ_S2 = 40.0
SILENT_DBHZ = -200.0


@dataclass(frozen=True)
class SentTone:
    start_s: float
    duration_s: float
    index: int


@dataclass
class Scenario:
    """What is sent. `levels_dbhz` is total power over noise density."""

    times_s: Floats
    freqs_hz: Floats
    levels_dbhz: Floats
    plan: Any = field(default_factory=_native.tone_plan)
    tones: list[SentTone] = field(default_factory=list)
    stages: list[tuple[float, str]] = field(default_factory=list)
    seed: int = 0
    channel: Channel | None = None  # in place of plain white noise

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    def freq_at(self, t: Any) -> Floats:
        return np.interp(t, self.times_s, self.freqs_hz)

    def level_at(self, t: Any) -> Floats:
        return np.interp(t, self.times_s, self.levels_dbhz)

    def black_out(self, start_s: float, duration_s: float) -> None:
        lost = (self.times_s >= start_s) & (self.times_s < start_s + duration_s)
        self.levels_dbhz[lost] = SILENT_DBHZ

    def source(self, sample_rate: float, noise: bool = True) -> Any:
        """The block that plays this scenario."""
        reach = np.abs(self.freqs_hz).max()
        if reach >= sample_rate / 2:
            raise ValueError(
                f"the carrier reaches {reach:.0f} Hz, outside a band of {sample_rate:g} samples/s"
            )
        source = _native.edl_source(
            sample_rate,
            duration_s=self.duration_s,
            times_s=self.times_s,
            freqs_hz=self.freqs_hz,
            level_times_s=self.times_s,
            levels_dbhz=self.levels_dbhz,
            tone_starts_s=[tone.start_s for tone in self.tones],
            tone_freqs_hz=[self.plan.base_hz + t.index * self.plan.spacing_hz for t in self.tones],
            mod_index_deg=self.plan.mod_index_deg,
            seed=self.seed,
            noise=noise and not self.channel,
        )
        if not self.channel:
            return source
        from .channel_model import source_through

        drawn = Realisation(self.channel, self.seed, self.seed)
        return source_through(source, sample_rate, drawn, noise=noise)

    def truth(self) -> dict[str, Any]:
        """The ground truth, with the keys that `edl --json` uses."""
        t = np.arange(0.25, self.duration_s, 0.5)
        rates = np.interp(t, self.times_s, np.gradient(self.freqs_hz, self.times_s))
        rows = zip(t, self.freq_at(t), rates, self.level_at(t), strict=True)
        keys = ("t", "freq_hz", "rate_hz_s", "total_dbhz")
        return {
            "track": [dict(zip(keys, map(float, row), strict=True)) for row in rows],
            "tones": [vars(tone) for tone in self.tones],
            "stages": self.stages,
        }


def entry_rate(t: Floats, peak_hz_s: float, peak_s: float) -> Floats:
    """Deceleration in an exponential atmosphere (Allen and Eggers), rising at up to 40 Hz/s²."""
    scale_s = 0.84 * max(peak_hz_s, 700) / MAX_ACCEL_HZ_S2 * 0.92
    density = np.exp(np.minimum((t - peak_s) / scale_s, 30))
    # Past the peak, the slowing vehicle sinks ever more slowly, so the pulse has a long tail.
    rise = density * np.exp(1 - density)
    tail = 1 / (1 + ((t - peak_s) / (2 * scale_s)) ** 2) ** 2
    return peak_hz_s * np.where(t < peak_s, rise, tail) * np.clip(t / 60, 0, 1) ** 2


def parachute_rate(t: Floats, opens_s: float) -> Floats:
    """Almost a step in deceleration, which then dies away with the speed."""
    since = np.maximum(t - opens_s, 0)
    return 450 * -np.expm1(-since / 0.1) / (1 + since / 9) ** 2


def swing(t: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Doppler and fading on the bridle, at 0.1 Hz; 22 dB-Hz swings between 5 and 30."""
    angle = 2 * np.pi * 0.1 * t
    return 100 * np.sin(angle), -4.5 + 12.5 * np.cos(angle + rng.uniform(0, 2 * np.pi))


def _integral(rate: Floats, t: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(t))])


def _smooth_step(t: Floats, start_s: float, length_s: float) -> Floats:
    u = np.clip((t - start_s) / length_s, 0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)


@dataclass
class _Draw:
    """The times, and the random choices, from which a profile is made."""

    t: Floats
    rng: np.random.Generator
    peak_rate_hz_s: float
    peak_s: float
    level_dbhz: Floats

    def entry(self) -> Floats:
        return entry_rate(self.t, self.peak_rate_hz_s, self.peak_s) + self.rng.uniform(0, 6)


def _cruise(d: _Draw) -> Floats:
    return d.rng.uniform(-20, 20) * d.t + d.rng.uniform(-0.02, 0.02) * d.t**2


def _entry(d: _Draw) -> Floats:
    return _integral(d.entry(), d.t)


def _parachute(d: _Draw) -> Floats:
    return _integral(40 + parachute_rate(d.t, d.t[-1] * d.rng.uniform(0.4, 0.6)), d.t)


def _bridle(d: _Draw) -> Floats:
    freq, fading_db = swing(d.t, d.rng)
    d.level_dbhz = d.level_dbhz + fading_db
    return freq


def _landed(d: _Draw) -> Floats:
    return d.rng.uniform(-0.03, 0.03) * d.t + 0.5 * np.sin(d.t / 60 + d.rng.uniform(0, 7))


def _periodic(d: _Draw) -> Floats:
    """The paper's test signal: parabolas of ±20 Hz/s² between ±10 kHz."""
    quarter_s = np.sqrt(2 * 10e3 / 20)
    turns, into = np.divmod(d.t + d.rng.uniform(0, 4 * quarter_s), 2 * quarter_s)
    return (-1) ** turns * (10e3 - 10 * (into - quarter_s) ** 2)


def _landing(d: _Draw) -> Floats:
    at_rest = _smooth_step(d.t, 356, 4)
    rate = (d.entry() + parachute_rate(d.t, 246)) * (1 - at_rest)
    swinging = _smooth_step(d.t, 276, 8) * (1 - at_rest)
    freq, fading_db = swing(d.t, d.rng)
    d.level_dbhz = d.level_dbhz + swinging * fading_db - 8 * at_rest
    return _integral(rate, d.t) + swinging * freq


# name: (frequency against time, default duration in seconds)
PROFILES: dict[str, tuple[Callable[[_Draw], Floats], float]] = {
    "landing": (_landing, 420),
    "cruise": (_cruise, 120),
    "entry": (_entry, 230),
    "parachute": (_parachute, 40),
    "bridle": (_bridle, 90),
    "landed": (_landed, 200),
    "periodic": (_periodic, 180),
}
_LANDING_STAGES = [(0.0, "entry"), (230.0, "parachute"), (270.0, "bridle"), (360.0, "landed")]


def draw_tones(
    rng: np.random.Generator, plan: Any, duration_s: float, preempt_at_s: Sequence[float] = ()
) -> list[SentTone]:
    """Random tones with random timing. Each pre-emption cuts a tone short and restarts it."""
    tones = []
    start, end = 0.0, round(rng.uniform(0.05, 1) * plan.duration_s, 2)
    while start < duration_s:
        end = min([end, duration_s, *(t for t in preempt_at_s if t > start)])
        tones.append(SentTone(start, end - start, int(rng.integers(plan.count))))
        start, end = end, end + plan.duration_s
    return tones


def scenario(
    profile: str = "landing",
    total_dbhz: float = 22.0,
    duration_s: float | None = None,
    seed: int = 0,
    *,
    plan: Any = None,
    tones: bool = True,
    peak_rate_hz_s: float | None = None,
    blackout_s: float = 0.0,
    preempt_at_s: Sequence[float] = (),
    doppler: tuple[Floats, Floats] | None = None,
    sample_rate: float = 100e3,
    channel: Channel | None = None,
) -> Scenario:
    """Draws a scenario; what is not given is random.

    `doppler`, a table of times and frequencies, replaces the profile. A blackout is centred on the
    largest rate. The sample rate only serves to place the carrier inside the band.
    """
    if profile not in PROFILES:
        raise ValueError(f"unknown profile '{profile}': use {', '.join(PROFILES)}")
    shape, default_s = PROFILES[profile]
    if duration_s is None:
        duration_s = default_s if doppler is None else float(doppler[0][-1])
    if not 0 < duration_s <= 1e5:
        raise ValueError(f"the duration must be above 0 and at most 100000 s, not {duration_s:g}")
    if not abs(total_dbhz) <= 200:
        raise ValueError(f"the level must be within ±200 dB-Hz, not {total_dbhz:g}")
    rng = np.random.default_rng(seed)
    t = np.linspace(0, duration_s, max(3, round(duration_s / STEP_S) + 1))
    peak = rng.uniform(500, 1200)
    draw = _Draw(t, rng, peak_rate_hz_s or peak, rng.uniform(110, 170), np.full(len(t), total_dbhz))
    if doppler is None:
        freqs = shape(draw)
        freqs -= (freqs.max() + freqs.min()) / 2
        freqs += rng.uniform(-1, 1) * np.clip(0.47 * sample_rate - freqs.max(), 0, sample_rate / 25)
    else:
        from scipy.interpolate import CubicSpline

        freqs = CubicSpline(*doppler)(t)

    plan = plan or _native.tone_plan()
    whole = profile == "landing" and doppler is None
    events = [*preempt_at_s, *([246.0] if whole else [])]
    result = Scenario(
        t,
        freqs,
        draw.level_dbhz.astype(float),
        plan,
        draw_tones(rng, plan, duration_s, events) if tones else [],
        _LANDING_STAGES if whole else [],
        seed,
        channel,
    )
    if blackout_s:
        result.black_out(t[np.abs(np.gradient(freqs)).argmax()] - blackout_s / 2, blackout_s)
    return result
