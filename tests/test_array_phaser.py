"""Antennas that are phased on a track: the array in front of `track` and `edl`."""

import numpy as np
import pytest
from gnuradio import deepspace
from pytest import approx

from .support import carrier, cli, noise, saved

RATE = 4e3
TONES = ["--tone-base", 300, "--tone-spacing", 20, "--tone-count", 32]


def received(command, folder, signals, *more):
    """Each antenna gets a phase, a gain and noise of its own."""
    paths = [
        saved(folder, 3**i * (x * np.exp(2.4j * i) + noise(len(x), i)), f"{i}.cf32")
        for i, x in enumerate(signals)
    ]
    return cli(command, *paths, "--sample-rate", RATE, *more)


def errors_hz(result, freq_hz, rate_hz_s):
    return np.array(
        [
            abs(p["freq_hz"] - freq_hz - rate_hz_s * p["t"]) if p["locked"] else np.inf
            for p in result["track"]
        ]
    )


def test_four_antennas_hear_a_lander_that_none_hears_alone(tmp_path):
    """Eq. 5 written out, at 7 dB-Hz each. The deceleration grows to 100 Hz/s."""
    t = np.arange(int(60 * RATE)) / RATE
    freq = 700 - np.cumsum(3 + 100 * (t / 60) ** 4) / RATE
    indices = np.random.default_rng(1).integers(32, size=6)
    subcarrier = np.cumsum(300 + 20.0 * indices[(t // 10).astype(int)]) / RATE
    phase = 2 * np.pi * np.cumsum(freq) / RATE + np.radians(48) * np.sign(
        np.sin(2 * np.pi * subcarrier + 0.1)
    )
    offsets = [0, 0.9, -0.7, 0.3]
    signals = [np.sqrt(10**0.7 / RATE) * np.exp(1j * (phase + 2 * np.pi * f * t)) for f in offsets]
    result = received("edl", tmp_path, signals, *TONES)
    assert [tone["index"] for tone in result["tones"]] == indices.tolist()
    assert all(
        p["locked"] and abs(p["freq_hz"] - np.interp(p["t"], t, freq)) < 1 for p in result["track"]
    )
    assert [a["offset_hz"] for a in result["antennas"]] == approx(offsets, abs=0.02)
    assert np.median([p["cn0_dbhz"] for p in result["track"]]) == approx(9.5, abs=0.7)


def test_noise_is_not_phased_into_a_carrier(tmp_path):
    result = received("edl", tmp_path, np.zeros((4, int(40 * RATE))), *TONES)
    assert not result["tones"] and not any(p["locked"] for p in result["track"])
    assert [a["cn0_dbhz"] for a in result["antennas"]] == [None] * 4


def test_unequal_stations_far_apart_in_frequency(tmp_path):
    levels, offsets = [22, 28, 25], [0, 430.3, -611.0]
    signals = [carrier(RATE, 20, x, 200 + f, 7) for x, f in zip(levels, offsets, strict=True)]
    result = received("track", tmp_path, signals)
    assert errors_hz(result, 200, 7).max() < 0.3
    assert [a["offset_hz"] for a in result["antennas"]] == approx(offsets, abs=0.1)
    assert [a["cn0_dbhz"] for a in result["antennas"]] == approx(levels, abs=0.7)
    assert result["array"]["gain_db"] == approx(2.44, abs=0.5)


@pytest.mark.parametrize("offset_hz", [0, 2.5, 40, 900])
def test_a_steady_carrier_in_a_short_recording(offset_hz, tmp_path):
    signals = [carrier(RATE, 5, 30, 600 + i * offset_hz) for i in range(2)]
    result = received("track", tmp_path, signals)
    assert errors_hz(result, 600, 0).max() < 0.3
    assert np.median([p["cn0_dbhz"] for p in result["track"]]) == approx(33, abs=0.6)


def test_eight_antennas_of_1_dbhz(tmp_path):
    signals = [carrier(RATE, 60, 1, 600 + 0.1 * i, 0.2) for i in range(8)]
    assert np.mean(errors_hz(received("track", tmp_path, signals), 600, 0.2) < 0.3) > 0.95


def test_no_noise_at_all():
    signals = [1e-9 * carrier(RATE, 6, 30, 600 + i, 3) for i in range(2)]
    track = deepspace.track(np.array(signals), RATE).track
    assert len(track) >= 12 and all(abs(p.freq_hz - 3 * p.t - 600) < 0.1 for p in track)


@pytest.mark.parametrize("broken", [0, 2])
def test_an_antenna_with_a_spur_and_no_signal(broken, tmp_path):
    signals = [carrier(RATE, 40, 20, 500 + 0.4 * i, -6) for i in range(3)]
    signals[broken] = carrier(RATE, 40, 35, -777)
    result = received("track", tmp_path, signals)
    assert errors_hz(result, 500, -6).max() < 1
    assert result["antennas"][broken]["weight"] < 0.02
    assert np.median([p["cn0_dbhz"] for p in result["track"]]) == approx(23, abs=0.6)


def test_outages_of_one_antenna_and_of_all(tmp_path):
    t = np.arange(int(60 * RATE)) / RATE
    signals = [carrier(RATE, 60, 24, 300 + 2 * i, 5) * (abs(t - 40) > 3) for i in range(3)]
    signals[0] = signals[0] * (abs(t - 15) > 5)
    result = received("track", tmp_path, signals)
    times, errors = np.array([p["t"] for p in result["track"]]), errors_hz(result, 300, 5)
    assert errors[abs(times - 40) > 3.5].max() < 0.5
    assert np.isinf(errors[abs(times - 40) < 2]).all()
    assert np.median([p["cn0_dbhz"] for p in result["track"][-20:]]) == approx(28.8, abs=0.6)


def test_predicts_are_taken_out_before_the_search(tmp_path):
    (table := tmp_path / "doppler.csv").write_text("t,freq_hz\n0,-1500\n40,1500\n")
    signals = [carrier(RATE, 40, 2, -1497 + 0.2 * i, 75) for i in range(4)]
    result = received("track", tmp_path, signals, "--predict", table)
    assert np.mean(errors_hz(result, -1497, 75) < 0.3) > 0.95


def test_what_it_refuses():
    with pytest.raises(ValueError, match="with no link"):
        deepspace.array_receiver(1e5, 2, "jwst", tracking={})
    with pytest.raises(ValueError, match="inputs must be from 1 to 16"):
        deepspace.array_phaser(1e5, 17)
    assert deepspace.array_phaser(1e6, 7).lag_s() == 4
