"""SigMF, read and written."""

from __future__ import annotations

import json
import math
import re
import tarfile
from datetime import datetime
from pathlib import Path
from typing import Any

from ..text.files import LARGEST_BYTES, decode_text, read_text
from ..text.values import format_time, parse_time
from .base import Bytes, Encoding, Layout, Recording, checked_rate, whole_samples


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


def _parse(text: str) -> dict[str, Any]:
    try:
        meta = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON: {error}") from None
    if not _field(_field(meta, "global", dict, {}), "core:datatype", str):
        raise ValueError("the metadata has no core:datatype")
    return dict(meta)


def _lay_out(
    name: str, meta: dict[str, Any], data: Bytes, start: int, size: int, rate: float | None
) -> Recording:
    top = meta["global"]
    encoding = Encoding.named(top["core:datatype"], _field(top, "core:num_channels", int, 1))
    stated = rate or _field(top, "core:sample_rate", int | float)
    layout = Layout.plain(data, encoding, 0.0 if stated is None else checked_rate(stated))
    captures = _field(meta, "captures", list, []) or [{}]
    starts = [_field(capture, "core:sample_start", int, 0) for capture in captures]
    if starts != sorted(starts):
        raise ValueError("the captures are not in order of core:sample_start")
    headers = [_field(capture, "core:header_bytes", int, 0) for capture in captures]
    size -= sum(headers) + _field(top, "core:trailing_bytes", int, 0)
    total = whole_samples(size, encoding, layout.notes)
    # Sample indices may count from core:offset, in a recording split over several files.
    base = min(_field(top, "core:offset", int, 0), starts[0])
    edges = [0, *(min(first - base, total) for first in starts[1:]), total]
    if starts[0] > base:
        layout.add(start, min(starts[0] - base, total))
        edges[0] = layout.length
    indices = [_field(capture, "core:global_index", int) for capture in captures]
    for i, capture in enumerate(captures):
        start += headers[i]
        stamp = _field(capture, "core:datetime", str)
        if i and not stamp and indices[i] is not None and indices[i - 1] is not None:
            layout.skip(indices[i] - indices[i - 1] - (edges[i] - edges[i - 1]))
        if stamp and i == 0 and not re.search(r"(?i)z$|[-+]\d\d:?\d\d$", stamp):
            layout.notes.append("the time has no zone and was taken as UTC")
        digits = re.search(r"\.(\d+)", stamp or "")
        layout.add(
            start + edges[i] * encoding.frame_bytes,
            edges[i + 1] - edges[i],
            parse_time(stamp) if stamp else None,
            _field(capture, "core:frequency", int | float),
            max(0.999 * math.pow(10, -len(digits[1]) if digits else 0), 2e-6),
        )
    return layout.recording(name, encoding)


def open_pair(path: Path, rate: float | None) -> Recording:
    meta_file = meta_path(path)
    meta = _parse(read_text(meta_file))
    dataset = Path(_field(meta["global"], "core:dataset", str, "")).name
    data_file = meta_file.with_name(dataset) if dataset else meta_file.with_suffix(".sigmf-data")
    if not data_file.is_file():
        raise ValueError(f"its data file {data_file.name} is missing")
    data = Bytes(data_file)
    return _lay_out(meta_file.stem, meta, data, 0, data.size, rate)


def open_archive(path: Path, rate: float | None) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
    except tarfile.TarError:
        raise ValueError("it is not an uncompressed SigMF archive; unpack it first") from None
    stems = [name[: -len("meta")] for name in members if name.endswith(".sigmf-meta")]
    if len(stems) != 1 or stems[0] + "data" not in members:
        raise ValueError(f"the archive must hold one whole recording, not {len(stems)}; unpack it")
    data, meta, samples = Bytes(path), members[stems[0] + "meta"], members[stems[0] + "data"]
    text = decode_text(data.read(meta.offset_data, min(meta.size, LARGEST_BYTES)))
    size = min(samples.size, data.size - samples.offset_data)
    return _lay_out(path.stem, _parse(text), data, samples.offset_data, size, rate)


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
