"""Live sources against the clock, and the headers of GNU Radio's own network sinks."""

import struct
import time

import numpy as np
import pytest
import zmq
from gnuradio import blocks, gr, network, zeromq
from gnuradio.deepspace.receivers.feeds import NetworkFeed
from gnuradio.deepspace.receivers.headers import without_counts, without_tags
from gnuradio.deepspace.receivers.network import NetworkStream
from gnuradio.deepspace.recordings.base import Encoding
from gnuradio.deepspace.recordings.pace import PaceWatch
from pytest import approx

from .support import carrier, cli, noise, saved, tag
from .test_live import free_port, sender


def gaps_after(*steps):
    watch = PaceWatch()
    for count, waited_s, samples_s in steps:
        for _ in range(count):
            watch.add(waited_s, samples_s)
    return watch.gaps


def test_only_a_pause_that_is_never_made_up_is_a_gap():
    steady = 100, 0.1, 0.1
    assert gaps_after(steady, (1, 12.1, 0.1), steady) == [approx((10, 12), abs=0.01)]
    assert gaps_after((1, 60, 0.1), steady) == []  # a late start
    assert gaps_after(steady, (1, 3, 0.1), (30, 0, 0.1), steady) == []  # held up on the way
    assert gaps_after((86400, 1.0001, 1)) == []  # a slow crystal
    assert gaps_after((100, 0, 1)) == []  # a file


def test_a_udp_sender_that_pauses_makes_later_times_doubtful():
    stream = NetworkStream(f"udp://127.0.0.1:{(port := free_port())}", Encoding.named("ci16"), 1e4)
    feed = NetworkFeed([stream.recording], stream)
    with sender("udp", port) as connect:
        send = connect(None)
        for k in range(10):
            time.sleep(1.5 * (k == 5))
            send(bytes(400))
        send(b"")
    while len(stream.recording.read(stream._position, 1000)):
        pass
    assert feed.doubtful_from_s() == approx(0.05) and feed.faults()["pauses"] == 1
    assert "behind the clock" in feed.warnings()[0]


def sent_by(sink, samples, tags=()):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, tags=tags), sink)
    graph.run()
    return graph


@pytest.mark.parametrize("header", [0, 1, 2])
def test_the_udp_sinks_headers_are_no_samples(header):
    samples, port = noise(4000), free_port()
    stream = NetworkStream(f"udp://127.0.0.1:{port}", Encoding.named("cf32"), 1e4)
    sent_by(network.udp_sink(8, 1, "127.0.0.1", port, header, 800 + 8 * header, False), samples)
    heard = []
    while len(heard) < 3000:
        heard += list(stream.recording.read(len(heard), 3000 - len(heard))[:, 0])
    stream.end()
    assert np.array_equal(heard, samples[:3000])


def test_numbered_datagrams_that_are_lost_late_or_repeated_keep_every_byte_in_its_place():
    order = [0, 1, 2, 3, 5, 4, 6, 6, 9]
    pieces = (struct.pack("<Q", 70 + n) + bytes([n]) * 7 for n in order)
    heard = b"".join(bytes(piece) for piece in without_counts(pieces, 1000))
    assert heard == b"".join(bytes([n]) * 7 for n in [0, 1, 2, 3, 0, 5, 6, 0, 0, 9])


def test_the_zmq_sinks_tags_are_no_samples_and_show_what_was_lost():
    samples, address = noise(50_000), f"tcp://127.0.0.1:{free_port()}"
    tags = [tag(0, "rx_time", (7, 0.5)), tag(0, "rx_freq", 8.4e9), tag(30_000, "note", "text")]
    sink = zeromq.push_sink(8, 1, address, 1000, True, 1000)
    sink.set_max_noutput_items(2048)
    with zmq.Context() as context, context.socket(zmq.PULL) as puller:
        puller.connect(address)
        graph = sent_by(sink, samples, tags)  # noqa: F841, for as long as it must stay open
        messages = list(iter(lambda: puller.poll(500) and puller.recv(), 0))
    assert b"".join(without_tags(iter(messages), 1 << 20)) == samples.tobytes()
    del messages[3]
    heard = b"".join(bytes(piece) for piece in without_tags(iter(messages), 1 << 20))
    heard = np.frombuffer(heard, np.complex64)
    assert 0 < np.sum(heard == 0) == np.sum(heard != samples)


def test_a_tdm_without_a_date_says_so(tmp_path):
    path = saved(tmp_path, carrier(4e3, 5, 35, 500) + noise(20_000))
    result = cli("track", path, "--sample-rate", 4e3, "--out", tmp_path / "out")
    assert sum("2000-01-01" in note for note in result["notes"]) == 1
