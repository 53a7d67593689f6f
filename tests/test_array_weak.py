"""Arrays in which no antenna hears the signal alone, or there is no carrier to track."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.array import ArrayChannel
from gnuradio.deepspace.simulate.sources import feed_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from benchmarks.faults import LINKS

from .support import carrier, noise

LINK = replace(LINKS[3], symbol_rate=20, subcarrier_hz=500, frame_bytes=40)


@pytest.mark.parametrize("seed, rate_hz_s", [(0, 0.003), (2, 0.05)])
def test_sixteen_antennas_whose_sum_is_zero_decibels(seed, rate_hz_s):
    """Each carrier is near -1.6 dB-Hz."""
    sent = Transmission(replace(LINK, mod_index_rad=1.26), -12.04, 10, 2000, rate_hz_s=rate_hz_s)
    offsets = np.random.default_rng(seed).uniform(-0.004, 0.004, 16)
    sources = [
        replace(sent, freq_hz=130 + hz).source(seed=16 * seed + i) for i, hz in enumerate(offsets)
    ]
    heard = collect(
        feed_of(2000, *sources), deepspace.array_receiver(2000, 16, LINK), "frames", "antennas"
    )
    assert np.isfinite(heard["antennas"][0]["cn0_dbhz"]).sum() >= 14
    assert sent.recovered(heard["frames"]) >= 9


def test_noise_and_one_antenna_s_spur_are_not_the_array_s_carrier():
    antennas = [noise(200_000, i) + (i == 3) * carrier(2000, 100, -4, 300) for i in range(8)]
    heard = collect(
        [from_array(x, 2000) for x in antennas], deepspace.array_receiver(2000, 8, LINK), "antennas"
    )
    assert max(np.isfinite(row["cn0_dbhz"]).sum() for row in heard["antennas"]) < 4


@pytest.mark.parametrize(
    "modulation, shares", [("qpsk", (1, 1, 1, 1)), ("oqpsk", (1, 4, 2)), ("gmsk", (0.001, 1, 1))]
)
def test_any_modulation_is_combined_by_correlation(modulation, shares):
    link = replace(LINKS[0], modulation=modulation, symbol_rate=40e3, rolloff=0.5)
    sent = Transmission(link, 0, 40, 120e3, freq_hz=3e3, rate_hz_s=-2)
    receiver = deepspace.array_receiver(120e3, len(shares), link)
    heard = collect(
        feed_of(120e3, *ArrayChannel(sent, shares).sources()), receiver, "frames", "symbols"
    )
    assert sent.recovered(heard["frames"]) >= (38 if min(shares) >= 1 else 34)
    assert np.median([row["esn0_db"] for row in heard["symbols"] if row["locked"]]) > -0.5
