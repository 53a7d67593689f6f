"""Whole processes against a yardstick: one pass of a stock PLL over the same ci16 file."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio.deepspace.links import Link, link_text, load_link
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission

from .common import PROGRAM, Timed, timed_command, timed_process
from .faults import BASE, noise

REPEATS = 3  # of which the fastest counts, on both sides
LEVEL = 2000  # the noise's rms in a ci16 file
SLOW = replace(BASE, modulation="pcm/psk/pm", subcarrier_hz=22500, symbol_rate=160)
FAST = replace(
    load_link("huygens"), modulation="bpsk", subcarrier_hz=0, symbol_rate=5e6, randomizer=True
)


def write_noise(path: Path, count: int) -> None:
    with path.open("wb") as file:
        for seed, first in enumerate(range(0, count, 1 << 22)):
            file.write(as_ci16(noise(min(1 << 22, count - first), seed)))


def as_ci16(samples: Any) -> bytes:
    return (LEVEL * samples.view(np.float32)).astype("<i2").tobytes()


def write_signal(path: Path, sent: Transmission) -> None:
    graph = gr.top_block()
    convert = blocks.complex_to_interleaved_short(False, LEVEL)
    graph.connect(sent.source(), convert, blocks.file_sink(gr.sizeof_short, str(path)))
    graph.run()


def _pass_s(path: Path, *chain: Any) -> float:
    graph = gr.top_block()
    source = blocks.file_source(2 * gr.sizeof_short, str(path))
    convert = blocks.interleaved_short_to_complex(True)
    graph.connect(source, convert, *chain, blocks.null_sink(gr.sizeof_gr_complex))
    start = time.perf_counter()
    graph.run()
    return time.perf_counter() - start


def yardstick_s(path: Path) -> float:
    loops = (analog.pll_carriertracking_cc(0.01, 0.5, -0.5) for _ in range(REPEATS))
    return min(_pass_s(path, loop) for loop in loops)


def _ours(path: Path, rate: float, *words: Any) -> Timed:
    runs = (timed_command(*words, path, "--sample-rate", rate) for _ in range(REPEATS))
    return min(runs, key=lambda run: run.seconds)


def _against_reading(path: Path, rate: float, run: Timed) -> str:
    """The floor is our start-up, and a flowgraph that only reads and converts."""
    count = path.stat().st_size / 4
    start_s = _ours(path, rate, "track", "--duration", 0.001).seconds
    floor_s = start_s + min(_pass_s(path) for _ in range(REPEATS))
    return (
        f"{run.seconds:.2f} s, {count / rate / run.seconds:.1f} times real time, "
        f"{run.seconds / floor_s:.1f} times start-up and reading, {run.megabytes:.0f} MB"
    )


def report(name: str, target: float, path: Path, rate: float, *words: Any) -> None:
    run, stock_s = _ours(path, rate, *words), yardstick_s(path)
    frames = f", {len(run.result['frames'])} frames" if "frames" in run.result else ""
    print(
        f"{name:34} {stock_s / run.seconds:5.2f} yardsticks (target {target}, "
        f"yardstick {path.stat().st_size / 4e6 / stock_s:.0f} MS/s): "
        f"{_against_reading(path, rate, run)}{frames}",
        flush=True,
    )


def _link_file(folder: str, link: Link) -> Path:
    path = Path(folder, "link.yaml")
    path.write_text(link_text(link.as_dict()))
    return path


def searching() -> None:
    """While nothing is in the band."""
    with tempfile.TemporaryDirectory() as folder:
        write_noise(path := Path(folder, "noise.ci16"), 60_000_000)
        report("10 MS/s, 6 s: decode --link jwst", 2, path, 10e6, "decode", "--link", "jwst")
        report("10 MS/s, 6 s: track", 1.5, path, 10e6, "track")
        write_noise(path, 40_000_000)
        report("2 MS/s, 20 s: edl", 0.6, path, 2e6, "edl")
        report("2 MS/s, 20 s: blind decode", 0.6, path, 2e6, "decode")


def decoding() -> None:
    """A slow link in a wide band, and a fast one; Es/N0 is 3 dB."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.ci16")
        for name, target, sent in (
            ("160 symbols/s, 1 MS/s, 76 s", 4, Transmission(SLOW, 3, 3, 1e6, 76, 41e3, 0.2)),
            ("5 Msymbols/s, 10 MS/s, 5 s", 1.5, Transmission(FAST, 3, 20, 10e6, 5, 41e3, 2)),
        ):
            write_signal(path, sent)
            link = _link_file(folder, sent.link)
            report(name, target, path, sent.sample_rate, "decode", "--link", link)


def huygens() -> None:
    """Against the whole stock chain, which is told the carrier. Both may use every core."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.ci16")
        for rate, seconds in (600e3, 240), (2e6, 60):
            write_signal(path, Transmission(load_link("huygens"), 3, 20, rate, seconds, 12e3))
            run = _ours(path, rate, "decode", "--link", "huygens")
            chain = Path(__file__).with_name("stock_chain.py")
            stock = timed_process([sys.executable, chain, path, rate, 12e3])
            print(
                f"{rate / 1e3:.0f} kS/s, {seconds} s: {stock.seconds / run.seconds:.1f} times the "
                f"stock chain (target 15), {len(run.result['frames'])} frames to its "
                f"{stock.result}: {_against_reading(path, rate, run)}",
                flush=True,
            )


def _peak_megabytes(piece: bytes, repeats: int, words: Iterable[Any]) -> float:
    with tempfile.NamedTemporaryFile() as file:
        file.write(piece), file.flush()
        feed = f'for _ in $(seq {repeats}); do cat "$0"; done | "$@" >/dev/null; echo 0'
        command = [*PROGRAM, *words, "-", "--format", "ci16"]
        return timed_process(["bash", "-c", feed, file.name, *command]).megabytes


def _scenes(rate: float) -> Iterator[tuple[str, bytes]]:
    """Two seconds that can be repeated."""
    yield "noise", as_ci16(noise(int(2 * rate)))
    yield (
        "signal",
        as_ci16(samples_of(Transmission(load_link("jwst"), 6, 4, rate, 2, 1e5).source())),
    )


def memory() -> None:
    """The peak after one minute and after ten, from a pipe at 10 MS/s."""
    for scene, piece in _scenes(10e6):
        for words in ("decode", "--link", "jwst"), ("track",), ("edl",), ("decode",):
            peaks = [_peak_megabytes(piece, n, [*words, "--sample-rate", 1e7]) for n in (30, 300)]
            print(
                f"{scene:6} {' '.join(words):18} {peaks[0]:.0f} MB, {peaks[1]:.0f} MB", flush=True
            )


BENCHMARKS = (searching, decoding, huygens, memory)
