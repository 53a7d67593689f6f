"""Phase, arcs, mean frequencies, the TDM, and long integration."""

import numpy as np
import pytest
from gnuradio.deepspace import _native
from gnuradio.deepspace.jobs import pieces
from gnuradio.deepspace.reports.figures import column
from gnuradio.deepspace.reports.stability import allan_deviation
from pytest import approx

from .support import carrier, cli, noise, saved, through
from .test_tracker import errors, track_of


def orbit(t):
    """Cycles: the Doppler of a two-hour orbit, scaled to fit a narrow band."""
    return 40.3 * t - 300 * 7200 / (2 * np.pi) * (np.cos(2 * np.pi * t / 7200 - 0.4) - np.cos(0.4))


def sent(cycles, rate, seconds, cn0_dbhz, seed=0):
    t = np.arange(round(rate * seconds)) / rate
    level = cn0_dbhz(t) if callable(cn0_dbhz) else cn0_dbhz
    wave = np.sqrt(10 ** (level / 10) / rate) * np.exp(2j * np.pi * cycles(t))
    return (wave + noise(len(t), seed)).astype(np.complex64)


def mean_errors(track, cycles, interval):
    t = column(track, "t")
    truth = (cycles(t + interval / 2) - cycles(t - interval / 2)) / interval
    return column(track, "mean_freq_hz") - truth


def rms(values):
    return np.sqrt(np.mean(values**2))


def widest_arc_error(track, cycles):
    """How far the phase's error ranges within any one arc."""
    error = column(track, "phase_cycles") - cycles(column(track, "t"))
    arcs = column(track, "arc")
    return max(np.ptp(error[arcs == arc]) for arc in set(arcs[np.isfinite(arcs)]))


@pytest.mark.parametrize("interval, most_hz", [(10, 1e-3), (60, 1e-4)])
def test_mean_frequencies_and_their_errors_at_30_dbhz(interval, most_hz):
    track = track_of(sent(orbit, 1e3, 1200, 30), 1e3, interval_s=interval)
    error = mean_errors(track, orbit, interval)
    assert len(track) == 1200 / interval and set(column(track, "arc")) == {0}
    assert rms(error) < most_hz
    assert 1 / 1.5 < rms(error) / rms(column(track, "sigma_hz")) < 1.5
    assert widest_arc_error(track, orbit) < 0.05


def test_the_errors_stay_honest_with_a_wandering_oscillator():
    grid = np.arange(0, 400.1, 0.01)
    walk = np.cumsum(np.cumsum(np.random.default_rng(1).normal(0, 0.01, len(grid)))) * 0.01

    def cycles(t):
        return orbit(t) + np.interp(t, grid, walk)

    track = track_of(sent(cycles, 1e3, 400, 30), 1e3, interval_s=4)
    assert 1 / 1.5 < rms(mean_errors(track, cycles, 4) / column(track, "sigma_hz")) < 1.5


@pytest.mark.parametrize("level, jump", [(45, 0.25), (30, 0.3), (30, 0.5), (18, 0.5)])
def test_a_jump_in_phase_ends_the_arc(level, jump):
    def cycles(t):
        return orbit(t) + jump * (t > 33.13)

    track = track_of(sent(cycles, 1e3, 60, level), 1e3, interval_s=10)
    arcs = column(track, "arc")
    assert len(set(arcs[:3])) == len(set(arcs[3:])) == 1 and arcs[2] != arcs[3]
    assert [point["mean_freq_hz"] is None for point in track] == [n == 3 for n in range(6)]


@pytest.mark.parametrize("seed", range(3))
def test_no_slip_hides_in_an_arc_through_deep_fades(seed):
    def cycles(t):
        return 30 * t + 20 * np.sin(t / 3)

    samples = sent(cycles, 1e3, 60, lambda t: 12 + 14 * np.cos(t / 2), seed)
    assert widest_arc_error(track_of(samples, 1e3), cycles) < 0.5


def test_predicts_are_put_back_into_the_phase():
    times = np.arange(-10.0, 80, 10)
    freqs = (orbit(times + 0.5) - orbit(times - 0.5)) + 3
    track = track_of(sent(orbit, 1e3, 60, 35), 1e3, interval_s=10, predict=(times, freqs))
    assert abs(mean_errors(track, orbit, 10)).max() < 2e-3
    assert (
        abs(np.sin(np.pi * (column(track, "phase_cycles") - orbit(column(track, "t"))))).max()
        < 0.05
    )


