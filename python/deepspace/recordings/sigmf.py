"""SigMF, read and written."""

from __future__ import annotations

import json
import re
import tarfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path, PurePosixPath
from typing import Any

from ..text.files import LARGEST_BYTES, decode_text, read_text
from ..text.values import format_time, parse_time
from .base import (
    JITTER_S,
    MOST_CHANNELS,
    Bytes,
    Encoding,
    Layout,
    Recording,
    checked_rate,
    whole_samples,
)

_NEIGHBOURS = 3  # stamps on each side of a gap that must bear it out


@dataclass
class _Capture:
    start: int  # samples into the data
    offset: int = 0  # bytes into the data
    count: int = 0
    index: int | None = None  # in the original stream
    time: datetime | None = None
    time_step_s: float = 0.0
    centre_hz: float | None = None


def meta_path(path: Path) -> Path:
    """The metadata file for either file of a pair, or for their stem."""
    return Path(re.sub(r"\.sigmf-(meta|data)$|\.$", "", str(path)) + ".sigmf-meta")


def _field(section: Any, key: str, kind: Any, default: Any = None) -> Any:
    if not isinstance(section, dict):
        raise ValueError(f"the metadata has no object where {key} belongs")
    value = section.get(key)
    if value is None:
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    wrong = not isinstance(value, kind) or (kind is int and value < 0)
    if wrong or (isinstance(value, int | float) and not abs(value) < 1e19):
        raise ValueError(f"{key} cannot be {str(value)[:40]!r}")
    return value


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    meta = _json(text)
    if not _field(_field(meta, "global", dict, {}), "core:datatype", str):
        raise ValueError("the metadata has no core:datatype")
    return dict(meta)


def _captures(
    meta: dict[str, Any], size: int, encoding: Encoding, notes: list[str]
) -> list[_Capture]:
    """Those that lie within `size` bytes of data. The first starts at sample 0."""
    entries = _field(meta, "captures", list, []) or [{}]
    starts = [_field(entry, "core:sample_start", int, 0) for entry in entries]
    if starts != sorted(starts):
        raise ValueError("the captures are not in order of core:sample_start")
    # Sample indices may count from core:offset, in a recording split over several files.
    base = min(_field(meta["global"], "core:offset", int, 0), starts[0])
    captures = [_Capture(0)] if starts[0] > base else []
    headers = 0
    for i, entry in enumerate(entries):
        start, header = starts[i] - base, _field(entry, "core:header_bytes", int, 0)
        offset = start * encoding.frame_bytes + headers + header
        if i and offset + encoding.frame_bytes > size:
            notes.append(f"{len(entries) - i} captures start past the end of the data")
            size = min(size, offset - header)
            break
        headers += header
        capture = _Capture(start, offset, index=_field(entry, "core:global_index", int))
        capture.centre_hz = _field(entry, "core:frequency", int | float)
        if stamp := _field(entry, "core:datetime", str):
            digits = re.search(r"\.(\d+)", stamp)
            capture.time = parse_time(stamp)
            capture.time_step_s = 0.1 ** len(digits[1]) if digits else 1.0
            if i == 0 and not re.search(r"(?i)z$|[-+]\d\d:?\d\d$", stamp):
                notes.append("the time has no zone and was taken as UTC")
        captures.append(capture)
    first = captures[int(starts[0] > base)]
    first.index = starts[0] if first.index is None else first.index  # the specification's default
    total = whole_samples(size - headers, encoding, notes)
    for capture, end in zip(captures, [*(c.start for c in captures[1:]), total], strict=True):
        capture.count = max(min(end, total) - capture.start, 0)
    return captures


def _gaps_by_time(captures: list[_Capture], rate: float) -> dict[int, tuple[int, int]]:
    """For each capture that its datetime puts after a gap: the last capture with a datetime, and
    the samples lost since. A loss makes all later stamps late, and jitter does not."""
    stamped = [(i, c, c.time) for i, c in enumerate(captures) if c.time]
    late_s = [(time - stamped[0][2]).total_seconds() - c.start / rate for _, c, time in stamped]
    gaps = {}
    for n in range(1, len(stamped)):
        (before, earlier, _), (i, capture, _) = stamped[n - 1 : n + 1]
        slack_s = max(0.999 * max(earlier.time_step_s, capture.time_step_s), JITTER_S)
        if min(late_s[n : n + _NEIGHBOURS]) - max(late_s[max(n - _NEIGHBOURS, 0) : n]) > slack_s:
            gaps[i] = before, round((late_s[n] - late_s[n - 1]) * rate)
    return gaps


def _losses(captures: list[_Capture], rate: float) -> list[int]:
    """The samples lost before each capture, in all: by its global_index, or else its datetime."""
    by_time = _gaps_by_time(captures, rate) if rate else {}
    losses: list[int] = []
    origin = None  # the index of the first sample
    for i, capture in enumerate(captures):
        lost = losses[-1] if losses else 0
        index = capture.index
        if index is not None and origin is not None and index - origin - capture.start >= lost:
            lost = index - origin - capture.start
        else:
            if i in by_time:
                lost = max(lost, losses[by_time[i][0]] + by_time[i][1])
            if index is not None:  # the first, or a counter that has restarted
                origin = index - capture.start - lost
        losses.append(lost)
    return losses


