"""From the input options to recordings and feeds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..receivers.feeds import Feed, Radio, RadioFeed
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


def open_feed(paths: Sequence[str], given: Any, array: bool = False) -> Feed:
    radios = [name for name in ("usrp", "soapy") if getattr(given, name) is not None]
    if len(radios) + bool(paths) != 1:
        raise ValueError("give a recording, or one of --usrp and --soapy")
    if paths:
        return Feed(open_channels(paths, given, array))
    if given.centre_freq is None or given.sample_rate is None:
        raise ValueError("a radio needs --centre-freq and --sample-rate")
    if given.radio_channels > 1 and not array:
        raise ValueError("this command takes one channel; track and decode take an array")
    radio = Radio(
        radios[0],
        getattr(given, radios[0]),
        given.centre_freq,
        given.sample_rate,
        given.gain,
        given.clock,
        given.antenna,
        given.radio_channels,
    )
    return RadioFeed(radio, given.duration)
