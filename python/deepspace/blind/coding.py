"""Finds the marker, code and frame length in soft symbols, by what checks."""

from __future__ import annotations

import binascii
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from .. import _native
from ..arrays import Floats
from ..links import CONVENTIONS, TURBO_LENGTHS, TURBO_RATES, Link, ReedSolomon, load_link, shipped

MARKER_BITS = 32
LONGEST_BLOCK = 8 * 255


def _markers(link: Link, symbols: Floats, least: float) -> tuple[list[int], Floats]:
    """Positions of the link's marker, clearest first, and the scores at all positions."""
    scores = _native.FrameCode(link.frame_format()).marker_scores(symbols)
    places = np.flatnonzero(abs(scores) > least)
    return places[np.argsort(-abs(scores[places]))][:200].tolist(), scores


def _frames(link: Link, symbols: Floats) -> list[bytes]:
    return [frame["data"] for frame in _native.find_frames(link.frame_format(), symbols)]


def _has_crc(frames: list[bytes]) -> bool:
    return 2 * sum(binascii.crc_hqx(frame, 0xFFFF) == 0 for frame in frames) > len(frames)


def _order(frames: list[bytes]) -> tuple[bool, int, bool, bool]:
    """Signs that frames are as the spacecraft made them, the weightiest first."""
    data = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1)
    commonest = np.bincount(data.ravel()).max()
    counting = max(np.sum(np.diff(column) == 1) for column in data.T[2:5])
    return (
        _has_crc(frames),
        int(commonest) if commonest > data.size / 128 + 16 else 0,
        bool(counting >= max(0.8 * (len(frames) - 1), 1)),
        len(frames) > 1 and len(set(data[:, 0])) == 1 and bool(data[0, 0] < 0x80),
    )


def _settle_randomizer(link: Link, symbols: Floats) -> Link | None:
    """The randomiser's sequence is itself a Reed-Solomon codeword, so at full length both ways
    check, and the frames' contents must decide. With nothing to go by, it is taken to be on."""
    options = []
    for randomizer in (False, True):
        trial = replace(link, randomizer=randomizer)
        if frames := [f for f in _frames(trial, symbols) if len(f) == link.frame_bytes]:
            options.append((len(frames), _order(frames), randomizer, _has_crc(frames)))
    if not options:
        return None
    *_, randomizer, crc16 = max(options)
    return replace(link, randomizer=randomizer, crc16=crc16)


def _turbo(bare: Link, symbols: Floats) -> Iterator[Link]:
    # The longer markers begin with the shorter ones, so they go first.
    for rate in reversed(TURBO_RATES):
        link = replace(bare, turbo=rate, frame_bytes=TURBO_LENGTHS[0])
        places, _ = _markers(link, symbols, 5.2)
        for place, length in product(places[:2], TURBO_LENGTHS):
            trial = replace(link, frame_bytes=length)
            period = _native.FrameCode(trial.frame_format()).period
            if settled := _settle_randomizer(trial, symbols[place : place + period]):
                yield settled


def _bytes_after(link: Link, symbols: Floats, place: int, sign: float) -> bytes:
    soft = sign * symbols[place : place + 2 * (MARKER_BITS + 8 * LONGEST_BLOCK + 32)]
    coded = link.convolutional != "none"
    bits = _native.viterbi(link.convolutional, soft) if coded else (soft > 0).astype(np.uint8)
    if link.differential:
        bits = bits ^ np.roll(bits, 1)
    return np.packbits(bits[MARKER_BITS:]).tobytes()


def _reed_solomon(block: bytes, sizes: list[int]) -> tuple[ReedSolomon, int] | None:
    """The code and frame length that need the fewest corrections."""
    fits = []
    for data, size, depth in product((block, _native.randomize(block)), sizes, (1, 2, 3, 4, 5, 8)):
        if size <= len(data) and size % depth == 0 and 36 <= size // depth <= 255:
            for basis in ("dual", "conventional"):
                count = _native._rs_corrections(data[:size], depth, basis == "dual")
                if count is not None and len(set(data[:size])) > 4:
                    fits.append((count, -depth, size, basis))
    if not fits:
        return None
    _, depth, size, basis = min(fits)
    return ReedSolomon(-depth, basis), size + 32 * depth


def _block_codes(bare: Link, symbols: Floats) -> Iterator[Link]:
    trials = []
    for convention, differential in product((*CONVENTIONS, "none"), (False, True)):
        link = replace(bare, convolutional=convention, differential=differential)
        places, scores = _markers(link, symbols, 4.5)
        if places:
            trials.append((np.sum(abs(scores[places[:20]]) - 4.5), link, places, scores))
    unproven = []
    for _, link, places, scores in sorted(trials, key=lambda trial: -trial[0])[:4]:
        spread = 8 if link.convolutional == "none" else 16  # symbols a byte
        gaps = Counter(np.diff(np.sort(places[:40])).tolist())
        periods = [gap for gap, _ in gaps.most_common(4) if gap % spread == 0 and gap > 8 * spread]
        spaced = [gap // spread - MARKER_BITS // 8 for gap in periods]
        # Frames that come in bursts say nothing by their spacing, so every length is tried.
        for sizes, place in product((spaced, list(range(36, LONGEST_BLOCK + 1))), places[:3]):
            if fit := _reed_solomon(
                _bytes_after(link, symbols, place, np.sign(scores[place])), sizes
            ):
                coded = replace(link, reed_solomon=fit[0], frame_bytes=fit[1])
                if settled := _settle_randomizer(coded, symbols):
                    yield settled
        if periods and gaps[periods[0]] >= 2 and spaced[0] <= 65536:
            unproven.append(replace(link, frame_bytes=spaced[0]))
    yield from filter(None, (_settle_randomizer(link, symbols) for link in unproven))


def _other_markers(bare: Link, symbols: Floats) -> Iterator[Link]:
    """Shipped links at this rate that have a marker of their own."""
    for link in map(load_link, shipped()):
        if link.sync_marker and abs(link.symbol_rate / bare.symbol_rate - 1) < 0.02:
            trial = replace(link, modulation=bare.modulation, subcarrier_hz=bare.subcarrier_hz)
            if _frames(trial, symbols):
                yield replace(trial, symbol_rate=bare.symbol_rate, source="", proven="")


def find_coding(bare: Link, symbols: Floats) -> Link | None:
    """`bare` with the coding that gives frames from these symbols, if any does."""
    searches = (_other_markers, _turbo, _block_codes)
    return next((link for search in searches for link in search(bare, symbols)), None)


def symbol_esn0_db(symbols: Floats) -> float | None:
    """From the second and fourth moments of real soft symbols."""
    if not np.any(symbols):
        return None
    second, fourth = (np.mean(symbols.astype(float) ** n) for n in (2, 4))
    signal = np.sqrt(max((3 * second**2 - fourth) / 2, 0))
    return (
        float(10 * np.log10(signal / 2 / max(second - signal, 1e-6 * second))) if signal else None
    )
