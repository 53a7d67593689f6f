"""Deep-space receivers for GNU Radio."""

import importlib
from typing import Any

__version__ = "0.1.0"

try:
    from . import _native
except ImportError as error:
    from .diagnosis import explain_import_failure

    raise ImportError(explain_import_failure(error)) from error

# Each public name is imported when first used, which keeps start-up short.
_HOMES = {
    "acquire": "functions",
    "estimate_rate": "functions",
    "decode": "notebook",
    "track": "notebook",
    "decode_tones": "notebook",
    "packet_extractor": "receivers.packets",
    "open_recording": "recordings",
    "recording_source": "recordings.source",
    "doppler_tracker": "receivers.edl",
    "edl_receiver": "receivers.edl",
    "telemetry_receiver": "receivers.telemetry",
    "autonomous_receiver": "receivers.autonomous",
    "array_receiver": "receivers.array",
    "load_link": "links",
    "Link": "links",
    "suggest_links": "links",
    "identify": "blind.identify",
    "find_link": "blind.link",
    "receiver_panel": "panel",
    "Channel": "simulate.channel",
    "channel_model": "simulate.channel_model",
    "link_source": "simulate.sources",
    "array_source": "simulate.sources",
    "landing_source": "simulate.sources",
}


def _with_help(name: str) -> Any:
    """A native name. The help of blocks and settings is their header's, collected by the build."""
    import json
    from pathlib import Path

    thing = getattr(_native, name)
    if text := json.loads(Path(_native.__file__).with_name("docstrings.json").read_text()).get(
        name
    ):
        thing.__doc__ = text
    globals()[name] = thing
    return thing


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    if not name.startswith("_") and hasattr(_native, name):
        return _with_help(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *(name for name in dir(_native) if not name.startswith("_"))])
