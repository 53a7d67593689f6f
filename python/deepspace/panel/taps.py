"""The newest samples of a stream, taken by C++ blocks so that drawing never holds up a radio."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Floats, Samples
from .state import SYMBOLS_SHOWN

FFT_SIZE = 2048
MOST_PERIODOGRAMS = 16  # in one refresh, which bounds the work at any sample rate
SMOOTHING = 0.25  # the newest refresh's share of the spectrum that is drawn
SYMBOLS_AT_ONCE = 256


class Tap:
    """`chain` is to be connected to the stream."""

    def __init__(self, length: int, is_complex: bool) -> None:
        size = gr.sizeof_gr_complex if is_complex else gr.sizeof_float
        self._probe = (blocks.probe_signal_vc if is_complex else blocks.probe_signal_vf)(length)
        self.chain = blocks.stream_to_vector(size, length), self._probe
        self._last: Any = self._probe.level()

    def fresh(self) -> Samples | None:
        """The newest items, unless they have been given already."""
        items = self._probe.level()
        if items == self._last:
            return None
        self._last = items
        return np.nan_to_num(np.array(items), posinf=0, neginf=0)


class SpectrumTap(Tap):
    """Power in dB over the noise floor, so that inputs of any gain compare fairly."""

    def __init__(self, sample_rate: float, refresh_s: float) -> None:
        count = int(np.clip(sample_rate * refresh_s / FFT_SIZE, 1, MOST_PERIODOGRAMS))
        super().__init__(count * FFT_SIZE, True)
        self._window = np.hanning(FFT_SIZE)
        self._mean = np.zeros(FFT_SIZE)
        self.newest_db: Floats = np.zeros(FFT_SIZE)
        self.smooth_db: Floats = np.zeros(FFT_SIZE)

    def update(self) -> bool:
        if (samples := self.fresh()) is None:
            return False
        spectra = np.fft.fft(samples.reshape(-1, FFT_SIZE) * self._window)
        power = _over_floor(np.fft.fftshift(np.mean(np.abs(spectra) ** 2, 0)))
        self._mean += (SMOOTHING if self._mean.any() else 1) * (power - self._mean)
        self.newest_db, self.smooth_db = 10 * np.log10([power, _over_floor(self._mean)])
        return True


def _over_floor(power: Floats) -> Floats:
    """The median is the floor, as long as signals fill less than half of the band."""
    power = power + 1e-12 * power.max() + 1e-300
    return np.asarray(power / np.median(power))


class SymbolTap(Tap):
    def __init__(self) -> None:
        super().__init__(SYMBOLS_AT_ONCE, False)
        self._blocks: deque[Samples] = deque(maxlen=SYMBOLS_SHOWN // SYMBOLS_AT_ONCE)

    def update(self) -> Floats:
        """The symbols to show, oldest first."""
        if (symbols := self.fresh()) is not None:
            self._blocks.append(symbols)
        return np.concatenate([np.zeros(0), *self._blocks])
