"""The track through the bridle's fades and the parachute's jolt."""

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of

from .support import noise

RATE = 4e3
T = np.arange(int(42 * RATE)) / RATE
# Two swings that are not in step, so that no fade is like the last.
SWING_HZ = 300 + 4 * T + 80 * np.sin(0.6 * T) + 15 * np.sin(0.9 * T + 1)


def tracked(freq_hz, cn0_dbhz, seed=0, **options):
    """The points' times, their errors (infinite if unlocked), and the points."""
    wave = np.exp(2j * np.pi * (np.cumsum(freq_hz) - freq_hz / 2) / RATE)
    samples = np.sqrt(10 ** (cn0_dbhz / 10) / RATE) * wave + noise(len(wave), seed)
    points = deepspace.track(samples.astype(np.complex64), RATE, **options).track
    t = np.array([p.t for p in points])
    heard = np.array([p.freq_hz if p.locked else np.inf for p in points])
    return t, abs(heard - np.interp(t, T, freq_hz)), points


@pytest.mark.parametrize("options", [{}, {"lag": 20}], ids=["recording", "live"])
def test_it_coasts_through_deep_fades(options):
    """The carrier swings between 1.5 and 26.5 dB-Hz every 10 s, and is lost for 4 s each time."""
    t, errors, points = tracked(SWING_HZ, 14 + 12.5 * np.cos(0.2 * np.pi * (T - 1)), **options)
    assert np.mean(errors < 10) > 0.85 and errors[np.isfinite(errors)].max() < 10
    deepest = [p for p, time in zip(points, t, strict=True) if abs(time % 10 - 6) < 0.3]
    assert all(p.phase_cycles is None for p in deepest)


def test_a_blackout_is_no_fade():
    t, errors, _ = tracked(SWING_HZ, np.where(abs(T % 14 - 7) < 1.5, -200, 26))
    assert np.isinf(errors[abs(t % 14 - 7) < 1]).all()
    assert errors[abs(t % 14 - 7) > 2].max() < 2


def test_a_jolt_within_a_fade_gives_no_wrong_point():
    freq_hz = 100 + 40 * T + 70 * np.maximum(T - 16.2, 0) * np.exp(-T / 60)
    _, errors, _ = tracked(freq_hz - 1200, 14 + 12.5 * np.cos(0.2 * np.pi * (T - 1)), 1)
    assert errors[np.isfinite(errors)].max() < 10


@pytest.mark.parametrize("seed", range(4))
def test_no_wrong_point_at_the_parachutes_jolt(seed):
    """At 12 dB-Hz, and 20 points a second. The corner itself is left unlocked."""
    sent = scenario("parachute", 12, 24, seed, tones=False, sample_rate=1e4)
    points = deepspace.track(samples_of(sent.source(1e4)), 1e4, interval=0.05).track
    errors = [abs(p.freq_hz - sent.freq_at(p.t)) for p in points if p.locked]
    assert max(errors) < 10 and len(errors) > 0.93 * len(points)
