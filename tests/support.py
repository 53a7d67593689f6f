"""Helpers for the tests. The signals here are made in NumPy, apart from the simulator's own."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.deepspace.cli.main import run
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.receivers.telemetry import telemetry_receiver
from gnuradio.deepspace.recordings import from_array

ROOT = Path(__file__).parent.parent
BUILD = Path(os.environ.get("DEEPSPACE_BUILD", ROOT / "build"))
PROGRAM = [sys.executable, str(BUILD / "bin/gr_deepspace")]


def shared(name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"the real recording ../shared/data/{name} is not here")
    return path


def cli(*words):
    """Runs a subcommand in this process, and returns its JSON."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert run([*map(str, words), "--json"]) == 0
    return json.loads(printed.getvalue())


def program(*words, **options):
    return subprocess.run(
        [*PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=300, **options
    )


def noise(count, seed=0):
    """Complex, of unit power."""
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(
        np.complex64
    ) * np.float32(0.5**0.5)


def carrier(rate, seconds, cn0_dbhz, freq_hz, rate_hz_s=0.0):
    t = np.arange(round(rate * seconds)) / rate
    wave = np.exp(2j * np.pi * (freq_hz * t + rate_hz_s * t**2 / 2))
    return (np.sqrt(10 ** (cn0_dbhz / 10) / rate) * wave).astype(np.complex64)


def nrz(symbols, each, timing=0.0):
    """Rectangular pulses, averaged over each sample's time; the first edge is `timing` symbols
    in."""
    edges = (np.arange(len(symbols) + 1) + timing) * each
    return np.diff(
        np.interp(np.arange(int(edges[-1])) - 0.5, edges, np.append(0, np.cumsum(symbols)) * each)
    )


def random_symbols(count, density=0.5, seed=0):
    return 1.0 - 2 * (np.cumsum(np.random.default_rng(seed).random(count) < density) % 2)


def through(block, inputs, outputs, tags=(), most=None):
    """Runs arrays through a block. `outputs` has "c" or "f" for each; returns the sinks' data
    and tags."""
    graph = gr.top_block()
    for port, data in enumerate(inputs):
        make = blocks.vector_source_c if np.iscomplexobj(data) else blocks.vector_source_f
        source = make(data, tags=list(tags))
        if most:
            source.set_max_noutput_items(most)
        graph.connect(source, (block, port))
    sinks = [getattr(blocks, f"vector_sink_{kind}")() for kind in outputs]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    return [np.array(sink.data()) for sink in sinks] + [sinks[0].tags()]


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), pmt.to_pmt(value)
    if key == "rx_time":
        made.value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    return made


def decode(samples, rate, link):
    return collect(
        from_array(samples, rate), telemetry_receiver(rate, link), "frames", "symbols", "carrier"
    )


def saved(folder, samples, name="samples.cf32"):
    np.asarray(samples, np.complex64).tofile(folder / name)
    return folder / name


def compile_flowgraphs(examples, folder, environment):
    """Compiles every example with grcc, and runs none."""
    flowgraphs = sorted(Path(examples).glob("*.grc"))
    grcc = [sys.executable, shutil.which("grcc"), "-o", folder, *flowgraphs]
    subprocess.run(grcc, check=True, capture_output=True, env={**environment, "HOME": str(folder)})
    assert len(flowgraphs) >= 12 and all(
        (folder / f"{path.stem}.py").exists() for path in flowgraphs
    )
