import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.recordings import from_array, open_recording
from gnuradio.deepspace.reports.figures import column
from pytest import approx
from scipy import signal

from .support import carrier, cli, noise, saved, shared, through


def track_of(samples, rate, **settings):
    return collect(from_array(samples, rate), deepspace.doppler_tracker(rate, **settings), "track")[
        "track"
    ]


def errors(track, truth):
    return abs(column(track, "freq_hz") - truth(column(track, "t")))


def noaa(t):
    return -3470.2 - 6.62 * t


def test_noaa_poes():
    track = cli("track", shared("noaa_poes.wav"))["track"]
    assert errors(track, noaa).max() < 0.5
    assert np.median(column(track, "rate_hz_s")) == approx(-6.62, abs=0.2)
    assert np.median(column(track, "cn0_dbhz")) == approx(55, abs=3)


@pytest.mark.parametrize("seed", range(3))
def test_noaa_poes_drowned_to_28_dbhz(seed):
    samples = open_recording(shared("noaa_poes.wav")).read(0, 250_000)[:, 0]
    size = abs((samples[:5000] * carrier(5e4, 0.1, 47, 3470.5)).mean())
    track = track_of(samples / size * np.sqrt(10**2.8 / 5e4) + noise(250_000, seed), 5e4)
    assert errors(track, noaa).max() < 1


# The real phase swings by half a cycle within 0.2 s, which at the lower level may look like a step.
@pytest.mark.parametrize("cn0_hz, most_arcs", [(100, 2), (1000, 1)])
def test_blue_ghosts_landing_doppler(cn0_hz, most_arcs):
    kind = np.dtype([("cycles", "<i8"), ("radians", "<f4")])
    upper, lower = (
        np.fromfile(shared(f"blue_ghost_{side}.raw"), kind) for side in ("upper", "lower")
    )
    cycles = (
        sum(
            p["cycles"] - p["cycles"][0] + p["radians"].astype(float) / (2 * np.pi)
            for p in (upper, lower)
        )
        / 4
    )
    freq = np.diff(cycles) * 20.009
    times = (np.arange(len(freq)) + 0.5) / 20.009
    busiest = np.clip(
        times[abs(np.convolve(np.diff(freq[::20], 2), np.ones(5), "same")).argmax() * 20] - 150,
        0,
        times[-1] - 300,
    )
    t = np.arange(300 * 20_000) / 2e4
    wanted = np.interp(t + busiest, times, freq)
    wanted -= (wanted.max() + wanted.min()) / 2
    samples = np.sqrt(cn0_hz / 2e4) * np.exp(2j * np.pi * np.cumsum(wanted) / 2e4) + noise(len(t))
    track = track_of(samples, 2e4)
    assert errors(track, lambda x: np.interp(x, t, wanted)).max() < 5
    assert len(set(column(track, "arc"))) <= most_arcs
    cycles = np.interp(column(track, "t"), t, np.cumsum(wanted) / 2e4)
    assert np.ptp(column(track, "phase_cycles") - cycles) < 0.25


def test_a_recording_under_a_second(tmp_path):
    path = saved(tmp_path, carrier(5e4, 0.4, 30, -7000, 300) + noise(20_000))
    track = cli("track", path, "--sample-rate", "50k")["track"]
    assert len(track) >= 8 and errors(track, lambda t: -7000 + 300 * t).max() < 3


def test_a_short_burst_between_two_points():
    samples = noise(500_000)
    samples[215_000:224_000] += carrier(5e4, 0.18, 36, 4321)
    locked = [point for point in track_of(samples, 5e4) if point["locked"]]
    assert locked and all(4.28 < p["t"] < 4.5 and abs(p["freq_hz"] - 4321) < 3 for p in locked)


def test_real_audio_is_reported_at_its_audio_frequency():
    samples = 2**0.5 * (carrier(8e3, 10, 25, 1500, 4) + noise(80_000)).real
    track = track_of(samples, 8e3, min_freq_hz=0)
    assert errors(track, lambda t: 1500 + 4 * t).max() < 1


@pytest.mark.parametrize("spur_hz", [0, -2500])
def test_a_far_stronger_steady_tone_is_passed_over(spur_hz):
    samples = carrier(2e4, 30, 22, 1000, -15) + carrier(2e4, 30, 55, spur_hz) + noise(600_000)
    assert errors(track_of(samples, 2e4), lambda t: 1000 - 15 * t).max() < 1


def test_a_steady_carrier_alone_is_tracked_but_a_dc_offset_is_not():
    assert (
        errors(track_of(carrier(2e4, 10, 25, 777) + noise(200_000), 2e4), lambda t: 777).max() < 0.5
    )
    assert not any(point["locked"] for point in track_of(noise(200_000) + 0.5, 2e4))


