from __future__ import annotations

import importlib
import math
import os
import statistics
from collections import Counter
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click

from .. import _native
from ..jobs import pieces
from ..jobs.store import JobStore
from ..links import load_link
from ..reports.tables import Table
from . import decode, edl, options, sharing, tracking
from .inputs import open_channels
from .output import Output

_TABLES = {"track": tracking.COLUMNS, "tones": edl.COLUMNS, "frames": decode.COLUMNS}
_NOT_SHARED = (
    "out",
    "as_json",
    "overwrite",
    "usrp",
    "soapy",
    "record",
    "save_combined",
    "jsonl",
    "kiss",
    "kiss_server",
    "udp",
    "zmq",
    "packets",
    "all",
)


def _parse(name: str, arguments: list[str]) -> tuple[Any, list[str], list[str]]:
    """The subcommand's settings, its recordings, and its options as words."""
    subcommand = importlib.import_module(f"{__package__}.{name}").command
    parameters = [p for p in subcommand.params if isinstance(p, click.Option)]
    parser = click.Command(name, params=[*parameters, click.Argument(["paths"], nargs=-1)])
    values = parser.make_context(name, arguments).params
    words = []
    for parameter in parameters:
        value = values[str(parameter.name)]
        if value and parameter.name in _NOT_SHARED:
            raise ValueError(
                f"{parameter.opts[0]} cannot follow '{name}' in a batch; "
                "batch's own options go before it"
            )
        if value is not None and value is not False and parameter.name not in ("start", "duration"):
            words.append(parameter.opts[0] if value is True else f"{parameter.opts[0]}={value}")
    if not values["paths"]:
        raise ValueError("give one recording or more")
    return SimpleNamespace(**values), list(values["paths"]), words


def _overlap_s(name: str, inner: Any) -> float:
    """Long enough for a whole frame, or for three tones, two intervals and a slow acquisition."""
    intervals_s = 2 * (inner.interval or 0)
    if name != "decode" or not inner.link:
        return float(max(30, 3 * getattr(inner, "tone_duration", 0), intervals_s))
    link = load_link(inner.link)
    symbols = 2 * _native.FrameCode(link.frame_format()).period + 8192
    return float(max(symbols / link.symbol_rate, intervals_s))


def _join(
    store: JobStore,
    indices: range,
    plan: list[pieces.Piece],
    prefix: str,
    output: Output,
    tables: list[str],
) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for key in [key for key in tables if key in store.get(indices[0])]:
        joined[key] = Table(
            _TABLES[key], output.folder.open(f"{prefix}{key}.csv") if output.folder else None
        )
        for row in pieces.joined(key, plan, map(store.get, indices)):
            joined[key].add(row)
    levels, faults, slips = [], Counter[str](), 0
    for result in map(store.get, indices):
        levels += [result["esn0_db"]] if result.get("esn0_db") is not None else []
        faults.update(result.get("faults", {}))
        slips += result.get("symbol_slips", 0)
    if "frames" in joined:
        joined.update(esn0_db=statistics.median(levels) if levels else None, symbol_slips=slips)
    return {**joined, "faults": dict(faults)}


@click.command("batch", context_settings={"allow_interspersed_args": False})
@options.option("--piece", options.POSITIVE, None, "Cut each recording into pieces this long.", "S")
@options.option("--overlap", options.NOT_NEGATIVE, None, "Either side.  [default: as needed]", "S")
@options.together(sharing.cluster, options.output)
@click.argument("subcommand", type=click.Choice(["track", "edl", "decode"]))
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def command(subcommand: str, arguments: tuple[str, ...], **values: Any) -> None:
    """Run track, edl or decode on many recordings, or on pieces of long ones, in parallel."""
    given = SimpleNamespace(**values)
    inner, paths, words = _parse(subcommand, list(arguments))
    overlap_s = _overlap_s(subcommand, inner) if given.overlap is None else given.overlap
    piece_s = given.piece
    tables = [key for key in _TABLES if key != "track" or subcommand != "decode" or inner.interval]
    if piece_s and "track" in tables:  # so that every piece has the same grid of points
        step = inner.interval or 0.5
        words.append(f"--interval={step}")
        piece_s, overlap_s = (step * math.ceil(value / step) for value in (piece_s, overlap_s))

    plans, commands = [], []
    for path in paths:
        recording = open_channels([path], inner, False)[0]
        if recording.duration_s is None:
            raise ValueError(f"{path}: a batch needs files, not pipes")
        plans.append(pieces.plan(recording.offset_s, recording.duration_s, piece_s, overlap_s))
        for piece in plans[-1]:
            span = (
                f"--start={piece.read_from!r}",
                f"--duration={max(piece.read_to - piece.read_from, 1e-9)!r}",
            )
            commands.append([subcommand, os.path.abspath(path), *words, *span])
    # A link file or a table that has been edited makes it another job.
    named = [str(getattr(inner, key, None)) for key in ("link", "predict")]
    texts = [Path(name).read_bytes().hex() for name in named if Path(name).is_file()]

    with Output(given) as output:
        tasks = [partial(pieces.run_command, each, os.getcwd()) for each in commands]
        store = sharing.share_out(tasks, {"commands": commands, "files": texts}, given, output)
        results, first = [], 0
        for n, (path, plan) in enumerate(zip(paths, plans, strict=True)):
            prefix = f"{n}-" if len(paths) > 1 else ""
            result = _join(store, range(first, first + len(plan)), plan, prefix, output, tables)
            counts = ", ".join(
                f"{len(result[key])} rows of {key}" for key in _TABLES if key in result
            )
            output.say(f"{path}: {counts}, from {len(plan)} pieces")
            results.append({"recording": path, **result})
            first += len(plan)
        output.finish(results=results)
