"""Simulated signals as files or arrays."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr

from ..arrays import Samples
from ..receivers.running import sample_writer
from ..recordings import sigmf
from ..reports.folder import Folder
from ..reports.tables import write_json

EPOCH = datetime(2030, 1, 1, tzinfo=UTC)  # of every simulated recording


def _play(source: Any, file: BinaryIO) -> None:
    graph, writer = gr.top_block(), sample_writer(file)
    if not isinstance(source, gr.hier_block2):  # which would log it for each of its blocks
        source.set_min_output_buffer(0, 1 << 17)
    graph.connect(source, writer)
    graph.run()
    if writer.error:
        raise writer.error


def samples_of(source: Any) -> Samples:
    memory = io.BytesIO()
    _play(source, memory)
    return np.frombuffer(memory.getbuffer(), np.complex64)


def save_simulation(
    stem: Path,
    sources: Sequence[Any],
    sample_rate: float,
    truth: Mapping[str, Any],
    centre_hz: float = 8.4e9,
    overwrite: bool = False,
    start_time: datetime = EPOCH,
) -> list[Path]:
    """Writes a SigMF pair for each source, and the truth. Returns the metadata and truth files."""
    base = sigmf.meta_path(stem).stem
    stems = [base] if len(sources) == 1 else [f"{base}-{i}" for i in range(len(sources))]
    names = [*(f"{s}.sigmf-meta" for s in stems), f"{base}.truth.json"]
    with Folder(stem.parent, [*names, *(f"{s}.sigmf-data" for s in stems)], overwrite) as folder:
        write_json(truth, folder.open(names[-1]))
        for name, source in zip(stems, sources, strict=True):
            meta = sigmf.metadata(sample_rate, centre_hz, start_time, "Simulated")
            folder.open(f"{name}.sigmf-meta").write(meta)
            _play(source, folder.open(f"{name}.sigmf-data", "wb"))
    return [stem.parent / name for name in names]
