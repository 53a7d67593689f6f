"""Data in a real signal: an FM receiver's audio, or what is in quadrature to a residual carrier."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _native
from ..arrays import Floats, Samples
from .confirm import confirm
from .signal import CONFIDENCE, UNKNOWN, Signal, Window
from .spectra import averaged_spectrum, dump, find_clocks, find_humps, power_of, without_lines
from .suppressed import fundamentals, is_gaussian, on_hump, stands_out, strongest

LEAST_DATA_POWER = 0.01  # of the carrier's: a modulation index of 0.1 rad
WIDE_LOOP_HZ, NARROW_LOOP_HZ = 30, 1.5
SLOW_RATE = 1000  # symbols/s, below which the wide loop may have taken the data out
LEAST_LOCKED = 0.2  # of the excerpt
SEARCH_SYMBOLS = 32_000  # for which the loop takes the excerpt, so that it searches long enough
QUADRATURE_DEVIATIONS = 4
SIDEBAND_SAMPLES = 1 << 20  # in which a carrier is shown to be bare


def in_real(
    samples: Samples, rate: float, drifts: bool, admits: Callable[[Signal], bool]
) -> Signal | None:
    """Data at baseband, or BPSK on a tone."""
    plain = without_lines(samples)
    found = [on_hump(samples, plain, rate, hump, drifts) for hump in find_humps(plain, rate)]
    clocks = find_clocks(plain, rate)

    def at(pulse: str, symbol_rate: float) -> Signal | None:
        signal = Signal(pulse, symbol_rate=symbol_rate, data=plain, data_rate=rate)
        return confirm(signal, lambda: samples)

    found += fundamentals(at("nrz", clock) for clock in clocks)
    found += [at("bi-phase", clock / chips) for clock in clocks for chips in (1, 2)]
    return strongest(signal for signal in found if signal and admits(signal))


def _mute_false_locks(still: Samples, locked_at: Floats) -> None:
    """On a faint, false line the loop's gain is so high that a moment outweighs the signal."""
    if len(still) < 1024:
        return
    blocks = still[: len(still) // 1024 * 1024].reshape(-1, 1024)
    power = power_of(blocks[:, ::4]).mean(1)
    usual = np.median(power[np.clip(locked_at // 1024 - 1, 0, len(power) - 1).astype(int)])
    blocks[power > 5 * usual] = 0


def _favours_quadrature(still: Samples) -> bool:
    """Whether any band does: a cheap test, which data pass long before their clock shows."""
    size = 1 << min(int(np.log2(len(still) / 8)), 16)
    in_phase, quadrature = (averaged_spectrum(x, size) + 1e-30 for x in (still.real, still.imag))
    ratios, width = np.log(quadrature / in_phase), 4
    while width <= len(ratios):
        deviation = 2 / np.sqrt(width * (len(still) // size))
        if dump(ratios, width).max() > (QUADRATURE_DEVIATIONS + 1) * deviation:
            return True
        width *= 2
    return False


def _in_quadrature(still: Samples, rate: float, signal: Signal) -> bool:
    """A carrier's own data lie in quadrature to it. Any other signal is as strong in phase."""
    pulse_rate = signal.pulse_rate
    centre_hz = signal.carrier_hz or pulse_rate * 0.75 * (signal.modulation == "bi-phase")
    size = 1 << int(np.log2(min(max(64 * rate / pulse_rate, 64), len(still) / 4)))
    low, high = (round((centre_hz + side * pulse_rate / 2) / rate * size) for side in (-1, 1))
    band = slice(max(low, 2), max(high, 4))
    in_phase, quadrature = (averaged_spectrum(x, size)[band] for x in (still.real, still.imag))
    ratios = np.log((quadrature + 1e-30) / (in_phase + 1e-30))
    deviation = 2 / np.sqrt(len(ratios) * (len(still) // size))
    expected = np.log1p(min(10 ** ((signal.esn0_db or 0) / 10), 10))
    return bool(ratios.mean() > max(QUADRATURE_DEVIATIONS * deviation, LEAST_LOCKED * expected))


def _in_phase_power(still: Samples) -> float:
    """That of amplitude modulation, over the carrier's."""
    held = still[:SIDEBAND_SAMPLES]
    held = held[held != 0]
    return float(held.real.var() - held.imag.var()) if len(held) else 0.0


def _has_sidebands(still: Samples, rate: float) -> bool:
    """Of any kind, beside a carrier at rest. A filter's pass band about it is none."""
    plain = without_lines(still - still.mean())
    return any(
        abs(hump.centre_hz) > hump.width_hz / 2 or not is_gaussian(plain, rate, hump)
        for hump in find_humps(plain, rate, 2)
        if hump.power > LEAST_DATA_POWER and stands_out(plain, rate, hump)
    )


def _with_carrier(samples: Samples, rate: float, window: Window, widest_hz: float) -> Signal | None:
    still, status = _native._carrier_at_rest(
        samples,
        rate,
        symbol_rate=SEARCH_SYMBOLS * rate / len(samples),
        max_bandwidth_hz=widest_hz,
        **window.limits(rate),
    )
    lengths = np.diff([row.t for row in status], prepend=0) * [row.locked for row in status]
    if lengths.sum() < LEAST_LOCKED * len(samples) / rate:
        return None
    locked = [row for row in status if row.locked]
    carrier_hz = float(np.median([row.freq_hz for row in locked]))
    _mute_false_locks(still, np.array([row.t * rate for row in locked]))

    def is_its_data(signal: Signal) -> bool:
        return signal.power > LEAST_DATA_POWER and _in_quadrature(still, rate, signal)

    found = _favours_quadrature(still) and in_real(still.imag.copy(), rate, False, is_its_data)
    if not found:
        line = Signal(None, carrier_hz, in_phase_power=_in_phase_power(still))
        middle = still[max(len(still) - SIDEBAND_SAMPLES, 0) // 2 :][:SIDEBAND_SAMPLES]
        if widest_hz == WIDE_LOOP_HZ and _has_sidebands(middle, rate):
            return replace(line, modulation=UNKNOWN)
        return replace(line, confidence=CONFIDENCE["line"])
    if found.modulation == "bpsk":
        return replace(
            found, modulation="pcm/psk/pm", carrier_hz=carrier_hz, subcarrier_hz=found.carrier_hz
        )
    return replace(found, modulation=f"pcm/pm/{found.modulation}", carrier_hz=carrier_hz)


def on_carrier(samples: Samples, rate: float, window: Window) -> Signal | None:
    """Locks to a residual carrier, if there is one, and looks at what is in quadrature to it."""
    found = _with_carrier(samples, rate, window, WIDE_LOOP_HZ)
    if found and (found.symbol_rate or 0) < SLOW_RATE:
        narrow = _with_carrier(samples, rate, window, NARROW_LOOP_HZ)
        return strongest([found, narrow]) if narrow and narrow.symbol_rate else found
    return found
