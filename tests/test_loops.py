"""The running loops against theory."""

import numpy as np
import pmt
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.models import dttl
from pytest import approx

from .support import carrier, noise, nrz, random_symbols, through


def baseband(symbols, each, esn0_db, timing=0.0):
    wave = nrz(symbols, each, timing)
    return wave + noise(len(wave)).real * np.sqrt(each / 10 ** (esn0_db / 10))


@pytest.mark.parametrize("rate, order", [(2e4, 2), (1e5, 3), (6e5, 2)])
def test_pll_jitter_is_bandwidth_over_cn0(rate, order):
    """Within 20%: 300 time constants give a standard deviation of 6%."""
    clean = carrier(rate, 6, 40, 1234.5)
    samples = clean + noise(len(clean))
    pll = deepspace.carrier_pll(rate, symbol_rate=5000, loop_bandwidth_hz=50, order=order)
    still, _ = through(pll, [samples], "c")
    assert np.var(np.angle(still / samples * clean)) == approx(50 / 1e4, rel=0.2)
    assert still.mean() == approx(1, abs=0.03)


def test_a_third_order_pll_follows_a_ramp_that_leaves_a_second_order_one_behind():
    samples = carrier(2e4, 10, 45, -500, 20) + noise(200_000)
    errors = {}
    for order in (2, 3):
        pll = deepspace.carrier_pll(2e4, symbol_rate=2000, loop_bandwidth_hz=15, order=order)
        errors[order] = through(pll, [samples], "cff")[2][50_000:].mean()
    assert (
        errors[2] == approx(2 * np.pi * 20 / (15 / 0.5303) ** 2, rel=0.1) and abs(errors[3]) < 0.01
    )


def test_the_pll_takes_the_carrier_over_stronger_lines():
    """At 2.1 rad the lines at twice the subcarrier are 7 dB above the carrier, and the spur
    more."""
    data = nrz(random_symbols(8000), 50)
    phase = 2.1 * data * np.sin(2 * np.pi * 0.08 * np.arange(len(data)))
    samples = carrier(1e5, 4, 50, 3000)[: len(data)] * np.exp(1j * phase) + 1 + noise(len(data))
    freq = through(deepspace.carrier_pll(1e5, symbol_rate=2000), [samples], "cf")[1]
    assert abs(freq - 3000).max() < 5


def test_the_acquirer_starts_the_pll():
    samples = carrier(1e5, 2, 40, 3000) + carrier(1e5, 2, 50, -20e3) + noise(200_000)
    acquirer = deepspace.chirp_acquirer(1e5, min_freq_hz=0, max_rate_hz_s=0, false_alarm=1e-3)
    passed, tags = through(acquirer, [samples], "c")
    freq = through(deepspace.carrier_pll(1e5, symbol_rate=5000), [passed], "cf", tags)[1]
    assert abs(freq - 3000).max() < 5


@pytest.mark.parametrize("each", [20, 61.3])
def test_costas_jitter_follows_its_bandwidth(each):
    """Bandwidth over Es/N0 times the rate, with the squaring loss; within 35%."""
    data = nrz(random_symbols(30_000), each)
    turns = 0.21 * np.arange(len(data))
    samples = 1j * np.sqrt(2 * 10 / each) * data * np.cos(2 * np.pi * turns) + noise(len(data))
    loop = deepspace.costas_loop(
        1000 * each, symbol_rate=1000, subcarrier_hz=210 * each, loop_bandwidth_hz=5
    )
    freq = through(loop, [samples], "ff")[1]
    # For a second-order loop, the frequency's variance is a third of the phase's times w^2.
    phase_variance = 3 * np.var(2 * np.pi * freq) / (5 / 0.5303) ** 2
    assert phase_variance == approx(5 / 1e4 * 1.15, rel=0.35)


