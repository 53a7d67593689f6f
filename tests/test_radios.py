"""Live input: from a stand-in that tags as gr-uhd does, and through the real SoapySDR library from
a driver of our own. No other driver is ever asked for a device."""

import json
import os
import subprocess
import time
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr, soapy, uhd
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.receivers import usrp_clock
from gnuradio.deepspace.receivers.radios import Radio, RadioFeed
from gnuradio.deepspace.recordings import open_recording
from gnuradio.deepspace.simulate.array import ArrayChannel
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from .support import ROOT, carrier, cli, noise, program, saved, tag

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
        if name in ("get_center_freq", "get_frequency"):
            return lambda *_: CENTRE
        if name == "get_usrp_info":
            return lambda *_: {"mboard_id": "X310"}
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
    assert {("set_gain", 30, 0), ("set_center_freq", CENTRE, 0)} <= {
        call for call in radio.calls if "time" not in call[0]
    }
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


class Clock:
    """Takes the place of the time module, so that waits take no time."""

    def __init__(self):
        self.utc = EPOCH + 0.3

    def time(self):
        return self.utc

    monotonic = time

    def sleep(self, seconds):
        self.utc += seconds


class Usrp(StandIn):
    """Keeps time by pulses, and refuses what UHD's B200mini and N210 refuse."""

    def __init__(self, clock, pulses=True, gps_error_s=0, **sensors):
        super().__init__(1e4, [(0, noise(10), CENTRE)])
        self.clock, self.pulses, self.sensors = clock, pulses, sensors
        self.gps_error_s, self.offset_s, self.pending = gps_error_s, -EPOCH, None
        self.sources = {}

    def get_num_mboards(self):
        return 1

    def get_clock_sources(self, board):
        return ["internal", "external", "gpsdo"]

    def get_time_sources(self, board):
        return ["none", "external", "gpsdo"]

    def set_clock_source(self, name, board):
        self.sources["clock"] = name

    def set_time_source(self, name, board):
        if name == self.sources.get("clock") == "external":
            raise ValueError("one input cannot be both")
        self.sources["time"] = name

    def get_mboard_sensor_names(self, board):
        return list(self.sensors)

    def get_mboard_sensor(self, name, board):
        second = int(self.clock.utc) + self.gps_error_s
        return SimpleNamespace(to_bool=lambda: self.sensors[name], to_int=lambda: second)

    def set_time_next_pps(self, stamp):
        self.pending = int(self.clock.utc) + 1, stamp.get_real_secs()

    def get_time_last_pps(self, board):
        if self.pending and self.clock.utc >= self.pending[0]:
            self.offset_s = self.pending[1] - self.pending[0]
        return uhd.time_spec(float(int(self.clock.utc) + self.offset_s if self.pulses else 0))


@pytest.fixture
def usrp(monkeypatch, attach):
    def feed(asked, **device):
        monkeypatch.setattr(usrp_clock, "time", clock := Clock())
        attach(radio := Usrp(clock, **device))
        return radio, RadioFeed(Radio("usrp", "type=b200", CENTRE, 1e4, **asked))

    return feed


@pytest.mark.parametrize("clock", ["internal", "external"])
def test_the_reference_does_not_set_the_time_source(clock, usrp):
    radio, feed = usrp({"clock": clock}, ref_locked=True)
    assert radio.sources == {"clock": clock} and feed.facts["time_source"] == "computer"
    assert feed.facts["radio"]["ref_locked"] is (clock == "external" or None)
    assert feed.first.notes == []


@pytest.mark.parametrize("source, said, offset_s", [("external", "pps", 0), ("gpsdo", "gps", 7)])
def test_time_is_taken_from_the_pulse_or_from_gps(source, said, offset_s, usrp):
    radio, feed = usrp({"time_source": source}, gps_locked=True, gps_error_s=7)
    assert (feed.facts["time_source"], radio.offset_s) == (said, offset_s)


@pytest.mark.parametrize(
    "asked, device, words",
    [
        ({"clock": "external"}, {"ref_locked": False}, "did not lock"),
        ({"clock": "atomic"}, {}, "use internal, external, gpsdo"),
        ({"time_source": "external"}, {"pulses": False}, "no external pulse"),
        ({"time_source": "gpsdo"}, {"gps_locked": False}, "no fix"),
        ({"time_source": "sundial"}, {}, "unknown time source"),
        ({"lo_hz": -1e9}, {}, "high-side LO must lie above"),
    ],
)
def test_what_is_not_there_is_not_claimed(asked, device, words, usrp):
    with pytest.raises(ValueError, match=words):
        usrp(asked, **device)


def test_a_reference_without_a_sensor_is_unconfirmed(usrp):
    _, feed = usrp({"clock": "external"})
    assert feed.facts["radio"]["ref_locked"] is None and "does not confirm" in feed.first.notes[0]


@pytest.mark.parametrize(
    "args, quiet",
    [("serial=1", False), ("type=x300", False), ("type=b200,serial=1", True), ("addr0=a", True)],
)
def test_arguments_that_make_uhd_broadcast_are_noted(args, quiet):
    assert (Radio("usrp", args, CENTRE, 1e6).searches() is None) == quiet


SOAPY_RATE = 20e6 / 667  # the nearest to 30,000 that the driver has


