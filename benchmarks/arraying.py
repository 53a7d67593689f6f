from __future__ import annotations

import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, deepspace, gr
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.models.array import CoupledLoops
from gnuradio.deepspace.receivers.running import collect
from gnuradio.deepspace.simulate.array import ArrayChannel
from gnuradio.deepspace.simulate.saving import save_simulation
from gnuradio.deepspace.simulate.sources import feed_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from gnuradio.deepspace.simulate.trials import random_pass
from scipy import special

from .common import fastest, in_parallel, repeated, timed_command


def _phases(loops: CoupledLoops, count: int, rng: np.random.Generator) -> Any:
    """The paper's own phase process (Eqs. 3 to 6), by antenna and update."""
    phi, _, q, _ = loops.matrices()
    values, vectors = np.linalg.eigh(q)
    pushes = ((vectors * np.sqrt(abs(values))) @ rng.normal(size=(len(q), count))).reshape(
        -1, loops.order, count
    )
    states = np.zeros_like(pushes)
    for k in reversed(range(loops.order)):
        inflow = pushes[:, k] + sum(phi[k, j] * states[:, j] for j in range(k + 1, loops.order))
        states[:, k, 1:] = np.cumsum(inflow, 1)[:, :-1]
    return states[:, 0]


def _combine(inputs: Any, rate: float, phases: bool, **settings: Any) -> Any:
    count, graph = len(inputs), gr.top_block()
    block = deepspace.array_combiner(rate, inputs=count, amplitudes=[1] * count, **settings)
    sinks = [blocks.null_sink(8) if phases else blocks.vector_sink_c()]
    sinks += [blocks.null_sink(8) for _ in range(count * phases)] + [
        blocks.vector_sink_f() for _ in range(count * phases)
    ]
    for port, samples in enumerate(inputs):
        graph.connect(blocks.vector_source_c(samples), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    return np.array([sink.data() for sink in (sinks[-count:] if phases else sinks)])


def _settings(loops: CoupledLoops) -> dict[str, Any]:
    same = {key: getattr(loops, key) for key in ("order", "rho", "dynamics", "update_s")}
    return {**same, "noise": np.diag(loops.noise).tolist()}


def phase_errors(
    loops: CoupledLoops, count: int, told: CoupledLoops | None = None, **settings: Any
) -> Any:
    """The running block's phase errors, unwrapped, with one sample an update."""
    rng = np.random.default_rng(0)
    phases = _phases(loops, count, rng)
    noise = rng.normal(size=(*phases.shape, 2)) @ [1, 1j] * np.sqrt(loops.noise)[:, None]
    found = _combine(
        np.exp(1j * phases) + noise,
        1 / loops.update_s,
        True,
        **_settings(told or loops),
        **settings,
    )
    return np.unwrap(np.angle(np.exp(1j * (phases - found))))[:, 2000:]


def _slip_rate(cn0_dbhz: float, rho: float, coupled: bool) -> float:
    variance = 1 / (2 * 10 ** (cn0_dbhz / 10) * 0.01)
    loops = CoupledLoops([variance] * 4, rho, 3 / variance)
    errors = phase_errors(
        loops, 400_000, loops if coupled else replace(loops, rho=0), steady_state=True
    )
    # Once a loop has run away it slips for good, so only the time until then counts.
    turns = np.round(errors.reshape(4, -1, 200).mean(2) / (2 * np.pi))
    steps = abs(np.diff(turns))
    held = np.cumsum(steps > 3, 1) == 0
    return float((np.sum((steps > 0) & held) + np.sum(~held[:, -1])) / (2 * max(held.sum(), 1)))


def slips() -> None:
    """The C/N0 at which each of four loops slips once in 1000 s, with the same phase motion."""
    levels = np.arange(-2, 10.5, 1.0)
    needed = {}
    for rho, coupled in (0.999, False), (0.999, True), (0.9, True):
        rates = np.array(in_parallel(_slip_rate, product(levels, [rho], [coupled])))
        falling = np.maximum.accumulate(rates[::-1]) + 1e-5
        needed[rho, coupled] = level = np.interp(np.log(1e-3), np.log(falling), levels[::-1])
        print(
            f"rho {rho}, {'coupled' if coupled else 'independent'}: {level:.1f} dB-Hz, "
            f"{needed[0.999, False] - level:.1f} dB weaker"
        )


def _scheme_losses(esn0_db: float, jitter_rad2: float) -> str:
    """Loops too narrow to follow a fast differential phase, which is what scheme 2 is for."""
    rng, count = np.random.default_rng(0), 200_000
    data = rng.choice([-1, 1], count)
    slow = rng.normal(size=(4, count // 500 + 1)) * np.sqrt(1.5 * jitter_rad2)
    phases = [np.interp(np.arange(count) / 500, np.arange(slow.shape[1]), row) for row in slow]
    noise = rng.normal(size=(4, count, 2)) @ [1, 1j] / np.sqrt(2 * 10 ** (esn0_db / 10))
    inputs = data * np.exp(1j * np.array(phases)) + noise
    fixed = {
        "order": 1,
        "loop_bandwidth_hz": 1e-3,
        "steady_state": True,
        "detector": "decisions",
        "symbol_rate": 1e4,
    }
    losses = []
    for scheme, span in ("linear", 1), ("aligned", 1), ("aligned", 64), ("auto", 1):
        wrong = np.mean(
            _combine(inputs, 1e4, False, scheme=scheme, aligned_symbols=span, **fixed)[0].real
            * data
            < 0
        )
        losses.append(esn0_db + 10 * np.log10(4 / special.erfcinv(2 * wrong) ** 2))
    return f"{esn0_db:6d}{jitter_rad2:8.2f}" + "".join(f"{loss:12.2f}" for loss in losses)


def schemes() -> None:
    """Loss in dB against ideal combining of four antennas, by the symbol error rate."""
    print(" Es/N0  jitter      linear   aligned 1  aligned 64        auto")
    print("\n".join(in_parallel(_scheme_losses, product((-6, 0), (0.0, 0.2, 0.5)))))


def _pass(shares: tuple[int, ...], seed: int) -> tuple[int, float]:
    sent = random_pass("huygens", -0.5, seed, 25, sample_rate=600e3)
    sources = ArrayChannel(sent, shares).sources()
    heard = collect(
        feed_of(600e3, *sources),
        deepspace.array_receiver(600e3, len(shares), sent.link),
        "frames",
        "symbols",
    )
    return sent.recovered(heard["frames"]), float(
        np.mean([r["esn0_db"] for r in heard["symbols"] if r["locked"]])
    )


def frames() -> None:
    """Antennas whose Es/N0 sum to -0.5 dB, beside one antenna with all of it."""
    single = None
    for shares in (1,), (1, 1, 1, 1), (16, 4, 4, 1):
        counts, levels = np.transpose(in_parallel(_pass, product([shares], range(6))))
        single = single or levels.mean()
        print(
            f"{shares}: {counts.sum():.0f} of 150 frames, "
            f"combining loss {single - levels.mean():.2f} dB"
        )


def _seconds(antennas: int, stock: bool, count: int) -> float:
    rng = np.random.default_rng(0)
    signals = [
        0.2 * np.exp(2j * np.pi * np.arange(600_000) / 60) + rng.normal(size=(600_000, 2)) @ [1, 1j]
        for _ in range(antennas)
    ]
    graphs = []
    for _ in range(3):
        graph = gr.top_block()
        block = (
            blocks.add_cc()
            if stock
            else deepspace.array_combiner(600e3, inputs=antennas, symbol_rate=16384)
        )
        for port, signal in enumerate(signals):
            pll = [analog.pll_carriertracking_cc(1e-3, 0.2, 0)] if stock else []
            graph.connect(repeated(graph, signal, count), *pll, (block, port))
        graph.connect(block, blocks.null_sink(8))
        graphs.append(graph)
    return fastest(lambda: graphs.pop().run())


def speed() -> None:
    """The combiner beside four stock PLLs and an adder; its growth with N; memory with length."""
    count = 30_000_000
    stock, times = _seconds(4, True, count), {n: _seconds(n, False, count) for n in (2, 4, 8, 16)}
    print(
        f"four inputs: {count / times[4] / 1e6:.0f} MS/s each, "
        f"{stock / times[4]:.1f} times as fast as stock"
    )
    print(
        "time against four inputs:", ", ".join(f"{n}: {t / times[4]:.2f}" for n, t in times.items())
    )
    for seconds in (15, 120):
        with tempfile.TemporaryDirectory() as folder:
            channel = ArrayChannel(Transmission(load_link("huygens"), 1, 20, 600e3, seconds, 12e3))
            files = save_simulation(Path(folder, "a"), channel.sources(), 600e3, {})[:-1]
            run = timed_command("decode", *files, "--link", "huygens")
        print(
            f"decode, four files of {seconds} s: {len(run.result['frames'])} frames, "
            f"{seconds / run.seconds:.0f} times real time, {run.megabytes:.0f} MB"
        )


BENCHMARKS = (slips, schemes, frames, speed)