@pytest.mark.parametrize("waveform, wanted_db", [("sine", -0.9), ("auto", -0.25)])
def test_a_square_subcarriers_harmonics_are_used(waveform, wanted_db):
    symbols = random_symbols(20_000)
    data = nrz(symbols, 100)
    samples = 1j * 0.2 * data * np.sign(np.cos(2 * np.pi * 0.0503 * np.arange(len(data)))) + noise(
        len(data)
    )
    loop = deepspace.costas_loop(1e5, symbol_rate=1000, subcarrier_hz=5030, waveform=waveform)
    sums = through(loop, [samples], "f")[0][:1_999_900].reshape(-1, 100).sum(1) * symbols[:-1]
    assert 10 * np.log10(sums.mean() ** 2 / sums.var() / 2 / 4) == approx(wanted_db, abs=0.2)


@pytest.mark.parametrize("each", [2, 2.37, 5, 36.62])
@pytest.mark.parametrize("bi_phase", [False, True])
def test_the_dttl_gives_every_symbol_from_the_first(each, bi_phase):
    symbols = random_symbols(6000)
    chips = np.column_stack([symbols, -symbols]).ravel() if bi_phase else symbols
    samples = baseband(chips, each * (1 + 2e-4), 15, 0.2)
    loop = deepspace.dttl(1000 * each * (1 + bi_phase), symbol_rate=1000, bi_phase=bi_phase)
    soft, tags = through(loop, [samples], "f")
    assert any(np.array_equal(np.sign(soft[k : k + 5990]), symbols[:5990]) for k in (0, 1))
    assert not any(pmt.to_python(t.key) == "slip" for t in tags)


@pytest.mark.parametrize("each, order, window", [(8, 1, 1), (20.3, 2, 1), (40, 2, 0.5)])
def test_dttl_jitter_is_as_theory_has_it(each, order, window):
    """At high Es/N0 the variance is window * B T / (2 Es/N0); within 25%."""
    samples = baseband(random_symbols(60_000), each, 10)
    loop = deepspace.dttl(
        1000 * each, symbol_rate=1000, loop_bandwidth_hz=4, order=order, window=window
    )
    lead = through(loop, [samples], "fff")[2]
    assert np.var(lead[2000:]) == approx(window * 4e-3 / 20, rel=0.25)


def flight(esn0_db, ppm, density, seconds, each=24):
    samples = baseband(random_symbols(16384 * seconds, density), each / (1 + 1e-6 * ppm), esn0_db)
    loop = deepspace.dttl(16384 * each, symbol_rate=16384, k_sw=2**-6, esn0_db=esn0_db)
    _, errors, lead, tags = through(loop, [samples], "fff")
    late = 1e-6 * ppm * np.arange(len(lead)) - lead
    return errors, late, sum(pmt.to_python(t.key) == "slip" for t in tags)


@pytest.mark.parametrize("esn0_db, density", [(4, 0.5), (10, 0.8)])
def test_the_running_dttl_shows_the_s_curve(esn0_db, density):
    errors, late, _ = flight(esn0_db, 200, density, 10)
    bins = np.minimum(late % 1 * 20, 19).astype(int)
    wanted = np.bincount(bins, dttl.s_curve(late, esn0_db, density)) / np.bincount(bins)
    assert np.bincount(bins, errors) / np.bincount(bins) == approx(wanted, abs=0.035)


@pytest.mark.parametrize("esn0_db, density", [(7, 0.5), (11, 0.7), (15.5, 0.9)])
def test_slips_begin_at_equation_11(esn0_db, density):
    """One case from each tooth, within 1 ppm or 10%; the benchmark has all nine."""
    limit = dttl.FlightLoop(density=density).limit_ppm(esn0_db)
    margin = max(1, 0.1 * limit)
    assert flight(esn0_db, limit - margin, density, 15)[2] == 0
    assert flight(esn0_db, limit + margin, density, 15)[2] >= 1


def test_slips_come_at_the_predicted_rate():
    _, late, slips = flight(9.1, 30, 0.5, 20)
    assert late[-1] == approx(20 / dttl.FlightLoop().seconds_between_slips(9.1, 30), rel=0.08)
    assert slips == approx(late[-1], abs=1)


def test_bandwidths_can_be_set_and_bad_ones_are_refused():
    loop = deepspace.dttl(1e5, symbol_rate=1e4)
    loop.set_loop_bandwidth_hz(3)
    assert loop.loop_bandwidth_hz() == 3
    with pytest.raises(ValueError, match="loop_bandwidth_hz must be from 0 to 200"):
        loop.set_loop_bandwidth_hz(5000)
