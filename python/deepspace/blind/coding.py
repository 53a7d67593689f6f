"""Finds the marker, code and frame length in soft symbols, by what checks."""

from __future__ import annotations

import binascii
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from .. import _native
from ..arrays import Floats
from ..links import (
    CONVENTIONS,
    LDPC_LENGTHS,
    PUNCTURED_RATES,
    TURBO_LENGTHS,
    TURBO_RATES,
    Link,
    ReedSolomon,
    load_link,
    shipped,
)

MARKER_BITS = 32
FRAME_MARKERS = ("1ACFFC1D", "352EF853")  # inside LDPC slices: the standard's, and Landsat's
LONGEST_BLOCK = 8 * 255
DEPTHS = (1, 2, 3, 4, 5, 8)
RANDOMIZERS: tuple[bool | Literal["long"], ...] = (True, False, "long")  # the likeliest first
# Marker scores, in standard deviations of random data: of 32 bits; of one that stands alone, with
# no spacing to support it; and of 64 symbols or more.
SHORT_SCORE, LONE_SCORE, LONG_SCORE = 4.5, 4.9, 5.2
# That a random word decodes as well. A search tries up to 10^5 codes and lengths.
MOST_FALSE_CHANCE = 1e-11


class _Marker(NamedTuple):
    score: float
    position: int  # in symbols before puncturing
    hypothesis: int
    symbol: int


