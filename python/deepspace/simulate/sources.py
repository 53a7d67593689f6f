"""The simulators as GNU Radio sources."""

from __future__ import annotations

from typing import Any

from ..receivers.feeds import Feed
from ..recordings import stream_description
from ..text.tables import read_doppler
from .landing import scenario


def landing_source(sample_rate: float, doppler_file: str = "", **choices: Any) -> Any:
    """An `edl_source` that plays `landing.scenario(**choices)`."""
    doppler = read_doppler(doppler_file) if doppler_file else None
    return scenario(doppler=doppler, sample_rate=sample_rate, **choices).source(sample_rate)


def feed_of(sample_rate: float, *sources: Any) -> Feed:
    """A feed from simulated sources. It carries their samples and nothing of their truth."""
    described = [stream_description("simulation", sample_rate) for _ in sources]
    return Feed(described, [(source, 0) for source in sources])
