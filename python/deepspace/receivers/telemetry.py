"""The coherent telemetry receiver, as hierarchical blocks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import _native
from ..links import Link, load_link
from .hierarchy import receiver_block

PORTS = ("frames", "carrier", "symbols")
# At the DTTL. Fewer lose more than 0.1 dB at the symbols' edges, and the flight loop needs more
# to follow its S-curve.
SAMPLES_A_SYMBOL, IN_FLIGHT = 16, 32


def _loop(block: Any, sample_rate: float, link: Link, key: str, **settings: Any) -> Any:
    """A loop whose bandwidth is the link's `key`, and is refused under that name."""
    try:
        return block(
            sample_rate,
            symbol_rate=link.symbol_rate,
            loop_bandwidth_hz=getattr(link, key),
            **settings,
        )
    except ValueError as error:
        raise ValueError(str(error).replace("loop_bandwidth_hz", key)) from None


def carrier_loops(
    sample_rate: float, link: Link, coherent: bool = False, **window: float | None
) -> tuple[list[Any], int]:
    """The blocks from samples to data at baseband, and their decimation."""
    rate = link.symbol_rate
    chain: list[Any] = []
    if link.modulation.startswith("pcm") and not coherent:
        # A loop takes out the data that lie within its bandwidth, and NRZ has most there.
        widest = (
            rate / 300 if link.modulation == "pcm/pm/nrz" else max(rate, link.subcarrier_hz) / 50
        )
        chain.append(
            _loop(
                _native.carrier_pll,
                sample_rate,
                link,
                "carrier_bandwidth_hz",
                max_bandwidth_hz=min(widest, 300),
                order=2 if link.k_sw else 3,
                **window,
            )
        )
    if link.modulation in ("pcm/psk/pm", "bpsk"):
        decimation = max(
            1, int(sample_rate / rate / (IN_FLIGHT if link.k_sw else SAMPLES_A_SYMBOL))
        )
        costas = _loop(
            _native.costas_loop,
            sample_rate,
            link,
            "costas_bandwidth_hz",
            subcarrier_hz=link.subcarrier_hz,
            waveform=link.subcarrier_waveform,
            decimation=decimation,
            **window,
        )
        return [*chain, costas], decimation
    part = blocks.complex_to_real() if link.modulation == "baseband" else blocks.complex_to_imag()
    return [*chain, part], 1


def symbol_loop(sample_rate: float, link: Link, decimation: int = 1) -> Any:
    return _loop(
        _native.dttl,
        sample_rate / decimation,
        link,
        "symbol_bandwidth_hz",
        first_sample_s=(decimation - 1) / 2 / sample_rate,
        bi_phase=link.modulation == "pcm/pm/bi-phase",
        window=1 if link.k_sw else 0.5,
        remove_dc=link.modulation == "baseband",
        remove_tones=link.modulation == "baseband",
        randomized=link.randomizer,
        k_sw=link.k_sw,
    )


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
    ) -> None:
        super().__init__(
            "telemetry_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(int(monitor), int(monitor), gr.sizeof_float),
        )
        self.link = link = load_link(link)
        needed = 2 * max(link.symbol_rate, link.subcarrier_hz + link.symbol_rate / 2)
        if not sample_rate >= needed:
            raise ValueError(f"{link.name} needs {needed:g} samples/s or more, not {sample_rate:g}")
        self.loops, decimation = carrier_loops(
            sample_rate, link, coherent, min_freq_hz=min_freq_hz, max_freq_hz=max_freq_hz
        )
        self._timeline = [] if repaired else [_native.timeline(sample_rate)]
        self.dttl = symbol_loop(sample_rate, link, decimation)
        self.decoder = _native.frame_decoder(link.frame_format(), link.symbol_rate)
        self.connect(self, *self._timeline, *self.loops, self.dttl, self.decoder)
        if monitor:
            self.connect(self.dttl, self)
        self.relay(self.decoder, "frames")
        self.relay(self.dttl, "status", "symbols")
        # Without a carrier loop the port stays silent, but it needs a block to end its listeners.
        if link.modulation == "bpsk" or isinstance(self.loops[0], _native.carrier_pll):
            self.relay(self.loops[0], "status", "carrier")
        else:
            self.dttl.message_port_register_out(pmt.intern("carrier"))
            self.relay(self.dttl, "carrier")

    def set_k_sw(self, k_sw: float) -> None:
        self.dttl.set_k_sw(k_sw)
