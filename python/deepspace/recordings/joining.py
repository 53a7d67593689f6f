"""One pass that a recorder has split over several files."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise

from .base import JITTER_S, Layout, Recording

LONGEST_PAUSE_S = 3600.0  # between two files of one pass


def _gap(before: Recording, after: Recording) -> int | None:
    """The samples missing between two files, or None unless the second follows the first."""
    if not (before.path and after.path and before.length) or after.length is None:
        return None
    rate, counted = before.sample_rate, None
    if before.first_index is not None and after.first_index is not None:
        counted = after.first_index - before.first_index - before.length
    if before.start_time and after.start_time:
        apart_s = (after.start_time - before.start_time).total_seconds()
    elif before.local_time and after.local_time:
        apart_s = (after.local_time - before.local_time).total_seconds()
    else:
        return 0 if counted == 0 else None
    gap_s, step_s = apart_s - before.length / rate, max(before.time_step_s, after.time_step_s)
    if gap_s < -min(step_s + JITTER_S, before.length / rate / 2):
        return None
    if counted is not None and counted >= 0 and abs(counted / rate - gap_s) < step_s + JITTER_S:
        return counted
    return round(gap_s * rate) if gap_s > max(0.999 * step_s, JITTER_S) else 0


def _alike(one: Recording, other: Recording) -> bool:
    return len({(r.sample_rate, r.is_complex, r.channels) for r in (one, other)}) == 1


def _likeness(one: Recording, other: Recording) -> float:
    return SequenceMatcher(None, f"{one.path} {one.name}", f"{other.path} {other.name}").ratio()


def _joined(parts: list[Recording]) -> Recording:
    first, rate = parts[0], parts[0].sample_rate
    if len(parts) == 1:
        return first
    layout = Layout(  # an extent's offset is the number of its file
        lambda extent, start, count: parts[extent.offset].read(start, count),
        rate,
        first.channels,
        lambda extent, start, out: parts[extent.offset].read_into(start, out),
    )
    steered = any(part.tuning for part in parts)
    gaps = [0, *(_gap(*pair) or 0 for pair in pairwise(parts))]
    starts_s = []
    for i, (part, gap) in enumerate(zip(parts, gaps, strict=True)):
        if gap > LONGEST_PAUSE_S * rate:
            raise ValueError(
                f"{part.name} starts {gap / rate:.0f} s after {parts[i - 1].name} ends, and the "
                f"limit within a pass is {LONGEST_PAUSE_S:.0f} s; for separate passes use batch"
            )
        layout.skip(gap)
        starts_s.append(layout.length / rate)
        layout.add(i, part.length or 0, None, None if steered else part.centre_hz)

    def tuning(t: float) -> float:
        at = max(bisect.bisect(starts_s, t) - 1, 0)
        return parts[at].centre_at(t - starts_s[at]) or first.centre_hz or 0.0

    whole = layout.recording(first.name)
    missing = f", with {whole.dropped / rate:.3g} s missing between them" if whole.dropped else ""
    notes = [note for part in (*parts, whole) for note in part.notes]
    notes.append(f"{len(parts)} files follow each other in time, and were joined{missing}")
    return replace(
        first,
        fetch=whole.fetch,
        length=whole.length,
        centre_hz=first.centre_hz if steered else whole.centre_hz,
        tuning=tuning if steered else whole.tuning,
        dropped=sum(part.dropped for part in (*parts, whole)),
        notes=list(dict.fromkeys(notes)),
    )


def _in_order(files: Sequence[Recording]) -> list[Recording]:
    if all(file.start_time or file.local_time for file in files):
        return sorted(files, key=lambda f: (f.start_time or f.local_time, f.first_index or 0))
    return sorted(files, key=lambda file: file.first_index or 0)


def join_consecutive(files: Sequence[Recording], trust_times: bool = True) -> list[Recording]:
    """Joins the files that follow each other. Those that overlap, or have no times, stay apart.

    Without `trust_times`, a gap by UTC is taken as one antenna's wrong clock.
    """
    chains: list[list[Recording]] = []
    for file in _in_order(files):
        gaps = [(chain, _gap(chain[-1], file)) for chain in chains]
        followed = [
            (chain, gap)
            for chain, gap in gaps
            if gap == 0 or (gap and (trust_times or file.local_time))
        ]
        fitting = [(chain, gap) for chain, gap in followed if _alike(chain[-1], file)]
        if fitting:
            # Of several antennas, it continues the one that it meets, or whose name is nearest.
            chain, _ = max(fitting, key=lambda fit: (fit[1] == 0, _likeness(fit[0][-1], file)))
            chain.append(file)
        elif chains and len(followed) == len(chains):
            raise ValueError(
                f"{file.name} follows {chains[0][-1].name} in time, but with another sample rate "
                "or other channels; give them separately"
            )
        else:
            chains.append([file])
    given = {id(file): i for i, file in enumerate(files)}
    chains.sort(key=lambda chain: min(given[id(file)] for file in chain))
    return [_joined(chain) for chain in chains]
