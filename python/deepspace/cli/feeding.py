"""From the input options to a feed: recordings, a network stream or a radio."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..receivers.feeds import Feed, NetworkFeed
from ..receivers.network import NetworkStream, is_address
from ..recordings import Recording
from ..recordings.base import Encoding
from ..recordings.opening import is_pipe
from .inputs import open_channels


def _network_feed(url: str, given: Any, array: bool) -> Feed:
    if not (given.sample_format and given.sample_rate):
        raise ValueError(f"{url} needs --format and --sample-rate")
    stream = NetworkStream(url, Encoding.named(given.sample_format), given.sample_rate)
    return NetworkFeed(open_channels([stream.recording], given, array), stream)


def _radio_feed(driver: str, given: Any, array: bool) -> Feed:
    from ..receivers.radios import Radio, RadioFeed

    if given.centre_freq is None or given.sample_rate is None:
        raise ValueError("a radio needs --centre-freq and --sample-rate")
    if given.radio_channels > 1 and not array:
        raise ValueError("this command takes one channel; track and decode take an array")
    radio = Radio(
        driver,
        getattr(given, driver),
        given.centre_freq,
        given.sample_rate,
        given.gain,
        given.clock,
        given.antenna,
        given.radio_channels,
        lo_hz=given.lo,
        time_source=given.time_source,
    )
    return RadioFeed(radio, given.duration)


def open_feed(sources: Sequence[str | Recording], given: Any, array: bool = False) -> Feed:
    radios = [name for name in ("usrp", "soapy") if getattr(given, name) is not None]
    if len(radios) + bool(sources) != 1:
        raise ValueError("give a recording or an address, or one of --usrp and --soapy")
    if radios:
        return _radio_feed(radios[0], given, array)
    if any(map(is_address, sources)):
        if len(sources) > 1:
            raise ValueError("a network stream must be the only input")
        return _network_feed(str(sources[0]), given, array)
    live = any(isinstance(source, str) and is_pipe(Path(source)) for source in sources)
    return Feed(open_channels(sources, given, array), live=live)
