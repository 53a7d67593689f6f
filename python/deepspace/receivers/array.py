"""The array receiver, as a hierarchical block."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from ..links import Link, load_link
from ..recordings import Recording
from .hierarchy import receiver_block
from .telemetry import PORTS, telemetry_receiver

Row = dict[str, Any]


def start_offsets_s(recordings: Sequence[Recording]) -> list[float]:
    """When each recording starts after the first, by their time stamps. Refuses what cannot be an
    array."""
    if any(not r.is_complex for r in recordings):
        raise ValueError("an array needs IQ recordings")
    slowest, fastest = (f(r.sample_rate for r in recordings) for f in (min, max))
    if fastest >= 16 * slowest:
        raise ValueError(f"sample rates of {slowest:g} and {fastest:g} are too far apart to array")
    stamps = [r.start_time for r in recordings if r.start_time and r.start_time.year >= 1970]
    if len(stamps) < len(recordings):
        if stamps:
            recordings[0].notes.append("not all have a time, so they are taken to start together")
        return [0.0] * len(recordings)
    starts = [(stamp - stamps[0]).total_seconds() for stamp in stamps]
    spans = sorted(zip(starts, range(len(starts)), strict=True))
    reach = spans[0][0]
    for start, i in spans:
        if start > reach or (start == reach and start > spans[0][0]):
            raise ValueError(
                f"the recordings do not overlap: {recordings[i].name} starts "
                f"{start - reach:.3f} s after the earlier ones have ended"
            )
        reach = max(reach, start + (recordings[i].duration_s or np.inf))
    return starts


class array_receiver(receiver_block):
    """Antennas in; the combined signal out, as one better antenna would have received it.

    "antennas" and "delays" messages report on them. With a `link`, the signal is decoded too, and
    the ports of `telemetry_receiver` are there. Without one, `symbol_rate` and
    `suppressed_carrier` say what is known. Inputs at another rate are resampled, by their rx_rate
    tags.
    """

    def __init__(
        self,
        sample_rate: float,
        inputs: int,
        link: Link | str | Path | None = None,
        combine: str = "auto",
        symbol_rate: float = 0.0,
        suppressed_carrier: bool = False,
        mute_unaligned: bool = True,
        aligned_symbols: int = 64,
    ) -> None:
        if not 1 <= inputs <= 16:
            raise ValueError(f"an array has 1 to 16 antennas, not {inputs}")
        super().__init__(
            "array_receiver",
            gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        if link:
            link = load_link(link)
            if link.modulation == "baseband":
                raise ValueError("an array needs a carrier, which a baseband link does not have")
            symbol_rate, suppressed_carrier = link.symbol_rate, link.modulation == "bpsk"
        shared = {"inputs": inputs, "symbol_rate": symbol_rate}
        self.aligner = _native.array_aligner(
            sample_rate,
            suppressed_carrier=suppressed_carrier,
            mute_unaligned=mute_unaligned,
            **shared,
        )
        self.combiner = _native.array_combiner(
            sample_rate,
            scheme=combine,
            aligned_symbols=aligned_symbols,
            detector="decisions" if suppressed_carrier else "carrier",
            keep_doppler=True,
            **shared,
        )
        for port in range(inputs):
            self.connect(
                (self, port),
                _native.timeline(sample_rate, rate_tags="slower"),
                (self.aligner, port),
                (self.combiner, port),
            )
        self.connect(self.combiner, self)
        sources = {"delays": self.aligner, "antennas": self.combiner}
        if link:
            self.telemetry = telemetry_receiver(sample_rate, link, repaired=True)
            self.connect(self.combiner, self.telemetry)
            sources |= dict.fromkeys(PORTS, self.telemetry)
        for name, block in sources.items():
            self.relay(block, name)
