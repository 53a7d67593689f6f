"""Receivers as an operator uses them: metered, changed, paused and restarted while they run."""

import time

import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.links import MODULATIONS, link_from, load_link
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from .support import carrier, decode, noise, through

RATE = 200e3
JWST = load_link("jwst")
BPSK = {"modulation": "bpsk", "symbol_rate": 20e3, "frame_bytes": 223, "randomizer": True}
BPSK |= {"convolutional": "ccsds", "reed_solomon": {"depth": 1}}


class Live:
    """A receiver on sources that do not end, at a few times real time."""

    def __init__(self, receiver, outputs, *ports, rate=RATE):
        self.graph, self.receiver = gr.top_block(), receiver
        self._keep = outputs
        for i, output in enumerate(outputs):
            self.graph.connect(output, blocks.throttle(8, 5 * rate), (receiver, i))
        if receiver.output_signature().min_streams():
            self.graph.connect(receiver, blocks.null_sink(8))
        self.queues = {port: deepspace.message_queue() for port in ports}
        for port, queue in self.queues.items():
            self.graph.msg_connect(receiver, port, queue, "in")

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def wait_for(self, port, wanted=lambda row: True):
        """The first such message that is still to come."""
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            for row in map(deepspace.row_of, self.queues[port].take()):
                if wanted(row):
                    return row
            time.sleep(0.01)
        pytest.fail(f"nothing came on {port}")


def pass_of(link=JWST, freq_hz=5e3):
    return deepspace.link_source(RATE, link, esn0_db=8, duration_s=600, freq_hz=freq_hz)


def lander():
    plan = deepspace.tone_plan(base_hz=300, spacing_hz=20, count=64, duration_s=1)
    samples = carrier(4e3, 200, 35, 500) + noise(800_000)
    return plan, [blocks.vector_source_c(samples, True)]


def live(name):
    """A receiver on its signal, and the port on which it shows that it works."""
    if name == "array":
        source = deepspace.array_source(RATE, JWST, (1, 1), esn0_db=8, duration_s=600)
        return Live(deepspace.array_receiver(RATE, 2, JWST), [(source, 0), (source, 1)], "frames")
    if name == "telemetry":
        return Live(deepspace.telemetry_receiver(RATE, JWST), [pass_of()], "frames")
    if name == "autonomous":
        return Live(deepspace.autonomous_receiver(RATE), [pass_of()], "frames")
    plan, sources = lander()
    if name == "edl":
        return Live(deepspace.edl_receiver(4e3, tones=plan, lag_s=2), sources, "track", rate=2e4)
    return Live(deepspace.doppler_tracker(4e3, lag_s=2), sources, "track", rate=2e4)


@pytest.mark.parametrize("name", ["telemetry", "autonomous", "array", "doppler", "edl"])
def test_a_receiver_survives_lock_and_restart(name, capfd):
    with live(name) as run:
        (port,) = run.queues

        def works_after(t):
            return run.wait_for(port, lambda r: r["t"] > t and r.get("locked", r.get("checked")))

        t = works_after(-1)["t"]
        for pause, resume in ("lock", "unlock"), ("stop wait", "start"), ("lock", "unlock"):
            for step in pause.split():
                getattr(run.graph, step)()
            t = max([t, *(deepspace.row_of(message)["t"] for message in run.queues[port].take())])
            getattr(run.graph, resume)()
            t = works_after(t + 1)["t"]
    assert "output buffer" not in capfd.readouterr().out  # GNU Radio's warning that one has shrunk


