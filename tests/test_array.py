import json

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.models.array import CoupledLoops
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array, open_recording
from gnuradio.deepspace.simulate.array import ArrayChannel
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.sources import feed_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx
from scipy.signal import resample_poly

from benchmarks.arraying import phase_errors

from .support import carrier, cli, decode, noise, program, random_symbols, saved, shared, through


@pytest.mark.parametrize(
    "variances, rho, order, steady",
    [
        ((1, 1), 0.999, 2, True),
        ((1, 1, 4), 0.999, 2, False),
        ((1, 1, 1, 1), 0.999, 2, True),
        ((1, 4, 4, 16), 0.999, 2, True),
        ((1, 1, 1, 1), 0.5, 2, True),
        ((1, 1), 0, 2, True),
        ((1, 4), 0.9, 1, False),
        ((1, 4), 0.9, 3, False),
    ],
)
def test_the_running_blocks_phase_variance_is_the_models(variances, rho, order, steady):
    """Within 0.3 dB. The slowest mode leaves a standard deviation near 0.1 dB."""
    loops = CoupledLoops([0.01 * v for v in variances], rho, 1 if order > 1 else 4, 0.01, order)
    errors = phase_errors(loops, 1_200_000, steady_state=steady)
    assert 10 * np.log10(errors.var(1) / np.diag(loops.covariance())) == approx(
        np.zeros(len(variances)), abs=0.3
    )


def test_correlated_noise_is_cancelled():
    common, rng = noise(100_000, 1), np.random.default_rng(0)
    inputs = [1 + 0.1 * common, 1 + 0.2 * common + 0.02 * noise(100_000, rng.integers(2, 9))]
    block = deepspace.array_combiner(
        1e4, inputs=2, order=2, loop_bandwidth_hz=2, noise=[[1, 2], [2, 4.04]], amplitudes=[1, 1]
    )
    assert through(block, inputs, "c")[0][20_000:].var() < 0.1 * inputs[0].var()


def test_the_coupling_matrix_pulls_the_phases_together():
    inputs = [np.full(20_000, np.exp(1j * phase)) for phase in (0.5, -0.5)]
    settings = {"inputs": 2, "order": 1, "loop_bandwidth_hz": 5, "rho": 0, "amplitudes": [1, 1]}
    free = through(deepspace.array_combiner(1e3, **settings), inputs, "cccff")[3][-1]
    tied = through(
        deepspace.array_combiner(1e3, coupling=[[0.8, 0.2], [0.2, 0.8]], **settings),
        inputs,
        "cccff",
    )[3][-1]
    assert free == approx(0.5, abs=1e-3) and 0 < tied < 0.2


@pytest.mark.parametrize("detector", ["decisions", "transitions"])
def test_suppressed_carrier_loops_pull_in(detector):
    data = random_symbols(20_000).repeat(8)
    turning = np.exp(2j * np.pi * 2 * np.arange(len(data)) / 8e3)
    inputs = [
        data * turning * np.exp(1j * phase) + noise(len(data), i)
        for i, phase in enumerate((0.4, -0.3))
    ]
    block = deepspace.array_combiner(
        8e3, inputs=2, order=2, loop_bandwidth_hz=5, rho=0.9, detector=detector, symbol_rate=1000
    )
    combined = (through(block, inputs, "c")[0] * data)[40_000:]
    assert abs(combined.mean().real) ** 2 / combined.var() == approx(2, rel=0.07)


def received(channel, combine="auto"):
    sent, count = channel.sent, len(channel.shares)
    receiver = deepspace.array_receiver(sent.sample_rate, count, sent.link, combine)
    heard = collect(
        feed_of(sent.sample_rate, *channel.sources()),
        receiver,
        "frames",
        "symbols",
        "antennas",
        "delays",
    )
    levels = np.array([(row["t"], row["esn0_db"]) for row in heard["symbols"] if row["locked"]])
    return heard, levels


@pytest.mark.parametrize(
    "shares, combine, drift",
    [((1, 1, 1, 1), "auto", 0), ((16, 4, 4, 1), "linear", 1), ((1, 4, 4, 16), "aligned", 0)],
)
def test_four_antennas_that_sum_to_minus_half_a_decibel(shares, combine, drift):
    sent = Transmission(
        load_link("huygens"), -0.5, 12, 600e3, freq_hz=-21e3, rate_hz_s=-3, seed=sum(shares)
    )
    channel = ArrayChannel(sent, shares, most_drift_ppm=drift)
    heard, levels = received(channel, combine)
    assert sent.recovered(heard["frames"]) == 12
    assert np.median(levels[:, 1]) > -0.5 - 0.2
    assert heard["delays"][0]["delay_s"] * 600e3 == approx(
        channel.delays_s * 600e3, abs=1 if drift else 0.3
    )
    assert heard["antennas"][-9]["weight"] == approx(np.divide(shares, sum(shares)), abs=0.05)


