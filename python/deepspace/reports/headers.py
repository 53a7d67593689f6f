"""What the headers of TM (CCSDS 132.0) and AOS (732.0) transfer frames say."""

from __future__ import annotations

from collections import Counter
from typing import Any

_Channel = tuple[str, int, int]  # kind, spacecraft, virtual channel
_IDLE_AOS = 63


class HeaderSummary:
    def __init__(self) -> None:
        self._frames: Counter[_Channel] = Counter()
        self._missing: Counter[_Channel] = Counter()
        self._master_missing: Counter[int] = Counter()
        self._last: dict[Any, int] = {}
        self.total = 0

    def _skipped(self, key: Any, count: int, modulus: int) -> int:
        step = (count - self._last.get(key, count - 1)) % modulus
        self._last[key] = count
        return step - 1 if 0 < step <= modulus // 2 else 0  # otherwise a repeat or a reset

    def add(self, frame: bytes) -> None:
        self.total += 1
        if len(frame) < 6 or len(self._frames) > 4096:
            return
        word = int.from_bytes(frame[:2], "big")
        if word >> 14 == 0:
            channel = "TM", word >> 4 & 0x3FF, word >> 1 & 7
            self._master_missing[channel[1]] += self._skipped(channel[1], frame[2], 256)
            missing = self._skipped(channel, frame[3], 256)
        elif word >> 14 == 1:
            channel = "AOS", word >> 6 & 0xFF, word & 0x3F
            missing = self._skipped(channel, int.from_bytes(frame[2:5], "big"), 1 << 24)
            missing *= channel[2] != _IDLE_AOS  # idle frames need not be counted
        else:
            return
        self._frames[channel] += 1
        self._missing[channel] += missing

    def as_dict(self) -> dict[str, Any] | None:
        """None unless most frames name one spacecraft, as transfer frames would."""
        senders: Counter[tuple[str, int]] = Counter()
        for (kind, spacecraft, _), count in self._frames.items():
            senders[kind, spacecraft] += count
        if not senders or 2 * senders.most_common(1)[0][1] <= max(self.total, 2):
            return None
        (kind, spacecraft), count = senders.most_common(1)[0]
        channels = sorted(channel for channel in self._frames if channel[:2] == (kind, spacecraft))
        by_channel = sum(self._missing[channel] for channel in channels)
        return {
            "type": kind,
            "spacecraft_id": spacecraft,
            "frames": count,
            "missing": max(by_channel, self._master_missing[spacecraft] * (kind == "TM")),
            "virtual_channels": [
                {"id": c[2], "frames": self._frames[c], "missing": self._missing[c]}
                for c in channels
            ],
        }

    def lines(self) -> list[str]:
        if not (summary := self.as_dict()):
            return []
        return [
            "{type} frames of spacecraft {spacecraft_id}: {frames}, "
            "with {missing} missing by the counters".format(**summary),
            *(
                "  virtual channel {id}: {frames} frames, {missing} missing".format(**channel)
                for channel in summary["virtual_channels"]
            ),
        ]
