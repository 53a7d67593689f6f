"""Why a decoding gave no frames: the first stage that failed, what it measured, and what to try."""

from __future__ import annotations

import binascii
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import _native
from ..arrays import Floats
from ..links import Link, link_text
from ..recordings import Recording, cut
from .running import Row

if TYPE_CHECKING:
    from ..blind.signal import Signal

_EXCERPT = 1 << 20  # samples in which another signal is looked for
_FEWEST_LOCKS = 3  # reports; noise gives one now and then
# A marker counts if it scores this, in standard deviations, or this share of a perfect one.
_MARKER_SCORE, _MARKER_SHARE = 5.0, 0.88
_LEAST_CHANGE_S = 1.0  # of recording after the last frame, for another signal to be sought there
_SAME_RATE = 0.01  # symbol rates within this share are the same link's
_NAMES = ("name", "source", "proven")


class Lock:
    """What one loop reported while it was locked, in bounded memory."""

    def __init__(self) -> None:
        self.reports = 0
        self.rows: list[Row] = []

    def add(self, row: Row) -> None:
        self.reports += 1
        if row["locked"] and len(self.rows) < 1000:
            self.rows.append(row)

    @property
    def held(self) -> bool:
        return len(self.rows) >= _FEWEST_LOCKS

    def typical(self, key: str) -> float:
        return float(np.median([row[key] for row in self.rows]))


def _verdict(failed: str, *sentences: str) -> dict[str, str]:
    return {"failed": failed, "message": " ".join(filter(None, sentences))}


def _differences(link: Link, other: Link) -> str:
    ours, theirs = vars(link), vars(other)
    keys = {**dict.fromkeys(link.as_dict()), **other.as_dict()}
    changed = {
        k: keys[k] if keys[k] is not None else theirs[k] or "none"
        for k in keys
        if ours[k] != theirs[k] and k not in _NAMES
    }
    changed |= {key: False for key in changed if theirs[key] is False}
    return "; ".join(link_text(changed).splitlines())


def _has_block_code(link: Link) -> bool:
    return bool(link.reed_solomon) or link.turbo != "none" or link.ldpc != "none"


def _signal_at(recording: Recording, start_s: float) -> Signal:
    from ..blind.identify import identify

    return identify(cut(recording, start_s, _EXCERPT / recording.sample_rate))


def _what_is_there(recording: Recording | None, start_s: float) -> str:
    """A live stream has gone by, and cannot be looked at again."""
    if not recording or not recording.length:
        return ""
    start_s = min(max(start_s, 0), (recording.length - 1) / recording.sample_rate)
    signal = _signal_at(recording, start_s)
    return f"The recording holds: {signal.description()}." if signal.symbol_rate else ""


