"""The suppressed-carrier modulations and FSK, from waveforms that are made here in NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.receivers.running import samples_through
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.filter import firdes
from pytest import approx
from scipy import ndimage, signal

from benchmarks.faults import BASE

from .support import decode, noise, random_symbols

FINE = 16  # samples a channel bit, before resampling
BIT_RATE = 20e3


def pulses(bits, length, rolloff):
    if not rolloff:
        return bits.repeat(length)
    taps = np.array(firdes.root_raised_cosine(1, length, 1, rolloff, 16 * length + 1))
    return signal.upfirdn(taps, bits, length)[15 * length // 2 :][: len(bits) * length]


def turned(turns, bt, index):
    steps = ndimage.gaussian_filter1d(turns.repeat(FINE), FINE * 0.1325 / bt)
    return np.exp(1j * np.pi * index / FINE * np.cumsum(steps))


def waveform(modulation, bits, shape):
    """`shape` is the roll-off, GMSK's BT, or FSK's modulation index."""
    if modulation == "bpsk":
        return pulses(bits, FINE, shape) + 0j
    if modulation == "gmsk":
        return turned(bits * np.roll(bits, 1) * (-1) ** np.arange(len(bits)), shape, 0.5)
    if modulation == "fsk":
        return turned(bits, 0.5, shape)
    i, q = (pulses(-bits[arm::2], 2 * FINE, shape) for arm in (0, 1))
    return i + 1j * np.roll(q, FINE * (modulation == "oqpsk"))


def received(modulation, bits, shape, esn0_db, each):
    """With an offset, a drift and a clock 300 ppm fast. Es/N0 is that of the band received."""
    wave = signal.resample_poly(waveform(modulation, bits, shape), round(10 * each), 10 * FINE)
    wave *= np.sqrt(10 ** (esn0_db / 10) / each / np.mean(abs(wave) ** 2))
    t = np.arange(len(wave)) / (each * BIT_RATE)
    wave *= np.exp(2j * np.pi * (0.3 + 1234 * t + t**2))
    return (wave + noise(len(wave))).astype(np.complex64), each * BIT_RATE * 1.0003


def measured_esn0_db(symbols, bits, modulation):
    """By correlation with the bits sent, under each ambiguity."""
    part, best = symbols[len(symbols) // 4 // 2 * 2 :][:20000], 0
    for order in [part, part.reshape(-1, 2)[:, ::-1].ravel()][: 1 + (modulation == "qpsk")]:
        for signs in 1, (-1) ** np.arange(len(part)):
            best = max(best, abs(signal.correlate(bits, order * signs, "valid")).max() / len(part))
    return 10 * np.log10(best**2 / 2 / (np.mean(part**2) - best**2))


@pytest.mark.parametrize(
    "modulation, shape, each",
    [
        *[("bpsk", shape, each) for shape, each in ((0, 8.3), (0.35, 2), (0.5, 4.7), (0.2, 30))],
        *[("qpsk", shape, each) for shape, each in ((0, 6.1), (0.5, 1), (0.35, 2.3))],
        *[("oqpsk", shape, each) for shape, each in ((0, 6.1), (0.5, 1), (0.35, 2), (0.5, 50))],
        *[("gmsk", shape, each) for shape, each in ((0.5, 2), (0.5, 5.3), (0.25, 4))],
    ],
)
@pytest.mark.parametrize("esn0_db", [-1.5, 6])
def test_soft_symbols_are_near_the_matched_filter_bound(modulation, shape, each, esn0_db):
    """The pulse is not given. 20,000 symbols measure Es/N0 to 0.1 dB."""
    bits = random_symbols(60_000)
    samples, rate = received(modulation, bits, shape, esn0_db, each)
    block = deepspace.demodulator(
        rate, modulation=modulation, symbol_rate=BIT_RATE, bt=shape if modulation == "gmsk" else 0.5
    )
    symbols, status = samples_through(from_array(samples, rate), [block], np.float32, "symbols")
    measured = measured_esn0_db(symbols, bits, modulation)
    # GMSK's neighbouring bits interfere, which shows at the higher level.
    interference = {0.5: 0.3, 0.25: 2.2}[shape] if modulation == "gmsk" else 0
    assert measured > esn0_db - 0.35 - interference * (1 if esn0_db > 0 else 0.25)
    assert np.median([row["esn0_db"] for row in status if row["locked"]]) == approx(
        measured, abs=0.4
    )


@pytest.mark.parametrize("index, each", [(0.5, 5), (1, 12), (3, 40)])
def test_fsk_between_stretches_of_noise(index, each):
    link = replace(BASE, modulation="fsk", symbol_rate=BIT_RATE)
    sent = Transmission(link, frame_count=5)
    samples, rate = received("fsk", np.append(random_symbols(200), sent.symbols), index, 9, each)
    samples = np.concatenate([noise(100_000, 1), samples, noise(50_000, 2)]) + 0.1
    assert sent.recovered(decode(samples, rate, link)["frames"]) == 5


@pytest.mark.parametrize("modulation", ["qpsk", "oqpsk", "gmsk", "fsk"])
@pytest.mark.parametrize("mirrored", [False, True])
def test_our_transmitter_gives_frames(modulation, mirrored):
    link = replace(BASE, modulation=modulation, symbol_rate=BIT_RATE, rolloff=0.5 * mirrored)
    sent = Transmission(
        link, 10 if modulation == "fsk" else 1, 12, 90e3, freq_hz=4e3, seed=mirrored
    )
    samples = samples_of(sent.source())
    heard = decode(samples.conj() if mirrored else samples, 90e3, link)
    assert sent.recovered(heard["frames"]) >= 11
    locked = [abs(row["freq_hz"]) for row in heard["carrier"] if row["locked"]]
    assert modulation == "fsk" or np.median(locked) == approx(4e3, abs=2)


@pytest.mark.parametrize(
    "modulation, bit_rate, freq_hz",
    [("bpsk", 9600, 12e3), ("qpsk", 9600, 12e3), ("gmsk", 4800, 9e3), ("fsk", 1200, 1700)],
)
def test_real_audio_that_begins_with_noise(modulation, bit_rate, freq_hz):
    link = replace(BASE, modulation=modulation, symbol_rate=bit_rate, rolloff=0.5)
    sent = Transmission(link, 16, 4, 48e3, freq_hz=freq_hz, delay_s=3)
    frames = deepspace.decode(samples_of(sent.source()).real, 48e3, link).frames
    assert [frame.data for frame in frames][-3:] == sent.frames[1:]


def test_fsk_beside_a_dc_spur():
    link = replace(BASE, modulation="fsk", symbol_rate=10e3)
    sent = Transmission(link, 13, 10, 100e3, freq_hz=6e3, delay_s=0.1)
    assert sent.recovered(decode(samples_of(sent.source()) + 3, 100e3, link)["frames"]) >= 9
