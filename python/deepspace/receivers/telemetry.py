"""The coherent telemetry receiver, as hierarchical blocks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _native
from ..links import Link, load_link
from .hierarchy import receiver_block

PORTS = ("frames", "carrier", "subcarrier", "symbols")


def demodulator_settings(sample_rate: float, link: Link) -> dict[str, Any]:
    """The keywords of `demodulator` for a link."""
    bits = 2 if link.modulation in ("qpsk", "oqpsk", "gmsk") else 1  # in one pulse
    needed = 2 * max(link.symbol_rate / bits, link.subcarrier_hz + link.symbol_rate / 2)
    if not sample_rate >= needed:
        raise ValueError(f"{link.name} needs {needed:g} samples/s or more, not {sample_rate:g}")
    keys = ["modulation", "symbol_rate", "subcarrier_hz", "subcarrier_waveform", "k_sw"]
    keys += ["rolloff", "bt"]
    keys += [f"{loop}_bandwidth_hz" for loop in ("carrier", "costas", "symbol")]
    return {"randomized": link.randomizer, **{key: getattr(link, key) for key in keys}}


class telemetry_receiver(receiver_block):
    """Samples in; "frames" PDUs out, with the loops' status on "carrier" and "symbols".

    `link` is a Link, a shipped name or a file. With `monitor`, the soft symbols are an output. With
    `coherent`, the carrier is taken to lie at 1 + 0j already, as a combiner leaves it. With
    `repaired`, the input has been through a `timeline`, and the receiver spares its own.
    """

    def __init__(
        self,
        sample_rate: float,
        link: Link | str | Path,
        monitor: bool = False,
        coherent: bool = False,
        min_freq_hz: float | None = None,
        max_freq_hz: float | None = None,
        repaired: bool = False,
        search_budget: float = 1.0,
    ) -> None:
        super().__init__(
            "telemetry_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(int(monitor), int(monitor), gr.sizeof_float),
        )
        self.link = link = load_link(link)
        self.demodulator = self.dttl = _native.demodulator(
            sample_rate,
            coherent=coherent,
            min_freq_hz=min_freq_hz,
            max_freq_hz=max_freq_hz,
            search_budget=search_budget,
            **demodulator_settings(sample_rate, link),
        )
        self._timeline = [] if repaired else [_native.timeline(sample_rate)]
        self.decoder = _native.frame_decoder(link.frame_format(), link.symbol_rate)
        self.connect(self, *self._timeline, self.demodulator, self.decoder)
        if monitor:
            self.connect(self.demodulator, self)
        for port in PORTS:
            self.relay(self.decoder if port == "frames" else self.demodulator, port)

    def set_k_sw(self, k_sw: float) -> None:
        self.demodulator.set_k_sw(k_sw)
