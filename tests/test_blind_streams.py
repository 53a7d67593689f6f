"""The blind receiver on a stream: its survey, changes of mode, and several signals."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.blind import stream, survey
from gnuradio.deepspace.blind.signal import Window
from gnuradio.deepspace.links import Link, ReedSolomon, load_link
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx
from scipy import signal

from .support import carrier, cli, noise, saved

RATE = 96e3
BPSK = Link(
    modulation="bpsk",
    symbol_rate=6000,
    convolutional="ccsds",
    reed_solomon=ReedSolomon(),
    frame_bytes=223,
    randomizer=True,
)


def pushed(samples, rate, piece=50_000, window=Window(), **settings):  # noqa: B008
    """Each port's messages, with the time in the input at which they came."""
    heard, done = {"frames": [], "link": []}, 0

    def publish(port, row):
        hexed = {"hex": row["data"].hex()} if port == "frames" else {}
        heard.setdefault(port, []).append({**row, **hexed, "came_s": done / rate})

    receiver = stream.BlindReceiver(rate, False, window, publish, **settings)
    while done < len(samples):
        done += receiver.push(samples[done : done + piece])
    receiver.finish()
    return heard


def test_the_survey_rests_in_white_noise_and_sees_a_weak_band():
    """The band is 10 dB under the noise, and a sixteenth as wide: 18 deviations."""
    samples = noise(1 << 20)
    assert not survey.holds_anything_new(survey.steps_of(samples, 1e5), None)
    assert not survey.holds_anything_new(survey.steps_of(samples.real, 1e5), None)
    samples += 0.08 * signal.resample(noise(1 << 16, 1), 1 << 20)
    assert survey.holds_anything_new(survey.steps_of(samples, 1e5), None)


def test_coloured_noise_and_a_spur_do_not_keep_the_analysis_busy(monkeypatch):
    lengths = []
    monkeypatch.setattr(stream, "readings", lambda samples, *_: lengths.append(len(samples)) or [])
    samples = signal.lfilter([1, 0.6], 1, noise(20_000_000)) + carrier(1e6, 20, 50, 1e5)
    assert not pushed(samples.astype(np.complex64), 1e6)["frames"]
    assert lengths == sorted(set(lengths)) and lengths[-1] == 1 << 22


@pytest.mark.parametrize(
    "changes",
    [
        {"symbol_rate": 12000},
        {"modulation": "pcm/psk/pm", "subcarrier_hz": 24000},
        {"convolutional": "none", "reed_solomon": None, "turbo": "1/2", "crc16": True},
    ],
    ids=["rate", "modulation", "coding"],
)
def test_a_change_in_mid_pass_costs_at_most_one_frame(changes):
    modes = [
        Transmission(link, 4, 8, RATE, freq_hz=3000, seed=seed)
        for seed, link in enumerate([BPSK, replace(BPSK, **changes)])
    ]
    heard = pushed(np.concatenate([samples_of(sent.source()) for sent in modes]), RATE)
    assert 15 <= sum(sent.recovered(heard["frames"]) for sent in modes) == len(heard["frames"])
    times = [frame["t"] for frame in heard["frames"]]
    assert times == sorted(times) and [row["signal"] for row in heard["link"]] == [0, 0]
    assert heard["frames"][0]["came_s"] < 4 * modes[0].frame_s + 2


def test_the_cut_of_the_input_does_not_matter():
    samples = samples_of(Transmission(BPSK, 4, 5, RATE, freq_hz=-2000, delay_s=1).source())
    a, b = (pushed(samples, RATE, piece)["frames"] for piece in (997, 300_000))
    assert len(a) == 5 and [(f["t"], f["hex"]) for f in a] == [(f["t"], f["hex"]) for f in b]


@pytest.fixture(scope="module")
def two_craft():
    """In 500 kHz, 3 dB apart."""
    strong = Transmission(load_link("jwst"), 6, 8, 500e3, freq_hz=-90e3)
    link = replace(BPSK, symbol_rate=8000)
    weak = Transmission(link, 3, 7, 500e3, strong.length_s, 60e3, seed=1)
    return samples_of(strong.source()) + samples_of(weak.source(noise=False)), strong, weak


def test_every_signal_is_decoded(two_craft):
    samples, *craft = two_craft
    receiver = deepspace.autonomous_receiver(500e3, every_signal=True)
    frames = collect(from_array(samples, 500e3), receiver, "frames")["frames"]
    assert len(receiver.links) == 2
    for sent in craft:
        (index,) = [
            n for n, link in receiver.links.items() if link.modulation == sent.link.modulation
        ]
        assert sent.recovered([f for f in frames if f["signal"] == index]) == len(sent.frames)


def test_identify_lists_them_all_and_limits_choose_one(two_craft, tmp_path):
    words = "identify", saved(tmp_path, two_craft[0][:1_000_000]), "--sample-rate", 500e3
    found = {s["modulation"]: s["carrier_hz"] for s in cli(*words, "--all")["signals"]}
    assert found == {"pcm/psk/pm": approx(-90e3, abs=5), "bpsk": approx(60e3, abs=5)}
    assert cli(*words, "--min-freq", 50e3, "--max-freq", 70e3)["link"]["modulation"] == "bpsk"


def test_limits_outside_the_band_are_refused():
    with pytest.raises(ValueError, match="outside the band"):
        deepspace.autonomous_receiver(RATE, min_freq_hz=RATE)
    with pytest.raises(ValueError, match="must be below"):
        deepspace.autonomous_receiver(RATE).set_frequency_limits(10, -10)


def test_the_block_can_be_locked_stopped_and_sent_searching():
    sent = Transmission(BPSK, 5, 10, RATE, freq_hz=1000)
    graph, receiver = gr.top_block(), deepspace.autonomous_receiver(RATE, monitor=True)
    frames, links = deepspace.message_queue(), deepspace.message_queue()
    soft, level = blocks.probe_signal_f(), blocks.probe_signal_f()
    graph.connect(blocks.vector_source_c(samples_of(sent.source()), True), receiver, soft)
    graph.connect((receiver, 2), level)
    graph.msg_connect(receiver, "frames", frames, "in")
    graph.msg_connect(receiver, "link", links, "in")

    def frames_come():
        frames.take()
        deadline = time.monotonic() + 60
        while frames.waiting() < 20 and time.monotonic() < deadline:
            time.sleep(0.01)
        return frames.waiting() >= 20

    graph.start()
    try:
        assert frames_come() and soft.level() != 0
        graph.lock(), graph.unlock()
        assert frames_come()
        graph.stop(), graph.wait(), graph.start()
        assert frames_come()
        receiver.search_again()
        receiver.set_frequency_limits(-5000, 5000)
        assert frames_come() and frames_come() and receiver.error is None
    finally:
        graph.stop(), graph.wait()
    assert links.waiting() >= 1 and receiver.link.frame_bytes == 223


def test_a_radio_runs_on_during_an_analysis():
    """For 10 s at 250 kS/s, with the receiver held up from the start."""
    count, released = 2_500_000, threading.Event()
    receiver, head = deepspace.autonomous_receiver(250e3), blocks.head(gr.sizeof_gr_complex, count)
    push = receiver.sink.kernel.push
    receiver.sink.kernel.push = lambda samples: released.wait() and push(samples)
    graph = gr.top_block()
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), head, receiver)
    graph.start()
    deadline = time.monotonic() + 10
    while head.nitems_written(0) < count and time.monotonic() < deadline:
        time.sleep(0.01)
    taken = head.nitems_written(0)
    released.set()
    graph.wait()
    assert taken == count
