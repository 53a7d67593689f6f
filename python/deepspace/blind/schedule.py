"""Which parts of a stream are worth the dear analysis, and when it can be afforded."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Samples
from .survey import Spectrum, differs, latest_spans, spectrum_of, step_for, total

LONGEST_DWELL = 1 << 22  # samples
WIDE_BAND_HZ = 4e6  # above which it is halved, since the analysis holds up a live stream
MOST_DWELLS = 3  # that grow at once: the oldest, for a weak signal, and the latest, for bursts
# Work is counted in samples analysed, never by the clock, so that results repeat. A million take
# about half a second of one core, and any analysis costs as much as LEAST_WORK.
MOST_WORK_A_SECOND, MOST_WORK_A_SAMPLE = 5e5, 4
LEAST_WORK, MOST_SAVED_WORK = 1 << 16, 1 << 22


@dataclass
class Dwell:
    """Samples from `first` on. They are analysed each time that their number has doubled."""

    first: int
    wanted: int
    earliest: int  # at which its signal may have begun
    analysed: bool = False


class SearchSchedule:
    """A dwell begins wherever the spectrum is neither white nor what was analysed last."""

    def __init__(self, sample_rate: float) -> None:
        self.step = step_for(sample_rate)
        self._longest = LONGEST_DWELL // (2 if sample_rate > WIDE_BAND_HZ else 1)
        self._income = min(MOST_WORK_A_SECOND / sample_rate, MOST_WORK_A_SAMPLE)
        self._savings, self._saved_until = float(MOST_SAVED_WORK), 0
        self.restart()

    def restart(self) -> None:
        """Forgets what has been seen."""
        self._spectra: list[Spectrum] = []
        self._reference: Spectrum | None = None
        self._dwells: list[Dwell] = []
        self._fresh = 0  # steps since the reference

    def observe(self, samples: Samples, end: int) -> None:
        """Takes the step that ends at sample `end`."""
        if len(samples) < self.step / 2:
            return
        self._spectra = self._spectra[1 - self._longest // self.step :]
        self._spectra.append(spectrum_of(samples, self.step))
        self._fresh += 1
        if self._dwells and not self._dwells[-1].analysed:
            return
        for steps, spectrum in latest_spans(self._spectra, self._fresh):
            if self._reference and not differs(spectrum, self._reference):
                continue
            if not differs(spectrum):
                self._reference = None  # so that a signal which returns is new again
                continue
            span = steps * self.step
            first = max(end - span, 0)
            self._dwells.append(Dwell(first, span + self.step, max(first - span, 0)))
            if len(self._dwells) > MOST_DWELLS:
                del self._dwells[1]
            return

    def earliest(self, end: int) -> int:
        """Where a signal that is still to be found is likely to begin, at the earliest."""
        return min((dwell.earliest for dwell in self._dwells), default=max(end - 2 * self.step, 0))

    def take(self, oldest: int, end: int, last: bool) -> tuple[Dwell, slice] | None:
        """The next dwell that is due, and its samples, of those from `oldest` to `end`."""
        earned = (end - self._saved_until) * self._income
        self._savings, self._saved_until = min(self._savings + earned, MOST_SAVED_WORK), end
        due = [d for d in self._dwells if last or end - d.first >= d.wanted]
        if not due or self._savings < 0:
            return None
        dwell = min(due, key=lambda dwell: dwell.wanted)
        first = max(dwell.first, oldest)
        count = min(end - first, self._longest)
        self._savings -= max(count, LEAST_WORK)
        if dwell is self._dwells[-1] and self._spectra:
            steps = self._spectra[-max((end - first) // self.step, 1) :]
            self._reference, self._fresh = total(steps[: max(count // self.step, 1)]), 0
        dwell.analysed, dwell.wanted = True, min(2 * count, self._longest)
        if last or count == self._longest:
            self._dwells.remove(dwell)
        return dwell, slice(first, first + count)
