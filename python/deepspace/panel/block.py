"""The Receiver Panel's side in the flowgraph."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from .. import _native
from .state import PassState
from .taps import SpectrumTap, SymbolTap

_TELEMETRY = ("carrier", "subcarrier", "symbols", "frames")
PORTS = {
    "telemetry": (*_TELEMETRY, "constellation"),
    "autonomous": (*_TELEMETRY, "link"),
    "array": (*_TELEMETRY, "antennas", "constellation"),
    "doppler": ("status", "track"),
    "edl": ("status", "track", "tones", "provisional"),
}
MOST_WAITING = 1 << 14  # messages on a port between two refreshes; the oldest go, and are counted


class receiver_panel(gr.hier_block2):
    """Shows a pass. Put `widget` in a Qt layout, and connect a receiver's message ports to the
    ports of the same names; any may be left out.

    sample_rate: of the complex inputs, in samples/s.
    receiver: telemetry, autonomous, array, doppler or edl.
    spectra: the number of complex inputs. The first has the waterfall; the rest are drawn behind
        its spectrum, for comparison.
    constellation: "binary" or "quadrature" adds a last input, for soft symbols; "none" does not.
        Binary ones are drawn in I and Q if the "constellation" port is joined too.
    centre_hz: the sky frequency of 0 Hz, for the readout; 0 if it is not known.
    history_s: how much of the signal the curves show.
    refresh_s: the time between drawings.
    """

    def __init__(
        self,
        sample_rate: float,
        receiver: str = "telemetry",
        spectra: int = 1,
        constellation: str = "none",
        centre_hz: float = 0.0,
        history_s: float = 60.0,
        refresh_s: float = 0.2,
    ) -> None:
        if receiver not in PORTS:
            raise ValueError(f"unknown receiver {receiver!r}: use {', '.join(PORTS)}")
        if constellation not in ("none", "binary", "quadrature"):
            raise ValueError(f"constellation {constellation!r}: use none, binary or quadrature")
        if not all(value > 0 for value in (sample_rate, spectra, history_s, refresh_s)):
            raise ValueError("sample_rate, spectra, history_s and refresh_s must be above 0")
        sizes = [gr.sizeof_gr_complex] * spectra + [gr.sizeof_float] * (constellation != "none")
        super().__init__(
            "receiver_panel",
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
            gr.io_signature(0, 0, 0),
        )
        self.state = PassState(history_s)
        self._spectra = [SpectrumTap(sample_rate, refresh_s) for _ in range(spectra)]
        self._symbols = [SymbolTap() for _ in sizes[spectra:]]
        for port, tap in enumerate([*self._spectra, *self._symbols]):
            self.connect((self, port), *tap.chain)
        self._queues = {port: _native.message_queue(MOST_WAITING) for port in PORTS[receiver]}
        for name, queue in self._queues.items():
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, queue, "in")

        from .view import PanelView

        self.widget: Any = PanelView(
            sample_rate, PORTS[receiver], spectra, constellation, refresh_s, self.refresh
        )
        self.set_centre_hz(centre_hz)

    def set_centre_hz(self, centre_hz: float) -> None:
        self._centre_hz = centre_hz

    def refresh(self) -> None:
        """Takes what has arrived, and draws it. The widget's timer calls this."""
        # The last stage's first, so that none seems to be ahead of the stage that feeds it.
        taken = [(port, queue.take()) for port, queue in reversed(self._queues.items())]
        for port, messages in reversed(taken):
            for message in messages:
                self.state.take(port, _native.row_of(message))
        if "frames" in self._queues:
            self.state.frames_unseen = self._queues["frames"].dropped()
        is_new = [tap.update() for tap in self._spectra]
        if is_new[0]:
            self.widget.show_spectra(self._spectra)
        for tap in self._symbols:
            symbols = self.state.points if len(self.state.points) else tap.update()
            self.widget.show_symbols(symbols, self.state.lamps["symbols"] is not False)
        self.widget.show_state(self.state, self._centre_hz)
