"""A decoding that gives no frame says which stage failed, and what would have worked."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.links import ReedSolomon
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from benchmarks.faults import LINKS

from .support import carrier, noise

LINK = replace(LINKS[3], frame_bytes=100)


def signal(link=LINK, esn0_db=4):
    return samples_of(Transmission(link, esn0_db, 8, 64e3, freq_hz=900).source())


@pytest.mark.parametrize(
    "wrong, failed, words",
    [
        ({"frame_bytes": 103}, "code", "frame_bytes: 100"),
        ({"reed_solomon": ReedSolomon(1, "conventional")}, "code", "basis: dual"),
        ({"randomizer": False}, "code", "randomizer: true"),
        ({"convolutional": "nasa-dsn"}, "marker", "convolutional: ccsds"),
        ({"sync_marker": "930B51DE"}, "marker", "sync_marker"),
        ({"symbol_rate": 3100}, "symbols", "4000 symbols/s"),
        ({"subcarrier_hz": 23000}, "symbols", "No subcarrier"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_wrong_setting_is_named(wrong, failed, words):
    result = deepspace.decode(signal(), 64e3, replace(LINK, **wrong))
    assert result.frames == [] and result.diagnosis["failed"] == failed
    assert words in result.diagnosis["message"] and words in repr(result)


@pytest.mark.parametrize("link", [LINK, None], ids=["link", "blind"])
def test_noise_fails_at_the_carrier_and_a_bare_carrier_at_the_symbols(link):
    assert deepspace.decode(noise(300_000), 64e3, link).diagnosis["failed"] == "carrier"
    bare = carrier(64e3, 5, 40, 700) + noise(320_000)
    assert deepspace.decode(bare, 64e3, link).diagnosis["failed"] == "symbols"


def test_a_weak_signal_fails_at_the_code():
    diagnosis = deepspace.decode(signal(esn0_db=-3), 64e3, LINK).diagnosis
    assert diagnosis["failed"] == "code" and "too weak" in diagnosis["message"]


def test_frames_need_no_diagnosis():
    result = deepspace.decode(np.array(signal()), 64e3, LINK)
    assert len(result.frames) == 8 and result.diagnosis is None


def test_frames_that_all_fail_their_crc(tmp_path):
    link = replace(LINK, reed_solomon=None, crc16=True)
    result = deepspace.decode(
        signal(link), 64e3, replace(link, randomizer=False), kiss=tmp_path / "k"
    )
    assert result.frames and (tmp_path / "k").read_bytes() == b""
    assert (
        result.diagnosis["failed"] == "code" and "randomizer: true" in result.diagnosis["message"]
    )
