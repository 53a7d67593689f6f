"""A `Channel` as a GNU Radio block."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from ..links import load_link
from .channel import Channel, Realisation, SecondCraft

_ENDLESS_S = 1e9


def _connect(
    graph: gr.hier_block2, source: Any, rate: float, drawn: Realisation, **more: Any
) -> None:
    """From `source` through the channel to the graph's output."""
    path, receiver = drawn.blocks(rate, **more)
    chain = [source, path]
    if drawn.channel.second_craft:
        from gnuradio import blocks

        from .telemetry import Transmission

        craft = SecondCraft(*drawn.channel.second_craft)
        other = Transmission(
            load_link(craft.link),
            craft.esn0_db,
            sample_rate=rate,
            duration_s=_ENDLESS_S,
            freq_hz=craft.freq_hz,
            rate_hz_s=craft.rate_hz_s,
            seed=drawn.seed + (1 << 32),  # so that its frames are not the first craft's
            noise=False,
        )
        chain.append(blocks.add_cc())
        graph.connect(other.source(), (chain[-1], 1))
    graph.connect(*chain, receiver, graph)


class channel_model(gr.hier_block2):
    """A noiseless signal in; the same through a real channel, in noise of unit power, out.

    sample_rate: in samples/s.
    seed: of the fading, the phase noise and the noise.
    noise: False leaves the noise out, for an input that has its own.
    fields: those of `Channel`.
    """

    def __init__(
        self, sample_rate: float, seed: int = 0, noise: bool = True, **fields: Any
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("channel_model", stream, stream)
        _connect(self, self, sample_rate, Realisation(Channel(**fields), seed, seed), noise=noise)


class source_through(gr.hier_block2):
    """A noiseless `transmitter` with a channel behind it. `more` are for `channel_impairments`."""

    def __init__(
        self, transmitter: Any, sample_rate: float, drawn: Realisation, **more: Any
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("source_through", gr.io_signature(0, 0, 0), stream)
        self.transmitter = transmitter
        _connect(self, transmitter, sample_rate, drawn, **more)

    def set_esn0_db(self, esn0_db: float) -> None:
        self.transmitter.set_esn0_db(esn0_db)

    def set_clock_ppm(self, ppm: float) -> None:
        self.transmitter.set_clock_ppm(ppm)
