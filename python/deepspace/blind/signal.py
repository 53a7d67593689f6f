"""What is known of a signal."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Samples

KEYS = ("modulation", "carrier_hz", "subcarrier_hz", "symbol_rate", "esn0_db", "timing")
UNKNOWN = "unknown"
# Grades of the evidence behind an answer; they are no probabilities. "contested" is a lock that a
# second modulation would explain nearly as well.
CONFIDENCE = {"frames": 0.999, "lock": 0.96, "contested": 0.7, "moments": 0.6, "line": 0.97}
LEAST_EYE_DB = 2  # Es/N0: any signal with a clock gives a narrower eye
AM_POWERS = (0.2, 4)  # of the data, over a line's. With more, the line is a modulator's leak


@dataclass(frozen=True)
class Window:
    """Where a carrier is looked for."""

    low_hz: float = -math.inf
    high_hz: float = math.inf

    @classmethod
    def of(cls, sample_rate: float, real: bool, low: float | None, high: float | None) -> Window:
        """The user's limits, checked against the band."""
        bottom, top = 0 if real else -sample_rate / 2, sample_rate / 2
        window = cls(-math.inf if low is None else low, math.inf if high is None else high)
        if not window.low_hz < window.high_hz:
            raise ValueError(
                f"the lowest frequency ({low} Hz) must be below the highest ({high} Hz)"
            )
        if window.low_hz >= top or window.high_hz <= bottom:
            raise ValueError(
                f"the frequency window lies outside the band, {bottom:g} to {top:g} Hz"
            )
        return window

    def holds(self, freq_hz: float | None, margin_hz: float = 0) -> bool:
        return freq_hz is None or self.low_hz - margin_hz <= freq_hz <= self.high_hz + margin_hz

    def shifted(self, hz: float) -> Window:
        return Window(self.low_hz + hz, self.high_hz + hz)

    def limits(self, sample_rate: float, real: bool = False) -> dict[str, float]:
        """As the keywords of a loop."""
        return {
            "min_freq_hz": max(self.low_hz, 0 if real else -sample_rate / 2),
            "max_freq_hz": min(self.high_hz, sample_rate / 2),
        }


EVERYWHERE = Window()


