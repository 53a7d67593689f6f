"""Blind decoding where the noise is not white, or the data are not random."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.blind.identify import Ladder
from gnuradio.deepspace.links import Link, ReedSolomon
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx
from scipy import fft, signal

from .support import carrier, noise

RATE = 48e3
BPSK = Link(
    modulation="bpsk",
    symbol_rate=2345,
    convolutional="ccsds",
    reed_solomon=ReedSolomon(),
    frame_bytes=223,
    randomizer=True,
)
NRZ, BI_PHASE, BASEBAND = (
    replace(BPSK, modulation=name) for name in ("pcm/pm/nrz", "pcm/pm/bi-phase", "baseband")
)
SUBCARRIER = replace(BPSK, modulation="pcm/psk/pm", subcarrier_hz=9380)


def shaped(samples, gain):
    """`gain` is a function of the frequency in cycles a sample."""
    size = fft.next_fast_len(len(samples))
    return fft.ifft(fft.fft(samples, size) * gain(fft.fftfreq(size)))[: len(samples)]


def low_passed(samples, corner_hz):
    return signal.sosfiltfilt(signal.butter(5, corner_hz, fs=RATE, output="sos"), samples)


COLOURS = {
    "low-pass": lambda x: low_passed(x, 7000),
    "one pole": lambda x: signal.lfilter([1], [1, -0.9], x),
    "speech band": lambda x: signal.lfilter(*signal.butter(3, [300, 3000], "band", fs=RATE), x),
    "slope": lambda x: shaped(x, lambda f: 10 ** (0.6 * f)),
    "flicker": lambda x: shaped(x, lambda f: (abs(f) + 1e-4) ** -0.5),
    "resampled": lambda x: signal.resample_poly(x[: len(x) // 4], 4, 1) + 1e-3 * x,
    "boxcar": lambda x: np.convolve(x, np.ones(8), "same"),
    "hump": lambda x: shaped(x, lambda f: 1 + 3 * np.exp(-(((f - 0.1) / 0.02) ** 2))),
}


@pytest.mark.parametrize("colour", COLOURS)
def test_coloured_noise_is_never_a_rate(colour):
    samples = COLOURS[colour](noise(200_000))
    for recording in (from_array(samples, RATE), from_array(samples.real, RATE)):
        for ladder in (None, Ladder(1500)):
            assert deepspace.identify(recording, ladder).symbol_rate is None


@pytest.mark.parametrize("cn0_dbhz", [35, 60, 100])
def test_a_bare_carrier_in_audio(cn0_dbhz):
    samples = low_passed((noise(288_000) + carrier(RATE, 6, cn0_dbhz, 1500, 1)).real, 3000)
    found = deepspace.identify(from_array(samples, RATE))
    assert found.symbol_rate is None and found.carrier_hz == approx(1503, abs=3)


def found_in(sent, spoil):
    """The signal that is named, once it has given all its frames blind."""
    recording = from_array(spoil(samples_of(sent.source())), RATE)
    finding = deepspace.find_link(recording)
    receiver = deepspace.telemetry_receiver(
        RATE, finding.link, min_freq_hz=None if recording.is_complex else 0
    )
    assert sent.recovered(collect(recording, receiver, "frames")["frames"]) == 5
    assert finding.signal.symbol_rate == approx(sent.link.symbol_rate, rel=1e-3)
    return finding.signal


@pytest.mark.parametrize("link", [BPSK, NRZ, SUBCARRIER], ids=lambda link: link.modulation)
@pytest.mark.parametrize("colour", ["slope", "low-pass"])
def test_iq_through_a_filter(link, colour):
    spoil = COLOURS[colour] if colour == "slope" else lambda x: low_passed(x, 15_000)
    found = found_in(Transmission(link, 3, 5, RATE, freq_hz=-700), spoil)
    assert found.modulation == link.modulation and found.esn0_db == approx(3, abs=1.2)


@pytest.mark.parametrize("link", [BPSK, NRZ, BI_PHASE], ids=lambda link: link.modulation)
def test_the_audio_of_a_sideband_receiver(link):
    sent = Transmission(link, 4, 5, RATE, freq_hz=7000)
    found = found_in(sent, lambda x: low_passed(shaped(x, lambda f: f > 0).real, 14_000))
    assert found.modulation == link.modulation and found.esn0_db == approx(4, abs=1.2)
    assert found.carrier_hz == approx(7000, abs=2)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + shaped(noise(len(x)), lambda f: (8 * f) ** 2),
        lambda x: low_passed(x, 2500),
        lambda x: x + 3 * np.cos(2 * np.pi * 2345 / 8 / RATE * np.arange(len(x))),
    ],
    ids=["fm noise", "low-pass", "whistle"],
)
def test_the_audio_of_an_fm_receiver(spoil):
    found = found_in(Transmission(BASEBAND, 6, 5, RATE), lambda x: spoil(x).real)
    assert found.modulation == "baseband"


@pytest.mark.parametrize("link", [BI_PHASE, SUBCARRIER], ids=lambda link: link.modulation)
@pytest.mark.parametrize("esn0_db", [40, 100])
def test_signals_without_noise(link, esn0_db):
    found = found_in(Transmission(link, esn0_db, 5, RATE, freq_hz=300), np.asarray)
    assert found.modulation == link.modulation


@pytest.mark.parametrize("link", [BPSK, BI_PHASE], ids=lambda link: link.modulation)
@pytest.mark.parametrize("filler", [0x00, 0x55])
def test_idle_frames_without_a_randomiser(link, filler):
    rng = np.random.default_rng(0)
    frames = [bytes([0x15, 0x50, i, i]) + rng.bytes(12) + bytes([filler]) * 207 for i in range(5)]
    found_in(
        Transmission(replace(link, randomizer=False), 5, 5, RATE, freq_hz=900, frames=frames),
        np.asarray,
    )


def test_the_weakest_turbo_link():
    link = replace(BPSK, convolutional="none", reed_solomon=None, turbo="1/6", crc16=True)
    found = found_in(Transmission(link, -7, 5, RATE, freq_hz=900), np.asarray)
    assert found.esn0_db == approx(-7, abs=1)


@pytest.mark.parametrize("link", [NRZ, BI_PHASE, SUBCARRIER], ids=lambda link: link.modulation)
def test_a_short_signal_after_long_noise(link):
    """Its carrier is there for too little of the time, and a sideband passes for BPSK."""
    sent = Transmission(link, 4, 5, RATE, freq_hz=900)
    found = found_in(sent, lambda x: np.append(noise(5 * len(x), 3), x))
    assert found.modulation == link.modulation and found.esn0_db == approx(4, abs=1)


@pytest.mark.parametrize("esn0_db", [2, 8])
def test_es_n0_at_three_samples_a_symbol(esn0_db):
    sent = Transmission(replace(BPSK, symbol_rate=16000), esn0_db, 20, RATE, 8, 300)
    found = deepspace.identify(from_array(samples_of(sent.source()), RATE))
    assert found.esn0_db == approx(esn0_db, abs=0.5)


def test_a_carrier_that_fills_the_later_half():
    """Until it locks the loop gives silence, or a faint false line at a huge gain."""
    sent = Transmission(replace(BI_PHASE, symbol_rate=3000), 3, 20, RATE, 11, 9000)
    samples = samples_of(sent.source())
    samples = np.append(noise(len(samples), 2), samples)
    found = deepspace.identify(
        from_array(low_passed(shaped(samples, lambda f: f > 0).real, 18_000), RATE)
    )
    assert found.modulation == "pcm/pm/bi-phase" and found.esn0_db == approx(3, abs=1.2)


def test_a_main_lobe_that_passes_for_a_filter():
    sent = Transmission(replace(NRZ, symbol_rate=1646), 15, 5, RATE, freq_hz=532)
    assert found_in(sent, np.asarray).modulation == "pcm/pm/nrz"
