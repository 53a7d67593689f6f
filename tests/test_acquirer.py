import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.models import edl
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from pytest import approx

from .support import carrier, noise, through


def test_frequency_and_rate_are_found_inside_a_cell():
    found = deepspace.acquire(carrier(1e5, 1, 35, -31234.5, 611.3) + noise(100_000), 1e5)
    assert found.freq_hz == approx(-31234.5 + 611.3 / 2, abs=0.3)
    assert found.rate_hz_s == approx(611.3, abs=1)
    assert found.cn0_dbhz == approx(35, abs=0.4)


def test_a_narrow_window_leaves_out_a_stronger_line():
    samples = carrier(1e5, 1, 25, 5100, -30) + carrier(1e5, 1, 60, 9000) + noise(100_000)
    found = deepspace.acquire(samples, 1e5, 10, 50, min_freq_hz=4800, max_freq_hz=5300)
    assert found.freq_hz == approx(5085, abs=1)


def test_the_carrier_is_told_from_stronger_sidebands():
    square = np.sign(np.sin(2 * np.pi * 3700.3 * np.arange(100_000) / 1e5))
    samples = carrier(1e5, 1, 30, 800, 200) * np.exp(1j * np.radians(68) * square) + noise(100_000)
    assert deepspace.acquire(samples, 1e5).freq_hz == approx(900, abs=2)
    assert abs(deepspace.acquire(samples, 1e5, use_symmetry=False).freq_hz - 900) == approx(
        3700, abs=2
    )


def test_misses_are_within_1_db_of_equation_8():
    """300 searches at a level where theory misses 28%; 1 dB either way is 8% and 54%."""
    rng, level, misses = np.random.default_rng(1), 13.8, 0
    for seed in range(300):
        freq, rate = rng.uniform(-3000, 3000), rng.uniform(-100, 100)
        found = deepspace.acquire(
            carrier(1e4, 1, level, freq, rate) + noise(10_000, seed), 1e4, 10, 100
        )
        misses += abs(found.freq_hz - freq - rate / 2) > 10
    theory = edl.Search(10, 1, 1000 * 81)
    assert theory.missed(level + 1) < misses / 300 < theory.missed(level - 1)


def test_the_threshold_keeps_its_false_alarm_probability():
    """Within a factor of two of 10%, over 400 searches."""
    alarms = [
        deepspace.acquire(noise(10_000, seed), 1e4, 10, 100, false_alarm=0.1).detected
        for seed in range(400)
    ]
    assert 0.05 < np.mean(alarms) < 0.2


def test_the_block_reports_each_segment_and_tags_only_a_carrier():
    samples = noise(30_000) + np.append(np.zeros(10_000), carrier(1e4, 2, 30, 1200))
    settings = {"max_rate_hz_s": 50, "false_alarm": 1e-4}
    rows = collect(from_array(samples, 1e4), deepspace.chirp_acquirer(1e4, **settings), "found")[
        "found"
    ]
    assert [row["locked"] for row in rows] == [False, True, True]
    passed, tags = through(deepspace.chirp_acquirer(1e4, **settings), [samples], "c")
    assert passed == approx(samples, abs=1e-6) and [t.offset for t in tags] == [10_000, 20_000]


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"resolution_hz": 1e-3, "periodograms": 100}, "limit"),
        ({"resolution_hz": 0.1, "max_rate_hz_s": 1e6}, "limit"),
        ({"min_freq_hz": 10, "max_freq_hz": -10}, "lowest frequency"),
        ({"false_alarm": 2}, "false_alarm"),
    ],
)
def test_impossible_searches_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        deepspace.chirp_acquirer(1e5, **settings)
