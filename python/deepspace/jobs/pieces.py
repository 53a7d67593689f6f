"""Cuts a long recording into overlapping pieces, and joins their results."""

from __future__ import annotations

import json
import math
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

Row = dict[str, Any]
_MOST_SEAM_CYCLES = 0.1  # two pieces' phases for one point agree this well, or the arc ends


@dataclass(frozen=True)
class Piece:
    """Reads from `read_from` to `read_to`, and answers for the time from `start` to `end`."""

    start: float
    end: float
    read_from: float
    read_to: float


def plan(first_s: float, duration_s: float, piece_s: float | None, overlap_s: float) -> list[Piece]:
    count = max(math.ceil(duration_s / piece_s - 1e-9), 1) if piece_s else 1
    if count > 100_000:
        raise ValueError(f"that is {count} pieces and the limit is 100000; use longer ones")
    last_s = first_s + duration_s
    seams = [-math.inf, *(first_s + i * (piece_s or 0) for i in range(1, count)), math.inf]
    return [
        Piece(a, b, max(a - overlap_s, first_s), min(b + overlap_s, last_s))
        for a, b in zip(seams, seams[1:], strict=False)
    ]


def run_command(arguments: Sequence[str], folder: str) -> Row:
    """One subcommand in a process of its own, so that a worker's memory stays flat."""
    command = [sys.executable, "-m", "gnuradio.deepspace", *arguments, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, check=False)
    if done.returncode == 0 and not (result := json.loads(done.stdout)).get("interrupted"):
        return dict(result)
    cause = (done.stderr.strip().splitlines() or ["a piece was interrupted"])[-1]
    raise (ValueError if done.returncode == 2 else RuntimeError)(
        cause.removeprefix("gr_deepspace: ")
    )


def _time(row: Row) -> float:
    return float(row["t"] if "t" in row else row["start_s"] + row["duration_s"] / 2)


def _same(a: Row, b: Row) -> bool:
    """Whether two pieces have reported one event, whose time each measured for itself."""
    if "hex" in a:
        return bool(a["hex"] == b["hex"] and abs(a["t"] - b["t"]) < a["_slack"])
    if "index" in a:
        return bool(abs(_time(a) - _time(b)) < min(a["duration_s"], b["duration_s"]) / 2)
    return bool(abs(a["t"] - b["t"]) < 1e-6)


class _Arcs:
    """Numbers the pieces' arcs as one series, and joins those that share a point at a seam."""

    def __init__(self) -> None:
        self._count = 0
        self._last: Row | None = None
        self._known: dict[int, tuple[int, int]] = {}  # a piece's arc: ours, and the cycles to add

    def begin_piece(self, track: Sequence[Row]) -> None:
        last, self._known = self._last, {}
        for row in track:
            if last and row.get("arc") is not None and _same(last, row):
                cycles = last["phase_cycles"] - row["phase_cycles"]
                if abs(cycles - round(cycles)) < _MOST_SEAM_CYCLES:
                    self._known[row["arc"]] = last["arc"], round(cycles)

    def renumbered(self, row: Row) -> Row:
        if row.get("arc") is None:
            self._last = None
            return row
        if row["arc"] not in self._known:
            self._known[row["arc"]] = self._count, 0
            self._count += 1
        arc, cycles = self._known[row["arc"]]
        self._last = {**row, "arc": arc, "phase_cycles": row["phase_cycles"] + cycles}
        return self._last


def joined(key: str, pieces: Sequence[Piece], results: Iterable[Row]) -> Iterator[Row]:
    """Each piece's rows for its own time. Near a seam both pieces' are taken, and doubles
    dropped."""
    recent: list[Row] = []
    arcs = _Arcs()
    for piece, result in zip(pieces, results, strict=True):
        rate = (result.get("link") or {}).get("symbol_rate", 1)
        reach = {"frames": 4 / rate, "tones": 1.0}.get(key, 0.0)
        rows = [r for r in result[key] if piece.start - reach <= _time(r) < piece.end + reach]
        arcs.begin_piece(result[key])
        yield from (arcs.renumbered(r) for r in rows if not any(_same(old, r) for old in recent))
        recent = [{**r, "_slack": 2 * reach} for r in rows if _time(r) > piece.end - 2 * reach - 1]
