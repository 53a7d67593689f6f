"""A spacecraft's telemetry, through a channel with Doppler, fading and a small ADC."""

from __future__ import annotations

import binascii
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Floats
from ..links import Link
from .channel import Channel, Realisation

SPACECRAFT_ID = 0x155


def default_sample_rate(link: Link) -> float:
    """A round rate that holds the signal with room for an offset."""
    wide = link.modulation == "pcm/pm/bi-phase"
    needed = max(
        3.6 * link.subcarrier_hz + 6 * link.symbol_rate, (24 if wide else 12) * link.symbol_rate
    )
    unit = 10 ** math.floor(math.log10(needed))
    return float(math.ceil(needed / unit) * unit)


def make_frames(link: Link, count: int, rng: np.random.Generator) -> list[bytes]:
    """TM transfer frames of random data, as the receiver should deliver them."""
    frames = []
    for n in range(count):
        header = (SPACECRAFT_ID << 4).to_bytes(2, "big") + bytes([n % 256, n % 256, 0x18, 0])
        frame = (header + rng.bytes(link.frame_bytes))[: link.frame_bytes]
        if link.marker_in_frame:
            marker = link.sync_marker or "1ACFFC1D"
            bits = link.sync_bits or 4 * len(marker)
            rest = 8 * len(frame) - bits
            value = int(marker, 16) >> (4 * len(marker) - bits) << rest
            value |= int.from_bytes(frame, "big") % (1 << rest)
            frame = value.to_bytes(len(frame), "big")
        if link.crc16:
            frame = frame[:-2] + binascii.crc_hqx(frame[:-2], 0xFFFF).to_bytes(2, "big")
        frames.append(frame)
    return frames


@dataclass
class Transmission:
    """`frame_count` frames, repeated if `duration_s` is longer.

    With a `transition_density`, random symbols that change that often are sent instead of frames.
    `fading_db` is the swing either way of a pendulum of period `fading_period_s`. A `channel`
    takes the place of plain white noise.
    """

    link: Link
    esn0_db: float = 3.0
    frame_count: int = 10
    sample_rate: float = 0.0
    duration_s: float | None = None
    freq_hz: float = 0.0
    rate_hz_s: float = 0.0
    doppler: tuple[Floats, Floats] | None = None
    radio_freq_hz: float = 0.0
    clock_ppm: float = 0.0
    delay_s: float = 0.0
    transition_density: float | None = None
    fading_db: float = 0.0
    fading_period_s: float = 5.0
    adc_bits: int = 0
    seed: int = 0
    frames: list[bytes] = field(default_factory=list)
    channel: Channel | None = None
    noise: bool = True

    def __post_init__(self) -> None:
        self.sample_rate = self.sample_rate or default_sample_rate(self.link)
        code = _native.FrameCode(self.link.frame_format())
        self.period, self._symbols_a_frame = code.period, code.symbols_a_frame
        most = int(2e8 / self._symbols_a_frame)
        if not 0 < self.frame_count <= most:
            raise ValueError(f"the frame count must be from 1 to {most}")
        rng = np.random.default_rng(self.seed)
        self.frames = self.frames or make_frames(self.link, self.frame_count, rng)

    @property
    def symbol_s(self) -> float:
        return 1 / self.link.symbol_rate / (1 + 1e-6 * self.clock_ppm)

    @property
    def frame_s(self) -> float:
        return float(self._symbols_a_frame * self.symbol_s)

    @property
    def length_s(self) -> float:
        count = len(self.frames) * self._symbols_a_frame
        if self.link.slice_bytes:  # the last codeblock is filled up
            count = math.ceil(count / self.period - 1e-9) * self.period
        return float(self.duration_s or self.delay_s + count * self.symbol_s)

    @cached_property
    def symbols(self) -> Floats:
        if self.transition_density is None:
            code = _native.FrameCode(self.link.frame_format())
            bits = np.concatenate([*map(code.encode, self.frames), code.flush()])
        else:
            draws = np.random.default_rng(self.seed).random(self.period * len(self.frames))
            bits = np.cumsum(draws < self.transition_density) % 2
        return 2 * bits.astype(np.int8) - 1

    def signal(self) -> dict[str, Any]:
        """The keywords of `telemetry_source`."""
        link, end = self.link, max(self.length_s, 1e-3)
        line = np.array([0, end]), self.freq_hz + self.rate_hz_s * np.array([0, end])
        times, freqs = self.doppler or line
        t = np.linspace(
            0, end, int(min(end / self.fading_period_s * 32, 1e6)) + 2 if self.fading_db else 2
        )
        return {
            "duration_s": self.length_s,
            "symbol_rate": link.symbol_rate,
            "symbols": self.symbols.tolist(),
            "modulation": link.modulation,
            "subcarrier_hz": link.subcarrier_hz,
            "square_subcarrier": link.subcarrier_waveform == "square",
            "mod_index_rad": link.mod_index_rad,
            "rolloff": link.rolloff,
            "bt": link.bt,
            "delay_s": self.delay_s,
            "clock_ppm": self.clock_ppm,
            "times_s": times,
            "freqs_hz": freqs,
            "radio_freq_hz": self.radio_freq_hz,
            "level_times_s": t,
            "esn0_db": self.esn0_db + self.fading_db * np.sin(2 * np.pi * t / self.fading_period_s),
            "adc_bits": self.adc_bits,
            "seed": self.seed,
            "noise": self.noise,
        }

    def source(self, **changes: Any) -> Any:
        settings = {**self.signal(), **changes}
        if not self.channel:
            return _native.telemetry_source(self.sample_rate, **settings)
        from .channel_model import source_through

        later = {key: settings.pop(key) for key in ("noise", "adc_bits", "gain") if key in settings}
        clean = _native.telemetry_source(self.sample_rate, noise=False, **settings)
        drawn = Realisation(self.channel, self.seed, settings["seed"])
        return source_through(clean, self.sample_rate, drawn, **later)

    def truth(self) -> dict[str, Any]:
        """The ground truth, with the keys that `decode --json` uses."""
        count = int((self.length_s - self.delay_s) / self.frame_s + 1e-6)
        count = count if self.duration_s else len(self.frames)
        frames = [
            {"t": self.delay_s + n * self.frame_s, "hex": self.frames[n % len(self.frames)].hex()}
            for n in range(count if self.transition_density is None else 0)
        ]
        return {"frames": frames, "esn0_db": self.esn0_db, "link": self.link.as_dict()}

    def recovered(self, frames: list[dict[str, Any]]) -> int:
        """How many of the frames sent are among those received."""
        return len({frame.hex() for frame in self.frames} & {frame["hex"] for frame in frames})
