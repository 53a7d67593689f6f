"""What goes wrong at a station costs only the frames that it touches."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from benchmarks.faults import BASE, FAULTS, LINKS, with_radar, with_static, with_tones

from .support import decode, noise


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
    samples = with_tones(samples_of(sent.source()), 1.5, 13_900).real
    receiver = deepspace.telemetry_receiver(64e3, link, min_freq_hz=0)
    assert sent.recovered(collect(from_array(samples, 64e3), receiver, "frames")["frames"]) == 10


AUDIO = replace(BASE, modulation="baseband")


@pytest.mark.parametrize("tones_hz", [(50,), (60, 120, 180, 300), (1000,), (500,), (2741, 2760)])
def test_hum_and_whistles_in_baseband_audio(tones_hz):
    sent = Transmission(AUDIO, 4, 10, 64e3)
    samples = with_tones(samples_of(sent.source()), 3, *tones_hz).real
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


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.modulation)
@pytest.mark.parametrize("spoil", [with_radar, with_static])
def test_pulses_cost_few_frames_at_one_decibel(link, spoil):
    sent = Transmission(link, 1, 40, 64e3, freq_hz=1500, rate_hz_s=2)
    assert sent.recovered(decode(spoil(samples_of(sent.source())), 64e3, link)["frames"]) >= 38


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.modulation)
@pytest.mark.parametrize("esn0_db", [5, 25])
def test_an_image_or_dc_is_never_the_signal(link, esn0_db):
    """Not before the signal, in it, or after it. The image is at -21 dB."""
    sent = Transmission(link, esn0_db, 4, 64e3, freq_hz=7000)
    samples = np.concatenate([noise(300_000, 1), samples_of(sent.source()), noise(300_000, 2)])
    heard = decode(samples + 0.089 * np.conj(samples) + 0.5, 64e3, link)
    assert sent.recovered(heard["frames"]) == 4
    assert all(abs(row["freq_hz"] - 7000) < 20 for row in heard["carrier"] if row["locked"])


@pytest.mark.parametrize("ones, filled", [(0.2, 223), (0.05, 223), (0.5, 40), (0.9, 150)])
def test_unbalanced_data_on_the_carrier(ones, filled):
    """Without a randomiser or a convolutional code; the rest of each frame is zeros."""
    link, rng = replace(LINKS[1], convolutional="none", randomizer=False), np.random.default_rng(0)
    frames = [
        np.packbits(rng.random(8 * filled) < ones).tobytes().ljust(223, b"\0") for _ in range(20)
    ]
    sent = Transmission(link, 8, 20, 64e3, freq_hz=1500, rate_hz_s=1, frames=frames)
    assert sent.recovered(decode(samples_of(sent.source()), 64e3, link)["frames"]) >= 18
