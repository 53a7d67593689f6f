"""Error rates against signal level and modulation index (Satorius et al., Figs. 6 to 9)."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..models import edl
from .figures import panels


def draw_edl_curves(path: Path, search: edl.Search, bank: edl.ToneBank, index_deg: float) -> None:
    figure, (errors, needed) = panels("EDL receiver, in theory", 1, 2, size=(11, 4.5))
    levels = np.arange(4, 28, 0.25)
    for label, curve in {
        "carrier missed, no tones (Eq. 8)": lambda x: search.missed(x, index_deg, False),
        "carrier missed (Eq. 9)": lambda x: search.missed(x, index_deg),
        "tone wrong (Eq. 11)": lambda x: bank.errors(x, index_deg),
    }.items():
        errors.semilogy(levels, [max(curve(level), 1e-9) for level in levels], label=label)
    errors.set(xlabel=f"total dB-Hz, at {index_deg:g}°", ylabel="probability", ylim=(1e-5, 1.2))
    errors.legend(loc="lower left")

    indices = np.arange(10, 53, 3.0)
    for label, rate in {
        "acquisition": search.missed,
        "tones": bank.errors,
        "both (Eq. 12)": lambda x, index: edl.tones_lost(search, bank, x, index),
    }.items():
        wanted = [edl.level_for(lambda x, i=i, f=rate: f(x, i)) for i in indices]  # type: ignore[misc]
        needed.plot(indices, np.array(wanted, float), "--" if "both" in label else "-", label=label)
    needed.set(xlabel="modulation index, degrees", ylabel="total dB-Hz for 99%")
    needed.legend()
    figure.savefig(path)
