"""What a station needs of the shared stages: latency, and tags."""

import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import deepspace, gr
from gnuradio import filter as stock
from gnuradio.deepspace.links import ReedSolomon
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from benchmarks.faults import BASE

from .support import carrier, noise, tag, through
from .test_scheduling import CASES

SHORT = replace(BASE, symbol_rate=40, frame_bytes=30)  # 1056 symbols a frame


class Unending(gr.sync_block):
    """Gives its samples, and then neither more nor an end."""

    def __init__(self, samples):
        super().__init__("unending", None, [np.complex64])
        self.samples = samples

    def work(self, input_items, output_items):
        count = min(len(output_items[0]), len(self.samples))
        output_items[0][:count], self.samples = self.samples[:count], self.samples[count:]
        time.sleep(0 if count else 0.01)
        return count


@pytest.mark.parametrize("noise_s", [0, 7.3])
@pytest.mark.parametrize(
    "link, rate",
    [
        ("huygens", 600e3),
        ("jwst", 2e6),
        ("aditya-l1", 0),
        ("voyager1", 0),
        ("noaa-poes", 50e3),
        ("trisat", 48e3),
        (replace(BASE, symbol_rate=200e3), 1e6),
        (replace(BASE, symbol_rate=300), 48e3),
        *((replace(SHORT, modulation=name), 1600) for name in ("bpsk", "pcm/pm/nrz")),
        (replace(SHORT, modulation="pcm/psk/pm", subcarrier_hz=400), 3200),
        (replace(BASE, modulation="baseband", symbol_rate=50, frame_bytes=96), 800),
        (replace(BASE, modulation="qpsk", symbol_rate=20e3, rolloff=0.35), 100e3),
    ],
    ids=lambda value: getattr(value, "modulation", value),
)
def test_the_first_frame_is_out_within_two_frames_and_two_seconds(link, rate, noise_s):
    freq_hz = min(700, rate / 10 or 700)
    sent = Transmission(deepspace.load_link(link), 3, 4, rate, freq_hz=freq_hz, delay_s=noise_s)
    sent.duration_s = noise_s + 2 * sent.frame_s + 2
    graph, queue = gr.top_block(), deepspace.message_queue()
    source = Unending(samples_of(sent.source()))
    receiver = deepspace.telemetry_receiver(sent.sample_rate, link)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "frames", queue, "in")
    graph.start()
    deadline = time.monotonic() + 30
    while not (came := queue.waiting()) and time.monotonic() < deadline:
        time.sleep(0.02)
    graph.stop(), graph.wait(), receiver.release()
    assert came
    first = deepspace.row_of(queue.take()[0])
    assert not first["checked"] or first["t"] == approx(noise_s, abs=0.02)


@pytest.mark.parametrize("lead", [0, 1300, 2900, 4100])
def test_a_first_frame_does_not_wait_for_its_stride(lead):
    sent = Transmission(replace(BASE, frame_bytes=1115, reed_solomon=ReedSolomon(depth=5)), 3, 2)
    symbols = np.append(sent.symbols[-lead - 100 :], sent.symbols[: sent.period + 1700])
    sync = deepspace._native._FrameSync(sent.link.frame_format())
    assert [frame["data"] for frame in sync.push(symbols.astype("f"))] == sent.frames[:1]


def test_the_given_rate_wins_over_a_stale_tag(capfd):
    sent = Transmission(BASE, 4, 4, 256e3, freq_hz=900)
    decimator = stock.fir_filter_ccf(4, stock.firdes.low_pass(1, 256e3, 25e3, 10e3))
    samples, tags = through(decimator, [samples_of(sent.source())], "c", [tag(0, "rx_rate", 256e3)])
    assert pmt.to_double(tags[0].value) == 256e3
    kept, passed = through(deepspace.timeline(64e3), [samples], "c", tags)
    assert np.array_equal(kept, samples) and pmt.to_double(passed[0].value) == 64e3
    assert "stale" in "".join(capfd.readouterr())


def test_resampling_filters_first():
    samples = carrier(1e5, 1, 50, 5e3) + carrier(1e5, 1, 50, 33e3)
    timeline = deepspace.timeline(25e3, rate_tags="follow")
    out = through(timeline, [samples], "c", [tag(0, "rx_rate", 1e5)])[0][500:-500]
    spectrum = abs(np.fft.fft(out * np.hanning(len(out))))
    assert spectrum[round(8e3 / 25e3 * len(out))] < 0.005 * spectrum.max()


@pytest.mark.parametrize(
    "name", [n for n, case in CASES.items() if case[2] and n != "frame_encoder"]
)
def test_every_block_passes_tags_on(name):
    make, inputs, kinds, _ = CASES[name]
    inputs = inputs()
    *outputs, tags = through(make(), inputs, kinds, [tag(len(inputs[0]) // 2, "note", 7)])
    places = [each.offset / len(outputs[0]) for each in tags if str(each.key) == "note"]
    assert places and places[0] == approx(0.5, abs=0.02)


def test_a_late_hint_reaches_the_pll():
    wanted = np.append(np.zeros(300_000), carrier(1e5, 2, 40, 3000))
    samples = wanted + carrier(1e5, 5, 50, -17e3) + noise(500_000)
    acquirer = deepspace.chirp_acquirer(
        1e5, min_freq_hz=0, max_rate_hz_s=0, false_alarm=1e-3, use_symmetry=False
    )
    passed, tags = through(acquirer, [samples], "c")
    freq = through(deepspace.carrier_pll(1e5, symbol_rate=5000), [passed], "cf", tags)[1]
    assert abs(freq[310_000:] - 3000).max() < 5