def test_suppressed_carrier_antennas():
    sent = Transmission(load_link("by70-1"), 0.5, 40, 96e3, freq_hz=2400, seed=4)
    heard, _ = received(ArrayChannel(sent, (4, 2, 1)))
    assert sent.recovered(heard["frames"]) >= 39


def test_an_antenna_that_drops_out_costs_its_share_and_comes_back():
    sent = Transmission(load_link("jwst"), 2, 44, freq_hz=3e3, seed=1)
    heard, levels = received(ArrayChannel(sent, outages=[(0, 6, 14)]))
    assert sent.recovered(heard["frames"]) == 44
    before, during, after = (
        np.median(levels[(levels[:, 0] > a) & (levels[:, 0] < a + 4), 1]) for a in (1, 8, 18)
    )
    assert during - before == approx(10 * np.log10(0.75), abs=0.25) and after == approx(
        before, abs=0.25
    )


def test_an_antenna_of_noise_is_weighted_out():
    sent = Transmission(load_link("jwst"), 3, 10, freq_hz=3e3)
    heard, _ = received(ArrayChannel(sent, (1, 1, 1), outages=[(0, 0, 99)]))
    assert sent.recovered(heard["frames"]) == 10 and heard["antennas"][-3]["weight"][0] == 0


def test_rho_is_learned_from_the_data():
    rhos = []
    for together in (1, 0):
        rng = np.random.default_rng(0)
        walks = np.cumsum(np.cumsum(rng.normal(size=(3, 600_000)), 1), 1) * 3e-5
        phases = [together * walks[0] + (1 - together) * walk for walk in walks]
        inputs = [
            from_array(0.5 * np.exp(1j * (p + 0.3 * np.arange(600_000))) + noise(600_000, i), 2e4)
            for i, p in enumerate(phases)
        ]
        rhos.append(
            collect(inputs, deepspace.array_combiner(2e4, inputs=3, symbol_rate=4000), "antennas")[
                "antennas"
            ][-2]["rho"]
        )
    assert rhos[0] > 0.99 and rhos[1] < 0.7


def test_noaa_copies_with_change_5s_phase_decode_only_together(tmp_path):
    samples = open_recording(shared("noaa_poes.wav")).read(0, 250_200)[:, 0]
    first, second = (np.fromfile(shared(f"change5_antenna{i}.f32"), np.float32) for i in (0, 1))
    between, t = np.unwrap(first - second), np.arange(250_000) / 5e4
    wanted = set(shared("noaa_poes.frames.hex").read_text().lower().split())
    size = np.sqrt(np.mean(abs(samples) ** 2))
    paths = []
    for i in range(6):
        phase = np.interp(t + 700 * i, np.arange(len(between)) / 10, between) * (i > 0)
        copy = samples[37 * i : 37 * i + 250_000] * np.exp(1j * phase) / size + 1.7 * noise(
            250_000, i
        )
        assert not wanted & {frame["hex"] for frame in decode(copy, 5e4, "noaa-poes")["frames"]}
        paths.append(saved(tmp_path, copy, f"{i}.cf32"))
    frames = cli("decode", *paths, "--sample-rate", 5e4, "--link", "noaa-poes")["frames"]
    # Uncoded at Es/N0 = 7.9 dB, theory leaves 41 of the 49 whole, with a deviation of 2.6.
    assert len(wanted & {frame["hex"] for frame in frames}) >= 38


@pytest.fixture
def stations(tmp_path):
    cli(
        "simulate",
        "array",
        tmp_path / "a",
        "--link",
        "jwst",
        "--esn0",
        0,
        "--shares",
        "1,1",
        "--frames",
        16,
    )
    truth = json.loads((tmp_path / "a.truth.json").read_text())
    return tmp_path / "a-0", tmp_path / "a-1", [frame["hex"] for frame in truth["frames"]]


def restate(stem, samples, **fields):
    meta = json.loads(stem.with_suffix(".sigmf-meta").read_text())
    for key, value in fields.items():
        (meta["captures"][0] if key == "datetime" else meta["global"])[f"core:{key}"] = value
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    saved(stem.parent, samples, stem.name + ".sigmf-data")


