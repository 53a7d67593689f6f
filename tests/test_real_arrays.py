"""Arrays whose antennas are not all sound."""

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx
from scipy import signal

from benchmarks.matrix import LINKS

from .support import carrier, noise, through

RATE = 8e3


@pytest.mark.parametrize("cn0_dbhz", [25, 35, 45])
def test_a_bare_carrier_gives_no_delay(cn0_dbhz):
    t = np.arange(480_000) / RATE
    cycles = 300 * t + 1.5 * t**2 - 0.02 * t**3
    wave = carrier(RATE, 60, cn0_dbhz, 0) * np.exp(2j * np.pi * cycles)
    result = deepspace.track(np.array([wave * 1j**k + noise(len(t), k) for k in range(3)]), RATE)
    assert [a["delay_s"] or 0 for a in result.antennas] == [0, 0, 0]
    ratios = [
        (p.mean_freq_hz - np.diff(np.interp([p.t - 0.25, p.t + 0.25], t, cycles))[0] * 2)
        / p.sigma_hz
        for p in result.track[1:-1]
    ]
    assert 0.7 < np.sqrt(np.mean(np.square(ratios))) < 1.4


@pytest.mark.parametrize("broken, spur_dbhz, spur_hz_s", [(0, 35, -3), (2, 28, 1), (1, 45, 2.5)])
def test_an_antenna_with_only_a_drifting_spur_is_left_out(broken, spur_dbhz, spur_hz_s):
    lines = [carrier(RATE, 40, 28, 300, 2) * 1j**k for k in range(3)]
    lines[broken] = carrier(RATE, 40, spur_dbhz, 2300, spur_hz_s)
    result = deepspace.track(np.array([x + noise(len(x), k) for k, x in enumerate(lines)]), RATE)
    points = [p for p in result.track if p.locked]
    assert len(points) >= 76 and max(abs(p.freq_hz - 300 - 2 * p.t) for p in points) < 1
    assert result.antennas[broken]["weight"] == 0
    assert [note.split(" was left out")[0] for note in result.notes] == [f"antenna {broken}"]


@pytest.mark.parametrize("levels_db", [(6, 0, -3, -6), (3, 3, -8), (5, 1)])
def test_antennas_behind_narrow_filters_add_up(levels_db):
    """The gain that is reported lies within 0.7 dB of what the demodulator finds."""
    link, rate = LINKS["qpsk"], 32e3
    clean = samples_of(Transmission(link, 0, 16, rate, freq_hz=200, noise=False).source())
    rows = []
    for k, level_db in enumerate(levels_db):
        band = signal.butter(8, 1900 + 200 * k, fs=rate, output="sos")
        heard = clean * 10 ** (level_db / 20) * 1j**k + noise(len(clean), k)
        rows.append(3**k * signal.sosfiltfilt(band, heard) + 1e-3 * noise(len(clean), 9 + k))
    best, array = (
        deepspace.decode(rows[0], rate, link),
        deepspace.decode(np.array(rows), rate, link),
    )
    gain_db = array.esn0_db - best.esn0_db
    assert len(array.frames) >= 15 and gain_db > 0
    assert array.array["gain_db"] == approx(gain_db, abs=0.7)


def test_the_combiner_recovers_from_a_loud_second():
    wave = carrier(2e4, 20, 35, 500, 1)
    inputs = [wave * 1j**k + noise(len(wave), k) for k in range(3)]
    for samples in inputs:
        samples[100_000:120_000] *= 1000
    combined = through(deepspace.array_combiner(2e4, inputs=3, symbol_rate=1000), inputs, "c")[0]
    late = combined[200_000:]
    assert 10 * np.log10(abs(late.mean()) ** 2 / late.var() * 2e4) == approx(39.8, abs=0.5)