class _Survey:
    """A link's markers in the symbols, clearest first, and their spacings, commonest first."""

    def __init__(self, link: Link, symbols: Floats, least: float) -> None:
        self.link, self._native = link, _native._MarkerSurvey(link.frame_format(), symbols)
        self.markers = [_Marker(*each) for each in self._native.markers(least, 400)]
        self.weight = sum(marker.score - least for marker in self.markers[:20])
        places = sorted((marker.hypothesis, marker.position) for marker in self.markers)
        gaps = Counter(  # a false marker may lie between two true ones
            later - position
            for n, (hypothesis, position) in enumerate(places)
            for other, later in places[n + 1 : n + 3]
            if other == hypothesis
        )
        common = sorted(gaps, key=lambda gap: (-gaps[gap], gap))[:8]
        # Pairs that are two periods apart speak for the period too.
        self.periods = sorted(common, key=lambda gap: (-2 * gaps[gap] - gaps[2 * gap], gap))[:4]
        self.regular = bool(self.periods) and gaps[self.periods[0]] >= 2

    def block_sizes(self) -> list[int]:
        """In bytes, between markers of 32 bits."""
        byte = 8 if self.link.convolutional == "none" else 16
        sizes = [gap // byte - MARKER_BITS // 8 for gap in self.periods if gap % byte == 0]
        return [size for size in sizes if 4 < size <= 65536]

    def bytes_after(self, marker: _Marker) -> bytes:
        return bytes(self._native.bytes_after(marker.position, marker.hypothesis, LONGEST_BLOCK))


def _found(link: Link, symbols: Floats) -> list[dict[str, Any]]:
    return list(_native.find_frames(link.frame_format(), symbols))


def _frames(link: Link, symbols: Floats) -> list[bytes]:
    return [f["data"] for f in _found(link, symbols) if len(f["data"]) == link.frame_bytes]


def _is_fill(frame: bytes) -> bool:
    """Whether it repeats within itself, with or without the randomiser. Such words are codewords of
    many codes."""
    return any(
        data.find(data[: 2 * len(data) // 3], 1) > 0 for data in (frame, _native.randomize(frame))
    )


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


def _settled(link: Link, symbols: Floats) -> Link | None:
    """With the randomiser and CRC that the frames show, if there are frames.

    The short randomiser's sequence is itself a Reed-Solomon codeword, so at full length both ways
    check, and the frames' contents must decide. With nothing to go by, it is taken to be on."""
    coded = link.reed_solomon or link.turbo != "none" or link.ldpc != "none"
    options = []
    for rank, randomizer in enumerate(RANDOMIZERS):
        frames = _frames(replace(link, randomizer=randomizer), symbols)
        if frames and not (coded and all(map(_is_fill, frames))):
            options.append((len(frames), _order(frames), -rank))
    if not options:
        return None
    _, (crc16, *_), rank = max(options)
    return replace(link, randomizer=RANDOMIZERS[-rank], crc16=crc16)


def _first_blocks(survey: _Survey, links: Iterable[Link], symbols: Floats) -> Iterator[Link]:
    """Those of the links that decode the block after one of the clearest markers."""
    for marker, link in product(survey.markers[:3], links):
        start = max(marker.symbol, 0) // 2 * 2  # QPSK's pairs stay whole
        period = _native.FrameCode(link.frame_format()).period
        if settled := _settled(link, symbols[start : start + period + 2]):
            yield settled


def _turbo(bare: Link, symbols: Floats) -> Iterator[Link]:
    # The longer markers begin with the shorter ones, so they go first.
    for rate in reversed(TURBO_RATES):
        links = [replace(bare, turbo=rate, frame_bytes=length) for length in TURBO_LENGTHS]
        yield from _first_blocks(_Survey(links[0], symbols, LONG_SCORE), links, symbols)


def _sliced(link: Link, survey: _Survey, symbols: Floats) -> Link | None:
    """The link's codewords as slices of a stream of marked frames, if that is what they hold."""
    lead = MARKER_BITS if link.ldpc == "7/8" else 2 * MARKER_BITS
    size = _native.FrameCode(link.frame_format()).period - lead
    counts = [(gap - lead) // size for gap in survey.periods if (gap - lead) % size == 0]
    count = counts[0] if counts and 1 <= counts[0] <= 8 else 1
    # The first codeword of each codeblock decodes as a frame, and shows the markers within.
    words, period = _found(link, symbols), lead + count * size
    for pattern in FRAME_MARKERS:
        places = [
            round((word["position"] - words[0]["position"]) / period) * count * link.frame_bytes
            + match.start()
            for word in words
            for match in re.finditer(re.escape(bytes.fromhex(pattern)), word["data"])
        ]
        # Markers in the other codewords are not seen, so a gap may hold several frames.
        gaps = Counter(np.diff(places).tolist())
        for (gap, _), frames in product(gaps.most_common(2), range(1, 2 * count + 1)):
            if gap % frames or not 8 <= gap // frames <= 65536:
                continue
            trial = replace(
                link,
                slice_bytes=link.frame_bytes,
                slices_per_marker=count,
                frame_bytes=gap // frames - MARKER_BITS // 8,
                sync_marker="" if pattern == FRAME_MARKERS[0] else pattern,
                crc16=False,
            )
            found = _frames(trial, symbols)
            # A multiple of the length gives frames too, with markers inside them.
            if found and not all(bytes.fromhex(pattern) in frame for frame in found):
                return replace(trial, crc16=_has_crc(found))
    return None


def _ldpc(bare: Link, symbols: Floats) -> Iterator[Link]:
    for rates, least in ((("1/2", "2/3", "4/5"), LONG_SCORE), (("7/8",), SHORT_SCORE)):
        links = [replace(bare, ldpc=r, frame_bytes=n) for r in rates for n in LDPC_LENGTHS[r]]
        survey = _Survey(links[0], symbols, least)
        for link in _first_blocks(survey, links, symbols):
            yield _sliced(link, survey, symbols) or link


def _reed_solomon_fits(block: bytes, sizes: Sequence[int]) -> list[tuple[ReedSolomon, int]]:
    """The codes and frame lengths that fit the block's first codeword, the surest first."""
    fits = {}
    for data, size, depth, errors in product(
        (block, _native.randomize(block), _native.randomize(block, long=True)),
        sizes,
        DEPTHS,
        (16, 8),
    ):
        if size <= len(data) and size % depth == 0 and 2 * errors + 4 <= size // depth <= 255:
            for basis in ("dual", "conventional"):
                fit = _native._first_rs_word(data[:size], depth, errors, basis == "dual")
                if fit and fit[1] < MOST_FALSE_CHANCE and len(set(fit[0])) > 1:
                    fits[ReedSolomon(depth, basis, errors), size - 2 * errors * depth] = fit[1]
    return sorted(fits, key=fits.__getitem__)[:3]


def _reed_solomon(
    survey: _Survey, markers: Sequence[_Marker], sizes: Sequence[int], symbols: Floats
) -> Iterator[Link]:
    tried = set()
    for marker in markers:
        for code, length in _reed_solomon_fits(survey.bytes_after(marker), sizes):
            link = replace(survey.link, reed_solomon=code, frame_bytes=length)
            if link in tried:
                continue
            tried.add(link)
            if not (settled := _settled(link, symbols)):
                continue
            if code.depth > 1 and not settled.crc16:  # only a CRC can show the other order
                other = replace(settled, reed_solomon=replace(code, interleaved_frame=False))
                if _has_crc(_frames(other, symbols)):
                    yield replace(other, crc16=True)
            yield settled


def _inner_code_fits(link: Link, symbols: Floats) -> bool:
    """Any bits lie near some codeword, but no nearer than the rate-distortion bound allows."""
    if link.convolutional == "none":
        return True
    sent = _native.FrameCode(link.frame_format()).symbols_a_frame
    wrong = np.median([frame["corrected_symbols"] for frame in _found(link, symbols)]) / sent
    entropy = (special.entr(wrong) + special.entr(1 - wrong)) / np.log(2)
    return bool(entropy < 1 - 8 * link.frame_bytes / sent)


def _block_codes(bare: Link, symbols: Floats) -> Iterator[Link]:
    """Frames after the usual marker: with Reed-Solomon, or else with no code that proves them."""

    def surveys(codes: Iterable[tuple[str, str]]) -> list[_Survey]:
        links = (
            replace(bare, convolutional=convention, puncturing=rate, differential=differential)
            for (convention, rate), differential in product(codes, (False, True))
        )
        return [_Survey(link, symbols, SHORT_SCORE) for link in links]

    found = surveys((convention, "none") for convention in (*CONVENTIONS, "none"))
    if not any(survey.regular for survey in found):
        found += surveys(("ccsds", rate) for rate in PUNCTURED_RATES)
    # QPSK's ambiguity makes some conventions the same signal. The first of equals is the usual one.
    found.sort(key=lambda survey: (not survey.regular, -round(survey.weight, 2)))
    for survey in found[:4]:  # idle frames may be most of them, so many are tried
        spread = survey.markers[:3] + survey.markers[3 :: len(survey.markers) // 16 + 1]
        yield from _reed_solomon(survey, spread, survey.block_sizes(), symbols)
    # Frames that come in bursts say nothing by their spacing, so every length is tried.
    found_alone = [each for each in found if each.markers]
    found_alone.sort(key=lambda each: (not each.regular, -round(each.markers[0].score, 3)))
    for survey in found_alone[:2]:
        clearest = [marker for marker in survey.markers[:3] if marker.score > LONE_SCORE]
        yield from _reed_solomon(survey, clearest, range(20, LONGEST_BLOCK + 1), symbols)
    for survey in found[:4]:
        for size in survey.block_sizes()[:1] if survey.regular else ():
            settled = _settled(replace(survey.link, frame_bytes=size), symbols)
            if settled and (settled.crc16 or _inner_code_fits(settled, symbols)):
                yield settled


@cache
def _links_with_other_markers() -> list[Link]:
    return [link for link in map(load_link, shipped()) if link.sync_marker]


def _other_markers(bare: Link, symbols: Floats) -> Iterator[Link]:
    """Shipped links at this rate that have a marker of their own."""
    signal = ("modulation", "subcarrier_hz", "symbol_rate", "rolloff", "bt", "frequencies_hz")
    for link in _links_with_other_markers():
        if abs(link.symbol_rate / bare.symbol_rate - 1) < 0.02:
            trial = replace(link, source="", proven="", **{k: getattr(bare, k) for k in signal})
            if _found(trial, symbols):
                yield trial


def find_coding(bare: Link, symbols: Floats) -> Link | None:
    """`bare` with the coding that gives frames from these symbols, if any does."""
    searches = (_other_markers, _ldpc, _turbo, _block_codes)
    return next((link for search in searches for link in search(bare, symbols)), None)


def symbol_esn0_db(symbols: Floats) -> float | None:
    """From the kurtosis of real soft symbols, block by block, so that the gain may wander. Blocks
    unlike the rest, such as a loop's transient, are left out. None for hard bits or silence."""
    size = int(np.clip(len(symbols) // 16, min(len(symbols), 64), 2048))
    if size < 8:
        return None
    powers = symbols[: len(symbols) // size * size].astype(float).reshape(-1, size) ** 2
    powers = powers[np.isfinite(powers).all(axis=1) & powers.any(axis=1)]
    if not len(powers) or np.ptp(powers[powers > 0]) == 0:  # hard bits show no noise
        return None
    kurtoses = np.mean(powers**2, axis=1) / np.mean(powers, axis=1) ** 2
    deviations = abs(kurtoses - np.median(kurtoses))
    kurtosis = np.mean(kurtoses[deviations <= 6 * np.median(deviations)])  # 4 standard deviations
    # It falls from that of noise to 1 with the square of the signal's share of the power.
    noise = 3 * size / (size + 2)
    share = np.sqrt(np.clip((noise - kurtosis) / (noise - 1), 0, 1))
    return float(10 * np.log10(share / 2 / max(1 - share, 1e-6))) if share else None
