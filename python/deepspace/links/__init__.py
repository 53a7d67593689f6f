"""Links: what a spacecraft sends, as validated data. The missions are the YAML files beside
this."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, Literal

from .. import _native
from ..text import settings

MODULATIONS: tuple[str, ...] = ("pcm/psk/pm", "pcm/pm/nrz", "pcm/pm/bi-phase", "bpsk", "baseband")
MODULATIONS += ("qpsk", "oqpsk", "gmsk", "fsk")
_AMBIGUITIES = {"qpsk": "qpsk", "oqpsk": "offset", "gmsk": "offset"}
CONVENTIONS = ("ccsds", "nasa-dsn", "ccsds-uninverted", "nasa-dsn-uninverted")
TURBO_RATES = ("1/2", "1/3", "1/4", "1/6")
TURBO_LENGTHS = (223, 446, 892, 1115)
PUNCTURED_RATES = ("2/3", "3/4", "5/6", "7/8")
LDPC_LENGTHS = {**dict.fromkeys(("1/2", "2/3", "4/5"), (128, 512, 2048)), "7/8": (892,)}
FORMAT_VERSION = 1
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class ReedSolomon:
    depth: int = 1
    basis: str = "dual"
    errors: int = 16
    interleaved_frame: bool = True  # False: the frame is one codeword's data after another's

    def as_dict(self) -> dict[str, Any]:
        usual = asdict(ReedSolomon())
        return {k: v for k, v in asdict(self).items() if k in ("depth", "basis") or v != usual[k]}


@dataclass(frozen=True, kw_only=True)
class Link:
    """What a spacecraft sends: the keys of a link file, as keywords. docs/links.md has them all.

    Needed are `modulation`, `symbol_rate` (channel bits a second, for every modulation) and
    `frame_bytes` (as delivered: no marker, no parity); and `subcarrier_hz` for pcm/psk/pm. The code
    is `convolutional` with `puncturing` and `reed_solomon`, or `turbo`, or `ldpc`. `randomizer` is
    False, True or "long". Loop bandwidths are one-sided, in Hz; 0 is chosen from the signal.
    """

    name: str = "unnamed"
    modulation: str
    subcarrier_hz: float = 0.0
    subcarrier_waveform: str = "auto"
    symbol_rate: float
    rolloff: float = 0.0  # of root-raised-cosine pulses; 0: found from the signal
    bt: float = 0.5  # of GMSK
    convolutional: str = "none"
    puncturing: str = "none"
    reed_solomon: ReedSolomon | None = None
    turbo: str = "none"
    ldpc: str = "none"
    slice_bytes: int = 0  # above 0, LDPC codewords carry slices of a stream of marked frames
    slices_per_marker: int = 1
    frame_bytes: int
    randomizer: bool | Literal["long"] = False
    differential: bool = False
    crc16: bool = False
    sync_marker: str = ""
    sync_bits: int = 0
    marker_in_frame: bool = False
    insert_zone_bytes: int | None = None  # of AOS and USLP frames; None: not stated
    ocf: bool | None = None  # whether AOS frames end with a control field; None: not stated
    secondary_header_bytes: int | None = None  # of TM frames; None: as the header says
    packet_version: int | None = None  # of the Space Packets; None: not stated
    carrier_bandwidth_hz: float = 0.0
    costas_bandwidth_hz: float = 0.0
    symbol_bandwidth_hz: float = 0.0
    k_sw: float = 0.0  # above 0, the symbol loop is the Huygens flight hardware's
    mod_index_rad: float = 1.2  # for the simulator only
    frequencies_hz: tuple[float, ...] = ()  # where the craft has been heard
    source: str = ""
    proven: str = ""

    def __post_init__(self) -> None:
        if (self.modulation == "pcm/psk/pm") != (self.subcarrier_hz > 0):
            raise ValueError("subcarrier_hz: is needed for pcm/psk/pm, and allowed only there")
        _native.FrameCode(self.frame_format())

    def frame_format(self) -> Any:
        rs = self.reed_solomon
        same = (
            "frame_bytes convolutional puncturing turbo ldpc slice_bytes slices_per_marker "
            "differential crc16 sync_marker sync_bits marker_in_frame"
        )
        return _native.frame_format(
            rs_depth=rs.depth if rs else 0,
            rs_dual_basis=not rs or rs.basis == "dual",
            ambiguity=_AMBIGUITIES.get(self.modulation, "none"),
            rs_errors=rs.errors if rs else 16,
            rs_interleaved_frame=not rs or rs.interleaved_frame,
            randomizer=bool(self.randomizer),
            long_randomizer=self.randomizer == "long",
            **{key: getattr(self, key) for key in same.split()},
        )

    def coding(self) -> str:
        rs = self.reed_solomon
        parts = [
            f"turbo {self.turbo}" if self.turbo != "none" else "",
            f"LDPC {self.ldpc}{' slices' * bool(self.slice_bytes)}" if self.ldpc != "none" else "",
            " ".join(word for word in (self.convolutional, self.puncturing) if word != "none"),
            f"RS x{rs.depth} {rs.basis}{' E=8' * (rs.errors == 8)}" if rs else "",
            "CRC" if self.crc16 else "",
        ]
        return ", ".join(filter(None, parts)) or "uncoded"

    def as_dict(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        keys = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        if self.reed_solomon:
            keys["reed_solomon"] = self.reed_solomon.as_dict()
        if self.frequencies_hz:
            keys["frequencies_hz"] = list(self.frequencies_hz)
        return keys


def link_text(keys: Mapping[str, Any]) -> str:
    """A link file with these keys."""

    def text(value: Any, quoted: bool) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{k}: {text(v, False)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            return " ".join(f"{each:.12g}" for each in value)
        if isinstance(value, float):
            return f"{value:.10g}"
        return value if isinstance(value, str) and not quoted else json.dumps(value)

    free = ("name", "source", "proven", "sync_marker", "turbo", "ldpc", "puncturing")
    return "".join(f"{key}: {text(value, key in free)}\n" for key, value in keys.items())


def _reed_solomon(key: str, value: Any) -> ReedSolomon | None:
    if not isinstance(value, Mapping):
        if str(value).lower() in ("none", "false", "no"):
            return None
        raise ValueError(f"{key}: use none, or the form {{depth: 4, basis: dual}}")
    settings.check_keys(value, [field.name for field in fields(ReedSolomon)])
    return ReedSolomon(
        settings.whole_number(f"{key} depth", value.get("depth", 1), 1, 8),
        settings.choice(f"{key} basis", value.get("basis", "dual"), ("dual", "conventional")),
        int(settings.choice(f"{key} errors", str(value.get("errors", 16)), ("16", "8"))),
        settings.flag(f"{key} interleaved_frame", value.get("interleaved_frame", True)),
    )


def _randomizer(key: str, value: Any) -> bool | str:
    word = str(value).lower()
    if word == "long":
        return word
    try:
        return word == "short" or settings.flag(key, value)
    except ValueError:
        raise ValueError(f"{key}: '{value}' is not allowed; use true, false, long") from None


def _frequencies(key: str, value: Any) -> tuple[float, ...]:
    values = value if isinstance(value, list | tuple) else str(value).split()
    return tuple(settings.number(key, each, low=1, high=1e12) for each in values)


def _modulation(key: str, value: Any) -> str:
    return settings.choice(key, str(value).lower().replace("biphase", "bi-phase"), MODULATIONS)


def _optional(*words: str) -> Callable[[str, Any], str]:
    return lambda key, value: settings.choice(
        key, "none" if str(value).lower() in ("false", "no") else value, ("none", *words)
    )


_BANDWIDTH = partial(settings.number, low=0, high=1e6)
_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("name", "source", "proven"), lambda _, value: " ".join(str(value).split())),
    **dict.fromkeys(("differential", "crc16", "marker_in_frame", "ocf"), settings.flag),
    **{f"{loop}_bandwidth_hz": _BANDWIDTH for loop in ("carrier", "costas", "symbol")},
    "modulation": _modulation,
    "subcarrier_hz": partial(settings.number, low=0, high=1e9),
    "subcarrier_waveform": partial(settings.choice, allowed=("auto", "sine", "square")),
    "symbol_rate": partial(settings.number, low=1, high=1e9),
    "rolloff": partial(settings.number, low=0, high=1),
    "bt": partial(settings.number, low=0.2, high=2),
    "convolutional": _optional(*CONVENTIONS),
    "reed_solomon": _reed_solomon,
    "puncturing": _optional(*PUNCTURED_RATES),
    "turbo": _optional(*TURBO_RATES),
    "ldpc": _optional(*LDPC_LENGTHS),
    "slice_bytes": partial(settings.whole_number, low=0, high=2048),
    "slices_per_marker": partial(settings.whole_number, low=1, high=8),
    "randomizer": _randomizer,
    "insert_zone_bytes": partial(settings.whole_number, low=0, high=2048),
    "secondary_header_bytes": partial(settings.whole_number, low=0, high=64),
    "packet_version": partial(settings.whole_number, low=0, high=6),
    "frequencies_hz": _frequencies,
    "frame_bytes": partial(settings.whole_number, low=3, high=65536),
    "sync_marker": lambda _, value: re.sub(r"(?i)0x|\s", "", str(value)).upper(),
    "sync_bits": partial(settings.whole_number, low=0, high=256),
    "k_sw": partial(settings.number, low=0, high=16),
    "mod_index_rad": partial(settings.number, low=0.01, high=2.3),
}


def link_from(given: Mapping[str, Any]) -> Link:
    keys = {
        key.replace("randomiser", "randomizer"): value
        for key, value in given.items()
        if value is not None and str(value).lower() not in ("", "null", "~")
    }
    version = settings.whole_number("format_version", keys.pop("format_version", 1), 1, 10**6)
    if version > FORMAT_VERSION:
        raise ValueError(f"format_version: {version} needs a newer gr-deepspace")
    settings.check_keys(keys, [field.name for field in fields(Link)])
    values = {key: _READERS[key](key, value) for key, value in keys.items()}
    for field in fields(Link):
        if field.default is MISSING and field.name not in values:
            allowed = ", ".join(MODULATIONS) if field.name == "modulation" else "a positive number"
            raise ValueError(f"{field.name}: is missing; use {allowed}")
    return Link(**values)


def shipped() -> list[str]:
    return sorted(path.stem for path in _HERE.glob("*.yaml"))


def suggest_links(centre_hz: float, within_hz: float | None = None) -> list[str]:
    """The shipped links that have been heard near this sky frequency, nearest first.

    By default, near is within 100 ppm: the Doppler shift of 30 km/s.
    """
    limit = 1e-4 * centre_hz if within_hz is None else within_hz
    offsets = {
        name: min((abs(hz - centre_hz) for hz in load_link(name).frequencies_hz), default=math.inf)
        for name in shipped()
    }
    return sorted((name for name in offsets if offsets[name] <= limit), key=offsets.__getitem__)


def load_link(link: Link | str | Path) -> Link:
    """The Link of a shipped name (`gr_deepspace links` lists them), or of a link file's path.

    A Link is returned as it is. A bad file raises a ValueError that names the key.
    """
    if isinstance(link, Link):
        return link
    path = Path(link)
    if not path.is_file():
        names = {re.sub("[^a-z0-9]", "", name): name for name in shipped()}
        name = names.get(re.sub("[^a-z0-9]", "", str(link).lower()))
        if not name:
            raise ValueError(
                f"no link or file '{link}'{settings.suggestion(str(link), shipped())}; "
                "`gr_deepspace links` lists the links"
            )
        path = _HERE / f"{name}.yaml"
    keys = settings.read_settings(path)
    try:
        return link_from({"name": path.stem, **keys})
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
