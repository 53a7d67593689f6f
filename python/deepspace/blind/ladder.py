"""The paper's estimate, where the rate is known to be one of a few."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Samples
from ..functions import estimate_rate
from .confirm import is_credible
from .signal import UNKNOWN, Signal


@dataclass(frozen=True)
class Ladder:
    base_rate: float
    rate_base: int = 2
    max_power: int = 3
    method: str = "best"


def on_ladder(signal: Signal, samples: Samples, rate: float, ladder: Ladder) -> Signal:
    """The paper's estimate: on the data found, or else on the samples as they are."""
    highest = ladder.base_rate * ladder.rate_base**ladder.max_power
    at_baseband = signal.modulation in (None, UNKNOWN, "baseband") or (
        signal.modulation == "bpsk" and abs(signal.carrier_hz or 0) < ladder.base_rate / 20
    )
    data, data_rate, delay_s = signal.data, signal.data_rate, signal.data_delay_s
    if at_baseband or not len(data):
        data, data_rate, delay_s = samples, rate, 0.0
    elif (repeats := int(np.ceil(2 * highest / data_rate))) > 1:
        ladder = replace(
            ladder,
            max_power=max(
                0, ladder.max_power - int(np.ceil(np.log(repeats) / np.log(ladder.rate_base)))
            ),
        )
    pulse = "manchester" if signal.modulation == "pcm/pm/bi-phase" else "nrz"
    guess = estimate_rate(data, data_rate, **vars(ladder), pulse=pulse)
    if not is_credible(data, data_rate, guess):
        return Signal(signal.modulation and UNKNOWN, signal.carrier_hz)
    timing = (
        guess.timing + (signal.start_s + delay_s + 0.5 / rate - 0.5 / data_rate) * guess.symbol_rate
    )
    return replace(
        signal,
        modulation=None if signal.modulation == UNKNOWN else signal.modulation,
        symbol_rate=guess.symbol_rate,
        esn0_db=guess.esn0_db,
        timing=timing % 1,
        confidence=guess.confidence,
        data=data,
        data_rate=data_rate,
    )
