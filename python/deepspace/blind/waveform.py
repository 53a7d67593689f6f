"""Whether the samples on which a demodulator locked look like what it took them for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product, starmap
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ..arrays import Floats, Samples
from .spectra import mix_down, power_of

EACH = 8  # samples a pulse
BLOCK = 4  # pulses, over which the carrier's phase is taken to be steady
MOST_PULSES = 1000  # over which a clock that was found blind keeps its phase
MOST_SHARE = 0.95  # of the band's power, that a waveform can explain: the rest is distortion
LINE_BINS = 5  # of a periodogram, which hold a line that drifts a little
COHERENT_BITS = 64  # over which offset keying's phase is measured
GMSK_BTS, _ROLLOFFS = (0.5, 0.25), (0.25, 0.4, 0.6)
_SHARES = np.linspace(0.05, MOST_SHARE, 10)
_INDICES = np.append(np.arange(0.3, 2, 0.1), np.arange(2, 6.1, 0.2))  # of FSK
_BTS = (0.5, 1.0, 5.0)  # of its Gaussian filter; the last is as good as none


def about(samples: Samples, rate: float, centre_hz: float, pulse_rate: float) -> Samples:
    """A signal's band at 0 Hz, with EACH samples a pulse and unit power."""
    length = max(int(rate / pulse_rate / EACH / 2), 1)
    spectrum = fft.fft(mix_down(samples, rate, centre_hz, length))
    if not np.iscomplexobj(samples):  # without the mirror image
        at_hz = fft.fftfreq(len(spectrum), length / rate) + centre_hz
        spectrum[(at_hz < 0) | (at_hz > rate / 2)] = 0
    cut = np.zeros(round(len(spectrum) * length / rate * pulse_rate * EACH), np.complex64)
    half = min(len(cut), len(spectrum)) // 2
    cut[:half], cut[-half:] = spectrum[:half], spectrum[-half:]
    near = fft.ifft(cut)
    return np.asarray(near / (np.sqrt(power_of(near).mean()) + 1e-30))


def _periodogram(near: Samples) -> tuple[Floats, Floats]:
    """Frequencies in pulse rates, and the power at each."""
    return fft.fftfreq(len(near), 1 / EACH), power_of(fft.fft(near)) + 1e-20


def _density(offsets: Floats, power: Floats, low: float, high: float) -> float:
    """In eighths of a pulse rate, each by its median, so that lines do not count."""
    edges = np.arange(low, high, 1 / 8)
    return float(np.mean([np.median(power[(offsets >= f) & (offsets < f + 1 / 8)]) for f in edges]))


def lopsidedness_db(near: Samples) -> float:
    """Between the halves of the main lobe, which phase-shift keying fills alike."""
    offsets, power = _periodogram(near)
    lower, upper = _density(offsets, power, -0.5, 0), _density(offsets, power, 0, 0.5)
    return float(abs(10 * np.log10(upper / lower)))


def spectral_esn0(near: Samples) -> float:
    """A pulse's Es/N0 by the height of the main lobe over the higher of its shoulders."""
    offsets, power = _periodogram(near)
    noise = max(_density(offsets, power, low, low + 0.5) for low in (-1.25, 0.75))
    return max(1.25 * (_density(offsets, power, -0.625, 0.625) / noise - 1), 0)


def line_share(near: Samples, reach: float) -> float:
    """Of the main lobe's power, what the strongest line within `reach` pulse rates of 0 Hz has."""
    offsets, power = _periodogram(near)
    lines = ndimage.uniform_filter1d(power, LINE_BINS, mode="wrap") * LINE_BINS
    return float(lines[abs(offsets) < reach].max() / power[abs(offsets) < 0.5].sum())


def _root_raised_cosine(offsets: Floats, rolloff: float) -> Floats:
    return np.asarray(np.cos(np.pi / 2 * np.clip((abs(offsets) - 0.5) / rolloff + 0.5, 0, 1)))


