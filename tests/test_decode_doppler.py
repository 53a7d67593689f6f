"""Frames and Doppler from one run, and telemetry in a channel that changes."""

import time
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace import _native
from gnuradio.deepspace.links import link_text
from gnuradio.deepspace.simulate.channel import Channel
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from benchmarks import matrix
from benchmarks.matrix import LINKS

from .support import cli, decode, noise, saved, shared

RATE = 32e3
COURSE = np.polynomial.Polynomial([250, -3, 0.01])


def pass_of(link, seconds, **more):
    times = np.linspace(0, seconds, 2001)
    sent = Transmission(link, 4, 16, RATE, seconds, doppler=(times, COURSE(times)), **more)
    return sent, samples_of(sent.source())


def mean_errors(track, interval_s):
    cycles = COURSE.integ()
    means = [p for p in track if p["sigma_hz"]]
    t = np.array([p["t"] for p in means])
    true_hz = (cycles(t + interval_s / 2) - cycles(t - interval_s / 2)) / interval_s
    return [p["mean_freq_hz"] for p in means] - true_hz, np.array([p["sigma_hz"] for p in means])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("name", LINKS)
def test_doppler_is_within_3_mhz(name):
    """98 means give the ratio to sigma within 9%. The clock is off, as a real one is."""
    _, samples = pass_of(LINKS[name], 200, clock_ppm=30)
    result = deepspace.decode(samples, RATE, LINKS[name], interval=2)
    errors, sigmas = mean_errors([vars(p) for p in result.track], 2)
    assert len(errors) >= 97 and len(result.frames) >= 191
    assert rms(errors) < 3e-3 and 0.7 < rms(errors / sigmas) < 1.4
    assert len({p.arc for p in result.track}) == 1


def test_the_files_and_the_predicts(tmp_path):
    link = tmp_path / "link.yaml"
    link.write_text(link_text(LINKS["oqpsk"].as_dict()))
    table = tmp_path / "predicts.csv"
    table.write_text("t,freq_hz\n0,240\n30,170\n")
    path = saved(tmp_path, pass_of(LINKS["oqpsk"], 20)[1])
    words = path, "--sample-rate", RATE, "--link", link, "--interval", 1, "--predict", table
    track = cli("decode", *words, "--out", tmp_path / "out", "--station", "Dish")["track"]
    errors, _ = mean_errors(track, 1)
    assert len(errors) >= 18 and rms(errors) < 0.01
    assert [p["freq_hz"] for p in track] == approx(COURSE(np.arange(20) + 0.5), abs=0.1)
    tdm = (tmp_path / "out/track.tdm").read_text()
    assert "PARTICIPANT_2 = Dish" in tdm and tdm.count("RECEIVE_FREQ_2") == len(errors)
    assert len((tmp_path / "out/track.csv").read_text().splitlines()) == 21
    alone = cli("track", *words)["track"]
    assert [p["mean_freq_hz"] for p in alone] == approx([p["mean_freq_hz"] for p in track])


def test_the_loops_agree_with_the_tracker_on_a_real_pass():
    path = shared("noaa_poes.wav")
    ours, theirs = cli("decode", path, "--link", "noaa-poes")["track"], cli("track", path)["track"]
    pairs = [(a["mean_freq_hz"], b["mean_freq_hz"]) for a, b in zip(ours, theirs, strict=True)]
    apart = [a - b for a, b in pairs if a and b]
    assert len(apart) >= 7 and rms(apart) < 0.03


def test_fsk_has_no_doppler(tmp_path):
    link = replace(LINKS["bpsk"], modulation="fsk")
    samples = samples_of(Transmission(link, 15, 4, RATE).source())
    assert deepspace.decode(samples, RATE, link).track == []
    with pytest.raises(ValueError, match="no coherent carrier"):
        deepspace.track(samples, RATE, link=link)


def test_bpsk_is_held_through_fading():
    """Against a receiver that is told the channel. Some 100 frames give the share within 4%."""
    cells = [matrix.Cell("decode", "bpsk", "rician", 1, seed) for seed in range(12)]
    score = sum(map(matrix.run, cells), matrix.Score())
    assert score.delivered > 0.85 * score.possible and score.false == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_line_that_crosses_the_carrier_costs_only_the_frames_there(seed):
    link, rate_hz_s = LINKS["pcm/psk/pm"], 5 * (-1) ** seed
    spur = 400 - 7.3 * rate_hz_s, 4 + 36 + 3 - 3, rate_hz_s
    sent = Transmission(link, 4, 14, RATE, freq_hz=400, seed=seed, channel=Channel(spurs=[spur]))
    frames = decode(samples_of(sent.source()), RATE, link)["frames"]
    assert sent.recovered(frames) == len(frames) >= 11