def test_limits_bandwidths_and_search_again_act_at_once():
    receiver = deepspace.telemetry_receiver(RATE, JWST, min_freq_hz=0)
    two = blocks.add_cc()
    run = Live(receiver, [two], "carrier", "symbols")
    run.graph.connect(pass_of(), blocks.multiply_const_cc(1.5), (two, 0))
    run.graph.connect(pass_of(freq_hz=-15e3), (two, 1))
    with run:
        assert run.wait_for("carrier", lambda row: row["locked"])["freq_hz"] == approx(5e3, abs=5)
        receiver.set_frequency_limits(-20e3, -10e3)
        run.wait_for("carrier", lambda row: row["freq_hz"] == approx(-15e3, abs=5))
        receiver.set_bandwidth_hz("carrier", 17)
        receiver.set_bandwidth_hz("symbol", 3)
        run.wait_for("carrier", lambda row: row["loop_bandwidth_hz"] == approx(17))
        run.wait_for("symbols", lambda row: row["loop_bandwidth_hz"] == approx(3))
        receiver.set_frequency_limits(None, None)
        t = run.wait_for("carrier")["t"]
        assert run.wait_for("carrier", lambda row: row["t"] > t + 2)["freq_hz"] < 0
        receiver.search_again()  # and the stronger one wins
        run.wait_for("carrier", lambda row: row["freq_hz"] == approx(5e3, abs=5))


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_every_setter_is_safe_for_every_modulation(modulation):
    link = link_from(
        BPSK | {"modulation": modulation, "subcarrier_hz": 4e4 * ("/psk" in modulation)}
    )
    receiver = deepspace.telemetry_receiver(RATE, link)
    receiver.set_k_sw(2**-6)
    receiver.set_k_sw(0)
    for loop in "carrier", "costas", "symbol":
        receiver.set_bandwidth_hz(loop, 20)
        receiver.set_bandwidth_hz(loop, None)
    receiver.set_frequency_limits(-9e3, 9e3)
    receiver.search_again()
    sent = Transmission(link, 8, 4, RATE)
    frames = collect(from_array(samples_of(sent.source()), RATE), receiver, "frames")["frames"]
    assert sent.recovered(frames) >= 3


def test_the_link_is_changed_while_it_runs():
    receiver = deepspace.telemetry_receiver(RATE, BPSK, carrier_bandwidth_hz=17)
    with Live(receiver, [pass_of()], "frames", "carrier") as run:
        changed_s = run.wait_for("carrier", lambda row: row["t"] > 1)["t"]
        assert not run.queues["frames"].waiting()
        receiver.set_link("jwst")
        frame = run.wait_for("frames")
        run.wait_for("carrier", lambda row: row["loop_bandwidth_hz"] == approx(17))
    sent = Transmission(JWST)
    number = round(frame["t"] / sent.frame_s)
    assert frame["t"] > changed_s and frame["t"] == approx(number * sent.frame_s, abs=1 / 8000)
    assert frame["hex"] == sent.frames[number % 10].hex()


def test_a_refused_value_leaves_the_receiver_as_it_was(capsys):
    receiver = deepspace.telemetry_receiver(RATE, JWST)
    receiver.try_to("set_link", "huygens")
    receiver.try_to("set_frequency_limits", 2e3, 1e3)
    said = capsys.readouterr().err
    assert "samples/s or more" in said and said.count("is ignored") == 2 and receiver.link == JWST


def test_a_link_can_be_typed_in():
    sent = Transmission(link_from(BPSK), 5, 3, RATE)
    assert sent.recovered(decode(samples_of(sent.source()), RATE, BPSK)["frames"]) == 3


def test_the_meters_drive_stock_sinks():
    samples = samples_of(Transmission(JWST, 5, 4, RATE, freq_hz=3e3).source())
    receiver = deepspace.telemetry_receiver(RATE, JWST, meters=True)
    soft, freq_hz, esn0_db, lock, _ = through(receiver, [samples], "ffff")
    assert len(soft) == len(lock) > 16_000 and lock.mean() > 0.9
    assert np.median(freq_hz) == approx(3e3, abs=1) and np.median(esn0_db) == approx(5, abs=0.3)

    graph, sink = gr.top_block(), blocks.vector_sink_f()
    receiver = deepspace.telemetry_receiver(RATE, JWST, meters=True)
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.connect((receiver, 3), sink)  # and no other
    graph.run()
    assert sink.data() == list(lock)


def test_an_array_refuses_what_it_cannot_combine():
    with pytest.raises(ValueError, match="an array needs a carrier"):
        deepspace.array_receiver(RATE, 2, BPSK | {"modulation": "baseband"})
    with pytest.raises(ValueError, match="a running array can change only"):
        deepspace.array_receiver(RATE, 2, JWST).set_link(BPSK)
