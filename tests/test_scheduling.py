"""Every block gives the same output however its input is cut, and ends when it does."""

import gc
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from .support import noise, nrz, random_symbols

LINK, PLAN = (
    load_link("jwst"),
    deepspace.tone_plan(base_hz=300, spacing_hz=20, count=64, duration_s=2),
)


def telemetry(seed=0):
    samples = samples_of(
        Transmission(LINK, 4, 3, 100e3, freq_hz=0, delay_s=0.2).source(seed=seed)
    ).copy()
    samples[90_000:95_000] = 0
    return samples


def lander():
    return samples_of(scenario("landed", 25, 12, plan=PLAN, doppler=([0, 12], [0, 1])).source(4e3))


def symbols():
    return Transmission(LINK, frame_count=4).symbols[1000:] + noise(15_384).real


def baseband():
    wave = nrz(random_symbols(9000), 8)
    return wave + noise(len(wave)).real


# name: (block, inputs, output types, message port)
CASES = {
    "timeline": (lambda: deepspace.timeline(1e5), lambda: [telemetry()], "c", None),
    "chirp_acquirer": (
        lambda: deepspace.chirp_acquirer(4e3, 1.5),
        lambda: [lander()],
        "c",
        "found",
    ),
    "carrier_tracker": (
        lambda: deepspace.carrier_tracker(4e3, lag_s=5),
        lambda: [lander()],
        "cff",
        "track",
    ),
    "tone_bank": (lambda: deepspace.tone_bank(4e3, PLAN), lambda: [lander()], "", "tones"),
    "carrier_pll": (
        lambda: deepspace.carrier_pll(1e5, symbol_rate=8000),
        lambda: [telemetry()],
        "cff",
        "status",
    ),
    "costas_loop": (
        lambda: deepspace.costas_loop(1e5, symbol_rate=8000, subcarrier_hz=40e3, decimation=2),
        lambda: [telemetry()],
        "fff",
        "status",
    ),
    "demodulator": (
        lambda: deepspace.demodulator(
            1e5, modulation="pcm/psk/pm", symbol_rate=8000, subcarrier_hz=40e3
        ),
        lambda: [telemetry()],
        "ffff",
        "symbols",
    ),
    "dttl": (lambda: deepspace.dttl(8e3), lambda: [baseband()], "fff", "status"),
    "dttl under hum": (
        lambda: deepspace.dttl(8e3, remove_tones=True),
        lambda: [(x := baseband()) + 3 * np.cos(0.04 * np.arange(len(x)))],
        "fff",
        "status",
    ),
    "frame_decoder": (
        lambda: deepspace.frame_decoder(LINK.frame_format()),
        lambda: [symbols()],
        "",
        "frames",
    ),
    "frame_encoder": (
        lambda: deepspace.frame_encoder(LINK.frame_format()),
        lambda: [np.arange(900, dtype=np.uint8)],
        "f",
        None,
    ),
    "ssme": (lambda: deepspace.ssme(7.3, 100, 0.4), lambda: [telemetry()], "f", None),
    "rate_estimator": (
        lambda: deepspace.rate_estimator(8e3, 4, base_rate=500, real=True),
        lambda: [baseband()],
        "f",
        "estimate",
    ),
    "array_aligner": (
        lambda: deepspace.array_aligner(1e5, symbol_rate=8000),
        lambda: [telemetry(), telemetry(1)[50:-9000]],
        "cc",
        "delays",
    ),
    "array_combiner": (
        lambda: deepspace.array_combiner(1e5, symbol_rate=8000, scheme="auto"),
        lambda: [telemetry(), telemetry(1)[:-9000]],
        "cccff",
        "antennas",
    ),
    "array_phaser": (
        lambda: deepspace.array_phaser(4e3, lag_s=6),
        lambda: [lander(), 1j * lander()[:-9000]],
        "c",
        "antennas",
    ),
}


class Chopper(gr.sync_block):
    """A source that gives seeded random numbers of items."""

    def __init__(self, data, largest, seed):
        super().__init__("chopper", None, [data.dtype.type])
        self.data, self.largest, self.rng = data, largest, np.random.default_rng(seed)

    def work(self, input_items, output_items):
        count = min(len(output_items[0]), len(self.data), int(self.rng.integers(1, self.largest)))
        output_items[0][:count], self.data = self.data[:count], self.data[count:]
        return count or -1


def outcome(name, largest, seed, length=None):
    make, inputs, kinds, port = CASES[name]
    graph, block, queue = gr.top_block(), make(), deepspace.message_queue()
    sources = [
        Chopper(
            x[:length].astype({"c": np.complex64, "f": np.float32}.get(x.dtype.kind, np.uint8)),
            largest,
            seed + i,
        )
        for i, x in enumerate(inputs())
    ]
    sinks = [getattr(blocks, f"vector_sink_{kind}")() for kind in kinds]
    for i, source in enumerate(sources):
        graph.connect(source, (block, i))
    for i, sink in enumerate(sinks):
        graph.connect((block, i), sink)
    if port:
        graph.msg_connect(block, port, queue, "in")
    graph.run(largest)
    tags = [(t.offset, pmt.serialize_str(t.value)) for sink in sinks[:1] for t in sink.tags()]
    return (
        [np.array(sink.data()).tobytes() for sink in sinks],
        tags,
        [pmt.serialize_str(m) for m in queue.take()],
    )


@pytest.mark.parametrize("name", CASES)
def test_the_cut_does_not_matter(name):
    whole = outcome(name, 10**6, 0)
    assert any(whole[0]) or whole[2]
    for seed, largest in enumerate((97, 1500, 9000)):
        assert [a == b for a, b in zip(outcome(name, largest, seed), whole, strict=True)] == [
            True
        ] * 3


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("length", [0, 1, 37])
def test_next_to_no_input_ends_with_next_to_no_output(name, length):
    assert all(len(data) <= 16 * length for data in outcome(name, 100, 0, length)[0])


@pytest.mark.parametrize("length", [0, 5])
def test_every_receiver_ends_on_an_empty_recording(length):
    empty = from_array(noise(length), 1e5)
    assert collect(empty, deepspace.edl_receiver(1e5), "tones") == {"tones": []}
    assert collect(empty, deepspace.autonomous_receiver(1e5), "frames") == {"frames": []}
    assert collect([empty, empty], deepspace.array_receiver(1e5, 2, LINK), "frames") == {
        "frames": []
    }
    for link in ("jwst", "by70-1", "trisat", "noaa-poes"):
        assert (
            collect(empty, deepspace.telemetry_receiver(1e5, link), "frames", "carrier")["frames"]
            == []
        )


def test_receivers_that_have_run_give_their_buffers_back():
    def segments_after_a_run():
        recording = from_array(noise(5000), 1e5)
        collect(recording, deepspace.edl_receiver(1e5), "tones")
        collect([recording] * 2, deepspace.array_receiver(1e5, 2, LINK), "frames")
        gc.collect()
        rows = Path("/proc/sysvipc/shm").read_text().splitlines()[1:]
        return sum(row.split()[4] == str(os.getpid()) for row in rows)

    assert segments_after_a_run() >= segments_after_a_run()
