"""The evidence for an identification: spectrum, symbol clock and eye."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..blind.signal import Signal
from ..blind.spectra import averaged_spectrum, power_of
from ..recordings import Recording
from .figures import panels


def draw_identification(
    path: str | Path | None, recording: Recording, signal: Signal, others: Sequence[Signal] = ()
) -> Any:
    has_symbols = bool(signal.pulse_rate and len(signal.data))
    title = f"{recording.name}: {signal.modulation or 'no modulation'}"
    figure, (spectrum, *evidence) = panels(title, 3 if has_symbols else 1)
    rate = recording.sample_rate
    count = min(round(signal.length_s * rate) or 1 << 20, 1 << 20)
    samples = np.nan_to_num(recording.read(round(signal.start_s * rate), count)[:, 0])
    if len(samples) >= 1024:
        size = min(4096, 1 << int(np.log2(len(samples) / 16)))
        power = averaged_spectrum(samples if recording.is_complex else samples.real, size)
        freqs = np.arange(len(power)) * rate / size - rate / 2 * recording.is_complex
        spectrum.plot(freqs, 10 * np.log10(power + 1e-30), lw=0.7)
    if signal.carrier_hz is not None:
        spectrum.axvline(signal.carrier_hz, color="tab:red", ls=":", label="carrier")
        for side in (-1, 1) if signal.subcarrier_hz else ():
            at = signal.carrier_hz + side * (signal.subcarrier_hz or 0)
            spectrum.axvline(
                at, color="tab:green", ls=":", label="subcarrier" if side > 0 else None
            )
        for index, other in enumerate(others, 1):
            spectrum.axvline(
                other.carrier_hz or 0, color=f"C{index + 3}", ls=":", label=f"signal {index}"
            )
        spectrum.legend()
    spectrum.set(xlabel="frequency, Hz", ylabel="power, dB")
    if has_symbols:
        cyclic, contrast = evidence
        cyclic.set(xlabel="cyclic frequency, Hz", ylabel="line strength, dB")
        contrast.set(xlabel="timing, symbols", ylabel="matched filter's power")
        each, data = signal.data_rate / signal.pulse_rate, signal.data[: 1 << 18]
        pulse = np.ones(max(round(each), 1))
        if str(signal.modulation).endswith("bi-phase"):
            pulse[len(pulse) // 2 :] = -1
        matched = power_of(np.convolve(data, pulse, "valid"))
        lines = abs(np.fft.rfft(matched - matched.mean()))[1:]
        freqs = np.fft.rfftfreq(len(matched), 1 / signal.data_rate)[1:]
        near = freqs < 3.3 * signal.pulse_rate
        cyclic.plot(freqs[near], 20 * np.log10(lines[near] / np.median(lines[near]) + 1), lw=0.7)
        cyclic.axvline(
            signal.pulse_rate, color="tab:red", ls=":", label=f"{signal.pulse_rate:.6g} symbols/s"
        )
        cyclic.legend()
        start = signal.start_s + signal.data_delay_s
        phases = ((np.arange(len(matched)) - 0.5) / each + start * signal.pulse_rate) % 1
        bins = (phases * 16).astype(int)
        counts = np.bincount(bins, minlength=16)
        means = np.bincount(bins, matched, 16)[counts > 0] / counts[counts > 0]
        contrast.plot((np.arange(16)[counts > 0] + 0.5) / 16, means / means.max(), "o-")
        contrast.set_xlim(0, 1)
    if path:
        figure.savefig(path)
    return figure