@dataclass
class Signal:
    """What was found; None for what is absent. `data` is the evidence, at baseband."""

    modulation: str | None = None
    carrier_hz: float | None = None
    subcarrier_hz: float | None = None
    symbol_rate: float | None = None
    esn0_db: float | None = None
    timing: float | None = None  # of the first edge, in symbols from the recording's first sample
    confidence: float | None = None  # a grade; on a ladder, the chance that the rung is right
    clock_hz: float | None = None  # of an unknown modulation, if one shows
    width_hz: float = 0.0  # of an unknown modulation
    in_phase_power: float = 0.0  # beside a carrier with no data in quadrature, over its own
    bt: float = 0.5  # of GMSK
    power: float = 0.0  # that the symbols account for
    swing: float = 0.0  # the part of it that is lost at the worst timing
    on_tone: bool = False
    sample_rate: float = 1.0  # of the recording
    start_s: float = 0.0  # of the excerpt or burst in which it was found
    length_s: float = 0.0
    data: Samples = field(default_factory=lambda: np.zeros(0), repr=False)
    draw: Callable[..., Any] | None = field(default=None, repr=False, compare=False)  # for plot()
    data_rate: float = 1.0
    data_delay_s: float = 0.0
    span_s: tuple[float, float] | None = None  # the part of the excerpt that holds symbols

    @property
    def strength(self) -> float:
        """Ranks explanations: much power in few, clean symbols. A faster clock also holds all the
        power, and a slower one only part. A sine takes only 81% of a square subcarrier.
        Above 12 dB, Es/N0 shows only how well the pulse's edges fall on the samples."""
        clean = (1 + 10 ** (min(self.esn0_db or 0, 12) / 10)) ** 0.25
        power = self.power / (0.81 if self.on_tone else 1)
        return float(clean * power**2 / np.sqrt(self.symbol_rate or 1))

    @property
    def rank(self) -> int:
        """How much of an answer this is: symbols, an unknown signal, a bare carrier, or none."""
        if self.modulation or self.symbol_rate:
            return 3 if self.symbol_rate else 2
        return int(self.carrier_hz is not None)

    @property
    def is_verified(self) -> bool:
        return bool(self.symbol_rate) and (self.confidence or 0) >= CONFIDENCE["contested"]

    def with_frames(self) -> Signal:
        """Frames prove the rate and the coding, but both sides of a contest would give them."""
        is_contested = self.confidence == CONFIDENCE["contested"]
        return self if is_contested else replace(self, confidence=CONFIDENCE["frames"])

    @property
    def pulse_rate(self) -> float:
        """Which sets the width of the spectrum. Symbol rates count channel bits."""
        bits = 2 if self.modulation in ("qpsk", "oqpsk", "gmsk") else 1
        return (self.symbol_rate or 0) / bits or self.clock_hz or self.width_hz

    def later(self, seconds: float) -> Signal:
        """The same, with its times counted from so much earlier."""
        timing = self.timing
        if timing is not None:
            timing = (timing + seconds * (self.symbol_rate or 0)) % 1
        return replace(self, start_s=self.start_s + seconds, timing=timing)

    def surroundings(self) -> Window:
        """Where its carrier is looked for, when there are others."""
        if self.carrier_hz is None:
            return EVERYWHERE
        reach = max(self.pulse_rate, (self.subcarrier_hz or 0) / 2) / 2
        return Window(self.carrier_hz - reach, self.carrier_hz + reach)

    @property
    def is_amplitude_modulated(self) -> bool:
        return AM_POWERS[0] < self.in_phase_power < AM_POWERS[1]

    def rules_out(self, other: Signal) -> bool:
        """Whether `other` is this unknown signal again, seen too partially to be refused."""
        if not (self.clock_hz and other.symbol_rate and other.carrier_hz and self.carrier_hz):
            return False
        if abs(other.carrier_hz - self.carrier_hz) > self.clock_hz:
            return False
        harmonic = other.pulse_rate / self.clock_hz
        lowest = 1.5 if other.modulation == "fsk" else 2.5  # a preamble can halve a clock
        is_harmonic = harmonic > lowest and abs(harmonic - round(harmonic)) < 0.01
        is_smeared = abs(harmonic - 1) < 0.01 and (other.esn0_db or 0) < LEAST_EYE_DB
        return (
            is_harmonic
            or is_smeared
            or (self.is_amplitude_modulated and other.modulation == "bpsk")
        )

    def is_like(self, other: Signal) -> bool:
        """Whether one demodulator would take both, wherever their carriers lie."""
        pairs = (self.symbol_rate, other.symbol_rate), (self.subcarrier_hz, other.subcarrier_hz)
        return self.modulation == other.modulation and all(
            math.isclose(a or 0, b or 0, rel_tol=0.005) for a, b in pairs
        )

    def description(self) -> str:
        if self.modulation == UNKNOWN:
            where = "" if self.carrier_hz is None else f" near {self.carrier_hz:.0f} Hz"
            clock = f" A clock of {self.clock_hz:.6g} Hz shows in it." if self.clock_hz else ""
            return f"There is a signal{where}, of unknown modulation.{clock}"
        if not self.symbol_rate:
            if self.carrier_hz is None:
                return "No signal was found: only noise."
            return f"A bare carrier at {self.carrier_hz:.1f} Hz, with no symbols."
        parts = [
            self.modulation or "Symbols of unknown modulation",
            f"carrier {self.carrier_hz:.1f} Hz" if self.carrier_hz is not None else "",
            f"subcarrier {self.subcarrier_hz:.2f} Hz" if self.subcarrier_hz else "",
            f"{self.symbol_rate:.6g} symbols/s",
            "" if self.esn0_db is None else f"Es/N0 {self.esn0_db:.1f} dB",
        ]
        return ", ".join(filter(None, parts))

    def __str__(self) -> str:
        return self.description()

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(self.description())

    def plot(self, path: str | Path | None = None) -> Any:
        """A Matplotlib figure of the evidence, which is also saved if a path is given."""
        if self.draw is None:
            raise ValueError("only what identify() returns can be plotted")
        return self.draw(path, self)

    def as_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEYS}