@pytest.mark.parametrize("level", [25, 40, 60])
def test_a_carrier_that_creeps_is_not_given_up_for_a_spur(level):
    samples = carrier(5e3, 120, level, 777, 0.02) + noise(600_000)
    assert errors(track_of(samples, 5e3), lambda t: 777 + 0.02 * t).max() < 0.5


@pytest.mark.parametrize(
    "spurs",
    [
        {2000: 40, 4000: 40, 6000: 40},
        {0: 50, 50: 40, -50: 40},
        {1145: 35, -3928: 36, 9623: 39, 5230: 35, 5398: 32, -8448: 43},
    ],
    ids=["comb", "hum", "six"],
)
def test_several_spurs_are_passed_over(spurs):
    samples = carrier(2e4, 15, 28, 800, -3) + noise(300_000)
    samples += sum(carrier(2e4, 15, level, freq) for freq, level in spurs.items())
    assert errors(track_of(samples, 2e4), lambda t: 800 - 3 * t).max() < 1


@pytest.mark.parametrize("level, lost", [(35, 3), (50, 4), (22, 3)])
def test_a_steady_carrier_outlives_a_jump_in_its_phase(level, lost):
    samples = np.delete(carrier(4e3, 50, level, 500) + noise(200_000), 98_300 + np.arange(lost))
    assert np.sum(~(errors(track_of(samples, 4e3, lag_s=20), lambda t: 500) < 5)) <= 1


def test_a_creeping_carrier_replaces_a_spur():
    samples = carrier(2e4, 20, 30, 800, 0.02) + carrier(2e4, 20, 40, 5000) + noise(400_000)
    assert errors(track_of(samples, 2e4), lambda t: 800 + 0.02 * t).max() < 0.5


def test_the_noise_of_a_voice_filter_is_no_carrier():
    voice = signal.butter(6, [300, 2700], "band", fs=48e3, output="sos")
    samples = signal.sosfilt(voice, noise(480_000).real) + 1e-3 * noise(480_000, 1).real
    assert not any(point["locked"] for point in track_of(samples, 48e3, min_freq_hz=0))


def test_flicker_noise_at_0_hz_yields_to_a_carrier():
    flicker = signal.lfilter([0.02], [1, -0.9985], noise(400_000, 9))
    samples = carrier(2e4, 20, 28, 800, -3) + noise(400_000) + flicker
    assert errors(track_of(samples, 2e4), lambda t: 800 - 3 * t).max() < 1


@pytest.mark.parametrize("seconds", [2, 30])
def test_a_carrier_that_drifts_through_0_hz(seconds):
    samples = carrier(1e4, seconds, 30, -2, 0.5) + noise(seconds * 10_000)
    assert errors(track_of(samples, 1e4), lambda t: -2 + 0.5 * t).max() < 1


def test_the_real_burst_is_locked_only_while_it_lasts():
    track = cli("track", shared("SDRSharp_20210131_083845Z_401606000Hz_IQ.wav"))["track"]
    locked = [point for point in track if point["locked"]]
    assert all(1.25 < point["t"] < 2 for point in locked)
    assert [p["freq_hz"] for p in locked if p["t"] < 1.8] == pytest.approx([-303] * 3, abs=15)


def test_a_strong_carrier_is_held_for_a_long_pass():
    swing = np.exp(80j * np.sin(2 * np.pi * np.arange(160_000) / 160_000))
    period = (carrier(2e4, 8, 52, 1000) * swing + noise(160_000)).astype(np.complex64)
    track = track_of(np.tile(period, 100), 2e4)
    assert errors(track, lambda t: 1000 + 10 * np.cos(2 * np.pi * t / 8)).max() < 1


def test_the_output_is_the_carrier_at_rest_with_no_jump_in_phase():
    samples = carrier(1e4, 20, 50, -2000, 150)
    samples[80_000:120_000] = 0
    samples += noise(200_000)
    still, _ = through(deepspace.carrier_tracker(1e4), [samples], "c")
    steps = np.diff(np.unwrap(np.angle(samples / still)), 2)
    assert np.sort(abs(steps))[-3] < 0.01  # only where the frequency is found again
    assert abs(np.angle(still[:70_000].reshape(-1, 1000).mean(1))).max() < 0.1
    assert abs(np.angle(still[130_000:].reshape(-1, 1000).mean(1))).max() < 0.1


def test_a_prediction_lets_a_weak_fast_carrier_be_found(tmp_path):
    path = saved(tmp_path, carrier(5e4, 30, 8, -14_000, 900.3) + noise(1_500_000))
    (tmp_path / "predict.csv").write_text("t,freq_hz\n0,-14040\n15,-540\n30,12960\n")
    track = cli("track", path, "--sample-rate", 5e4, "--predict", tmp_path / "predict.csv")["track"]
    assert errors(track, lambda t: -14_000 + 900.3 * t).max() < 1
