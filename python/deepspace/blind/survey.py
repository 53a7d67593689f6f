"""The cheap first look: does the spectrum differ from white noise, or from an earlier one?"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np
from scipy import fft

from ..arrays import Floats, Samples

FALSE_ALARM = 1e-5  # of one comparison, of which there are about six a second
LEAST_CONTRAST = 0.02  # of the noise density: no signal so weak can be decoded
STEP_S = 0.25  # between comparisons, within the limits below
STEP_SAMPLES = (1 << 12, 1 << 19)
FEWEST_LOOKS, MOST_BINS = 16, 1 << 14  # periodograms in a step; bins that stay in the cache
_CACHED_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Spectrum:
    """A sum of periodograms."""

    power: Floats
    looks: int


def step_for(sample_rate: float) -> int:
    """The samples in one step of the survey: a power of two."""
    return int(np.clip(2.0 ** round(np.log2(STEP_S * sample_rate)), *STEP_SAMPLES))


@cache
def _window(size: int) -> tuple[Floats, float]:
    """A Tukey window, and the neighbouring bins that are worth one independent bin under it."""
    edge = np.minimum(np.arange(size) + 0.5, np.arange(size, 0, -1) - 0.5) / (size / 8)
    window = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return window.astype(np.float32), float(np.mean(window**4) / np.mean(window**2) ** 2)


def spectrum_of(samples: Samples, step: int) -> Spectrum:
    size = min(step // FEWEST_LOOKS, MOST_BINS)
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    transform = fft.fft if np.iscomplexobj(samples) else fft.rfft
    rows, power = max(_CACHED_SAMPLES // size, 1), np.zeros(1)
    for first in range(0, len(frames), rows):
        parts = transform(frames[first : first + rows] * _window(size)[0], overwrite_x=True)
        parts = parts.view(parts.real.dtype)
        power = power + np.einsum("ij,ij->j", parts, parts)
    power = np.nan_to_num(power[::2] + power[1::2], posinf=0)
    if not np.iscomplexobj(samples):  # whose first bin is real, and so spreads more widely
        power = np.append(power[0] / 2 + power[1] / 2, power[1:-1])
    return Spectrum(power, len(frames))


def total(spectra: Iterable[Spectrum]) -> Spectrum:
    spectra = list(spectra)
    return Spectrum(np.sum([s.power for s in spectra], 0), sum(s.looks for s in spectra))


def differs(spectrum: Spectrum, reference: Spectrum | None = None) -> bool:
    """Whether any band, of any width, departs from the reference's shape, or from white noise.

    In noise the ratio of two bands' powers has an F distribution, whose cube root is nearly normal
    (Paulson, 1942). A change of gain is no difference.
    """
    power = spectrum.power
    if not power.any():
        return False
    shape = reference.power + 1e-30 if reference else np.ones(len(power))
    gain = np.median(power.reshape(64, -1).sum(1) / shape.reshape(64, -1).sum(1)) + 1e-30
    threshold = -NormalDist().inv_cdf(FALSE_ALARM / (4 * len(power)))
    width, spread = 1, _window(len(power))[1]
    while len(power) >= 8:
        a = spread / (9 * width * spectrum.looks)
        b = spread / (9 * width * reference.looks) if reference else 0
        ratios = power / shape / gain
        for ratio in ratios.min(), ratios.max():
            root = np.cbrt(ratio)
            deviations = abs((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a)
            if deviations > threshold and abs(ratio - 1) > LEAST_CONTRAST:
                return True
        power, shape, width = power[::2] + power[1::2], shape[::2] + shape[1::2], 2 * width
    return False


def is_new(spectrum: Spectrum, reference: Spectrum | None) -> bool:
    return differs(spectrum) and (reference is None or differs(spectrum, reference))


def latest_spans(spectra: Sequence[Spectrum], count: int) -> Iterator[tuple[int, Spectrum]]:
    """Sums of the last 1, 4, 16... steps, each due when half of it is new, after `count` steps."""
    span = 1
    while span <= min(count, len(spectra)):
        if count % max(span // 2, 1) == 0:
            yield span, total(spectra[-span:])
        span *= 4


def steps_of(samples: Samples, sample_rate: float) -> list[Spectrum]:
    step = step_for(sample_rate)
    return [
        spectrum_of(samples[first : first + step], step)
        for first in range(0, len(samples) - step // 2 + 1, step)
    ]


def holds_anything_new(steps: Sequence[Spectrum], reference: Spectrum | None) -> bool:
    """Of an excerpt: as a whole, or in any part. One too short to survey may hold anything."""
    if not steps or is_new(total(steps), reference):
        return True
    return any(
        is_new(spectrum, reference)
        for count in range(1, len(steps) + 1)
        for _, spectrum in latest_spans(steps[:count], count)
    )
