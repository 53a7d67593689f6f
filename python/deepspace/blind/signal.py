"""What is known of a signal."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Samples

KEYS = ("modulation", "carrier_hz", "subcarrier_hz", "symbol_rate", "esn0_db", "timing")


@dataclass
class Signal:
    """What was found; None for what is absent. `data` is the evidence, at baseband."""

    modulation: str | None = None
    carrier_hz: float | None = None
    subcarrier_hz: float | None = None
    symbol_rate: float | None = None
    esn0_db: float | None = None
    timing: float | None = None  # of the first edge, in symbols from the recording's first sample
    confidence: float | None = None  # with a ladder
    power: float = 0.0  # that the symbols account for
    swing: float = 0.0  # the part of it that is lost at the worst timing
    on_tone: bool = False
    sample_rate: float = 1.0  # of the recording
    start_s: float = 0.0  # of the excerpt
    data: Samples = field(default_factory=lambda: np.zeros(0), repr=False)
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

    def description(self) -> str:
        if not self.symbol_rate:
            if self.carrier_hz is None:
                return "No signal was found: only noise."
            return f"A bare carrier at {self.carrier_hz:.1f} Hz, with no symbols."
        parts = [
            self.modulation or "Symbols of unknown modulation",
            f"carrier {self.carrier_hz:.1f} Hz" if self.carrier_hz is not None else "",
            f"subcarrier {self.subcarrier_hz:.2f} Hz" if self.subcarrier_hz else "",
            f"{self.symbol_rate:.6g} symbols/s",
            f"Es/N0 {self.esn0_db:.1f} dB",
        ]
        return ", ".join(filter(None, parts))

    def as_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEYS}
