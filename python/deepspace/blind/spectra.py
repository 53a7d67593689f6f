"""Spectral evidence: where data lie, and which symbol clocks show in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, starmap

import numpy as np
from scipy import fft, special

from ..arrays import Floats, Samples
from .signal import EVERYWHERE, Window

FEWEST_SYMBOLS = 150
HANN_POWER = 3 / 8
MOST_HUMPS = 32  # that are gone through for those within the frequency limits


def dump(samples: Samples, length: int) -> Samples:
    """Means of `length` consecutive samples."""
    if length == 1:
        return samples
    return np.asarray(samples[: len(samples) // length * length].reshape(-1, length).mean(1))


def mix_down(samples: Samples, rate: float, freq_hz: float, length: int) -> Samples:
    """Brings a frequency to 0 Hz and takes means over `length` samples.

    Real samples keep their power, although half of it goes to the other sideband.
    """
    turn, gain = -2j * np.pi * freq_hz / rate, 1 if np.iscomplexobj(samples) else np.sqrt(2)
    rows = samples[: len(samples) // length * length].reshape(-1, length)
    sums = np.einsum(
        "ij,j", rows, (gain / length * np.exp(turn * np.arange(length))).astype(np.complex64)
    )
    phasors = np.exp(turn * length * np.arange(min(len(sums), 1 << 14)))
    for first in range(0, len(sums), 1 << 14):
        part = sums[first : first + (1 << 14)]
        part *= phasors[: len(part)] * np.exp(turn * length * first)
    return np.asarray(sums, np.complex64)


def band_of(
    samples: Samples, rate: float, width_hz: float, new_rate: float
) -> tuple[Samples, float]:
    """Complex samples within a band about 0 Hz, at `new_rate` or a little more, and that rate."""
    size = fft.next_fast_len(len(samples))
    spectrum = fft.fft(samples, size)
    half = max(min(int(width_hz / rate * size), size - 1) // 2, 1)
    cut = np.zeros(fft.next_fast_len(max(int(new_rate / rate * size), 2 * half)), np.complex64)
    cut[:half], cut[-half:] = spectrum[:half], spectrum[-half:]
    gain = len(cut) / size
    return fft.ifft(cut, overwrite_x=True)[: int(len(samples) * gain)] * gain, rate * gain


def rounded(samples: Samples) -> Samples:
    """Under 1% fewer, since the FFT of a long, awkward length takes several times the memory."""
    unit = 1 << max(len(samples).bit_length() - 8, 0) if len(samples) > 1 << 18 else 1
    return samples[: len(samples) // unit * unit]


def power_of(samples: Samples) -> Floats:
    return samples.real**2 + samples.imag**2 if np.iscomplexobj(samples) else samples**2


def analytic(samples: Floats) -> Samples:
    """Real samples without their negative frequencies, or their mean."""
    spectrum = fft.rfft(samples)
    spectrum[0] = 0
    return np.asarray(fft.ifft(spectrum, len(samples)))


def _local_level(power: Floats, width: int) -> Floats:
    """The median of each `width` cells, or of its neighbours if that is higher."""
    width = min(width, len(power))
    levels = np.median(power[: len(power) // width * width].reshape(-1, width), 1)
    levels = np.maximum(levels, (np.roll(levels, 1) + np.roll(levels, -1)) / 2)
    return np.asarray(np.append(levels, levels[-1]).repeat(width)[: len(power)] + 1e-30)


def _clip_lines(spectrum: Samples) -> None:
    power = power_of(spectrum)
    level = _local_level(power, 256)
    strong = power > 25 * level
    dominant = np.flatnonzero(power > 1000 * level)
    for peak in dominant[np.argsort(-power[dominant])[:256]]:
        floor = np.median(power[max(peak - 4096, 0) : peak + 4096 : 8]) + 1e-30
        reach = int(10 * (power[peak] / floor) ** (1 / 6))  # to where the skirts meet the floor
        skirts = slice(max(peak - reach, 0), peak + reach + 1)
        level[skirts] = np.minimum(level[skirts], floor)
        strong[skirts] |= power[skirts] > level[skirts]
    spectrum[strong] *= np.sqrt(level[strong] / power[strong])


def without_lines(samples: Samples) -> Samples:
    """Clips spectral lines, each of which would pass for a stream of alternating symbols."""
    # Abrupt ends would give a line wide skirts, which outlast the clipping.
    ramp = np.sin(np.linspace(0, np.pi / 2, len(samples) // 64, dtype=np.float32)) ** 2
    samples = samples.copy()
    samples[: len(ramp)] *= ramp
    samples[len(samples) - len(ramp) :] *= ramp[::-1]
    if np.iscomplexobj(samples):
        _clip_lines(spectrum := fft.fft(samples, overwrite_x=True))
        return np.asarray(fft.ifft(spectrum, overwrite_x=True))
    _clip_lines(spectrum := fft.rfft(samples))
    return np.asarray(fft.irfft(spectrum, len(samples)))


def whitened(samples: Samples) -> Samples:
    """Complex samples with their continuum made flat, as a search for lines takes it to be."""
    spectrum = fft.fft(samples, fft.next_fast_len(len(samples)))
    power = power_of(spectrum)
    width = max(len(power) // 64, 32)
    levels = _local_level(power, width)[::width]
    level = np.interp(np.arange(len(power)), (np.arange(len(levels)) + 0.5) * width, levels)
    spectrum /= np.sqrt(level + 1e-4 * levels.max()).astype(np.float32)
    return np.asarray(fft.ifft(spectrum, overwrite_x=True)[: len(samples)] * len(samples) ** 0.5)


def levelled(samples: Samples) -> Samples | None:
    """With brief, loud stretches turned down to the usual power; None if there are none."""
    blocks = samples[: len(samples) // 256 * 256].reshape(-1, 256)
    power = power_of(blocks).mean(1)
    usual = np.median(power)
    loud = power > 5 * usual
    if usual == 0 or power[loud].sum() < power[~loud].sum() or loud.mean() > 0.1:
        return None
    gains = np.sqrt(usual / np.maximum(power, usual)) ** loud
    return np.asarray(blocks * (gains / np.sqrt(usual)).astype(np.float32)[:, None]).ravel()


def averaged_spectrum(samples: Samples, size: int) -> Floats:
    """From the most negative frequency up; for real samples, from 0 Hz."""
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    window = np.hanning(size).astype(np.float32)
    if np.iscomplexobj(samples):
        return np.asarray(fft.fftshift(power_of(fft.fft(frames * window)).mean(0)))
    return np.asarray(power_of(fft.rfft(frames * window)).mean(0)[:-1])


@dataclass(frozen=True)
class Hump:
    centre_hz: float
    width_hz: float
    height: float  # its density over that of the higher flank
    power: float = 0.0  # above that flank
    density: float = 0.0

    def overlaps(self, other: Hump) -> bool:
        return abs(self.centre_hz - other.centre_hz) < (self.width_hz + other.width_hz) / 2

    def holds(self, other: Hump) -> bool:
        is_narrower = other.width_hz < self.width_hz
        return is_narrower and abs(self.centre_hz - other.centre_hz) < self.width_hz / 2

    def is_like(self, other: Hump) -> bool:
        narrower, wider = sorted([self.width_hz, other.width_hz])
        return wider < 2.5 * narrower and abs(self.centre_hz - other.centre_hz) < narrower / 4


def _above_floor(power: Floats, least: float) -> Iterator[tuple[int, int]]:
    """The start and width of the bands that stand out from the spectrum's floor, most first."""
    excess = power / (np.percentile(dump(power, max(len(power) // 64, 1)), 30) + 1e-30) - 1
    widths = np.unique(np.geomspace(4, 0.7 * len(power), 40).astype(int))
    while True:
        sums = np.append(0, np.cumsum(excess))
        width = int(widths[np.argmax([(sums[w:] - sums[:-w]).max() / np.sqrt(w) for w in widths])])
        band = (sums[width:] - sums[:-width]) / np.sqrt(width)
        start = int(band.argmax())
        if band[start] < least:
            return
        yield start, width
        excess[max(start - width // 2, 0) : start + width + width // 2] = 0


def _above_flanks(power: Floats, least: float) -> Iterator[tuple[int, int]]:
    """The same for bands higher than both sides: those on a slope, or in a filter's pass band."""
    size, sums = len(power), np.append(0, np.cumsum(np.tile(power, 3)))
    bands = {}
    for w in np.unique(np.geomspace(4, 0.3 * size, 40).astype(int)):
        totals = sums[w:] - sums[:-w] + 1e-30
        middle, left, right = (totals[size + step * (w + w // 4) :][:size] for step in (0, -1, 1))
        band = np.log(middle / np.maximum(left, right)) * np.sqrt(w / 2)
        bands[int(w)] = band[: size - w + 1].astype(np.float32)
    while True:
        width = max(bands, key=lambda w: bands[w].max())
        start = int(bands[width].argmax())
        if bands[width][start] < least:
            return
        yield start, width
        for w, band in bands.items():
            if w > width / 3:
                band[max(start - w, 0) : start + width] = 0


def find_humps(
    samples: Samples, sample_rate: float, most: int = 3, window: Window = EVERYWHERE
) -> list[Hump]:
    """The bands that stand out most from the noise, of any width."""
    size = 1 << max(int(np.log2(len(samples) / 16)), 5)
    power = averaged_spectrum(samples, size).astype(float)
    power += 1e-3 * power.mean()  # what a stop band lets through is no candidate
    first_hz = -sample_rate / 2 if np.iscomplexobj(samples) else 0
    least, bin_hz = 5 / np.sqrt(len(samples) // size / 2), sample_rate / size

    def hump_at(start: int, width: int) -> Hump:
        flanks = [np.arange(width) + start + side * (width + width // 4) for side in (-1, 1)]
        beside = max(
            np.take(power, f, mode="clip" if first_hz == 0 else "wrap").mean() for f in flanks
        )
        height = power[start : start + width].mean() / beside
        centre_hz = first_hz + (start + (width - 1) / 2) * bin_hz
        excess = max(height - 1, 0) * beside * width / size**2 / HANN_POWER
        return Hump(centre_hz, width * bin_hz, float(height), float(excess), float(height * beside))

    humps: list[Hump] = []
    for search in (_above_floor, _above_flanks):
        found = starmap(hump_at, islice(search(power, least), MOST_HUMPS))
        for hump in islice((h for h in found if window.holds(h.centre_hz, h.width_hz / 4)), most):
            if not any(map(hump.is_like, humps)):
                humps.append(hump)
    return humps


def pass_band(samples: Samples, sample_rate: float) -> tuple[Samples, float, float] | None:
    """Where a filter has left noise in only part of the band: that part, its rate and its centre.

    The split-symbol estimator needs white noise, and takes a filter's pass band for a signal.
    """
    if len(samples) < 1 << 14:
        return None
    power = averaged_spectrum(samples[: 1 << 20], 1024)
    loud = power[power > 30 * np.percentile(power, 10)]
    if len(loud) < 16:
        return None
    inside = np.flatnonzero(power > np.median(loud) / 2)
    if not 16 <= len(inside) < 900 or len(inside) < 0.8 * np.ptp(inside):
        return None
    powers = power_of(without_lines(samples[: 1 << 20])[::7]).astype(float) + 1e-30
    if not 1.6 < np.mean(powers**2) / np.mean(powers) ** 2 < 2.2:
        return None  # not mostly noise
    size = len(samples) // 1024
    first, end = inside[0] * size, inside[-1] * size
    spectrum = fft.fftshift(fft.fft(samples[: 1024 * size]))[first:end]
    cut = fft.ifft(fft.ifftshift(spectrum), overwrite_x=True)
    bin_hz = sample_rate / 1024 / size
    centre_hz = (first + len(cut) // 2 - 512 * size) * bin_hz
    return cut / np.abs(cut[::7]).mean(), len(cut) * bin_hz, centre_hz


def _clock_line(series: Floats, low: float, high: float) -> float | None:
    """The frequency of the clearest line, in cycles a point.

    Shorter transforms are tried too, since bursts do not keep their clock's phase.
    """
    best: tuple[float, float] | None = None
    for looks in (1, 8, 64):
        size = len(series) // looks
        if size * low < FEWEST_SYMBOLS:
            break
        size = min(size, 1 << 20)
        frames = series[: looks * size].reshape(looks, size)
        padded = 2 * fft.next_fast_len(size, real=True)
        first, last = int(0.9 * low * padded), int(1.05 * high * padded)
        spectra = fft.rfft(frames - frames.mean(1, keepdims=True), padded)[:, first:last]
        cells = power_of(spectra)
        # Each look has its own noise level: FM audio is loudest between the bursts.
        typical = np.median(cells[:, :: max(cells.shape[1] // 4096, 1)], 1, keepdims=True) + 1e-30
        power = (cells / typical).sum(0)
        # A filter's edge can be steep, so the level close by counts too.
        close = _local_level(power, width := max(len(power) // 128, 48))
        sides = np.pad(close, width, "edge")
        close = np.maximum.reduce([sides[: -2 * width], close, sides[2 * width :]])
        level = _local_level(power, max(len(power) // 12, 256))
        margin = 1 + 4 / np.sqrt(width * looks)
        power *= special.gammaincinv(looks, 0.5) / np.maximum(level, close / margin)
        inner = int(low * padded) - first
        top = inner + int(power[inner : int(high * padded) - first].argmax())
        tail = special.gammaincc(looks, float(power[top]))
        evidence = -np.log(tail) if tail > 0 else power[top]
        if evidence > np.log(len(power)) + 11 and (best is None or evidence > 1.5 * best[0]):
            a, b, c = np.sqrt(power[top - 1 : top + 2])
            peak = first + top + np.clip(0.5 * (a - c) / min(a - 2 * b + c, -1e-9), -1, 1)
            best = evidence, peak / padded
    return float(best[1]) if best else None


def find_clocks(samples: Samples, sample_rate: float, lowest: float = 0.0) -> list[float]:
    """Lines of the cyclic spectrum: octave by octave, in the square of a roughly matched filter."""
    clocks = []
    # Doubling the rate first brings two samples a symbol into range.
    head = samples[: 1 << 18]
    spectrum = fft.fft(head)
    wide = np.insert(spectrum, len(head) // 2, np.zeros(len(head)))
    finer = 2 * fft.ifft(wide)
    octave, rate = (finer if np.iscomplexobj(samples) else finer.real), 2 * sample_rate
    while len(octave) > 7 * FEWEST_SYMBOLS and rate / 3 > lowest:
        part = octave[: 1 << 21]
        matched = (part[:-3] + part[1:-2] + part[2:-1] + part[3:]) / 4
        if line := _clock_line(power_of(matched), 0.14, 0.3):
            clocks.append(line * rate)
        octave, rate = (samples if rate > sample_rate else dump(octave, 2)), rate / 2
    return clocks
