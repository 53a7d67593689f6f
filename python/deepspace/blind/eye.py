"""Whether a demodulator's soft symbols are those of binary data at its rate."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .confirm import repeats

DECISIVE_NATS = 8  # by which one model must beat another: by chance, under once in 3000
# Of the larger symbols to the smaller: two levels, two that interfere with each other, and four.
LEVEL_RATIOS = (1.0, 1.7, 3.0)
RUN_SYMBOLS = 2000  # within which the clock is unlikely to slip
SHORT_RUN_SYMBOLS = 128  # of which the shortest packet has one beside its preamble
LONGEST_PULSE = 8  # symbols: the highest harmonic of a clock that is looked for
LEAST_EVENNESS = 0.76  # mean size squared, over power: 0.64 in noise, 0.79 at an Es/N0 of 2 dB
LEAST_DATA = 0.08  # of the short runs: more than chance gives
LAGS = 8  # symbols, over which a tone or a hum shows


def _likelihood(sizes: Floats, levels: Floats) -> float:
    """The log-likelihood of these levels, of either sign, in Gaussian noise (by EM)."""
    counts, edges = np.histogram(sizes, 128)
    y, weights = (edges[:-1] + edges[1:])[:, None] / 2, counts[:, None] / len(sizes)
    levels = np.append(levels, -levels)
    power = np.sum(weights * y**2)
    scale, noise = np.sqrt(0.9 * power / np.mean(levels**2)), 0.1 * power
    for _ in range(100):
        density = np.exp(-((y - scale * levels) ** 2) / (2 * noise)) + 1e-300
        shares = weights * density / density.sum(1, keepdims=True)
        scale = np.sum(shares * y * levels) / np.sum(shares * levels**2)
        noise = np.sum(shares * (y - scale * levels) ** 2) + 1e-6 * power
    return float(counts @ np.log(density.mean(1) / np.sqrt(noise)))


def has_two_levels(symbols: Floats, esn0: float) -> bool:
    """Rather than four, or one: resampled noise has a clock, and an eye by the split symbols."""
    *two, four = (_likelihood(np.abs(symbols), np.array([1, ratio])) for ratio in LEVEL_RATIOS)
    one = -len(symbols) / 2 * (1 + np.log(np.mean(symbols.astype(float) ** 2)))
    return four - max(two) < DECISIVE_NATS and (esn0 <= 1 or max(two) - one >= DECISIVE_NATS)


def _runs(symbols: Floats, size: int) -> list[Floats]:
    return np.array_split(symbols, max(len(symbols) // size, 1))


def _correlation(symbols: Floats, lag: int) -> float:
    return float(symbols[lag:] @ symbols[:-lag] / (symbols @ symbols + 1e-30))


def are_paired(symbols: Floats, share: float) -> bool:
    """Equal or opposite, two by two. `share` is the signal's of the power, here and below."""
    return any(repeats(list(_runs(symbols, RUN_SYMBOLS)), max(share, 0.5), s) for s in (1, -1))


def repeat_on_each_axis(symbols: Floats, share: float) -> bool:
    """In most runs, so that a preamble does not count."""
    runs = _runs(symbols, 2 * SHORT_RUN_SYMBOLS)
    usual = np.median([[_correlation(run, lag) for lag in (2, 4)] for run in runs], 0)
    return bool(abs(usual).sum() > share / 3 + 3 / np.sqrt(len(symbols)))


def are_parts_of_pulses(symbols: Floats, share: float) -> bool:
    """Whether they change at only one place in every few, as at a harmonic of the true clock."""
    run = symbols[:RUN_SYMBOLS]
    products = run[1:] * run[:-1] / share
    for length in range(3, LONGEST_PULSE + 1):
        means = np.sort(products[: len(products) // length * length].reshape(-1, length).mean(0))
        margin = 3 * products.std() * np.sqrt(length / len(products))
        if means[1] > 0.5 and means[1:].mean() - means[0] > 0.4 + margin:
            return True
    return False


def outlast_the_clock(symbols: Floats, share: float) -> bool:
    """Whether most are like the one before, as when the data are slower than the clock."""
    runs = _runs(symbols, SHORT_RUN_SYMBOLS)
    return bool(np.median([_correlation(run, 1) for run in runs]) > share / 2)


def hold_data(symbols: Floats, share: float) -> bool:
    """Whether some have an open eye and do not just alternate, as a preamble does, and a tone at
    twice its frequency."""
    runs = _runs(symbols, SHORT_RUN_SYMBOLS)
    even = (run for run in runs if np.abs(run).mean() ** 2 > LEAST_EVENNESS * np.mean(run**2))
    return sum(_correlation(run, 1) > -share / 8 for run in even) > LEAST_DATA * len(runs)


def are_white(symbols: Floats, share: float) -> bool:
    """Whether their neighbours tell little of them, in most of the runs."""
    colours = [
        sum(_correlation(run, lag) ** 2 for lag in range(1, LAGS + 1)) - 2 * LAGS / len(run)
        for run in _runs(symbols, 4 * SHORT_RUN_SYMBOLS)
    ]
    return bool(np.median(colours) < (share / 3) ** 2)
