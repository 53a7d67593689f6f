"""The tracker and the tone receiver, in scenes that once gave a confident wrong answer."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.simulate.channel import Channel, Realisation
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.scoring import is_right
from gnuradio.deepspace.simulate.telemetry import Transmission
from scipy import signal

from benchmarks.matrix import LINKS, SLOW

from .support import carrier, cli, noise, shared

RATE = 1e4


def locked(samples, rate=RATE, **options):
    return [p for p in deepspace.track(samples, rate, **options).track if p.locked]


def worst_hz(points, freq_hz, rate_hz_s=0.0):
    return max(abs(p.freq_hz - freq_hz - rate_hz_s * p.t) for p in points)


def telemetry(link, cn0_dbhz, seconds, rate=RATE, **more):
    esn0_db = cn0_dbhz - 10 * np.log10(link.symbol_rate)
    return samples_of(Transmission(link, esn0_db, 4, rate, seconds, **more).source())


@pytest.mark.parametrize("symbol_rate, degrees", [(10, 55), (10, 60), (14, 58), (20, 60)])
def test_slow_data_on_a_subcarrier_do_not_draw_the_track(symbol_rate, degrees):
    link = replace(SLOW, symbol_rate=symbol_rate, mod_index_rad=np.radians(degrees))
    samples = telemetry(link, 28.6, 30, 2e4, freq_hz=700, rate_hz_s=-0.8, seed=degrees)
    points = locked(samples, 2e4)
    assert len(points) >= 57 and worst_hz(points, 700, -0.8) < 2


@pytest.mark.parametrize("width_hz, order", [(500, 4), (500, 10), (250, 6), (1000, 6)])
def test_noise_behind_a_narrow_filter_gives_no_lock(width_hz, order):
    band = signal.butter(order, width_hz / 2, fs=RATE, output="sos")
    samples = signal.sosfilt(band, noise(400_000, order)) * carrier(RATE, 40, 40, 800)
    result = deepspace.track(samples + 1e-3 * noise(400_000, 99), RATE)
    assert not any(p.locked for p in result.track) and "--link" in result.notes[0]


@pytest.mark.parametrize("cn0_dbhz", [26, 35, 50])
def test_slow_bpsk_gives_its_carrier_or_nothing(cn0_dbhz):
    link = replace(LINKS["bpsk"], symbol_rate=100)
    samples = telemetry(link, cn0_dbhz, 30, freq_hz=900, rate_hz_s=0.5)
    result = deepspace.track(samples, RATE)
    assert result.notes and all(
        abs(p.freq_hz - 900 - p.t / 2) < 2 for p in result.track if p.locked
    )
    assert not locked(samples, max_rate=1300)  # which asks for a line


def test_a_real_bpsk_recording_is_tracked_by_its_data():
    path = shared("by701.wav")
    result, decoded = cli("track", path), cli("decode", path, "--link", "by70-1")
    pairs = [
        (a["freq_hz"], b["freq_hz"])
        for a, b in zip(result["track"], decoded["track"], strict=True)
        if a["locked"] and b["locked"]
    ]
    assert len(pairs) > 15 and np.abs(np.diff(pairs)).max() < 10
    assert any("bpsk" in note for note in result["notes"])


@pytest.mark.parametrize("seed", range(3))
def test_lock_returns_within_a_second_of_lost_samples(seed):
    link = replace(SLOW, symbol_rate=100)
    samples = telemetry(link, 42, 20, 2e4, freq_hz=1234.5, seed=seed)
    points = locked(np.delete(samples, 100_000 + np.arange(1001)), 2e4)
    assert len(points) >= 38 and worst_hz(points, 1234.5) < 5


@pytest.mark.parametrize("seed, rate_hz_s", [(0, 1.5), (1, -1.5), (2, 0.7), (3, 4)])
def test_a_carrier_keeps_its_line_across_an_equal_spur(seed, rate_hz_s):
    start_hz = 1000 - 20 * rate_hz_s
    lines = carrier(RATE, 40, 30, start_hz, rate_hz_s) + 1j**seed * carrier(RATE, 40, 30, 1000)
    points = locked(lines + noise(400_000, seed))
    assert len(points) >= 76 and worst_hz(points, start_hz, rate_hz_s) < 2


def test_spurs_that_come_and_go_never_fill_the_list():
    """Sixty spurs, 20 s each and three at a time, and then the carrier where the first one was."""
    rate, seconds = 4e3, 440
    samples = noise(int(rate * seconds))
    for k in range(60):
        spur = carrier(rate, 20, 30 + k % 7, -1500 + 50 * (23 * k % 60))
        samples[int(rate * k * 20 / 3) :][: len(spur)] += spur
    samples[int(rate * 410) :] += carrier(rate, 30, 27, -1500, 1)
    points = [p for p in locked(samples, rate, lag=30) if p.t > 411]
    assert len(points) >= 55 and worst_hz(points, -1910, 1) < 2


@pytest.mark.parametrize(
    "cn0_dbhz, channel",
    [
        (15, Channel(spin_hz=0.1, spin_rad=1.0, spin_db=2)),
        (15, Channel(spin_hz=0.3, spin_rad=0.7)),
        (30, Channel(linewidth_hz=0.05)),
        (45, Channel(linewidth_hz=0.01, wander_hz=0.05)),
    ],
)
def test_sigmas_hold_under_spin_and_phase_noise(cn0_dbhz, channel):
    """Some 200 means give the ratio within 6%."""
    ratios, t = [], np.arange(400_000) / 4e3
    for seed in range(3):
        gain = Realisation(channel, seed, seed).gain(t)
        cycles = 300 * t + 0.25 * t**2 + np.unwrap(np.angle(gain)) / (2 * np.pi)
        samples = carrier(4e3, 100, cn0_dbhz, 300, 0.5) * gain + noise(len(t), seed)
        for p in locked(samples, 4e3, interval=1):
            true_hz = np.diff(np.interp([p.t - 0.5, p.t + 0.5], t, cycles))[0]
            ratios += [(p.mean_freq_hz - true_hz) / p.sigma_hz] if p.sigma_hz else []
    assert len(ratios) > 50 and 0.7 < np.sqrt(np.mean(np.square(ratios))) < 1.4


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "channel", [Channel(echo=0.9, echo_delay_s=190e-6), Channel(agc_step_db=30, agc_period_s=7)]
)
def test_a_landing_is_right_or_unsure(channel, seed):
    doppler = [0, 60], [2000, 3300]  # through the echo's null at 2632 Hz
    lander = scenario("cruise", 28, 60, seed, doppler=doppler, channel=channel)
    result = deepspace.decode_tones(samples_of(lander.source(6e4)), 6e4)
    points = [p for p in result.track if p.locked]
    assert len(points) > 30 and worst_hz(points, 2000, 1300 / 60) < 10
    assert all(is_right(lander, vars(t)) for t in result.tones if t.confidence > 0.99)