@pytest.fixture(scope="module")
def soapy_alone(tmp_path_factory):
    """Device arguments, and an environment in which SoapySDR finds no driver but ours."""
    root = tmp_path_factory.mktemp("soapy")
    (root / "plugins").mkdir()
    source, plugin = ROOT / "tests/cpp/soapy_driver.cc", root / "plugins/file_radio.so"
    subprocess.run(
        ["c++", "-std=c++17", "-shared", "-fPIC", source, "-lSoapySDR", "-o", plugin], check=True
    )
    wave = carrier(SOAPY_RATE, 10, 40, 2000, 50)
    file = saved(root, 0.1 * (wave + noise(len(wave))))
    paths = {"SOAPY_SDR_ROOT": str(root), "SOAPY_SDR_PLUGIN_PATH": str(plugin.parent)}
    return f"driver=file_radio,file={file}", {**os.environ, **paths}


def through_soapy(soapy_alone, more_args, *options):
    args, environment = soapy_alone
    asked = ["--sample-rate", "30k", "--centre-freq", 420_000_400, "--duration", 9, *options]
    return program("track", "--soapy", args + more_args, *asked, env=environment)


def start_of(result):
    return datetime.fromisoformat(result["input"]["start_time"]).timestamp()


def errors_hz(result, sign=1):
    locked = [p for p in result["track"] if p["locked"]]
    return np.array([(p["t"], sign * p["freq_hz"] - 2000 - 50 * p["t"]) for p in locked]).T


def test_soapy_with_a_clock_keeps_time_across_an_overflow(soapy_alone):
    more = f",gap_at=120000,gap=15000,epoch={EPOCH}"
    done = through_soapy(soapy_alone, more, "--lo", "8G", "--clock", "external", "--json")
    result = json.loads(done.stdout)
    assert (result["input"]["centre_hz"], result["input"]["sample_rate"]) == (8.42e9, SOAPY_RATE)
    assert (result["time_source"], start_of(result)) == ("radio", EPOCH)
    assert result["radio"]["overflows"] == 1 and result["radio"]["ref_locked"] is True
    assert (result["faults"]["dropped"], result["times_doubtful_from_s"]) == (15_000, None)
    t, errors = errors_hz(result)
    assert t.max() > 8 and errors == approx(0, abs=1)


def test_soapy_without_a_clock_marks_times_as_doubtful(soapy_alone):
    more = ",gap_at=120000,gap=15000,ref_locked=false"
    options = "--lo", "-8.84G", "--clock", "external"
    result = json.loads(through_soapy(soapy_alone, more, *options, "--json").stdout)
    assert result["time_source"] == "computer" and start_of(result) == approx(time.time(), abs=60)
    assert 3.97 < result["times_doubtful_from_s"] <= 120_000 / SOAPY_RATE
    assert result["input"]["centre_hz"] == 8.42e9  # from the high side, which mirrors the spectrum
    t, errors = errors_hz(result, -1)
    assert sum(t < 3.5) > 4 and errors[t < 3.5] == approx(0, abs=1)
    said = through_soapy(soapy_alone, more, *options).stdout
    assert "early by an unknown amount" in said and "does not confirm" in said


def test_a_frequency_out_of_the_radios_range_is_refused(soapy_alone):
    done = through_soapy(soapy_alone, "", "--centre-freq", "8.42G")
    assert done.returncode == 2 and "tuned to 1700.000000 MHz" in done.stderr


class B210(StandIn):
    """Unless its master clock was set by hand, a stream of two channels halves it, after which
    the same count of ticks is twice the time."""

    def __init__(self, obeys):
        gr.hier_block2.__init__(self, "b210", gr.io_signature(0, 0, 0), gr.io_signature(2, 2, 8))
        self.rate, self.calls, self.obeys = 1e4, [], obeys
        self.clock_hz, self.is_fixed = 40.96e6, False

    def get_usrp_info(self, channel):
        return {"mboard_id": "B210"}

    def get_clock_rate(self):
        return self.clock_hz

    def set_clock_rate(self, hz):
        assert hz <= 30.72e6
        self.clock_hz, self.is_fixed = hz, self.obeys

    def set_time_now(self, stamp, board):
        second = stamp.get_full_secs() * (1 if self.is_fixed else 2)
        tags = [tag(0, "rx_time", (second, 0.0)), tag(0, "rx_rate", self.rate)]
        for port in range(2):
            self.connect(blocks.vector_source_c(noise(20_000, port), tags=tags), (self, port))


@pytest.mark.parametrize("obeys", [True, False])
def test_a_b210_with_two_channels_keeps_its_date(obeys, attach):
    result = cli("track", "--usrp", "type=b200", "--radio-channels", 2, *attach(B210(obeys)))
    start = datetime.fromisoformat(result["input"]["start_time"])
    assert start.timestamp() == approx(time.time(), abs=120)
    assert any("the computer's clock was used" in text for text in result["warnings"]) != obeys


def test_a_driver_that_never_reports_overflows_is_not_said_to_have_none(attach):
    radio = StandIn(1e4, [(0, noise(20_000), CENTRE)])
    result = cli("track", "--soapy", "driver=plutosdr", *attach(radio))
    assert result["radio"]["overflows"] is None and "does not report" in result["warnings"][0]
