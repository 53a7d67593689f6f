"""The blind receiver's one track, from the channels that come and go."""

from __future__ import annotations

from collections.abc import Callable

from .channel import Channel, Row

_MEASURED = ("freq_hz", "rate_hz_s", "cn0_dbhz", "phase_cycles", "arc", "mean_freq_hz", "sigma_hz")


class TrackJoiner:
    """Gives each point of the grid once, in order. A wrong guess at a signal can lock too, so a
    channel's points count only once it has given frames."""

    def __init__(self, publish: Callable[[str, Row], None], interval_s: float) -> None:
        self._publish, self.interval_s = publish, interval_s
        self._next = 0  # point
        self._arc, self._source = -1, (0.0, 0, 0)  # the last arc, and its channel's name for it

    def _due_s(self) -> float:
        return (self._next + 0.5) * self.interval_s

    def unlocked_until(self, t: float) -> None:
        while self._due_s() < t:
            self._publish(
                "track", {"t": self._due_s(), "locked": False, **dict.fromkeys(_MEASURED)}
            )
            self._next += 1

    def take(self, channel: Channel) -> None:
        """Unlocked points are left for a channel that may yet replay their time."""
        while channel.track:
            point = channel.track.popleft()
            self.unlocked_until(point["t"] - self.interval_s / 2 if point["locked"] else 0)
            if not point["locked"] or point["t"] < self._due_s() - self.interval_s / 2:
                continue
            if point["arc"] is not None:
                source = channel.start_s, channel.found_at, point["arc"]
                self._arc += self._arc < 0 or source != self._source
                self._source, point["arc"] = source, self._arc
            self._publish("track", point)
            self._next += 1
