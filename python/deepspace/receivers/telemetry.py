"""The coherent telemetry receiver, as hierarchical blocks."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _native
from ..links import Link, link_from, load_link
from .hierarchy import receiver_block

PORTS = ("frames", "carrier", "subcarrier", "symbols", "constellation", "track")
LOOPS = ("carrier", "costas", "symbol")
PAIRED = ("qpsk", "oqpsk", "gmsk")  # with two channel bits in a pulse
FEWEST_SAMPLES_A_PAIR = 1.5  # which hold pulses with a roll-off of up to 0.5
LinkGiven = Link | str | Path | Mapping[str, Any]


def as_link(link: LinkGiven) -> Link:
    """From a Link, a shipped name, a file, or the keys of a link file."""
    return link_from(link) if isinstance(link, Mapping) else load_link(link)


def demodulator_settings(sample_rate: float, link: Link) -> dict[str, Any]:
    """The keywords of `demodulator` for a link."""
    needed = 2 * max(link.symbol_rate, link.subcarrier_hz + link.symbol_rate / 2)
    if link.modulation in PAIRED:
        needed = FEWEST_SAMPLES_A_PAIR * link.symbol_rate / 2
    if not sample_rate >= needed:
        raise ValueError(f"{link.name} needs {needed:g} samples/s or more, not {sample_rate:g}")
    keys = ["modulation", "symbol_rate", "subcarrier_hz", "subcarrier_waveform", "k_sw"]
    keys += ["rolloff", "bt"]
    keys += [f"{loop}_bandwidth_hz" for loop in LOOPS]
    return {"randomized": bool(link.randomizer), **{key: getattr(link, key) for key in keys}}


class telemetry_receiver(receiver_block):
    """Samples in; "frames" PDUs out, with status on "carrier", "subcarrier" and "symbols", and
    a binary link's I/Q points on "constellation". A coherent link's Doppler is on "track", in
    points like those of `doppler_tracker`.

    sample_rate: in samples/s.
    link: a Link, a shipped name, a file, or a dictionary with the keys of a link file.
    monitor: the soft symbols are an output.
    coherent: the carrier is taken to lie at 1 + 0j already, as a combiner leaves it.
    min_freq_hz, max_freq_hz: where the carrier is looked for; None is the band's edge.
    repaired: the input has been through a `timeline`, and the receiver spares its own.
    search_budget: multiplies the work that a search may do in a second of signal.
    meters: there are four outputs at the symbol rate: the soft symbols, the carrier's frequency
        in Hz, Es/N0 in dB, and 1 while the symbols are locked.
    carrier_bandwidth_hz, costas_bandwidth_hz, symbol_bandwidth_hz, k_sw: in place of the link's.
    interval_s: between the points on "track".

    The setters may be called while it runs, and what they set outlasts a change of link.
    """

    def __init__(
        self,
        sample_rate: float,
        link: LinkGiven,
        monitor: bool = False,
        coherent: bool = False,
        min_freq_hz: float | None = None,
        max_freq_hz: float | None = None,
        repaired: bool = False,
        search_budget: float = 1.0,
        meters: bool = False,
        carrier_bandwidth_hz: float | None = None,
        costas_bandwidth_hz: float | None = None,
        symbol_bandwidth_hz: float | None = None,
        k_sw: float | None = None,
        interval_s: float = 0.5,
    ) -> None:
        outputs = 4 if meters else int(monitor)
        super().__init__(
            "telemetry_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(outputs, outputs, gr.sizeof_float),
        )
        self.link = link = as_link(link)
        self._sample_rate = sample_rate
        self._chosen = {
            "coherent": coherent,
            "min_freq_hz": min_freq_hz,
            "max_freq_hz": max_freq_hz,
            "search_budget": search_budget,
            "carrier_bandwidth_hz": carrier_bandwidth_hz,
            "costas_bandwidth_hz": costas_bandwidth_hz,
            "symbol_bandwidth_hz": symbol_bandwidth_hz,
            "k_sw": k_sw,
        }
        self.demodulator = self.dttl = _native.demodulator(sample_rate, **self._settings(link))
        self.demodulator.set_track_interval_s(interval_s)
        self._changes = 0  # of link
        self._timeline = [] if repaired else [_native.timeline(sample_rate)]
        self.decoder = _native.frame_decoder(link.frame_format(), link.symbol_rate)
        self.connect(self, *self._timeline, self.demodulator, self.decoder)
        self.expose(self.demodulator, outputs)
        for port in PORTS:
            self.relay(self.decoder if port == "frames" else self.demodulator, port)

    def _settings(self, link: Link) -> dict[str, Any]:
        chosen = {key: value for key, value in self._chosen.items() if value is not None}
        return demodulator_settings(self._sample_rate, link) | chosen

    def set_link(self, link: LinkGiven) -> None:
        """Ends the present signal and searches for this one, unless it is the same link."""
        link = as_link(link)
        if link == self.link:
            return
        settings = self._settings(link)
        self.decoder.set_format_at(self._changes + 1, link.frame_format())
        self.demodulator.reconfigure(
            _native.demodulator_config(sample_rate=self._sample_rate, **settings)
        )
        self._changes += 1
        self.link = link

    def set_frequency_limits(self, min_hz: float | None, max_hz: float | None) -> None:
        """None is the band's edge. A carrier that is held outside the limits is dropped."""
        self.demodulator.set_frequency_limits(min_hz, max_hz)
        self._chosen.update(min_freq_hz=min_hz, max_freq_hz=max_hz)

    def set_bandwidth_hz(self, loop: str, hz: float | None) -> None:
        """The one-sided noise bandwidth of the carrier, costas or symbol loop. 0 picks one from
        the signal, and None is the link's."""
        key = f"{loop}_bandwidth_hz"
        self.demodulator.set_bandwidth_hz(loop, getattr(self.link, key, 0) if hz is None else hz)
        self._chosen[key] = hz

    def set_k_sw(self, k_sw: float | None) -> None:
        """The gain of the Huygens flight hardware's symbol loop. None is the link's."""
        self.demodulator.set_k_sw(self.link.k_sw if k_sw is None else k_sw)
        self._chosen["k_sw"] = k_sw

    def search_again(self) -> None:
        """Drops the signal that is held, and searches anew."""
        self.demodulator.search_again()
