"""What the panel makes of messages. Its widgets are tested through the examples, in test_grc.py."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.panel.state import TRACE_POINTS, PassState, Trace
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from benchmarks.faults import BASE, LINKS


def status(t, locked=True):
    return {"t": t, "locked": locked, "freq_hz": 5.0, "cn0_dbhz": 30.0, "esn0_db": 2.0}


def test_headless_use_imports_no_qt():
    program = """
import sys
from gnuradio import deepspace
[getattr(deepspace, name) for name in dir(deepspace)]
deepspace.telemetry_receiver(1e6, "jwst")
assert not [name for name in sys.modules if "qt" in name.lower()]
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_headline_names_the_first_stage_that_is_missing():
    state = PassState()
    assert state.headline() == "Searching for a signal"
    state.take("carrier", status(1))
    state.take("symbols", status(1, False))
    assert state.headline() == "Searching for symbols" and state.lamps["subcarrier"] is None
    state.take("symbols", status(2))
    assert state.headline() == "Searching for frames"
    state.take("frames", {"t": 1.5, "checked": True, "corrected_bytes": 3})
    assert state.headline() == "Locked" and state.counts["corrected_bytes"] == 3
    state.take("carrier", status(3, False))
    assert state.headline() == "Lost at 3.0 s: searching for a carrier"
    state.take("subcarrier", status(3))
    assert not any(state.lamps.values()) and not any(state.now.values())


def test_a_new_link_without_a_subcarrier_does_not_wait_for_one():
    state = PassState()
    state.take("subcarrier", status(1, False))
    for port in "carrier", "symbols", "frames":
        state.take(port, status(3))
    assert state.headline() == "Locked" and state.lamps["subcarrier"] is None


@pytest.mark.parametrize("period_s", [0.01, 1, 200])
def test_the_frame_lamp_outlasts_one_lost_frame_at_any_rate(period_s):
    state = PassState()
    for n in 0, 1, 2, 4:
        state.take("symbols", status((n + 1) * period_s))
        assert state.lamps["frames"] == (n > 0)
        state.take("frames", {"t": n * period_s})
    state.take("symbols", status(11 * period_s + 1))
    assert state.headline().endswith("searching for frames")


def test_a_carrier_that_only_the_track_hears_is_kept_but_lights_no_lamp():
    state = PassState()
    state.take("status", status(100, False))
    state.take("track", status(20))
    assert state.last_fix["t"] == 20 and state.lamps["carrier"] is False


def test_a_final_tone_replaces_the_provisional_one():
    state = PassState()
    for start_s, index, provisional in (0.2, 7, True), (10.2, 8, True), (0, 9, False), (0, 7, True):
        tone = {"start_s": start_s, "duration_s": 10, "index": index, "provisional": provisional}
        state.take("provisional" if provisional else "tones", tone)
    assert [tone["index"] for tone in state.tones] == [9, 8] and state.counts["tones"] == 1


def test_a_trace_is_bounded_and_keeps_the_shortest_gap():
    trace = Trace(60)
    for n in range(60_000):
        trace.add(n / 100, None if n == 59_005 else 1.0)
    t, values = trace.since(0)
    assert len(t) == TRACE_POINTS and t[-1] > 599.8 and np.isnan(values).sum() == 1


@pytest.mark.parametrize("link", [*LINKS, replace(BASE, rolloff=0.35)], ids=lambda k: k.modulation)
def test_a_binary_link_gives_two_round_clouds(link):
    """At 10 dB each arm's noise is 0.22 of the amplitude; within 25%, for the loops' own."""
    sent = Transmission(link, 10, 3, 128e3, freq_hz=900, seed=4)
    recording = from_array(samples_of(sent.source()), 128e3)
    state = PassState()
    receiver = deepspace.telemetry_receiver(128e3, link)
    for row in collect(recording, receiver, "constellation")["constellation"][:-1]:
        state.take("constellation", row)
    i, q = abs(state.points.real), state.points.imag
    assert len(i) == 1024 and abs(q.mean()) < 0.05
    assert np.array([i.std(), q.std()]) / i.mean() == pytest.approx(0.05**0.5, rel=0.25)
    for n in range(11):  # the link has changed to one with no second arm
        state.take("symbols", status(n))
    assert not len(state.points)


def test_an_unknown_receiver_is_refused():
    with pytest.raises(ValueError, match="unknown receiver 'radar'"):
        deepspace.receiver_panel(1e6, "radar")
