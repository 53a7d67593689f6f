"""Tests whether a candidate rate holds symbols, and measures them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Floats, Samples
from ..functions import estimate_rate
from .signal import Signal
from .spectra import dump, power_of

BLOCK = 256  # symbols, over which the level is taken to be steady
MOST_KEPT = 1 << 20  # samples of evidence
_SHARES = np.linspace(0, 0.999, 200)


def _symbols(data: Samples, each: float, timing: float, manchester: bool) -> Samples:
    """The mean over each symbol, of `each` samples."""
    count = int(len(data) / each - 1)
    means = np.empty(count, np.result_type(data, float))
    for first in range(0, count, 1 << 14):
        last = min(first + (1 << 14), count)
        edges = (timing + np.arange(2 * first, 2 * last + 1) / 2) * each
        start = int(edges[0])
        part = data[start : int(edges[-1]) + 1]
        sums = np.append(0, np.cumsum(part, dtype=means.dtype))
        halves = np.diff(np.interp(edges - start, np.arange(len(sums)), sums)) / each
        means[first:last] = halves[::2] + (-1 if manchester else 1) * halves[1::2]
    return means


def _evenness(real: bool) -> Floats:
    """Mean size over RMS size, for symbols of one size that hold `_SHARES` of the power."""
    noise, ratio = 1 - _SHARES, _SHARES / (1 - _SHARES) / 2
    if real:
        folded = np.sqrt(2 * noise / np.pi) * np.exp(-ratio)
        return np.asarray(folded + np.sqrt(_SHARES) * special.erf(np.sqrt(ratio)))
    rice = (1 + 2 * ratio) * special.i0e(ratio) + 2 * ratio * special.i1e(ratio)
    return np.asarray(np.sqrt(np.pi * noise) / 2 * rice)


def _signal_share(symbols: Samples) -> Floats:
    """The signal's share of the power: at the least, likeliest, and at the most.

    It goes by how alike the symbols' sizes are, so the noise's colour does not matter.
    """
    size, real = min(BLOCK, len(symbols)), not np.iscomplexobj(symbols)
    blocks = np.abs(symbols[: len(symbols) // size * size]).reshape(-1, size)
    evenness = blocks.mean(1) / np.sqrt((blocks**2).mean(1) + 1e-60)
    spread = np.sqrt((1 - (3 / np.pi if real else 5 * np.pi / 16)) / size)  # in noise alone
    margins = np.array([-3, 0, 3]) * 1.3 * spread / np.sqrt(len(blocks))
    usual = np.median(evenness) - 0.3 / size
    in_bursts = np.quantile(evenness, 0.9) - 2.5 * spread
    return np.asarray(np.interp(max(usual, in_bursts) + margins, _evenness(real), _SHARES))


def repeats(runs: list[Samples], power: float, sign: int = 1) -> bool:
    """Whether this is a slow wave, or symbols in equal pairs (opposite, with `sign` -1):
    data at half the rate."""
    products = [sign * (run[1:] * run[:-1].conj()).real / power for run in runs]
    low, high = np.median([sorted([p[::2].mean(), p[1::2].mean()]) for p in products], 0)
    margin = 4 * products[0].std() / np.sqrt(len(products[0]))
    paired = high > 0.6 and high - low > 0.4 + margin
    return bool(np.concatenate(products).mean() > 0.9 or paired)


@dataclass
class _Detection:
    """A candidate's symbols, in those parts of the data in which the SSME sees them."""

    data: Samples
    each: float  # samples a symbol
    manchester: bool
    parts: list[tuple[slice, Any]]  # each with its estimate
    share_detected: float
    span: tuple[float, float]  # in samples, to half way to the nearest parts that were not seen

    def _runs(self, lag: float) -> list[Samples]:
        return [
            _symbols(self.data[part], self.each, (guess.timing + lag) % 1, self.manchester)
            for part, guess in self.parts
        ]

    @cached_property
    def runs(self) -> list[Samples]:
        return self._runs(0)

    @cached_property
    def _late_runs(self) -> list[Samples]:
        return self._runs(0.25 if self.manchester else 0.5)

    def _swing(self, of: Callable[[Samples], Samples]) -> float:
        on_time, late = (
            power_of(np.concatenate([of(run) for run in runs])).mean()
            for runs in (self.runs, self._late_runs)
        )
        return float(on_time - late)

    @cached_property
    def swing(self) -> float:
        """The power that is lost at the worst timing."""
        return self._swing(lambda run: run)

    def is_tone(self) -> bool:
        """What is left of a real tone passes for symbols that alternate, or that never change."""
        steady = self._swing(lambda run: run[: len(run) // 32 * 32].reshape(-1, 16, 2).mean(1))
        return self.swing <= max(2 * steady, 0)


def _detect(data: Samples, each: float, manchester: bool) -> _Detection | None:
    total, pulse = len(data) / each, "manchester" if manchester else "nrz"
    for symbols in (2000, 16000, total):  # short parts for bursts, long ones for weak signals
        edges = np.linspace(0, len(data), max(1, int(total / symbols)) + 1).astype(int)
        parts = [slice(*part) for part in pairwise(edges)][:: len(edges) // 16 + 1]
        guesses = [estimate_rate(data[part], each, 1, 2, 0, pulse=pulse) for part in parts]
        seen = [
            (p, g) for p, g in zip(parts, guesses, strict=True) if g.detected and g.esn0_db > -20
        ]
        # In a silence, what the clipping of lines has spread there keeps the symbols' time.
        levels = [power_of(data[part][::7]).mean() for part, _ in seen]
        seen = [one for one, level in zip(seen, levels, strict=True) if level > max(levels) / 30]
        if seen and (symbols >= total or max(g.esn0_db for _, g in seen) > -2):
            margin = (len(data) / len(parts) - parts[0].stop) / 2
            span = seen[0][0].start - margin, seen[-1][0].stop + margin
            return _Detection(data, each, manchester, seen, len(seen) / len(parts), span)
    return None


def _credible_share(symbols: Samples, esn0_db: float, pulse_samples: float) -> float:
    """The signal's share of the power by the SSME, unless the symbols' sizes rule that out.

    The SSME takes noise that a filter has left only in the symbols' band for signal.
    """
    snr = 10 ** (esn0_db / 10) * (1 if np.iscomplexobj(symbols) else 2)
    share = snr / (1 + snr)
    least, likeliest, most = _signal_share(symbols)
    # Samples that two pulses share make the sizes uneven.
    straddling = 0.6 / pulse_samples * (least > 0)
    if share <= most * (1 + straddling) or most >= 0.9:
        return share
    return 0 if least == 0 and share > 1.5 * most else max(likeliest, most / 2)


def is_credible(data: Samples, data_rate: float, guess: Any) -> bool:
    """Whether an estimate on a ladder shows symbols, rather than noise of some colour."""
    each = data_rate / guess.symbol_rate
    symbols = _symbols(data, each, guess.timing, guess.manchester)
    return bool(guess.detected and _credible_share(symbols, guess.esn0_db, each))


def _measured(signal: Signal, detection: _Detection) -> Signal | None:
    runs = detection.runs
    means = np.concatenate(runs)
    real = not np.iscomplexobj(means)
    esn0_db = float(np.median([guess.esn0_db for _, guess in detection.parts]))
    share = _credible_share(means, esn0_db, detection.each / (1 + detection.manchester))
    if not share:
        return None
    power = power_of(means).mean() * share
    if repeats(runs, power) or detection.swing > 2 * power:  # the latter: tones that beat
        return None
    first, guess = detection.parts[0]
    kept = min(first.start, max(len(detection.data) - MOST_KEPT, 0))
    delay = signal.data_delay_s * signal.data_rate + first.start - 0.5
    return replace(
        signal,
        esn0_db=float(10 * np.log10(share / (1 - share) / (1 + real))),
        timing=(guess.timing + delay / detection.each) % 1,
        power=min(power, 10 * detection.swing) * np.sqrt(detection.share_detected),
        swing=detection.swing * np.sqrt(detection.share_detected),
        span_s=(detection.span[0] / signal.data_rate, detection.span[1] / signal.data_rate),
        data=detection.data[kept : kept + MOST_KEPT].copy(),
        data_delay_s=signal.data_delay_s + kept / signal.data_rate,
    )


def confirm(signal: Signal, with_lines: Callable[[], Samples]) -> Signal | None:
    """The SSME must see symbols at a candidate's rate; it also gives Es/N0 and the timing.

    The signal's data have had their spectral lines taken out, and `with_lines` gives them whole.
    """
    assert signal.symbol_rate
    length = max(int(signal.data_rate / signal.symbol_rate / 16), 1)
    each = signal.data_rate / length / signal.symbol_rate
    if each < 1.98:
        return None
    each, manchester = max(each, 2), signal.modulation == "bi-phase"
    plain = _detect(dump(signal.data[: length << 22], length), each, manchester)
    if not plain or plain.is_tone():
        return None
    signal = replace(
        signal,
        data_rate=signal.data_rate / length,
        data_delay_s=signal.data_delay_s + (length - 1) / 2 / signal.data_rate,
    )
    # Data that repeat have lines of their own, which keep time with the symbols. A spur does not.
    whole = replace(plain, data=dump(with_lines()[: length << 22], length))
    if whole.swing > 1.05 * plain.swing and (again := _detect(whole.data, each, manchester)):
        return _measured(signal, again) or _measured(signal, plain)
    return _measured(signal, plain)
