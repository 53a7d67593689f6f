"""Compares a live source's samples with the clock, to notice losses of which it says nothing."""

from __future__ import annotations

LONGEST_DELAY_S = 1.0  # by which buffers and a busy computer may hold samples up
CATCHING_UP_S = 5.0  # of samples, within which those that were only held up must have come
CLOCK_ERROR = 2e-4  # between a cheap radio's crystal and the computer's


class PaceWatch:
    """`gaps` has the time in the samples, and the length, of each pause that was never made up."""

    def __init__(self) -> None:
        self._gaps: list[tuple[float, float]] = []
        self._open: tuple[float, float] | None = None  # a pause that may still be made up
        self._samples_s = 0.0
        self._behind_s: float | None = None  # against the best pace so far

    def add(self, waited_s: float, samples_s: float) -> None:
        """This much signal has come, after a wait of this long."""
        before_s, self._samples_s = self._samples_s, self._samples_s + samples_s
        if self._behind_s is None:  # the wait for the first samples is no loss
            self._behind_s = 0.0
            return
        self._behind_s = max(self._behind_s + waited_s * (1 - CLOCK_ERROR) - samples_s, 0)
        if self._behind_s <= LONGEST_DELAY_S:
            self._open = None
            return
        self._open = (self._open[0] if self._open else before_s), self._behind_s
        if self._samples_s > self._open[0] + CATCHING_UP_S:
            self._gaps.append(self._open)
            self._open, self._behind_s = None, 0.0

    @property
    def gaps(self) -> list[tuple[float, float]]:
        return [*self._gaps, *filter(None, [self._open])]
