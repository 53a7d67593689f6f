"""The forms in which other programs leave symbols, bits and frames."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from .support import cli, noise

LINK = load_link("jwst")
SENT = Transmission(LINK, 5, 6, 200e3)
SYMBOLS = np.asarray(SENT.symbols, float)[: len(SENT.symbols) // 8 * 8]
NOISY = SYMBOLS + 0.7 * noise(len(SYMBOLS))
FILES = {
    "turned.c64": (NOISY * np.exp(1.4j)).astype(np.complex64),
    "floats.c64": NOISY.real.astype(np.float32),
    "four-bits.u8": np.clip(4 * NOISY.real + 8, 0, 15).astype(np.uint8),
    "three-bits.dat": np.clip(2 * NOISY.real + 4, 0, 7).astype(np.uint8),
    "packed.bits": np.packbits(np.append([0, 1, 1], SYMBOLS > 0)),
    "packed": np.packbits(SYMBOLS < 0),
}


@pytest.mark.parametrize("name", FILES)
def test_symbols_in_any_form(name, tmp_path):
    FILES[name].tofile(tmp_path / name)
    frames = cli("decode", tmp_path / name, "--symbols", "--link", "jwst")["frames"]
    assert [bytes.fromhex(frame["hex"]) for frame in frames] == SENT.frames


def test_qpsk_symbols_on_the_axes(tmp_path):
    path = tmp_path / "pairs.cf32"
    sent = Transmission(load_link("tianwen1-qpsk-220"), 5, 6, 10e6)
    soft = (sent.symbols + 0.7 * noise(len(sent.symbols)).real)[: len(sent.symbols) // 2 * 2]
    pairs = soft.astype(float).view(complex) * np.exp(0.25j * np.pi)
    pairs.astype(np.complex64).tofile(path)
    assert len(cli("decode", path, "--symbols", "--link", "tianwen1-qpsk-220")["frames"]) == 6


@pytest.mark.parametrize("with_parity", [False, True])
def test_cadus_are_read_with_the_missions_own_link(with_parity, tmp_path):
    bare = replace(LINK, convolutional="none", randomizer=False)
    sent = Transmission(bare if with_parity else replace(bare, reed_solomon=None), 5, 6, 200e3)
    np.packbits(np.asarray(sent.symbols) > 0).tofile(path := tmp_path / "pass.cadu")
    frames = cli("decode", path, "--symbols", "--link", "jwst")["frames"]
    assert [bytes.fromhex(frame["hex"]) for frame in frames] == sent.frames
    assert all(frame["checked"] == with_parity for frame in frames)
    assert frames[1]["t"] - frames[0]["t"] == approx(SENT.frame_s)
