"""The closed forms, against values recomputed from the papers' equations."""

import numpy as np
import pytest
from gnuradio.deepspace import _native
from gnuradio.deepspace.models import array, dttl, edl
from pytest import approx

from .support import cli


def test_missed_acquisition_with_and_without_a_threshold():
    assert edl.Search(10, 1, 570_000).missed(15.5) == approx(0.0731, abs=2e-4)
    assert edl.Search(10, 1, 570_000, 0.01).missed(15.5) == approx(0.2101, abs=3e-4)


def test_sidebands_spoil_acquisition():
    assert edl.Search().missed(21.7, 48) == approx(0.0215, rel=0.01)
    assert edl.Search().missed(21.7, 45) == approx(0.00278, rel=0.01)


@pytest.mark.parametrize("index, level", [(48, 22.65), (45, 20.54), (40, 19.18)])
def test_level_for_99_percent_acquisition(index, level):
    assert edl.level_for(lambda x: edl.Search().missed(x, index)) == approx(level, abs=0.02)


def test_tone_errors():
    assert edl.level_for(edl.ToneBank(100).errors) == approx(12.97, abs=0.02)
    assert edl.ToneBank(10).errors(9) == approx(0.0125, rel=0.02)
    assert edl.ToneBank(10).errors(11.1) == approx(2.0e-5, rel=0.04)


def test_error_counts_are_binomial():
    assert edl.error_count_moments(950, 0.022) == approx((20.9, 4.521), abs=1e-3)
    assert edl.error_count_probability(1, 3, 0.5) == approx(0.375)


@pytest.mark.parametrize(
    "level, gain, limits",
    [
        (4, 5.258e-5, (4.33, 8.46, 12.87)),
        (8.6, 8.879e-5, (18.13, 27.67, 37.44)),
        (8.7, 4.490e-5, (6.90, 11.75, 16.72)),
        (14.8, 8.826e-5, (26.54, 39.16, 51.83)),
        (14.9, 4.461e-5, (11.12, 17.52, 23.95)),
    ],
)
def test_the_sawtooth(level, gain, limits):
    assert dttl.FlightLoop().gain(level) == approx(gain, rel=5e-4)
    assert _native._flight_gain(2**-6, True, level, 16384) == approx(gain, rel=5e-4)
    found = [dttl.FlightLoop(density=p).limit_ppm(level) for p in (0.5, 0.7, 0.9)]
    assert found == approx(limits, abs=0.011)


def test_the_slope_is_that_of_the_s_curve():
    assert dttl.slope(0) == approx(0.7389, abs=1e-4)
    assert dttl.s_curve(1e-5, 3, 0.8) / 1e-5 == approx(dttl.slope(3, 0.8), rel=1e-3)


def test_the_difference_equation_slips_as_often_as_the_integral_says():
    loop = dttl.FlightLoop()
    _, errors = loop.evolve(np.array([0, 400.0]), np.array([9.1, 9.1]), np.array([14.0, 14]))
    assert errors[-1] == approx(400 / loop.seconds_between_slips(9.1, 14), rel=0.02)


def test_the_revised_geometry_loses_nothing_and_the_original_much():
    original, revised = (cli("predict", "link", "--geometry", g) for g in ("original", "revised"))
    assert original["esn0_db"] == approx(14.11, abs=0.01)
    assert original["lost_share"] > 0.4 and original["slips"] > 500
    assert revised["lost"] == [] and revised["slips"] == 0


@pytest.mark.parametrize(
    "noise, rho, update_s, which, gain, effective",
    [
        ((1, 1), 0.999, 0.1, 0, 1.67, 2.22),
        ((1, 1, 4), 0.999, 0.01, 0, 1.94, 2.58),
        ((1, 1, 4), 0.999, 0.01, 2, 4.41, 5.88),
        ((1, 4, 16), 0.999, 0.01, 2, 5.39, 7.18),
        ((1, 1, 1, 1), 0.999, 0.01, 0, 3.13, 4.17),
        ((1, 1, 1, 1), 0.5, 0.01, 0, 0.24, 0.33),
        ((1, 4, 4, 16), 0.999, 0.01, 3, 5.64, 7.52),
    ],
)
def test_gains_of_coupling(noise, rho, update_s, which, gain, effective):
    loops = array.CoupledLoops(noise, rho, 1, update_s)
    assert loops.gains_db()[which] == approx(gain, abs=0.011)
    assert loops.effective_cnr_db(loops.gains_db())[which] == approx(effective, abs=0.011)
    assert loops.covariance(by_recursion=True) == approx(loops.covariance(), rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("rho, gain", [(0.999, 4.53), (0.5, 5.03), (0, 6.02)])
def test_gains_after_combining(rho, gain):
    assert array.CoupledLoops((1, 1, 1, 1), rho).combined_gains_db()[0] == approx(gain, abs=0.011)


def test_appendix_b_and_equation_39():
    assert array.appendix_b_example() == approx((0.81, 0.31, 0.5), abs=0.005)
    assert array.bit_energy_gain_db(4, 0.5, 0.177) == approx(6.6, abs=0.03)
