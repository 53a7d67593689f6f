"""What goes wrong at a station costs only the frames that it touches."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import Link, ReedSolomon
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from .support import decode, noise

BASE = Link(
    modulation="bpsk",
    symbol_rate=4000,
    convolutional="ccsds",
    reed_solomon=ReedSolomon(),
    frame_bytes=223,
    randomizer=True,
)
LINKS = [
    BASE,
    replace(BASE, modulation="pcm/pm/nrz"),
    replace(BASE, modulation="pcm/pm/bi-phase"),
    replace(BASE, modulation="pcm/psk/pm", subcarrier_hz=16000),
]
MIDDLE = 350_000  # in the sixth of ten frames


def _put(x, length, value):
    x[MIDDLE : MIDDLE + length] = value
    return x


def _faded(x):
    return _put(x, 40_000, noise(40_000, 9))


def _with_tones(x, size, *freqs_hz, first=0):
    t = np.arange(len(x)) / 64e3
    tones = sum(np.exp(2j * np.pi * hz * t + 1j * i) for i, hz in enumerate(freqs_hz))
    return x + size * tones * (t >= first / 64e3)


FAULTS = {
    "nan": (lambda x: _put(x, 3000, np.nan), 1),
    "inf": (lambda x: _put(x, 3, np.inf), 0),
    "spark": (lambda x: _put(x, 1, 1e4), 0),
    "silence": (lambda x: _put(x, 30_000, 0), 1),
    "clipping": (lambda x: np.clip(x.real, -0.6, 0.6) + 1j * np.clip(x.imag, -0.6, 0.6), 0),
    "dropped": (lambda x: np.delete(x, slice(MIDDLE, MIDDLE + 1237)), 1),
    "step": (
        lambda x: x * np.exp(2j * np.pi * 300 / 64e3 * np.maximum(np.arange(len(x)) - MIDDLE, 0)),
        1,
    ),
    "noise first": (lambda x: np.append(noise(1_234_567, 8), x), 0),
    "noise and a spur first": (lambda x: np.append(noise(1_234_567, 8), x) + 1, 0),
    "fade": (_faded, 1),
    "tiny": (lambda x: 1e-6 * x, 0),
    "huge": (lambda x: 1e6 * x, 0),
    "dc": (lambda x: x + 2, 0),
    "tone": (lambda x: _with_tones(x, 1.5, 3111), 0),
    "tone on a sideband": (lambda x: _with_tones(x, 1.5, 18_100), 0),
    "tone by the carrier": (lambda x: _with_tones(x, 1.5, 1580), 0),
    "close tones": (lambda x: _with_tones(x, 1.5, 2600, 2607), 0),
    "five tones": (lambda x: _with_tones(x, 1, -9000, -720, 0, 2345, 16_800), 0),
    "a tone starts": (lambda x: _with_tones(x, 1.5, 2345, first=MIDDLE), 1),
    "mirrored": (np.conj, 0),
}


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.modulation)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_only_the_frames_it_touches(link, fault):
    """The signal starts on the first sample, and its last frame ends on the last."""
    sent = Transmission(link, 4, 10, 64e3, freq_hz=1500, rate_hz_s=2)
    spoil, touched = FAULTS[fault]
    frames = decode(spoil(samples_of(sent.source()).copy()), 64e3, link)["frames"]
    assert len(frames) == sent.recovered(frames) >= 10 - touched


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.modulation)
def test_noise_gives_no_frame(link):
    heard = decode(noise(2_000_000), 64e3, link)
    assert heard["frames"] == [] and np.mean([row["locked"] for row in heard["carrier"]]) < 0.02


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.modulation)
@pytest.mark.parametrize("freq_hz, rate_hz_s", [(-20, 4), (60, 0)], ids=["through", "beside"])
def test_a_carrier_at_a_dc_spur(link, freq_hz, rate_hz_s):
    sent = Transmission(link, 4, 10, 64e3, freq_hz=freq_hz, rate_hz_s=rate_hz_s)
    assert sent.recovered(decode(samples_of(sent.source()) + 2, 64e3, link)["frames"]) == 10


def test_bpsk_on_a_dc_spur():
    sent = Transmission(BASE, 4, 10, 64e3, freq_hz=0)
    assert sent.recovered(decode(samples_of(sent.source()) + 2, 64e3, BASE)["frames"]) == 10


@pytest.mark.parametrize("link", LINKS[:3], ids=lambda link: link.modulation)
def test_a_whistle_in_real_samples(link):
    sent = Transmission(link, 7, 10, 64e3, freq_hz=15e3)
    samples = _with_tones(samples_of(sent.source()), 1.5, 13_900).real
    receiver = deepspace.telemetry_receiver(64e3, link, min_freq_hz=0)
    assert sent.recovered(collect(from_array(samples, 64e3), receiver, "frames")["frames"]) == 10


AUDIO = replace(BASE, modulation="baseband")


@pytest.mark.parametrize("tones_hz", [(50,), (60, 120, 180, 300), (1000,), (500,), (2741, 2760)])
def test_hum_and_whistles_in_baseband_audio(tones_hz):
    sent = Transmission(AUDIO, 4, 10, 64e3)
    samples = _with_tones(samples_of(sent.source()), 3, *tones_hz).real
    heard = decode(samples, 64e3, AUDIO)
    assert sent.recovered(heard["frames"]) == 10
    assert np.median([row["esn0_db"] for row in heard["symbols"]]) == approx(4, abs=0.5)


@pytest.mark.parametrize("filler", [0x00, 0x55, 0x7E])
def test_idle_frames_are_not_taken_for_a_whistle(filler):
    link = replace(AUDIO, convolutional="none", randomizer=False)
    rng = np.random.default_rng(0)
    frames = [rng.bytes(60) + bytes([filler]) * 163 for _ in range(20)]
    sent = Transmission(link, 12, 20, 64e3, frames=frames)
    assert sent.recovered(decode(samples_of(sent.source()).real, 64e3, link)["frames"]) == 20


@pytest.mark.parametrize(
    "link, seed",
    [(BASE, 17), (LINKS[1], 23), (LINKS[2], 25), (LINKS[3], 38), (AUDIO, 17), (AUDIO, 30)],
    ids=lambda value: getattr(value, "modulation", value),
)
def test_a_signal_that_begins_late_in_a_search_window(link, seed):
    """With these seeds the first glimpse is a false line, or the carrier passes for a spur."""
    before = noise(int(64e3 * np.random.default_rng(seed).uniform(5, 40)), seed + 99)
    esn0_db = [3, 1, 8, 20][seed % 4]
    sent = Transmission(link, esn0_db, 8, 64e3, freq_hz=1500 * (link != AUDIO), seed=seed)
    heard = decode(np.append(before, samples_of(sent.source())), 64e3, link)
    assert sent.recovered(heard["frames"]) == 8
    levels = [row["esn0_db"] for row in heard["symbols"] if row["locked"]]
    assert np.median(levels) == approx(esn0_db, abs=1)


@pytest.mark.parametrize(
    "link, symbol_rate, rate_hz_s, noise_s",
    [
        (BASE, 1500, 2, 5.5),
        (BASE, 1800, -2, 17.5),
        (BASE, 3000, 0.5, 18.5),
        (LINKS[2], 650, 1.6, 28),
    ],
    ids=lambda value: getattr(value, "modulation", value),
)
def test_a_drifting_signal_after_noise(link, symbol_rate, rate_hz_s, noise_s):
    """A long search window sees it coming, as a faint line at the wrong frequency."""
    link = replace(link, symbol_rate=symbol_rate)
    sent = Transmission(link, 6, 4, 48e3, freq_hz=2600, rate_hz_s=rate_hz_s)
    samples = np.append(noise(int(48e3 * noise_s), 1), samples_of(sent.source()))
    assert sent.recovered(decode(samples, 48e3, link)["frames"]) == 4
