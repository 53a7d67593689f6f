"""Where a signal is in time."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import fft

from ..arrays import Floats, Samples
from .spectra import power_of

FALSE_ALARM = 1e-4  # for an excerpt
LEAST_CONTRAST = 0.2  # nepers of power, about 1 dB: less is the wander of a receiver's gain
SHORTEST = 1024  # samples: anything briefer is a pulse, and holds too few symbols
CLEAR_DEVIATIONS = 6  # between the two levels, once their series has been smoothed
STOP_BAND = 1e-4  # of the mean density: what lies lower is leakage
_LOG_DEVIATION = np.pi / np.sqrt(6)  # of the logarithm of a periodogram's bin, in noise
_HANN_BINS = 1.6  # whose logarithms are worth one independent bin


@dataclass(frozen=True)
class Bursts:
    parts: list[slice]  # the likeliest to hold a signal first
    bins: int  # the width of the band in which they show best


def _log_spectrogram(samples: Samples, size: int) -> Floats:
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    window, is_complex = np.hanning(size).astype(np.float32), np.iscomplexobj(samples)
    levels = np.empty((len(frames), size if is_complex else size // 2), np.float32)
    for first in range(0, len(frames), 256):
        part = frames[first : first + 256] * window
        bins = fft.fftshift(fft.fft(part), 1) if is_complex else fft.rfft(part)[:, 1:]
        levels[first : first + 256] = power_of(bins)
    levels += STOP_BAND * np.median(levels[:: len(levels) // 256 + 1].mean(1)) + 1e-12
    return np.asarray(np.log(levels, out=levels))


def _clearest_change(levels: Floats) -> tuple[slice, float, float, float] | None:
    """The band whose level departs most surely from its median; that median, the step, and the
    level's noise."""
    threshold = -NormalDist().inv_cdf(FALSE_ALARM / (8 * levels.size))
    best, width = None, 1
    while levels.shape[1] > 1:
        levels, width = (levels[:, ::2] + levels[:, 1::2]) / 2, 2 * width
        # The bins of a signal vary together, so a band's own jitter counts if it is greater.
        jitter = np.abs(levels[1:4096] - levels[: len(levels[1:4096])]).mean(0) * np.sqrt(np.pi) / 2
        deviation = np.maximum(jitter, _LOG_DEVIATION / np.sqrt(width / _HANN_BINS))
        cells, rows = levels, 1
        while len(cells) >= 8:
            cells, rows = (cells[:-1:2] + cells[1::2]) / 2, 2 * rows
            if rows * width < 64 or rows < 4:  # too few for their mean to be normal
                continue
            usual = np.median(cells[:: len(cells) // 256 + 1], 0)
            steps = cells - usual
            row, band = np.unravel_index(np.abs(steps / deviation).argmax(), steps.shape)
            step = float(steps[row, band])
            # The median has noise too.
            deviations = abs(step) / deviation[band] * np.sqrt(rows / (1 + 1.6 / len(cells)))
            if deviations > threshold and abs(step) > LEAST_CONTRAST:
                threshold = deviations
                bins = slice(band * width, (band + 1) * width)
                best = bins, float(usual[band]), step, float(deviation[band])
    return best


def _runs(level: Floats, gap: int) -> list[tuple[int, int]]:
    """The stretches in which a level is nearer 1 than 0. Brief or shallow gaps are closed."""
    edges = np.flatnonzero(np.diff(level > 0.5, prepend=False, append=False)).tolist()
    runs: list[tuple[int, int]] = []
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        if runs and (first - runs[-1][1] <= gap or level[runs[-1][1] : first].mean() > 0.25):
            first = runs.pop()[0]
        runs.append((first, end))
    return runs


def find_bursts(samples: Samples, most: int = 3) -> Bursts | None:
    """Splits the samples where the level of some band steps; None if they are steady.

    A burst is louder than the noise around it, but in an FM receiver's audio it is quieter than
    the hiss. For real samples the stretches of both kinds are therefore given.
    """
    size = int(np.clip(2.0 ** round(np.log2(len(samples)) / 2 - 2), 64, 512))
    levels = _log_spectrogram(samples, size)
    if not (change := _clearest_change(levels)):
        return None
    band, usual, step, deviation = change
    series = levels[:, band].mean(1)
    rows = int(max((CLEAR_DEVIATIONS * deviation / step) ** 2, SHORTEST / size / 4)) | 1
    padded = np.pad(series, rows // 2, "reflect")
    smooth = np.convolve(padded, np.full(rows, 1 / rows), "valid")
    # Where bursts fill half the time, the median lies between the two levels.
    rest = smooth[(smooth - usual) / step <= 0.5]
    base = np.median(rest) if len(rest) else usual
    unusual = (smooth - base) / (usual + step - base)
    if (unusual > 0.5).any():  # the step was the greatest of many
        unusual /= min(np.median(unusual[unusual > 0.5]), 1)
    kinds = [unusual, 1 - unusual]
    if np.iscomplexobj(samples):
        kinds = [unusual if step > 0 else 1 - unusual]
    parts = []
    for kind in kinds:
        runs = sorted(_runs(kind, rows // 2), key=lambda run: run[0] - run[1])[:most]
        # An edge's row is left out, since hiss can be far louder than the burst.
        spans = [
            ((first + (first > 0)) * size, (end - (end < len(series))) * size)
            for first, end in runs
        ]
        parts += [slice(int(a), int(b)) for a, b in spans if b - a >= SHORTEST]
    parts = [part for part in parts if part.stop - part.start < 0.95 * len(samples)]
    return Bursts(parts, band.stop - band.start) if parts else None