def _lay_out(
    name: str, meta: dict[str, Any], data: Bytes, start: int, size: int, rate: float | None
) -> Recording:
    top = meta["global"]
    encoding = Encoding.named(top["core:datatype"], _field(top, "core:num_channels", int, 1))
    stated = rate or _field(top, "core:sample_rate", int | float)
    rate = 0.0 if stated is None else checked_rate(stated)
    layout = Layout.plain(data, encoding, rate)
    size -= _field(top, "core:trailing_bytes", int, 0)
    captures = _captures(meta, size, encoding, layout.notes)
    origins = []  # the first sample's time, by each stamp
    for capture, lost in zip(captures, _losses(captures, rate), strict=True):
        layout.skip(lost - layout.dropped)
        if capture.time and rate:
            earlier = timedelta(seconds=(capture.start + lost) / rate)
            origins.append((capture.time - earlier, capture.time_step_s))
        layout.add(start + capture.offset, capture.count, None, capture.centre_hz)
    recording = layout.recording(name, encoding)
    recording.first_index = captures[0].index or _field(top, "core:offset", int, 0)
    if origins:
        recording.start_time, recording.time_step_s = origins[0]
        stray_s = max(abs((time - origins[0][0]).total_seconds()) for time, _ in origins)
        if stray_s > max(JITTER_S, *(step_s for _, step_s in origins)):
            recording.notes.append(f"the datetimes stray {stray_s:.3g} s from the sample count")
    return recording


def open_pair(path: Path, rate: float | None) -> Recording:
    meta_file = meta_path(path)
    meta = _parse(read_text(meta_file))
    dataset = Path(_field(meta["global"], "core:dataset", str, "")).name
    data_file = meta_file.with_name(dataset) if dataset else meta_file.with_suffix(".sigmf-data")
    if not data_file.is_file():
        raise ValueError(f"its data file {data_file.name} is missing")
    data = Bytes(data_file)
    return _lay_out(meta_file.stem, meta, data, 0, data.size, rate)


def _streams(text: str) -> list[str]:
    """The names of a collection's recordings, which are given as objects or as tuples."""
    streams = _field(_field(_json(text), "collection", dict, {}), "core:streams", list, [])
    if not 1 <= len(streams) <= MOST_CHANNELS:
        raise ValueError(f"it lists {len(streams)} streams; the limit is 1 to {MOST_CHANNELS}")
    entries = [{"name": s[0]} if isinstance(s, list) and s else s for s in streams]
    return [_field(entry, "name", str, "") for entry in entries]


def open_collection(path: Path, rate: float | None) -> list[Recording]:
    recordings = []
    for name in _streams(read_text(path)):
        if not name or name.startswith("/") or ".." in Path(name).parts:
            raise ValueError(f"the stream {name[:80]!r} is not in the collection's folder")
        try:
            recordings.append(open_pair(path.parent / name, rate))
        except ValueError as error:
            raise ValueError(f"stream {name[:80]!r}: {error}") from None
    return recordings


def open_archive(path: Path, rate: float | None) -> list[Recording]:
    """Its one recording, or those of its collection."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
    except tarfile.TarError:
        raise ValueError("it is not an uncompressed SigMF archive; unpack it first") from None
    data = Bytes(path)

    def text_of(name: str) -> str:
        member = members[name]
        return decode_text(data.read(member.offset_data, min(member.size, LARGEST_BYTES)))

    stems = [name.removesuffix(".sigmf-meta") for name in members if name.endswith(".sigmf-meta")]
    if collection := next((name for name in members if name.endswith(".sigmf-collection")), None):
        by_name = {PurePosixPath(stem).name: stem for stem in stems}
        listed = (meta_path(Path(name)).stem for name in _streams(text_of(collection)))
        stems = [by_name.get(name, name) for name in listed]
    elif len(stems) != 1:
        raise ValueError(f"the archive holds {len(stems)} recordings and no collection; unpack it")
    recordings = []
    for stem in stems:
        if not {f"{stem}.sigmf-meta", f"{stem}.sigmf-data"} <= members.keys():
            raise ValueError(f"the archive lacks a file of the recording {stem[:80]!r}")
        meta, samples = _parse(text_of(f"{stem}.sigmf-meta")), members[f"{stem}.sigmf-data"]
        size = min(samples.size, data.size - samples.offset_data)
        name = PurePosixPath(stem).name if collection else path.stem
        recordings.append(_lay_out(name, meta, data, samples.offset_data, size, rate))
    return recordings


def metadata(
    sample_rate: float,
    centre_hz: float | None,
    start_time: datetime | None,
    description: str,
    channels: int = 1,
) -> str:
    """The text of a .sigmf-meta file for cf32 samples."""
    capture: dict[str, Any] = {"core:sample_start": 0}
    if centre_hz is not None:
        capture["core:frequency"] = centre_hz
    if start_time:
        capture["core:datetime"] = format_time(start_time)
    top = {
        "core:datatype": "cf32_le",
        "core:version": "1.2.0",
        "core:sample_rate": sample_rate,
        "core:num_channels": channels,
        "core:recorder": "gr-deepspace",
        "core:description": description,
    }
    return json.dumps({"global": top, "captures": [capture], "annotations": []}, indent=2) + "\n"
