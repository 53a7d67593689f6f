"""Short forms of two benchmarks: the sensitivity gate, and the matrix of real channels."""

from itertools import product

import pytest

from benchmarks import gate, matrix


def test_every_check_has_its_record():
    assert {group: list(rows) for group, rows in gate.recorded().items()} == {
        group: list(checks) for group, checks in gate.CHECKS.items()
    }


def test_a_curve_that_moves_by_two_tenths_of_a_decibel_fails():
    check = gate.CHECKS["frames"]["bpsk, concatenated"]
    record = [55, 31, 10, 0, 0, 0]
    assert check.passes([56, 33, 11, 1, 0, 0], record)
    assert not check.passes([58, 43, 20, 5, 0, 0], record)


@pytest.mark.parametrize("group, name", gate.SHORT)
def test_sensitivity_is_within_its_limit(group, name):
    errors, record = gate.errors_of(group, name), gate.recorded()[group][name]
    assert gate.CHECKS[group][name].passes(errors, record), (errors, record)


@pytest.mark.parametrize(
    "receiver, antennas",
    [*product(matrix.SIGNALS, [1]), *product(["track", "edl", "decode"], [matrix.ANTENNAS])],
)
def test_a_diagonal_of_the_matrix(receiver, antennas):
    """Each channel once, with the signals in turn. 100 means or more give the ratio within 10%.
    An array's sigmas are too small beside a spur that its antennas share; see the next test."""
    signals = matrix.SIGNALS[receiver]
    cells = [
        matrix.Cell(receiver, signals[k % len(signals)], channel, antennas, seed=k)
        for k, channel in enumerate(matrix.CHANNELS)
        if antennas == 1 or "spur" not in channel
    ]
    score = sum(map(matrix.run, cells), matrix.Score())
    assert score.wrong_points == 0 and score.false == 0, str(score)
    assert score.locked > 0.8 * score.points and score.delivered >= 0.7 * score.possible, str(score)
    assert 0.7 < score.error_ratio < 1.4, str(score)


@pytest.mark.parametrize(
    "cell",
    [
        matrix.Cell("track", "carrier", "steady spurs", matrix.ANTENNAS, 104),
        matrix.Cell("decode", "qpsk", "steady spurs", matrix.ANTENNAS, 101),
        matrix.Cell("decode", "bpsk", "keyed spur", matrix.ANTENNAS, 101),
    ],
    ids=str,
)
def test_an_array_beside_spurs_that_all_its_antennas_share(cell):
    score = matrix.run(cell)
    assert score.wrong_points == 0 and score.locked > 0.9 * score.points, str(score)
    assert score.delivered >= 0.8 * score.possible, str(score)


def test_a_loop_that_runs_off_in_a_fade_leaves_the_sums_doppler_alone():
    score = matrix.run(matrix.Cell("decode", "pcm/psk/pm", "rician", matrix.ANTENNAS, 1))
    assert score.wrong_points == 0 and score.locked > score.points / 2, str(score)
