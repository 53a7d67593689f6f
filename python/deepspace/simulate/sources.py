"""The simulators as GNU Radio sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ..links import Link, load_link
from ..receivers.feeds import Feed
from ..recordings import stream_description
from ..text.tables import read_doppler
from .array import ArrayChannel
from .channel import Channel, Realisation
from .channel_model import source_through
from .landing import Scenario, scenario
from .telemetry import Transmission


def landing_source(sample_rate: float, doppler_file: str = "", **choices: Any) -> Any:
    """A lander's carrier and tones, in noise of unit power: an `edl_source`.

    sample_rate: in samples/s.
    doppler_file: a table of seconds and Hz, in place of the profile's Doppler.
    choices: those of `simulate.landing.scenario`, such as profile, total_dbhz (all the signal's
        power over the noise density), length_s, blackout_s, plan (a `tone_plan`), channel and
        seed. With noise=False the noise is left to a `channel_model`.
    """
    noise = choices.pop("noise", True)
    doppler = read_doppler(doppler_file) if doppler_file else None
    return scenario(doppler=doppler, sample_rate=sample_rate, **choices).source(sample_rate, noise)


class _landing_at_antenna(gr.hier_block2):
    def __init__(self, sent: Scenario, sample_rate: float, phase_rad: float, seed: int) -> None:
        from gnuradio import blocks

        super().__init__(
            "landing_at_antenna",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        clean = replace(sent, channel=None).source(sample_rate, noise=False)
        drawn = Realisation(sent.channel or Channel(), sent.seed, seed)
        self.connect(
            source_through(clean, sample_rate, drawn),
            blocks.multiply_const_cc(np.exp(1j * phase_rad)),
            self,
        )


def landing_at_antennas(
    sent: Scenario, sample_rate: float, count: int, most_offset_hz: float
) -> list[Any]:
    """A source for each antenna, at the scenario's level, with its own noise and phase. All but
    the first are off in frequency."""
    rng = np.random.default_rng([sent.seed, 1])
    offsets_hz = [0, *(rng.uniform(-1, 1, count - 1) * most_offset_hz)]
    return [
        _landing_at_antenna(
            replace(sent, freqs_hz=sent.freqs_hz + offset),
            sample_rate,
            rng.uniform(0, 2 * np.pi),
            16 * sent.seed + k,
        )
        for k, offset in enumerate(offsets_hz)
    ]


def link_source(sample_rate: float, link: Link | str | Path, **choices: Any) -> Any:
    """Random frames of a link, in noise of unit power: a `telemetry_source`.

    sample_rate: in samples/s.
    link: a Link, a shipped name or a file.
    choices: the fields of `simulate.telemetry.Transmission`, such as esn0_db, frame_count,
        duration_s (over which the frames repeat), freq_hz, rate_hz_s, clock_ppm, delay_s,
        fading_db, adc_bits, channel, noise and seed.
    """
    return Transmission(load_link(link), sample_rate=sample_rate, **choices).source()


class array_source(gr.hier_block2):
    """One transmission at several antennas, each with its own noise, gain, delay and phase.

    sample_rate: in samples/s.
    link: a Link, a shipped name or a file.
    shares: the ratios in which the antennas share Es/N0. Each has an output.
    antenna: the only one that has an output, for a station's own process; counted from 0.
    choices: as for `link_source`. esn0_db is that of all the antennas together.
    """

    def __init__(
        self,
        sample_rate: float,
        link: Link | str | Path,
        shares: Sequence[float] = (1, 1, 1, 1),
        antenna: int | None = None,
        **choices: Any,
    ) -> None:
        channel = ArrayChannel(
            Transmission(load_link(link), sample_rate=sample_rate, **choices), shares
        )
        self.sources = channel.sources() if antenna is None else [channel.source(antenna)]
        shares_db = 10 * np.log10(np.divide(shares, sum(shares)))
        self._shares_db = shares_db if antenna is None else shares_db[[antenna]]
        count = len(self.sources)
        super().__init__(
            "array_source",
            gr.io_signature(0, 0, 0),
            gr.io_signature(count, count, gr.sizeof_gr_complex),
        )
        for port, source in enumerate(self.sources):
            self.connect(source, (self, port))

    def set_esn0_db(self, esn0_db: float) -> None:
        """Of all the antennas together."""
        for source, share_db in zip(self.sources, self._shares_db, strict=True):
            source.set_esn0_db(esn0_db + share_db)


def feed_of(sample_rate: float, *sources: Any) -> Feed:
    """A feed from simulated sources. It carries their samples and nothing of their truth."""
    described = [stream_description("simulation", sample_rate) for _ in sources]
    return Feed(described, [(source, 0) for source in sources])