@pytest.mark.parametrize("name", ["pcm/psk/pm", "bpsk"])
@pytest.mark.parametrize("factor", [2, 4, 0.3])
def test_a_change_of_rate_unlocks_the_symbols_and_is_named(name, factor):
    link = replace(LINKS[name], symbol_rate=1000)
    before = Transmission(link, 12, 3, RATE, freq_hz=400)
    after = replace(before, link=replace(link, symbol_rate=1000 * factor), duration_s=25, frames=[])
    after.esn0_db = 12 - 10 * np.log10(factor)
    samples = np.concatenate([samples_of(each.source()) for each in (before, after)])
    late = [row for row in decode(samples, RATE, link)["symbols"] if row["t"] > before.length_s + 2]
    spans = np.diff([row["t"] for row in late]) * [row["locked"] for row in late[:-1]]
    assert spans.sum() < 0.5
    result = deepspace.decode(samples, RATE, link)
    assert len(result.frames) == 3 and "The frames stop at 12.4 s" in result.diagnosis["message"]


@pytest.mark.parametrize("name", ["pcm/pm/nrz", "pcm/pm/bi-phase"])
def test_a_stronger_spur_beside_the_carrier_gives_no_point(name):
    """The symbol clock locks on the spur too, but the data are not in quadrature to it."""
    cells = [matrix.Cell("decode", name, "crossing spur", 1, seed) for seed in (100, 101)]
    score = sum(map(matrix.run, cells), matrix.Score())
    assert score.wrong_points == 0 and score.locked > 0


@pytest.mark.parametrize("name", ["pcm/psk/pm", "bpsk", "qpsk"])
def test_an_array_gives_the_doppler_of_its_first_antenna(name):
    """The others are up to 5 Hz off it. 15 means give the ratio within 20%."""
    score = matrix.run(matrix.Cell("decode", name, "white", 3, 100))
    assert score.locked == score.points and score.error_ratio < 1.8


def test_a_new_link_loses_nothing_of_the_old_one():
    """The decoder is still behind when the link changes, and an odd count of symbols has passed."""
    old, new = (Transmission(LINKS[name], 8, 3, RATE, freq_hz=300) for name in ("bpsk", "qpsk"))
    first = np.append(samples_of(old.source()), noise(8))
    receiver = deepspace.telemetry_receiver(RATE, old.link, repaired=True)

    class Switch(gr.sync_block):
        def __init__(self):
            super().__init__("switch", [np.complex64], [np.complex64])

        def work(self, inputs, outputs):
            left = len(first) - self.nitems_read(0)
            if left == 0:
                while receiver.demodulator.nitems_read(0) < len(first) - 1:
                    time.sleep(0.01)
                receiver.set_link(new.link)
            count = min(len(inputs[0]), left) if left > 0 else len(inputs[0])
            outputs[0][:count] = inputs[0][:count]
            return count

    graph, switch, sink = gr.top_block(), Switch(), blocks.message_debug()
    source = blocks.vector_source_c(np.append(first, samples_of(new.source())))
    graph.connect(source, switch, receiver)
    graph.msg_connect(receiver, "frames", sink, "store")
    graph.run()
    frames = [_native.row_of(sink.get_message(i))["hex"] for i in range(sink.num_messages())]
    assert frames == [frame.hex() for frame in old.frames + new.frames]


def test_blind_fsk_follows_new_frequency_limits():
    link = replace(LINKS["bpsk"], modulation="fsk", symbol_rate=1000)
    samples = samples_of(Transmission(link, 20, 2, RATE, freq_hz=6000).source())

    def locks(*limits):
        demodulator = _native._Demodulator(RATE, modulation="fsk", symbol_rate=1000)
        demodulator.set_frequency_limits(*limits)
        return any(row.locked for row in demodulator.push(samples, True)[1])

    assert locks(3000, 9000) and not locks(-9000, -3000)