def _laurent(offsets: Floats, bt: float) -> Floats:
    """The spectrum of GMSK's main pulse (Laurent, 1986), which has two bits to a pulse."""
    t, deviation = np.linspace(-4, 4, 65), np.sqrt(np.log(2)) / (2 * np.pi * bt)  # in bits

    def turned(t: Floats) -> Floats:
        """How much of its quarter turn the bit at 0 has made."""
        edges = np.array([t + 0.5, t - 0.5]) / deviation
        ramps = edges * special.ndtr(edges) + np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray(deviation * (ramps[0] - ramps[1]))

    factors = [np.sin(np.pi / 2 * turned(2 - abs(t + k))) for k in (-1.5, -0.5, 0.5, 1.5)]
    grid = np.linspace(0, EACH / 2, 257)
    response = np.cos(np.pi * np.outer(grid, t)) @ np.prod(factors, 0)
    return np.asarray(np.interp(abs(offsets), grid, response))


def gaussian_bt(near: Samples) -> float | None:
    """Of offset keying: GMSK's BT if its pulse gathers the most of the signal, or else None."""
    offsets, spectrum = fft.fftfreq(len(near), 1 / EACH), fft.fft(near)

    def gathered(response: Floats) -> float:
        matched = fft.ifft(spectrum * response / np.sqrt(np.mean(response**2)))
        bits = matched[: len(near) // EACH * EACH].reshape(-1, EACH // 2)
        squares = bits**2 * (-1) ** np.arange(len(bits))[:, None]
        line = ndimage.uniform_filter1d(squares, COHERENT_BITS, 0)
        sizes = np.sqrt((power_of(bits) + (squares * np.exp(-1j * np.angle(line))).real) / 2 + 1e-9)
        a, b, c, d = sizes.mean(0)  # a sinusoid in the timing, whose peak is wanted
        return float((a + b + c + d) / 4 + np.hypot(a - c, b - d) / 2)

    plain = [np.sinc(offsets), *(_root_raised_cosine(offsets, r) for r in _ROLLOFFS)]
    best, bt = max((gathered(_laurent(offsets, bt)), bt) for bt in GMSK_BTS)
    return bt if best > max(map(gathered, plain)) else None


def _rows(near: Samples, size: int, delay: int) -> Samples:
    return near[delay : delay + (len(near) - EACH) // size * size].reshape(-1, size)


class _Fsk(NamedTuple):
    modulation_index: float
    offset: float  # of its centre, in pulse rates
    delay: int  # samples
    bt: float = _BTS[1]

    def sizes(self, near: Samples, levels: tuple[float, ...] = (-1, 1)) -> Floats:
        """Of each block's correlation with every sequence, whose energy is 1."""
        turns = self.modulation_index / 2 * _swings(levels, self.bt)
        turns += self.offset / EACH * np.arange(BLOCK * EACH)
        waves = np.exp(-2j * np.pi * turns.T).astype(np.complex64) / np.sqrt(BLOCK * EACH)
        return np.asarray(abs(_rows(near, BLOCK * EACH, self.delay) @ waves))


@cache
def _swings(levels: tuple[float, ...], bt: float) -> Floats:
    """The running sum of every sequence of a block, behind a Gaussian filter."""
    steps = np.array(list(product(levels, repeat=BLOCK)), float).repeat(EACH, 1)
    deviation = np.sqrt(np.log(2)) / (2 * np.pi * bt) * EACH
    steps = ndimage.gaussian_filter1d(steps, deviation, mode="nearest") / EACH
    return np.asarray(np.cumsum(steps, 1) - steps / 2)


def _best_fsk(near: Samples) -> _Fsk:
    """That which holds the most energy: on a coarse grid, and then a parameter at a time."""

    def best(trials: Iterable[_Fsk]) -> _Fsk:
        return max(trials, key=lambda fsk: np.sum(fsk.sizes(near).max(1) ** 2))

    # Doppler may have moved it since its centre was measured.
    offsets, power = _periodogram(near)
    excess = np.maximum(power - 4 * np.median(power), 0)
    centres = 0.0, float(offsets @ excess / (excess.sum() + 1e-30))
    fsk = best(starmap(_Fsk, product(_INDICES, centres, (0, EACH // 2))))
    for reach in 0.3, 0.1:
        steps = np.linspace(-reach, reach, 11)
        fsk = best(fsk._replace(offset=fsk.offset + step) for step in steps)
        fsk = best(fsk._replace(delay=delay) for delay in range(EACH))
        indices = np.maximum(fsk.modulation_index + steps, _INDICES[0])
        fsk = best(fsk._replace(modulation_index=h, bt=bt) for h, bt in product(indices, _BTS))
    return fsk


@dataclass(frozen=True)
class _Band:
    """Log-likelihoods a pulse, of a signal in white noise. Each model chooses how much of the
    band's power is the noise's, so nothing outside the band matters."""

    width: float  # in pulse rates
    energy: float  # a pulse

    def _likeliest(self, ratios: Floats) -> float:
        return float(np.max(ratios - self.width * (np.log(1 - _SHARES) + 1 / (1 - _SHARES))))

    @property
    def _noise(self) -> Floats:
        return self.energy * (1 - _SHARES) / self.width

    def of_waves(self, sizes: Floats, pulses: int) -> float:
        """One of some waves of equal energy, at any phase. `sizes` has a column for each."""
        energies, ratios = pulses * self.energy * _SHARES, []
        for energy, noise in zip(energies, self._noise, strict=True):
            x = 2 * np.sqrt(energy) / noise * sizes
            peak = x.max(1, keepdims=True)
            each = np.log(np.mean(special.i0e(x) * np.exp(x - peak), 1)) + peak[:, 0]
            ratios.append((each.mean() - energy / noise) / pulses)
        return self._likeliest(np.array(ratios))

    def of_tones(self, share: float) -> float:
        return float(-self.width * (np.log(1 - min(share, MOST_SHARE)) + 1))

    def of_any_size(self, sizes: Floats) -> float:
        """Pulses of Gaussian size, which stand for amplitude modulation and for noise."""
        snr = self.energy * _SHARES / self._noise
        return self._likeliest(np.mean(sizes**2) / self._noise * snr / (1 + snr) - np.log1p(snr))


def _tones_share(power: Floats) -> float:
    """Of a periodogram, what its two strongest lines hold."""
    lines = ndimage.uniform_filter1d(power, LINE_BINS, mode="wrap") * LINE_BINS
    first = lines.argmax()
    others = np.roll(lines, -first)[LINE_BINS:-LINE_BINS]
    return float((lines[first] + others.max()) / (power.sum() + 1e-30))


def _matched(near: Samples, square: bool) -> Samples:
    """One value a pulse, square or of roll-off 0.5, at the timing that gives the most power."""
    offsets = fft.fftfreq(len(near), 1 / EACH)
    response = np.sinc(offsets) if square else _root_raised_cosine(offsets, 0.5)
    pulses = _rows(fft.ifft(fft.fft(near) * response), EACH, 0) * np.sqrt(EACH)
    return np.asarray(pulses[:, power_of(pulses).mean(0).argmax()])


def as_fsk(near: Samples) -> tuple[float, float]:
    """The log-likelihood by which binary FSK beats the best of its rivals, and its index.

    A discriminator makes an eye of them all: 4-FSK, two steady tones, BPSK, and pulses of any
    phase, which have one size or any.
    """
    fsk, spectrum = _best_fsk(near), fft.fft(near)
    offsets = fft.fftfreq(len(near), 1 / EACH) - fsk.offset
    width = max(fsk.modulation_index + 1, 2)
    spectrum[abs(offsets) > width / 2] = 0
    near = fft.ifft(spectrum)
    band = _Band(width, EACH * power_of(near).mean() + 1e-30)
    fours = (fsk._replace(modulation_index=fsk.modulation_index * scale) for scale in (0.85, 1))
    rivals = [band.of_waves(four.sizes(near, (-1.5, -0.5, 0.5, 1.5)), BLOCK) for four in fours]
    rivals.append(band.of_tones(_tones_share(power_of(spectrum))))
    signs = np.array(list(product((-1, 1), repeat=BLOCK))) / np.sqrt(BLOCK)
    # BPSK's steps of phase are those of FSK about a point beside its carrier.
    tones = (fsk.offset + side * fsk.modulation_index for side in (-0.5, 0.5))
    for carrier, square in product((0, fsk.offset, *tones), (True, False)):
        pulses = _matched(
            near * np.exp(-2j * np.pi * carrier / EACH * np.arange(len(near))), square
        )
        blocks = pulses[: len(pulses) // BLOCK * BLOCK].reshape(-1, BLOCK)
        rivals.append(band.of_waves(abs(blocks @ signs.T), BLOCK))
        if carrier == fsk.offset:
            rivals += [band.of_waves(abs(pulses[:, None]), 1), band.of_any_size(abs(pulses))]
    advantage = band.of_waves(fsk.sizes(near), BLOCK) - max(rivals)
    return advantage * len(near) / EACH, fsk.modulation_index
