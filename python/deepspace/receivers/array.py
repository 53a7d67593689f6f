"""The array receiver, as a hierarchical block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from ..links import Link
from ..recordings import Recording
from .edl import native_settings
from .hierarchy import receiver_block
from .telemetry import PORTS, LinkGiven, as_link, telemetry_receiver

Row = dict[str, Any]
# The coupled loops have no phase detector for these, so the antennas are correlated instead.
_CORRELATED = ("qpsk", "oqpsk", "gmsk", "fsk")


def array_settings(link: Link) -> dict[str, Any]:
    """The keywords of `array_receiver` for a link. Refuses a signal that it cannot combine."""
    if link.modulation == "baseband":
        raise ValueError("an array needs a carrier, which a baseband link does not have")
    # The aligner then cancels every line. FSK and unrandomised data have lines of their own.
    has_no_lines = link.modulation in _CORRELATED and link.modulation != "fsk" and link.randomizer
    return {
        "symbol_rate": link.symbol_rate,
        "suppressed_carrier": link.modulation == "bpsk" or bool(has_no_lines),
        "by_correlation": link.modulation in _CORRELATED,
    }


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
    `suppressed_carrier` say what is known; `by_correlation` combines any modulation,
    with no carrier loops. Inputs at another rate are resampled, by their rx_rate
    tags.

    In front of a `doppler_tracker` or an `edl_receiver`, give `tracking`: that receiver's keywords
    for the search, tones and lag, or {}. The antennas are then phased on a track instead of by
    loops, which holds a weaker and livelier carrier.

    With a link, other keywords are those of `telemetry_receiver`, and so are the setters. They act
    on the receiver of the sum: the antennas' own carriers are sought in the whole band. With
    `meters`, that receiver's four outputs follow the sum.
    """

    def __init__(
        self,
        sample_rate: float,
        inputs: int,
        link: LinkGiven | None = None,
        combine: str = "auto",
        symbol_rate: float = 0.0,
        suppressed_carrier: bool = False,
        mute_unaligned: bool = True,
        aligned_symbols: int = 64,
        meters: bool = False,
        by_correlation: bool = False,
        tracking: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        if not 1 <= inputs <= 16:
            raise ValueError(f"an array has 1 to 16 antennas, not {inputs}")
        if not link and (meters or settings):
            raise ValueError(f"{', '.join(settings) or 'meters'}: needs a link")
        if tracking is not None and (link or suppressed_carrier or by_correlation):
            raise ValueError("tracking is for a carrier alone, with no link")
        sizes = [gr.sizeof_gr_complex] + [gr.sizeof_float] * (4 if meters else 0)
        super().__init__(
            "array_receiver",
            gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
        )
        if link:
            link = as_link(link)
            symbol_rate, suppressed_carrier, by_correlation = array_settings(link).values()
        shared: dict[str, Any] = {"inputs": inputs, "symbol_rate": symbol_rate}
        self.aligner = _native.array_aligner(
            sample_rate,
            suppressed_carrier=suppressed_carrier,
            mute_unaligned=mute_unaligned,
            by_correlation=by_correlation,
            **shared,
        )
        self.combiner: Any
        if tracking is None:
            detector = "decisions" if suppressed_carrier else "carrier"
            self.combiner = _native.array_combiner(
                sample_rate,
                scheme=combine,
                aligned_symbols=aligned_symbols,
                detector="correlation" if by_correlation else detector,
                keep_doppler=True,
                **shared,
            )
        else:
            self.combiner = _native.array_phaser(sample_rate, inputs, **native_settings(**tracking))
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
            self.telemetry = telemetry_receiver(
                sample_rate, link, repaired=True, meters=meters, **settings
            )
            for port in range(1, len(sizes)):
                self.connect((self.telemetry, port - 1), (self, port))
            self.connect(self.combiner, self.telemetry)
            sources |= dict.fromkeys(PORTS, self.telemetry)
        for name, block in sources.items():
            self.relay(block, name)
        self._decodes = bool(link)

    def _receiver(self) -> telemetry_receiver:
        if not self._decodes:
            raise ValueError("this array was made without a link, so it only combines")
        return self.telemetry

    def set_link(self, link: LinkGiven) -> None:
        """The combiner's phase detector is built once, so the new link must suit it."""
        link, receiver = as_link(link), self._receiver()
        old, new = array_settings(receiver.link), array_settings(link)
        with_carrier = not any(
            each[key] for each in (old, new) for key in ("suppressed_carrier", "by_correlation")
        )
        if old != new and not with_carrier:
            raise ValueError("a running array can change only between links with a carrier")
        receiver.set_link(link)

    def set_frequency_limits(self, min_hz: float | None, max_hz: float | None) -> None:
        self._receiver().set_frequency_limits(min_hz, max_hz)

    def set_bandwidth_hz(self, loop: str, hz: float | None) -> None:
        self._receiver().set_bandwidth_hz(loop, hz)

    def search_again(self) -> None:
        self._receiver().search_again()
