"""From the input options to a feed: recordings, a network stream or a radio."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..receivers.feeds import Feed, Radio, RadioFeed
from .inputs import open_channels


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
