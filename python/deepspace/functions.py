"""The blocks' kernels, on NumPy arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from .arrays import Samples


def _as_vector(samples: Samples, sample_rate: float) -> Samples:
    if np.ndim(samples) != 1:
        raise ValueError(f"samples must have one dimension, not {np.ndim(samples)}")
    if not 0 < sample_rate < np.inf:
        raise ValueError(f"sample_rate must be positive, not {sample_rate}")
    return np.asarray(samples, np.complex64)


def acquire(
    samples: Samples,
    sample_rate: float,
    resolution_hz: float = 10,
    max_rate_hz_s: float = 700,
    rate_step_hz_s: float = 2.5,
    **settings: Any,
) -> Any:
    """Finds a drifting carrier in one segment (Satorius et al., Eqs. 6 and 7).

    The result has `freq_hz` (at the middle of the samples), `rate_hz_s`, `cn0_dbhz` and `detected`.
    `settings` may hold min_freq_hz, max_freq_hz, max_accel_hz_s2, false_alarm, use_symmetry and
    threads. Real samples are searched above 0 Hz.
    """
    if not np.iscomplexobj(samples):
        settings.setdefault("min_freq_hz", 0.0)
    samples = _as_vector(samples, sample_rate)
    if not 0 < resolution_hz <= sample_rate / 8:
        raise ValueError(f"resolution_hz must be above 0 and at most {sample_rate / 8:g}")
    length = int(sample_rate / resolution_hz + 0.5)
    count, spare = divmod(len(samples), length)
    if count == 0:
        raise ValueError(f"{resolution_hz:g} Hz needs {length} samples, not {len(samples)}")
    search = _native.ChirpSearch(
        sample_rate,
        resolution_hz=resolution_hz,
        periodograms=count,
        max_rate_hz_s=max_rate_hz_s,
        rate_step_hz_s=rate_step_hz_s,
        **settings,
    )
    return search.acquire(samples[spare // 2 :])


def estimate_rate(
    samples: Samples,
    sample_rate: float,
    base_rate: float = 1000,
    rate_base: int = 2,
    max_power: int = 3,
    method: str = "best",
    **settings: Any,
) -> Any:
    """Picks the symbol rate from base_rate * rate_base**l, l <= max_power (Tkacenko and Simon).

    The result has `symbol_rate`, `esn0_db`, `timing` (of the first edge, in [0, 1) symbols),
    `confidence`, `manchester` and `detected`. Noise and bare carriers are not `detected`, and
    `confidence` then means nothing. `settings` may hold pulse ("nrz", "manchester" or "auto"),
    timing_steps and block_symbols.
    """
    real = not np.iscomplexobj(samples)
    samples = _as_vector(samples, sample_rate)
    if not np.isfinite(samples.view(np.float32) if samples.flags.c_contiguous else samples).all():
        samples = np.where(np.isfinite(samples), samples, 0)
    return _native._estimate_rate(
        samples,
        sample_rate,
        base_rate=base_rate,
        rate_base=rate_base,
        max_power=max_power,
        method=method,
        real=real,
        **settings,
    )