def _marker_places(link: Link, symbols: Floats) -> Floats:
    """Under any of the modulation's ambiguities."""
    code = _native.FrameCode(link.frame_format())
    sent = 2.0 * code.encode(bytes(link.frame_bytes)) - 1
    least = min(_MARKER_SCORE, _MARKER_SHARE * abs(code.marker_scores(sent)).max())
    readings = [symbols[: len(symbols) // 2 * 2]]
    if link.modulation == "qpsk":
        readings.append(readings[0].reshape(-1, 2)[:, ::-1].ravel())
    if link.frame_format().ambiguity != "none":
        readings += [each * np.resize([1, -1], len(each)) for each in readings]
    places = (np.flatnonzero(abs(code.marker_scores(each)) > least) for each in readings)
    return max(places, key=len)


def diagnose_symbols(link: Link, symbols: Floats, measured: str = "") -> dict[str, str]:
    """For symbols that were locked, and gave no frame."""
    from ..blind.coding import find_coding

    plain = {"modulation", "symbol_rate", "subcarrier_hz", "subcarrier_waveform", "rolloff", "bt"}
    bare = Link(frame_bytes=223, **{key: getattr(link, key) for key in plain})
    other = find_coding(bare, symbols)
    if other and _has_block_code(link) and not (_has_block_code(other) or other.crc16):
        other = None  # any block that is too damaged to decode can be read as uncoded
    if other:
        kept = {
            key: value
            for key, value in vars(link).items()
            if key.endswith("_hz") or key in ("k_sw", "mod_index_rad")
        }
        other = replace(other, **kept)
    cure = (
        f"Frames decode with {_differences(link, other)}."
        if other and _differences(link, other)
        else ""
    )
    period = _native.FrameCode(link.frame_format()).period
    places = _marker_places(link, symbols)
    gaps = np.diff(places)
    # Chance gives a marker now and then, but not twice at one spacing.
    spacings, counts = np.unique(gaps, return_counts=True)
    if not (
        counts.max(initial=0) > 1 or period in gaps or 0 < len(places) >= len(symbols) / period / 2
    ):
        advice = "Check sync_marker, convolutional and differential, or decode without --link."
        return _verdict(
            "marker",
            measured,
            f"The marker was not found in {len(symbols)} symbols.",
            cure or advice,
        )
    spacing = spacings[counts.argmax()] if len(gaps) else period
    apart = f", {spacing} symbols apart where the link has {period}" * bool(spacing % period)
    advice = (
        "Check frame_bytes."
        if apart
        else ("The signal is too weak, or the code, its basis or the randomizer is wrong.")
    )
    if len(symbols) - places[0] < period:
        advice = "The signal ends before a whole frame."
    return _verdict(
        "code",
        measured,
        f"{len(places)} markers were found{apart}, but no frame decoded.",
        cure or advice,
    )


def diagnose(
    link: Link, locks: dict[str, Lock], symbols: Floats, recording: Recording | None
) -> dict[str, str]:
    """`locks` are by the receiver's status ports, and `symbols` are those that were locked."""
    carrier, subcarrier, clock = (locks[port] for port in ("carrier", "subcarrier", "symbols"))
    if clock.held:
        return diagnose_symbols(
            link, symbols, f"The symbols locked at Es/N0 = {clock.typical('esn0_db'):.1f} dB."
        )
    if not any(lock.reports for lock in locks.values()):
        return _verdict("carrier", "The input ended before there were samples enough to search.")
    there = _what_is_there(recording, carrier.rows[0]["t"] if carrier.held else 0)
    if carrier.reports and not carrier.held:
        advice = "Check the tuning, the pointing, --min-freq and --max-freq, and the modulation."
        return _verdict("carrier", f"No {link.modulation} carrier was found.", there or advice)
    measured = ""
    if carrier.held:
        freq_hz, cn0_dbhz = carrier.typical("freq_hz"), carrier.typical("cn0_dbhz")
        measured = f"The carrier locked at {freq_hz:.1f} Hz and {cn0_dbhz:.1f} dB-Hz."
    missing = (
        f"No subcarrier with data was found at {link.subcarrier_hz:g} Hz."
        if subcarrier.reports and not subcarrier.held
        else f"No symbol clock was found near {link.symbol_rate:g} symbols/s."
    )
    advice = "Check symbol_rate, subcarrier_hz and modulation, or decode without --link."
    return _verdict("symbols", measured, missing, there or advice)


def diagnose_change(link: Link, last_frame_s: float, recording: Recording) -> dict[str, str] | None:
    """For frames that stopped well before the recording's end, if another signal follows them."""
    frame_s = _native.FrameCode(link.frame_format()).period / link.symbol_rate
    after_s = last_frame_s + 2 * frame_s
    if after_s + max(frame_s, _LEAST_CHANGE_S) > (recording.duration_s or 0):
        return None
    signal = _signal_at(recording, after_s)
    if not signal.is_verified or abs((signal.symbol_rate or 0) / link.symbol_rate - 1) < _SAME_RATE:
        return None
    return _verdict(
        "symbols",
        f"The frames stop at {recording.offset_s + last_frame_s + frame_s:.1f} s.",
        f"After that the recording holds: {signal.description()}.",
        "Decode without --link to follow the change.",
    )


def diagnose_crc(link: Link, frames: list[bytes]) -> dict[str, str]:
    """For frames of which none passed its CRC."""
    if any(binascii.crc_hqx(_native.randomize(frame), 0xFFFF) == 0 for frame in frames):
        advice = f"Frames check with randomizer: {str(not link.randomizer).lower()}."
    else:
        advice = "The signal is too weak, or frame_bytes is wrong, or the link has no CRC."
    return _verdict("code", "Every frame failed its CRC.", advice)


def diagnose_blind(signal: Signal) -> dict[str, str]:
    """For a search that found no link."""
    said = signal.description().rstrip(".") + "."
    if signal.symbol_rate:
        return _verdict("marker", said, "No known marker and code fit its symbols; give --link.")
    if signal.carrier_hz is not None or signal.modulation:
        return _verdict("symbols", said, "Give --link, which hears weaker data.")
    return _verdict(
        "carrier", said, "Check the tuning and the pointing; --link hears weaker signals."
    )
