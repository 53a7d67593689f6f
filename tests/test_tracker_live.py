"""The tracker on a stream that has not ended."""

import os
import time

import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace import _native
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of

from .support import carrier, noise, through

SLACK_S = 0.5  # the last status trails the input by a chunk and the conditioner's delay


class Live:
    """Feeds a receiver through a pipe, and waits until it has worked through what it was given."""

    def __init__(self, receiver, rate, *ports):
        read, self._write = os.pipe()
        self._rate, self._graph, self.now_s = rate, gr.top_block(), 0.0
        self._graph.connect(blocks.file_descriptor_source(gr.sizeof_gr_complex, read), receiver)
        self._queues = {port: _native.message_queue(1 << 16) for port in ("status", *ports)}
        self.rows = {port: [] for port in self._queues}
        for port, queue in self._queues.items():
            self._graph.msg_connect(receiver, port, queue, "in")

    def __enter__(self):
        self._graph.start()
        return self

    def __exit__(self, *_):
        os.close(self._write)
        self._graph.wait()
        self._take()

    def _take(self):
        for port, queue in self._queues.items():
            self.rows[port] += map(_native.row_of, queue.take())

    def play(self, samples, until_s):
        part = samples[round(self.now_s * self._rate) : round(until_s * self._rate)]
        with open(self._write, "wb", closefd=False) as pipe:
            pipe.write(part.tobytes())
        self.now_s = until_s
        while not self.rows["status"] or self.rows["status"][-1]["t"] < until_s - SLACK_S:
            time.sleep(0.005)
            self._take()
        return self.rows["status"][-1]

    def has(self, port, wanted):
        """Gives a message that is on its way some time to arrive. No more samples go in."""
        deadline = time.monotonic() + 5
        while not any(map(wanted, self.rows[port])) and time.monotonic() < deadline:
            time.sleep(0.01)
            self._take()
        return any(map(wanted, self.rows[port]))


@pytest.mark.parametrize("profile, seed", [("cruise", 1), ("cruise", 2), ("periodic", 3)])
def test_a_provisional_tone_is_out_within_3_s_of_its_end(profile, seed):
    sent = scenario(profile, 24, 36, seed)
    samples = samples_of(sent.source(1e5))
    with Live(deepspace.edl_receiver(1e5, lag_s=20), 1e5, "provisional") as live:
        for tone in sent.tones[:3]:
            live.play(samples, tone.start_s + tone.duration_s + 3)
            assert live.has("provisional", lambda row, tone=tone: row["index"] == tone.index), tone
    assert [row["index"] for row in live.rows["provisional"]] == [t.index for t in sent.tones[:3]]
    assert all(row["provisional"] for row in live.rows["provisional"])


def test_the_limits_move_while_it_runs():
    samples = carrier(1e4, 40, 35, -2000, 3) + carrier(1e4, 40, 30, 3000, -3) + noise(400_000)
    tracker = deepspace.doppler_tracker(1e4, lag_s=20, max_freq_hz=0)
    with Live(tracker, 1e4, "track") as live:
        assert live.play(samples, 10)["freq_hz"] == pytest.approx(-1970, abs=5)
        with pytest.raises(ValueError, match="must be below"):
            tracker.set_frequency_limits(100, -100)
        tracker.set_frequency_limits(-3000, None)
        assert live.play(samples, 20)["freq_hz"] == pytest.approx(-1940, abs=5)
        tracker.set_frequency_limits(1000, 4000)
        assert live.play(samples, 30)["freq_hz"] == pytest.approx(2910, abs=5)
        tracker.search_again()
        assert live.play(samples, 40)["freq_hz"] == pytest.approx(2880, abs=5)
    arcs = [
        {p["arc"] for p in live.rows["track"] if a < p["t"] < b}
        for a, b in ((0, 19), (21, 29), (31, 40))
    ]
    assert [len(each) for each in arcs] == [1, 1, 1] and len(set.union(*arcs)) == 3


def test_the_fourth_output_is_the_lock():
    samples = carrier(1e4, 12, 35, -2000, 30)
    samples[40_000:80_000] = 0
    receiver = deepspace.doppler_tracker(1e4, meters=True)
    lock = through(receiver, [samples + noise(120_000)], "cfff")[3]
    assert np.array_equal(lock[5000::10_000], [1] * 4 + [0] * 4 + [1] * 4)
