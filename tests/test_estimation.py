import numpy as np
import pmt
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.simulate.trials import ladder_signal, rate_trial
from pytest import approx
from scipy.signal import lfilter

from .support import noise, nrz, random_symbols, shared, through


def misclassified(esn0_db, method, timing=0.0, runs=6):
    return (
        np.mean([rate_trial(esn0_db, seed, method, timing)["rate"][0] for seed in range(runs)])
        / 100
    )


@pytest.mark.parametrize(
    "method, esn0_db, wanted",
    [("stepwise", -10, 0.25), ("stepwise", -8, 0.09), ("glrt", -10, 0.37), ("glrt", -8, 0.11)],
)
def test_the_papers_methods_give_the_reference_table(method, esn0_db, wanted):
    """Three standard deviations of the difference between two samples of 600."""
    assert misclassified(esn0_db, method) == approx(
        wanted, abs=3 * np.sqrt(2 * wanted * (1 - wanted) / 600)
    )


def test_best_at_minus_nine_decibels():
    assert misclassified(-9, "best") <= 0.08


@pytest.mark.parametrize("esn0_db", [-8, -3, 10, 40])
def test_best_is_no_worse_at_any_timing(esn0_db):
    papers = min(misclassified(esn0_db, method, None, 3) for method in ("glrt", "stepwise"))
    assert misclassified(esn0_db, "best", None, 3) <= papers


@pytest.mark.parametrize("method", ["best", "glrt", "stepwise"])
def test_base_three_at_a_sample_rate_off_the_ladder(method):
    each = 50_000 / 2700
    samples = nrz(random_symbols(9000), each, 0.35) / np.sqrt(each) * 1j
    guess = deepspace.estimate_rate(samples + noise(len(samples)), 50_000, 300, 3, 3, method)
    assert guess.symbol_rate == approx(2700) and guess.detected and guess.confidence > 0.99
    assert guess.timing == approx(0.35, abs=0.1) and guess.esn0_db == approx(0, abs=1)


def test_the_timing_blind_form_fails_at_half_a_symbol_as_section_iii_says():
    rng = np.random.default_rng(0)
    rates = [
        deepspace.estimate_rate(
            ladder_signal(5, 8, timing, 16400, rng), 16e3, method="glrt", timing_steps=steps
        ).symbol_rate
        for timing, steps in ((0, 1), (0.5, 1), (0.5, 2))
    ]
    assert rates == [2000, 4000, 2000]


@pytest.mark.parametrize("method", ["best", "glrt"])
@pytest.mark.parametrize("manchester", [False, True])
def test_nrz_is_told_from_manchester(method, manchester):
    symbols = random_symbols(4000)
    wave = nrz(np.column_stack([symbols, -symbols if manchester else symbols]).ravel(), 8, 0.5)
    guess = deepspace.estimate_rate(wave / 4 + noise(len(wave)), 32e3, method=method, pulse="auto")
    assert (guess.symbol_rate, guess.manchester) == (2000, manchester)


@pytest.mark.parametrize("method", ["best", "glrt", "stepwise"])
def test_noise_and_a_bare_carrier_are_not_detected(method):
    white = noise(50_000)
    assert not deepspace.estimate_rate(white, 16e3, method=method).detected
    for samples in (white + 1, lfilter([1], [1, -0.8], white)):
        guess = deepspace.estimate_rate(samples, 16e3, method=method)
        assert not guess.detected and guess.confidence == 0


def test_a_dc_offset_does_not_move_the_rate():
    guess = deepspace.estimate_rate(
        ladder_signal(0, 4, 0, 32000, np.random.default_rng(0)) + 2, 16e3
    )
    assert guess.detected and guess.symbol_rate == 4000


@pytest.mark.parametrize("esn0_db", [-10, 0, 10, 20])
@pytest.mark.parametrize("each, turn", [(4, 0), (8, 0.3), (16.4, 0.1)])
def test_the_ssme_is_within_0_3_db(esn0_db, each, turn):
    """8-PSK, with an offset of `turn` cycles a symbol."""
    symbols = np.exp(2j * np.pi * np.random.default_rng(0).integers(8, size=100_010) / 8)
    wave = symbols[(np.arange(int(each * 100_001)) / each + 0.5 / each).astype(int)]
    wave = wave * np.exp(2j * np.pi * turn / each * np.arange(len(wave)))
    samples = np.sqrt(10 ** (esn0_db / 10) / each) * wave + noise(len(wave))
    assert through(deepspace.ssme(each, 100_000), [samples], "f")[0] == approx([esn0_db], abs=0.3)


def test_the_ssmes_bias_is_corrected():
    samples = ladder_signal(0, 4, 0, 800_000, np.random.default_rng(0))
    estimates = through(deepspace.ssme(4, 40, 0, False), [samples], "f")[0]
    assert np.mean(10 ** (estimates / 10)) == approx(1, abs=0.02)  # uncorrected, 1.05


def test_voyagers_real_symbols():
    symbols = np.fromfile(shared("voyager1_2020_symbols.c64"), np.complex64)
    assert through(deepspace.ssme(1, len(symbols)), [symbols], "f")[0] == approx([2.39], abs=0.3)


def test_the_estimator_starts_the_dttl_and_follows_a_change_of_rate():
    slow, fast = random_symbols(4096, seed=1), random_symbols(16384, seed=2)
    samples = np.append(nrz(slow, 32), nrz(fast, 8))
    samples += noise(len(samples)).real * 0.7
    estimator = deepspace.rate_estimator(64e3, blocks=4, base_rate=1000, real=True)
    passed, tags = through(estimator, [samples], "f")
    assert [pmt.to_python(t.value)["symbol_rate"] for t in tags] == [2000, 8000]
    soft = through(deepspace.dttl(64e3, symbol_rate=1000), [passed], "f", tags)[0]
    heard = bytes(soft > 0)
    assert bytes(slow[2:-2] > 0) in heard and bytes(fast[600:-2] > 0) in heard
