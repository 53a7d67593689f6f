import importlib
import sys
import time

from .common import FIGURES

MODULES = (
    "gate",
    "matrix",
    "speed",
    "live",
    "modulations",
    "codes",
    "damage",
    "edl",
    "telemetry",
    "estimation",
    "blind",
    "arraying",
)


def main() -> None:
    known = {}
    for name in MODULES:
        module = importlib.import_module(f"{__package__}.{name}")
        known |= {f"{name}.{each.__name__}": each for each in module.BENCHMARKS}
    asked = sys.argv[1:] or MODULES
    if unknown := [word for word in asked if word not in (*MODULES, *known)]:
        sys.exit(f"unknown benchmark {unknown[0]}; there are:\n  " + "\n  ".join(known))
    FIGURES.mkdir(parents=True, exist_ok=True)
    for name, benchmark in known.items():
        if name in asked or name.split(".")[0] in asked:
            print(f"== {name}: {(benchmark.__doc__ or '').strip()}", flush=True)
            start = time.monotonic()
            benchmark()
            print(f"   ({time.monotonic() - start:.0f} s)\n", flush=True)
    print(f"Figures are in {FIGURES}")


if __name__ == "__main__":
    main()
