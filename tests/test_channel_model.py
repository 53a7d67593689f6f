"""The simulated channel against theory."""

import json

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.simulate.channel import Channel, Realisation, scintillation_index
from pytest import approx
from scipy import signal

from .support import carrier, cli, program, through

RATE = 4e3


def passed(samples, **fields):
    return through(deepspace.channel_model(RATE, **{"noise": False, **fields}), [samples], "c")[0]


def test_rician_fading_has_its_index_and_is_the_stated_truth():
    """The index is within 10% over 600 fades."""
    gain = passed(np.ones(1_200_000, np.complex64), rician_k_db=3, seed=4)
    power, k = abs(gain) ** 2, 10**0.3
    assert power.mean() == approx(1, abs=0.05)
    assert power.std() == approx(np.sqrt(1 + 2 * k) / (1 + k), rel=0.1)
    truth = Realisation(Channel(rician_k_db=3), 4, 4).gain(np.arange(0, 1_200_000, 997) / RATE)
    assert gain[::997] == approx(truth, abs=1e-3)


def test_the_suns_fading_and_phase_noise():
    assert [scintillation_index(x, "X") for x in (1, 2, 6)] == approx([1, 0.376, 0], abs=1e-3)
    drawn = Realisation(Channel(sun_angle_deg=10), 0, 0)
    freqs, density = signal.welch(2 * np.pi * drawn.phase_cycles(np.arange(40_000) / 400), 400)
    band = (freqs > 8) & (freqs < 60)
    law = 1.9e-6 * freqs[band] ** -2.65 / np.sin(np.radians(10)) ** 2.45
    assert np.mean(density[band] / law) == approx(1, rel=0.2)


def test_an_oscillators_phase_walks_by_its_linewidth():
    """Within 15%: the variance after t seconds is 2 pi t times the linewidth."""
    phase = np.unwrap(np.angle(passed(np.ones(800_000, np.complex64), linewidth_hz=0.5)))
    assert np.var(phase[400:] - phase[:-400]) == approx(2 * np.pi * 0.5 * 0.1, rel=0.15)


@pytest.mark.parametrize("freq_hz", [0, 333, 1000])
def test_an_echo_makes_a_comb_filter(freq_hz):
    out = passed(carrier(RATE, 5, 36.02, freq_hz), echo=0.9, echo_delay_s=1.4e-3)
    wanted = abs(1 + 0.9 * np.exp(-2j * np.pi * freq_hz * 1.4e-3))
    assert abs(out[100:-100]) == approx(wanted, abs=0.02)


def test_spurs_drift_and_are_keyed():
    out = passed(np.zeros(40_000, np.complex64), spurs=[(500, 30, 3, 4)])
    ratio = abs((out / carrier(RATE, 10, 30, 500, 3)).reshape(5, -1).mean(1))
    assert ratio == approx([1, 0, 1, 0, 1], abs=1e-3)


def test_a_filter_shapes_the_noise():
    out = passed(
        np.zeros(200_000, np.complex64), noise=True, filter_width_hz=500, filter_centre_hz=700
    )
    freqs, density = signal.welch(out, RATE, detrend=False, return_onesided=False)
    assert len(out) == 200_000 and density[abs(freqs - 700) < 230].mean() * RATE == approx(1, 0.05)
    assert density[abs(freqs - 700) > 400].max() * RATE < 1e-4


def test_gain_steps_and_dropouts():
    ones, drops = np.ones(40_000, np.complex64), {"dropout_s": 0.5, "dropout_period_s": 4}
    out = passed(ones, agc_step_db=20, agc_period_s=3, **drops)
    assert out[1000::2000].real[:14] == approx([1] * 6 + [10, 0] + [10] * 4 + [1, 1])
    assert len(passed(ones, dropouts_unmarked=True, **drops)) == 36_000


def test_a_second_craft_is_decoded_as_itself(tmp_path):
    craft = "--second-craft", "by70-1,6,-60k", "--spur", "500,40", "--scintillation", "10"
    cli("simulate", "link", tmp_path / "a", "--link", "jwst", "--frames", 4, "--esn0", 8, *craft)
    truth = json.loads((tmp_path / "a.truth.json").read_text())
    assert truth["channel"]["rician_k_db"] == 10
    first, second = (cli("decode", tmp_path / "a", "--link", x) for x in ("jwst", "by70-1"))
    assert [f["hex"] for f in first["frames"]] == [f["hex"] for f in truth["frames"]]
    assert len(second["frames"]) >= 5


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--spur 100", "a frequency and a level"),
        ("--spur 1e9,30", "a spur's frequency"),
        ("--echo 1,2,3", "--echo takes"),
        ("--sun-angle 2 --band S", "only X and Ka"),
        ("--dropouts 6,5", "a dropout's length"),
        ("--second-craft jwst", "a second craft is"),
    ],
)
def test_a_bad_channel_is_refused(words, cause, tmp_path):
    done = program("simulate", "link", tmp_path / "a", *words.split())
    assert done.returncode == 2 and cause in done.stderr and not list(tmp_path.iterdir())
