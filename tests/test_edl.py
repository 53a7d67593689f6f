import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.models import edl
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array
from gnuradio.deepspace.simulate.landing import scenario
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.scoring import heard_during, score_tones, score_track
from gnuradio.deepspace.simulate.trials import receive_landing
from pytest import approx

from .support import carrier, cli, noise, saved, tag

SMALL = {"base_hz": 500, "spacing_hz": 20, "count": 200}  # fits 10 kS/s


def small(samples, method="best", **plan):
    receiver = deepspace.edl_receiver(
        1e4, tones=deepspace.tone_plan(**SMALL, **plan), method=method
    )
    return collect(from_array(samples, 1e4), receiver, "track", "tones")


def small_landed(level, seconds, seed=0, **plan):
    sent = scenario(
        "landed", level, seconds, seed, plan=deepspace.tone_plan(**SMALL, **plan), sample_rate=1e4
    )
    return sent, samples_of(sent.source(1e4)).copy()


def test_an_entry_made_without_our_simulator(tmp_path):
    """Eq. 5 written out, aliases and all, on a Gaussian pulse of 1100 Hz/s, at 15 dB-Hz."""
    t = np.arange(9_000_000) / 1e5
    freq = 22e3 - np.cumsum(1100 * np.exp(-0.5 * ((t - 65) / 17) ** 2)) / 1e5
    indices = np.random.default_rng(5).integers(256, size=10)
    subcarrier = np.cumsum(2000 + 100.0 * indices[((t + 3.3) // 10).astype(int)]) / 1e5
    phase = 2 * np.pi * np.cumsum(freq) / 1e5 + np.radians(48) * np.sign(
        np.sin(2 * np.pi * subcarrier + 0.1)
    )
    path = saved(tmp_path, np.sqrt(10**1.5 / 1e5) * np.exp(1j * phase) + noise(len(t)))
    result = cli("edl", path, "--sample-rate", "100k")
    assert [tone["index"] for tone in result["tones"]] == indices.tolist()
    assert result["tones"][4]["start_s"] == approx(36.7, abs=0.3)
    assert (
        max(abs(p["freq_hz"] - np.interp(p["t"], t[::100], freq[::100])) for p in result["track"])
        < 1
    )


@pytest.mark.parametrize("method, level", [("paper", 19.4), ("best", 14.5), ("best", 12)])
def test_a_whole_entry(method, level):
    sent = scenario("entry", level, seed=11, peak_rate_hz_s=1200)
    heard = receive_landing(sent, method=method)
    track = score_track(sent, heard["track"])
    assert track.bad < 0.01 * track.points and track.rms_hz < 1.5
    assert score_tones(sent, heard["tones"]) == (0, 22)


@pytest.mark.parametrize("method", ["best", "paper"])
def test_everything_outside_a_blackout_is_recovered(method):
    sent = scenario("entry", 22, seed=12, blackout_s=30)
    heard = receive_landing(sent, method=method)
    track = score_track(sent, heard["track"])
    assert track.bad <= 2 and track.false_locks == 0
    assert score_tones(sent, heard["tones"])[0] == 0


@pytest.mark.parametrize(
    "method, level, stage", [("best", 15, "auto"), ("paper", 22, "entry,15:parachute")]
)
def test_the_parachutes_jolt_is_crossed(method, level, stage):
    sent = scenario("parachute", level, seed=13)
    heard = receive_landing(sent, method=method, stage=stage)
    assert score_track(sent, heard["track"]).bad <= 8  # four seconds
    assert score_tones(sent, heard["tones"])[0] == 0


def test_a_short_lag_serves_a_live_receiver():
    sent = scenario("periodic", 17, 60, seed=14)
    heard = receive_landing(sent, lag_s=8, lag_tones=0.5)
    assert score_track(sent, heard["track"]).bad <= 6
    assert score_tones(sent, heard["tones"])[0] == 0


def test_a_preempted_tone_of_three_seconds_restarts_the_timing():
    first = scenario("cruise", 23, 50, seed=15).tones[2].start_s
    sent = scenario("cruise", 23, 50, seed=15, preempt_at_s=[first + 3])
    tones = receive_landing(sent)["tones"]
    for tone in sent.tones[1:-1]:
        heard = heard_during(tone, tones)
        assert heard["index"] == tone.index
        assert (heard["start_s"], heard["duration_s"]) == approx(
            (tone.start_s, tone.duration_s), abs=0.3
        )


@pytest.mark.parametrize(
    "method, level, duration_s",
    [("best", 8, 10), ("paper", 11, 10), ("best", 12, 5), ("best", 6, 30)],
)
def test_landed(method, level, duration_s):
    sent, samples = small_landed(level, 300, duration_s=duration_s)
    assert score_tones(sent, small(samples, method, duration_s=duration_s)["tones"])[0] == 0


def test_a_strong_signal_with_a_clock_error_is_not_cut_into_pieces():
    sent = scenario("landed", 50, 200, plan=deepspace.tone_plan(**SMALL), sample_rate=1e4)
    tones = small(samples_of(sent.source(1e4 * (1 + 2e-4))))["tones"]
    assert [tone["index"] for tone in tones] == [
        tone.index for tone in sent.tones if tone.duration_s > 0.5
    ]


def test_the_papers_tone_bank_is_within_1_db_of_equation_11():
    """300 tones where theory has 22% wrong; 1 dB either way is 7% and 44%."""
    plan = deepspace.tone_plan(base_hz=500, spacing_hz=10, count=256)
    sent = scenario("landed", 10.8, 3000, plan=plan, doppler=([0, 3000], [0, 0]))
    bank = deepspace.tone_bank(8e3, plan, "paper")
    graph, queue = gr.top_block(), deepspace.message_queue()
    carrier = tag(0, "carrier", {"cn0_dbhz": 10.8 + 20 * np.log10(np.cos(np.radians(48)))})
    graph.connect(blocks.vector_source_c(samples_of(sent.source(8e3)), tags=[carrier]), bank)
    graph.msg_connect(bank, "tones", queue, "in")
    graph.run()
    wrong, total = score_tones(sent, list(map(deepspace.row_of, queue.take())))
    assert edl.ToneBank().errors(11.8) < wrong / total < edl.ToneBank().errors(9.8)


@pytest.mark.parametrize("method", ["best", "paper"])
def test_a_minute_of_noise_gives_nothing(method):
    heard = receive_landing(scenario("cruise", -200, 60), method=method)
    assert len(heard["track"]) == 120 and not any(point["locked"] for point in heard["track"])
    assert heard["tones"] == []


@pytest.mark.parametrize("fault", ["spark", "static", "gain", "spur"])
def test_a_passing_fault_costs_no_tone(fault):
    sent, samples = small_landed(25, 50, 3)
    if fault == "spark":
        samples[194_000] = 1e6
    elif fault == "static":
        samples[194_000:199_000] += 100 * noise(5000, 9)
    elif fault == "gain":
        samples[194_000:] /= 30
    else:  # in the filter of a tone, for the last half
        offset_hz = np.interp(40, sent.times_s, sent.freqs_hz) + 1500
        samples[250_000:] += carrier(1e4, 25, 40, offset_hz)
    assert score_tones(sent, small(samples)["tones"])[0] == 0


def test_several_recordings_are_an_array(tmp_path):
    sent = scenario("cruise", 27, 35, 2, plan=deepspace.tone_plan(**SMALL), sample_rate=1e4)
    clean = samples_of(sent.source(1e4, noise=False))
    t = np.arange(len(clean)) / 1e4
    paths = [
        saved(
            tmp_path,
            clean * np.exp(2j * np.pi * (0.4 * n * t + n / 3)) + noise(len(t), n),
            f"{name}.cf32",
        )
        for n, name in enumerate(("east", "west", "north"))
    ]
    words = "--sample-rate 10k --tone-base 500 --tone-spacing 20 --tone-count 200"
    result = cli("edl", *paths, *words.split())
    assert score_tones(sent, result["tones"])[0] == 0 and len(result["antennas"]) == 3
    level = np.median([point["cn0_dbhz"] for point in result["track"] if point["locked"]])
    assert level == approx(27 - 3.5 + 4.8, abs=1)


def test_a_bare_carrier_gives_no_tone():
    sent = scenario("landed", 25, 200, tones=False, sample_rate=1e4)
    heard = small(samples_of(sent.source(1e4)))
    assert score_track(sent, heard["track"]).bad == 0 and heard["tones"] == []


def _holes(x):
    x[200_000:200_050], x[400_000:403_000], x[600_000:610_000] = np.nan, np.inf, 0
    return x


@pytest.mark.parametrize(
    "fault",
    [
        _holes,
        lambda x: 1e-6 * x,
        lambda x: 1e6 * x,
        np.conj,
        lambda x: x + 3,
        lambda x: x + 2 * np.exp(1.9j * np.arange(len(x))),
        lambda x: np.sign(x.real) + 1j * np.sign(x.imag),
        lambda x: np.delete(x, slice(500_000, 501_234)),
        lambda x: x * np.exp(2j * np.pi * 0.03 * np.maximum(np.arange(len(x)) - 450_000, 0)),
    ],
    ids=["holes", "tiny", "huge", "mirrored", "dc", "tone", "clipped", "dropped", "step"],
)
def test_faults_cost_no_tone(fault):
    sent, samples = small_landed(20, 100, seed=3)
    assert score_tones(sent, small(fault(samples))["tones"]) == (0, 9)