def whole(stem):
    return open_recording(stem).read(0, 10**8)[:, 0]


def test_decode_with_no_options_reports_and_saves(stations, tmp_path):
    a, b, sent = stations
    result = cli("decode", a, b, "--save-combined", tmp_path / "sum", "--out", tmp_path / "out")
    assert [frame["hex"] for frame in result["frames"]] == sent
    assert result["array"]["gain_db"] == approx(result["array"]["ideal_gain_db"], abs=0.3)
    assert [antenna["weight"] for antenna in result["antennas"]] == approx([0.5, 0.5], abs=0.05)
    assert [
        frame["hex"] for frame in cli("decode", tmp_path / "sum", "--link", "jwst")["frames"]
    ] == sent


@pytest.mark.parametrize("spur_hz", [0, 7000])
def test_a_dead_antenna_with_a_spur_does_not_lead(stations, tmp_path, spur_hz):
    a, b, sent = stations
    rate, count = open_recording(a).sample_rate, len(whole(a))
    dead = noise(count, 5) + carrier(rate, count / rate, 70, spur_hz)
    paths = [saved(tmp_path, x, f"{i}.cf32") for i, x in enumerate([dead, whole(a), whole(b)])]
    result = cli("decode", *paths, "--sample-rate", rate, "--link", "jwst")
    assert [frame["hex"] for frame in result["frames"]] == sent


def test_each_stations_own_spurs_cost_nothing(stations, tmp_path):
    *stems, sent = stations
    rate, paths = open_recording(stems[0]).sample_rate, []
    for i, x in enumerate(map(whole, stems)):
        tone = np.exp(2j * np.pi * (39_000 + 2500 * i) / rate * np.arange(len(x)))
        paths.append(saved(tmp_path, x + x.std() * (1 + tone), f"{i}.cf32"))
    result = cli("decode", *paths, "--sample-rate", rate, "--link", "jwst")
    assert [frame["hex"] for frame in result["frames"]] == sent


def test_dc_spurs_far_above_a_carrier_close_by(tmp_path):
    sent = Transmission(load_link("jwst"), 1, 10, freq_hz=270, seed=3)
    antennas = [samples_of(source) for source in ArrayChannel(sent, (1, 1)).sources()]
    paths = [saved(tmp_path, x + 1j**i * x.std(), f"{i}.cf32") for i, x in enumerate(antennas)]
    result = cli("decode", *paths, "--sample-rate", sent.sample_rate, "--link", "jwst")
    assert sent.recovered(result["frames"]) == 10


def test_the_sum_gains_no_drift_of_its_own(tmp_path):
    paths = [
        saved(tmp_path, carrier(2e4, 60, 30, 1234.5) + noise(1_200_000, i), f"{i}.cf32")
        for i in range(4)
    ]
    last = cli("track", *paths, "--sample-rate", 2e4)["track"][-10:]
    assert [point["freq_hz"] for point in last] == approx([1234.5] * 10, abs=0.3)


def test_one_file_of_two_channels(stations):
    a, b, sent = stations
    restate(a, np.column_stack([whole(a), whole(b)]), num_channels=2)
    assert [frame["hex"] for frame in cli("decode", a, "--link", "jwst")["frames"]] == sent


def test_a_late_station_at_another_sample_rate(stations):
    a, b, sent = stations
    restate(
        b,
        resample_poly(whole(b)[400_000:], 5, 4),
        sample_rate=250e3,
        datetime="2030-01-01T00:00:02Z",
    )
    frames = cli("decode", a, b, "--link", "jwst")["frames"]
    assert [frame["hex"] for frame in frames][-11:] == sent[-11:]
    assert frames[-1]["t"] == approx(15 * 4096 / 8000, abs=2e-4)


def test_recordings_that_lie_hours_apart_are_refused(stations):
    a, b, _ = stations
    restate(b, whole(b), datetime="2030-01-01T03:00:00Z")
    done = program("decode", a, b, "--link", "jwst")
    assert done.returncode == 2 and "the limit within a pass" in done.stderr


def test_track_on_an_array(tmp_path):
    paths = [
        saved(tmp_path, carrier(2e4, 20, 25, 1000 + 3 * i, -4) + noise(400_000, i), f"{i}.cf32")
        for i in range(4)
    ]
    track = cli("track", *paths, "--sample-rate", 2e4)["track"]
    assert max(abs(p["freq_hz"] - 1000 + 4 * p["t"]) for p in track) < 1
    assert np.median([p["cn0_dbhz"] for p in track]) == approx(31, abs=0.6)