def test_the_tdm_holds_mean_frequencies(tmp_path):
    from ccsds_ndm.ndm_io import NdmIo

    words = "--sample-rate 1k --centre-freq 8.4G --interval 10 --transmit-freq 8400000123.5"
    path = saved(tmp_path, sent(orbit, 1e3, 125.5, 30))
    track = cli("track", path, *words.split(), "--station", "DISH", "--out", tmp_path)["track"]
    (segment,) = NdmIo().from_path(tmp_path / "track.tdm").body.segment
    meta, (first, *rest) = segment.metadata, segment.data.observation
    assert (meta.integration_interval, meta.integration_ref.value) == (10, "MIDDLE")
    assert (meta.participant_2, meta.freq_offset) == ("DISH", 8.4e9)
    assert first.transmit_freq_1 == 8400000123.5
    assert track[-1]["locked"] and track[-1]["mean_freq_hz"] is None  # its interval is cut short
    assert [o.receive_freq_2 for o in rest] == approx(column(track[:-1], "mean_freq_hz"), abs=1e-6)


def test_the_allan_deviation_of_white_phase_noise():
    cycles = np.random.default_rng(0).normal(0, 0.01, 4000)
    taus, deviations = allan_deviation(2.0 * np.arange(4000), cycles)
    assert deviations == approx(np.sqrt(3) * 0.01 / taus, rel=0.1)


def test_a_batch_joins_an_arc_across_a_seam_only_where_the_phases_agree():
    def piece(times, cycles):
        return {"track": [{"t": t, "arc": 0, "phase_cycles": 7.3 * t + cycles} for t in times]}

    results = [piece((1, 3, 5), 0), piece((3, 5, 7, 9), -20), piece((7, 9, 11), 0.4)]
    track = list(pieces.joined("track", pieces.plan(0, 12, 4, 2), results))
    assert [point["arc"] for point in track] == [0, 0, 0, 0, 1, 1]
    assert column(track, "phase_cycles")[:4] == approx(7.3 * np.array([1, 3, 5, 7]))


def test_the_remover_brings_a_predicted_carrier_to_rest():
    remover = _native.doppler_remover(1e4, [0, 1, 2], [-2000, -1700, -1400])
    still, _ = through(remover, [carrier(1e4, 2, 40, -2000, 300)], "c", most=777)
    assert abs(still - 1).max() < 1e-3 and remover.freq_hz(1.5) == approx(-1550)


def drifting(t):
    return -100 * t + 0.1 * t**2 + 4e-5 * t**3


def test_a_carrier_of_minus_3_dbhz():
    track = track_of(sent(drifting, 1e3, 240, -3), 1e3, max_rate_hz_s=0.5)
    assert np.mean(errors(track, lambda t: -100 + 0.2 * t + 1.2e-4 * t**2) < 0.2) > 0.9
    assert np.nanmedian(column(track, "cn0_dbhz")) == approx(-3, abs=1.5)
    assert widest_arc_error(track, drifting) < 0.5


def predicted_track(level, seed=0, **settings):
    times = np.arange(0.0, 601, 20)
    table = times, -100 + 0.2 * times + 1.2e-4 * times**2 + 0.6 - 8e-4 * times
    limits = {"min_freq_hz": -1, "max_freq_hz": 1, "max_rate_hz_s": 1e-3}
    return track_of(sent(drifting, 1e3, 600, level, seed), 1e3, predict=table, **limits, **settings)


def test_a_carrier_of_minus_10_dbhz_with_predicts():
    track = predicted_track(-10)
    assert np.mean(errors(track, lambda t: -100 + 0.2 * t + 1.2e-4 * t**2) < 0.2) > 0.9


def test_a_short_lag_gives_up_the_start_but_not_the_carrier():
    error = errors(predicted_track(-3, lag_s=20), lambda t: -100 + 0.2 * t + 1.2e-4 * t**2)
    assert np.isnan(error[0]) and np.nanmax(error) < 0.2 and np.mean(error[600:] < 0.2) > 0.9


def test_long_integration_finds_nothing_in_noise_or_a_dc_offset():
    assert not any(point["locked"] for point in predicted_track(-200))
    for offset in 0.03, 3:
        track = track_of(noise(100_000) + np.float32(offset), 1e3, max_rate_hz_s=0.5)
        assert not any(point["locked"] for point in track)


def test_long_integration_does_not_draw_out_a_strong_burst():
    samples = sent(drifting, 1e3, 100, lambda t: np.where(abs(t - 50) < 5, 45, -200))
    times = [point["t"] for point in track_of(samples, 1e3, max_rate_hz_s=0.5) if point["locked"]]
    assert (min(times), max(times)) == (45.25, 54.75)


def test_a_faint_steady_carrier_in_the_middle_of_a_window():
    limits = {"min_freq_hz": 990, "max_freq_hz": 1010, "max_rate_hz_s": 0.01}
    samples = carrier(8e3, 250, -5, 1000) + carrier(8e3, 250, 45, -1300) + noise(2_000_000)
    assert np.mean(errors(track_of(samples, 8e3, **limits), lambda t: 1000) < 0.2) > 0.9
