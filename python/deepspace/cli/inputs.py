"""From the input options to recordings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..recordings import Recording, channel_of, cut, open_recordings, symbols
from ..recordings.base import check_dates
from ..recordings.skew import without_skew
from ..recordings.views import before_converter
from ..text.values import parse_time


def _channels_of(streams: list[Recording], channel: int | None, array: bool) -> list[Recording]:
    """The wanted channels of one file, which run through the streams of a collection."""
    channels = [channel_of(stream, i) for stream in streams for i in range(stream.channels)]
    if channel is not None:
        if channel >= len(channels):
            raise ValueError(f"{streams[0].name} has channels 0 to {len(channels) - 1} only")
        return [channels[channel]]
    # Real channels are more often stereo sound than antennas.
    if array and (streams[0].is_complex or len(streams) > 1):
        return channels
    if len(channels) > 1:
        channels[0].notes.append(f"channel 0 of {len(channels)} was used; see --channel")
    return channels[:1]


def open_channels(paths: Sequence[str | Recording], given: Any, array: bool) -> list[Recording]:
    """Every channel of every antenna for an array; otherwise one. Files that follow each other in
    time are one antenna's. A Recording, such as a network stream, may stand for a path."""
    recordings = open_recordings(
        paths,
        given.sample_format,
        given.sample_rate,
        given.centre_freq,
        given.start_time,
        given.swap_iq,
        given.start,
        given.duration,
    )
    if lo_hz := getattr(given, "lo", None):
        recordings = [before_converter(recording, lo_hz) for recording in recordings]
    files = [recordings] if len(paths) == 1 else [[recording] for recording in recordings]
    if len(files) > 1 and not array:
        raise ValueError(
            "these files do not follow each other in time; only track and decode take an array"
        )
    channels = [each for streams in files for each in _channels_of(streams, given.channel, array)]
    return [without_skew(channel) for channel in channels]


def open_symbols(path: str, given: Any, symbol_rate: float, in_pairs: bool = False) -> Recording:
    """Soft symbols or hard bits as a real recording, positive for a 1."""
    recording = symbols.open_symbols(path, symbol_rate, given.sample_format, in_pairs)
    if given.centre_freq is not None:
        recording.centre_hz = given.centre_freq
    if given.start_time:
        recording.start_time = parse_time(given.start_time)
    check_dates(recording)
    return _channels_of([cut(recording, given.start, given.duration)], given.channel, False)[0]
