"""A frame is marked checked only if it was sent."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import deepspace
from gnuradio.deepspace.blind.coding import find_coding
from gnuradio.deepspace.links import Link, ReedSolomon, load_link, shipped, suggest_links
from gnuradio.deepspace.simulate.telemetry import Transmission, make_frames

from benchmarks import damage

SIGNAL = {"modulation": "bpsk", "symbol_rate": 1000}
CODINGS = {
    "concatenated": {"convolutional": "ccsds", "reed_solomon": ReedSolomon(1), "randomizer": True},
    "Reed-Solomon": {"reed_solomon": ReedSolomon(1, "conventional")},
    "depth 2, E = 8": {"reed_solomon": ReedSolomon(2, errors=8), "randomizer": True},
    "CRC": {"crc16": True, "randomizer": True},
}


def symbols_of(link, frames, noise=0.2):
    clean = Transmission(link, frames=frames).symbols
    return (clean + np.random.default_rng(0).normal(0, noise, len(clean))).astype(np.float32)


def heard(link, symbols):
    return deepspace.find_frames(link.frame_format(), symbols)


def checked(link, symbols):
    return [frame["data"] for frame in heard(link, symbols) if frame["checked"]]


def frames_of(link, count, seed=0):
    return make_frames(link, count, np.random.default_rng(seed))


def test_every_shipped_link_against_every_other():
    kinds = {
        (link.coding(), link.frame_bytes, link.randomizer, link.differential, link.sync_marker)
        + (link.frame_format().ambiguity, link.reed_solomon): link
        for link in map(load_link, shipped())
    }
    for sender in kinds.values():
        frames = frames_of(sender, 2)
        symbols = symbols_of(sender, frames)
        assert [frame["data"] for frame in heard(sender, symbols)] == frames
        for link in kinds.values():
            assert set(checked(link, symbols)) <= set(frames), (sender.name, link.name)


def wrong_lengths(link):
    step = link.reed_solomon.depth if link.reed_solomon else 1
    lengths = (link.frame_bytes + error for error in range(-8, 9, step) if error)
    return [replace(link, frame_bytes=length) for length in lengths]


@pytest.mark.parametrize("coding", [*CODINGS, "uncoded"])
def test_a_wrong_length_gives_no_frame(coding):
    """The last frame too, with noise or silence after it."""
    link = Link(frame_bytes=214, **SIGNAL, **CODINGS.get(coding, {}))
    symbols = symbols_of(link, frames_of(link, 4))
    for after in (np.zeros(0), np.zeros(500), np.random.default_rng(1).normal(size=500)):
        padded = np.concatenate([after, symbols, after])
        assert len(heard(link, padded)) == 4
        assert [wrong.frame_bytes for wrong in wrong_lengths(link) if heard(wrong, padded)] == []


@pytest.mark.parametrize("coding", CODINGS)
def test_an_only_frame_of_a_wrong_length_is_not_checked(coding):
    """Of 600 frames, about two end in a zero byte, and so hold when read a byte short."""
    link = Link(frame_bytes=60, **SIGNAL, **CODINGS[coding])
    right, wrong = 0, wrong_lengths(link)
    for n, frame in enumerate(frames_of(link, 600)):
        after = np.random.default_rng(n).normal(size=200) * (n % 2)
        symbols = np.append(symbols_of(link, [frame]), after)
        right += checked(link, symbols) == [frame]
        for other in wrong if n < 10 else wrong[len(wrong) // 2 - 1 :][:2]:
            assert checked(other, symbols) == []
    assert right >= 590


def test_frames_that_end_in_zero_are_checked_by_their_neighbours():
    link = Link(frame_bytes=30, **SIGNAL, **CODINGS["concatenated"])
    frames = frames_of(link, 1500)
    assert checked(link, symbols_of(link, frames)) == frames
    assert heard(replace(link, frame_bytes=29), symbols_of(link, frames)) == []


def test_constant_frames_are_checked_only_when_nothing_had_to_be_corrected():
    link = Link(frame_bytes=223, reed_solomon=ReedSolomon(), **SIGNAL)
    frames = [bytes([n]) * 223 for n in range(4)]
    assert checked(link, symbols_of(link, frames)) == frames
    uncoded = Link(frame_bytes=255, **SIGNAL)
    idle = [frame[:6].ljust(255, b"\x55") for frame in frames_of(uncoded, 4)]
    assert checked(link, symbols_of(uncoded, idle)) == []
    assert heard(link, np.append(symbols_of(link, frames)[:32], np.ones(9000))) == []


def test_a_failed_crc_overrules_reed_solomon():
    link = Link(frame_bytes=223, **SIGNAL, **CODINGS["concatenated"])
    frames = heard(replace(link, crc16=True), symbols_of(link, frames_of(link, 3)))
    assert [frame["checked"] for frame in frames] == [False] * 3


def test_a_word_of_the_stronger_code_does_not_check_as_the_weaker():
    link = Link(frame_bytes=223, reed_solomon=ReedSolomon(), **SIGNAL)
    weaker = replace(link, frame_bytes=239, reed_solomon=ReedSolomon(errors=8))
    assert checked(weaker, symbols_of(link, frames_of(link, 3))) == []


@pytest.mark.parametrize("randomizer", [False, True])
def test_headers_show_a_wrong_randomiser_that_reed_solomon_cannot(randomizer):
    link = replace(load_link("huygens"), randomizer=randomizer)
    frames = frames_of(link, 12)
    symbols = symbols_of(link, frames)
    assert checked(link, symbols) == frames
    assert checked(replace(link, randomizer=not randomizer), symbols) == []


@pytest.mark.parametrize("randomizer", [False, True])
@pytest.mark.parametrize("depth", [1, 4])
def test_contents_show_a_wrong_randomiser_in_a_lone_frame_and_those_after_it(depth, randomizer):
    link = Link(
        frame_bytes=223 * depth, reed_solomon=ReedSolomon(depth), randomizer=randomizer, **SIGNAL
    )
    wrong, rng = replace(link, randomizer=not randomizer), np.random.default_rng(0)
    padded = rng.bytes(200 * depth).ljust(link.frame_bytes, b"\0")
    text = rng.integers(ord("a"), ord("z"), link.frame_bytes, np.uint8).tobytes()
    for frames in [padded], [text], [padded, *(rng.bytes(link.frame_bytes) for _ in range(5))]:
        symbols = symbols_of(link, frames)
        assert checked(link, symbols) == frames
        assert len(heard(wrong, symbols)) == len(frames) and checked(wrong, symbols) == []


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5, 8])
def test_the_long_randomiser_is_never_mistaken(depth):
    short = Link(frame_bytes=223 * depth, reed_solomon=ReedSolomon(depth), **SIGNAL)
    long, frames = replace(short, randomizer="long"), [np.random.default_rng(0).bytes(223 * depth)]
    for other in (replace(short, randomizer=setting) for setting in (False, True)):
        assert heard(other, symbols_of(long, frames)) == []
        assert heard(long, symbols_of(other, frames)) == []


def test_links_are_suggested_by_frequency():
    assert suggest_links(2216.52e6) == ["orion", "orion-residual"]
    assert suggest_links(8420.4e6)[:2] == ["bepicolombo", "voyager1"]
    assert suggest_links(1e9) == []


@pytest.mark.parametrize("code", damage.CODES)
def test_no_damaged_frame_is_checked_falsely(code):
    """A short form of the benchmark. Its frames have no header by which to know them."""
    counts = sum((damage.trial(code, kind, 1, 12) for kind in damage.KINDS), Counter())
    assert counts["false"] == 0 and counts["right"] >= 15, counts


def test_a_frame_that_may_be_inverted_still_comes_out_unchecked():
    link = Link(frame_bytes=223, **SIGNAL, **CODINGS["concatenated"])
    frames = [np.random.default_rng(seed).bytes(223) for seed in range(3)]
    symbols = symbols_of(link, frames)[: 3 * 4144]
    symbols[2 * 4144 + 64 + 40 :] *= -1
    assert [frame["checked"] for frame in heard(link, symbols)] == [True, True, False]


def test_no_inner_code_is_invented_for_bits_that_only_hold_its_marker():
    link = Link(frame_bytes=100, convolutional="ccsds", puncturing="3/4", **SIGNAL)
    symbols = symbols_of(link, frames_of(link, 12))
    bare, rng = Link(frame_bytes=223, **SIGNAL), np.random.default_rng(0)
    assert find_coding(bare, symbols).puncturing == "3/4"
    is_data = np.arange(len(symbols)) % (832 * 4 / 3) > 48
    assert find_coding(bare, np.where(is_data, rng.permutation(symbols), symbols)) is None
