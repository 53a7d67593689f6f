from __future__ import annotations

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

BUILD = Path(os.environ.get("DEEPSPACE_BUILD", "build"))
FIGURES = BUILD / "benchmarks"
PROGRAM = [sys.executable, str(BUILD / "bin/gr_deepspace")]
# A child starts with its parent's peak memory, so a small process in between measures it.
_MEASURE = (
    "import os, subprocess, sys; child = subprocess.Popen(sys.argv[2:]); "
    "_, status, use = os.wait4(child.pid, 0); open(sys.argv[1], 'w').write(str(use.ru_maxrss)); "
    "sys.exit(os.waitstatus_to_exitcode(status))"
)


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float
    result: Any


def timed_process(command: Sequence[Any], **options: Any) -> Timed:
    """A whole process, start-up included. Its last output is JSON."""
    with tempfile.NamedTemporaryFile("r") as peak:
        os.sync()  # or writing out the input would count against the first to read it
        start = time.monotonic()
        measured = [sys.executable, "-S", "-c", _MEASURE, peak.name, *map(str, command)]
        printed = subprocess.run(
            measured, check=True, stdout=subprocess.PIPE, text=True, **options
        ).stdout
        if not printed.startswith("{"):  # the stock chain chatters before its result
            printed = printed.splitlines()[-1]
        return Timed(time.monotonic() - start, int(peak.read()) / 1024, json.loads(printed))


def timed_command(*words: Any, **options: Any) -> Timed:
    return timed_process([*PROGRAM, *words, "--json"], **options)


def fastest(work: Callable[[], Any], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_parallel(function: Callable[..., Any], cases: Iterable[Sequence[Any]]) -> list[Any]:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def summed(counts: Sequence[dict[str, tuple[int, int]]], key: str) -> tuple[int, int]:
    return sum(count[key][0] for count in counts), sum(count[key][1] for count in counts)


def repeated(graph: gr.top_block, samples: Any, count: int) -> Any:
    """A block that gives `count` samples by repeating these."""
    head = blocks.head(gr.sizeof_gr_complex, count)
    graph.connect(blocks.vector_source_c(samples, True), head)
    return head
