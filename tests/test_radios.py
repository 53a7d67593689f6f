"""Live input, from a stand-in that tags as gr-uhd does. No driver is ever asked for a device."""

import numpy as np
import pytest
from gnuradio import blocks, gr, soapy, uhd
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.recordings import open_recording
from gnuradio.deepspace.simulate.array import ArrayChannel
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from .support import carrier, cli, noise, tag

EPOCH, CENTRE = 1_900_000_000, 2.2e9


class StandIn(gr.hier_block2):
    """Each channel is a list of (first sample, samples, centre). It notes the settings it is
    given."""

    def __init__(self, rate, *channels, tagged_rate=None):
        super().__init__(
            "stand_in", gr.io_signature(0, 0, 0), gr.io_signature(len(channels), len(channels), 8)
        )
        self.rate, self.calls = rate, []
        true_rate = tagged_rate or rate
        for port, runs in enumerate(channels):
            tags, at = [], 0
            for first, samples, centre in runs:
                whole, part = divmod(first / true_rate, 1)
                stamp = tag(at, "rx_time", (EPOCH + int(whole), part))
                tags += [stamp, tag(at, "rx_rate", float(true_rate)), tag(at, "rx_freq", centre)]
                at += len(samples)
            self.connect(
                blocks.vector_source_c(np.concatenate([run[1] for run in runs]), tags=tags),
                (self, port),
            )

    def __getattr__(self, name):
        if name in ("get_samp_rate", "get_sample_rate"):
            return lambda *_: self.rate
        if name.startswith("set_"):
            return lambda *values: self.calls.append((name, *values))
        return super().__getattr__(name)


@pytest.fixture
def attach(monkeypatch):
    def use(radio):
        monkeypatch.setattr(uhd, "usrp_source", lambda *_: radio)
        monkeypatch.setattr(soapy, "source", lambda *_: radio)
        return ["--sample-rate", radio.rate, "--centre-freq", "2.2G"]

    return use


def test_track_keeps_time_and_frequency_across_an_overflow_and_a_retune(attach, tmp_path):
    samples = 0.1 * (carrier(1e4, 12, 35, 1000, 50) + noise(120_000))
    retuned = samples[83_456:] * carrier(1e4, 3.6544, 40, -1500)
    radio = StandIn(
        1e4,
        [
            (0, samples[:30_000], CENTRE),
            (41_234, samples[41_234:83_456], CENTRE),
            (83_456, retuned, CENTRE + 1500),
        ],
    )
    result = cli(
        "track", "--usrp", "serial=1", *attach(radio), "--gain", 30, "--record", tmp_path / "raw"
    )
    locked = [p for p in result["track"] if p["locked"]]
    assert len(locked) >= 21 and all(abs(p["freq_hz"] - 1000 - 50 * p["t"]) < 1 for p in locked)
    assert (result["faults"]["dropped"], result["faults"]["retunes"]) == (11_234, 1)
    assert {("set_gain", 30, 0), ("set_center_freq", CENTRE, 0)} <= set(
        radio.calls[:2] + radio.calls[-1:]
    )
    kept = open_recording(tmp_path / "raw")
    assert (kept.length, kept.start_time.timestamp(), kept.centre_hz) == (120_000, EPOCH, CENTRE)


def test_a_rate_tag_that_differs_is_honoured(attach):
    samples = 0.1 * (carrier(10_400, 10, 35, 2000, 50) + noise(104_000))
    radio = StandIn(1e4, [(0, samples, CENTRE)], tagged_rate=10_400)
    track = cli("track", "--soapy", "driver=x", *attach(radio), "--gain", 9)["track"]
    assert len(track) == 20 and all(abs(p["freq_hz"] - 2000 - 50 * p["t"]) < 1 for p in track)
    assert ("set_gain", 0, 9) in radio.calls


def test_an_overflow_on_one_channel_of_an_array(attach):
    sent = Transmission(load_link("jwst"), 3.5, 10, 200e3, freq_hz=2e3)
    a, b = (samples_of(source) for source in ArrayChannel(sent, (1, 1)).sources())
    radio = StandIn(
        200e3, [(0, a, CENTRE)], [(0, b[:300_000], CENTRE), (371_113, b[371_113:], CENTRE)]
    )
    frames = cli(
        "decode", "--usrp", "serial=1", "--radio-channels", 2, *attach(radio), "--link", "jwst"
    )["frames"]
    assert [f["t"] for f in frames] == approx(
        [f["t"] for f in sent.truth()["frames"]], abs=1 / 8000
    )
