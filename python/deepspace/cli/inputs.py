"""From the input options to recordings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..recordings import Recording, channel_of, open_recording


def open_channels(paths: Sequence[str], given: Any, array: bool) -> list[Recording]:
    """Every channel of every file for an array; otherwise one."""
    channels = []
    for path in paths:
        recording = open_recording(
            path,
            given.sample_format,
            given.sample_rate,
            given.centre_freq,
            given.start_time,
            given.swap_iq,
            given.start,
            given.duration,
        )
        # Real channels are more often stereo sound than antennas.
        every = array and recording.is_complex and given.channel is None
        if recording.channels > 1 and not every and given.channel is None:
            recording.notes.append(f"channel 0 of {recording.channels} was used; see --channel")
        wanted = range(recording.channels) if every else [given.channel or 0]
        channels += [channel_of(recording, channel) for channel in wanted]
    return channels


def open_symbols(path: str, given: Any, symbol_rate: float) -> Recording:
    """Soft symbols as a real recording, positive for a 1."""
    given.sample_rate, given.sample_format = symbol_rate, given.sample_format or "f32"
    return open_channels([path], given, False)[0]
