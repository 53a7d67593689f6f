"""The Doppler tracker and the EDL receiver, as hierarchical blocks."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _native
from ..text.tables import read_doppler
from ..text.values import parse_number
from .hierarchy import receiver_block

STAGES = ("auto", "cruise", "entry", "parachute", "bridle", "landed")
LIVE_LAG_S = 20.0
# With predicts, or a drift known to be this small, a carrier may take many minutes to stand out.
LONG_LAG_S, SLOW_DRIFT_HZ_S = 1200.0, 1.0
Schedule = Sequence[tuple[float, str]]


def parse_schedule(text: str) -> Schedule:
    """One stage, or stages by time: "entry,230:parachute,270:bridle,360:landed"."""
    schedule = []
    for part in text.lower().split(","):
        start, _, stage = part.rpartition(":")
        if stage.strip() not in STAGES:
            raise ValueError(f"unknown stage {stage.strip()!r}: use {', '.join(STAGES)}")
        schedule.append((parse_number(start or "0"), stage.strip()))
    return schedule


def native_settings(
    stage: str | Schedule = "auto",
    predict: str | Path | tuple[Any, Any] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The fields of `tracker_config`, from the keywords of `doppler_tracker`."""
    if predict:
        table = read_doppler(predict) if isinstance(predict, str | Path) else predict
        settings["predict_times_s"], settings["predict_freqs_hz"] = table
    drift = settings.get("max_rate_hz_s")
    if bool(predict) if drift is None else drift <= SLOW_DRIFT_HZ_S:
        settings.setdefault("lag_s", LONG_LAG_S)
    return {"schedule": parse_schedule(stage) if isinstance(stage, str) else stage, **settings}


class doppler_tracker(receiver_block):
    """Samples in, "track" and "status" messages out.

    `sample_rate` is in samples a second. `stage` is one of STAGES, or stages by time in seconds.
    `repaired` says that a `timeline` upstream has already filled the gaps.

    With `monitor`, three outputs give the signal with its Doppler removed, the frequency in Hz
    and C/N0 in dB-Hz. With `meters`, there are those and a fourth: 1 while locked, and 0 otherwise.
    `predict` is a Doppler table: a file, or times in seconds and frequencies in Hz. Other keywords
    are those of `carrier_tracker`, such as min_freq_hz, max_freq_hz, max_rate_hz_s, interval_s
    (between points) and lag_s (the longest delay).
    """

    def __init__(
        self,
        sample_rate: float,
        stage: str | Schedule = "auto",
        predict: str | Path | tuple[Any, Any] | None = None,
        monitor: bool = False,
        repaired: bool = False,
        meters: bool = False,
        **settings: Any,
    ) -> None:
        sizes = [gr.sizeof_gr_complex] + [gr.sizeof_float] * (3 if meters else 2)
        outputs = len(sizes) if meters or monitor else 0
        super().__init__(
            type(self).__name__,
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(outputs, outputs, sizes) if outputs else gr.io_signature(0, 0, 0),
        )
        self.timeline = _native.timeline(sample_rate)
        self.tracker = _native.carrier_tracker(
            sample_rate, **native_settings(stage, predict, **settings)
        )
        self.connect(self, *([] if repaired else [self.timeline]), self.tracker)
        self.relay(self.tracker, "track")
        self.relay(self.tracker, "status")
        self.expose(self.tracker, outputs)

    def set_frequency_limits(self, min_hz: float | None, max_hz: float | None) -> None:
        """Moves the search's window; None is the band's edge. A carrier inside it is kept."""
        self.tracker.set_frequency_limits(min_hz, max_hz)

    def search_again(self) -> None:
        """Lets go of the carrier, and searches anew."""
        self.tracker.search_again()


class edl_receiver(doppler_tracker):
    """The tracker, then the tone bank: "track", "provisional" and "tones" messages out.

    `tones` is a `tone_plan`, and `method` is "best" or "paper". A tone is final `lag_tones` tone
    lengths after its end. The rest is as in `doppler_tracker`.
    """

    def __init__(
        self,
        sample_rate: float,
        stage: str | Schedule = "auto",
        tones: Any = None,
        method: str = "best",
        lag_tones: float = 3,
        **settings: Any,
    ) -> None:
        tones = tones or _native.tone_plan()
        super().__init__(sample_rate, stage, tones=tones, method=method, **settings)
        self.tone_bank = _native.tone_bank(sample_rate, tones, method, lag_tones)
        self.connect(self.tracker, self.tone_bank)
        self.relay(self.tone_bank, "tones")
        self.relay(self.tracker, "provisional")
