from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from gnuradio import blocks, deepspace, digital, gr
from gnuradio.deepspace.reports.figures import panels
from gnuradio.deepspace.simulate.trials import ladder_signal

from .common import FIGURES, fastest, in_parallel, repeated

METHODS = ("stepwise", "glrt", "best")
METRICS = ("misclassified (Eq. 7)", "Es/N0 error, dB² (Eq. 8)", "timing error, symbols² (Eq. 11)")


def _metrics(esn0_db: float, power: int, timing: float, trials: int) -> Any:
    """The paper's three, by method, on the same signals."""
    rng, sums = (
        np.random.default_rng([power, round(100 * timing), round(esn0_db + 50)]),
        np.zeros((3, 3)),
    )
    for _ in range(trials):
        samples = ladder_signal(esn0_db, 16 >> power, timing, 16 * 1025, rng)
        for row, method in zip(sums, METHODS, strict=True):
            guess = deepspace.estimate_rate(samples, 16e3, method=method)
            late = (guess.timing - timing + 0.5) % 1 - 0.5
            row += guess.symbol_rate != 1000 << power, (guess.esn0_db - esn0_db) ** 2, late**2
    return sums / trials


def figures() -> None:
    """Figs. 7 to 16 of Tkacenko and Simon, with our method beside theirs."""
    levels, timings = np.arange(-10, -2), np.arange(32) / 32
    by_level = np.reshape(
        in_parallel(_metrics, product(levels, range(4), [0.0], [1000])), (8, 4, 3, 3)
    )
    by_timing = np.array(in_parallel(_metrics, product([-6], [1], timings, [500])))
    print("Es/N0    " + "".join(f"{level:7d}" for level in levels))
    for m, method in enumerate(METHODS):
        print(
            f"{method:<9}" + "".join(f"{p:7.3f}" for p in by_level[:, :, m, 0].mean(1)),
            f"  worst timing at -6 dB: {by_timing[:, m, 0].max():.3f}",
        )
    figure, axes = panels(
        "Data-rate estimation: 1000 trials a rate and level, 500 a timing", 3, 5, size=(20, 10)
    )
    for metric, (label, row) in enumerate(zip(METRICS, axes.reshape(3, 5), strict=True)):
        for m, method in enumerate(METHODS):
            row[m].plot(
                levels, by_level[:, :, m, metric], "o-", label=[f"{1 << p} Rb" for p in range(4)]
            )
            row[m].set(title=method, xlabel="Es/N0, dB")
            row[3].plot(levels, by_level[:, :, m, metric].mean(1), "o-", label=method)
            row[4].plot(timings, by_timing[:, m, metric], label=method)
        row[0].set_ylabel(label)
        row[3].set(title="mean over the rates", xlabel="Es/N0, dB")
        row[4].set(title="2 Rb at -6 dB", xlabel="timing, symbols")
        for axis in row:
            axis.legend()
    figure.savefig(FIGURES / "rate-estimation.png")


def accuracy() -> None:
    """Es/N0 from 200,000 QPSK symbols, beside mpsk_snr_est on their matched-filter outputs."""
    kinds = {
        "simple": digital.SNR_EST_SIMPLE,
        "skew": digital.SNR_EST_SKEW,
        "m2m4": digital.SNR_EST_M2M4,
        "svr": digital.SNR_EST_SVR,
    }
    print("   true    ssme" + "".join(f"{name:>8}" for name in kinds))
    for level in (-10, -5, 0, 10, 20):
        samples = ladder_signal(level, 4, 0, 800_000, np.random.default_rng(1))
        graph, sink = gr.top_block(), blocks.vector_sink_f()
        graph.connect(blocks.vector_source_c(samples), deepspace.ssme(4, 200_000), sink)
        stock = [digital.mpsk_snr_est_cc(kind, 10**6, 1e-5) for kind in kinds.values()]
        for block in stock:
            # Ten times over, so that their running means forget how they started.
            symbols = repeated(graph, samples.reshape(-1, 4).mean(1), 2_000_000)
            graph.connect(symbols, block, blocks.null_sink(8))
        graph.run()
        print(
            f"{level:7d}{sink.data()[0]:8.2f}" + "".join(f"{block.snr():8.2f}" for block in stock)
        )


def _rate(make: Callable[[], Any], item_size: int, samples: Any, count: int) -> float:
    def run() -> None:
        graph = gr.top_block()
        graph.connect(
            repeated(graph, samples, count),
            make(),
            *([blocks.null_sink(item_size)] if item_size else []),
        )
        graph.run()

    return count / fastest(run) / 1e6


def speed() -> None:
    """The SSME beside mpsk_snr_est, and Electra's 13 rates."""
    samples = ladder_signal(3, 4, 0, 1 << 20, np.random.default_rng(0))
    ours = _rate(partial(deepspace.ssme, 4), 4, samples, 200_000_000)
    stock = _rate(partial(digital.mpsk_snr_est_cc, digital.SNR_EST_M2M4), 8, samples, 200_000_000)
    print(f"ssme {ours:.0f} MS/s, mpsk_snr_est {stock:.0f} MS/s: {ours / stock:.1f} times as fast")
    for method in ("best", "glrt"):
        ladder = partial(
            deepspace.rate_estimator,
            16.384e6,
            base_rate=1000,
            max_power=12,
            method=method,
            timing_steps=4,
        )
        rate = _rate(ladder, 0, samples, 1 << 26)
        print(f"13 rates, {method}: {rate:.0f} MS/s, {rate / 16.384:.1f} times Electra's")


BENCHMARKS = (figures, accuracy, speed)
