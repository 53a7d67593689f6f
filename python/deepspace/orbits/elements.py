"""SGP4's mean elements, from a TLE or from a CCSDS Orbit Mean-Elements Message."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Callable
from functools import partial
from itertools import dropwhile
from pathlib import Path
from typing import Any

from ..text.files import read_text
from ..text.values import parse_number, parse_time

_Set = tuple[str, str, Callable[[], Any]]  # its name, its catalogue number, and how to read it
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # the first digit of a TLE's number
_NEEDED = "MEAN_MOTION ECCENTRICITY INCLINATION RA_OF_ASC_NODE ARG_OF_PERICENTER MEAN_ANOMALY"
_IS_OMM = re.compile("(?i)mean[_ ]motion")
_DRAG = "BSTAR MEAN_MOTION_DOT MEAN_MOTION_DDOT"
_LABELS = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "", "EPHEMERIS_TYPE": 0}
_LABELS |= {"ELEMENT_SET_NO": 0, "REV_AT_EPOCH": 0, "NORAD_CAT_ID": 0}


def _from_lines(one: str, two: str) -> Any:
    from sgp4.api import Satrec
    from sgp4.io import verify_checksum

    try:
        verify_checksum(one, two)
    except ValueError:
        raise ValueError("a line's checksum is wrong") from None
    return Satrec.twoline2rv(one, two)


def _tles(text: str) -> list[_Set]:
    lines = ["", *(line.strip() for line in text.splitlines() if line.strip())]
    return [
        (
            name.removeprefix("0 "),
            f"{max(_ALPHA_5.find(one[2].upper()), 0)}{one[3:7]}",
            partial(_from_lines, one, two),
        )
        for name, one, two in zip(lines, lines[1:], lines[2:], strict=False)
        if (one[:2], two[:2]) == ("1 ", "2 ") and min(len(one), len(two)) >= 68
    ]


def _from_keys(keys: dict[str, str]) -> Any:
    from sgp4 import omm
    from sgp4.api import Satrec

    if missing := [key for key in ["EPOCH", *_NEEDED.split()] if not keys.get(key)]:
        raise ValueError(f"the OMM has no {missing[0]}")
    expected = {"MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"), "TIME_SYSTEM": ("UTC",)}
    for key, allowed in expected.items():
        if keys.get(key, allowed[0]).upper() not in allowed:
            raise ValueError(f"its {key} is {keys[key]}, and must be {allowed[0]}")
    numbers = {key: parse_number(keys.get(key) or "0") for key in f"{_NEEDED} {_DRAG}".split()}
    epoch = parse_time(keys["EPOCH"]).strftime("%Y-%m-%dT%H:%M:%S.%f")
    omm.initialize(elements := Satrec(), {**_LABELS, **numbers, "EPOCH": epoch})
    return elements


def _messages(text: str) -> list[dict[str, Any]]:
    """As JSON, XML, keywords or CSV."""
    text = text.strip()
    if text.startswith(("[", "{")):
        found = json.loads(text)
        return [each for each in ([found] if text[0] == "{" else found) if isinstance(each, dict)]
    if text.startswith("<"):
        parts = re.split(r"<(?:\w+:)?segment\b", text)[1:]
        return [dict(re.findall(r"<(?:\w+:)?(\w+)[^<>]*>([^<]*)", part)) for part in parts]
    if re.search(r"(?m)^\s*MEAN_MOTION\s*=", text):
        parts = re.split(r"(?m)^\s*CCSDS_OMM_VERS", text)
        return [dict(re.findall(r"(?m)^\s*(\w+)\s*=([^\[\n]*)", part)) for part in parts]
    lines = list(dropwhile(lambda line: not _IS_OMM.search(line), text.splitlines()))
    return list(csv.DictReader(lines, delimiter=max(",;\t", key=lines[0].count)))


def _omms(text: str) -> list[_Set]:
    messages = [
        {
            str(key).strip().upper().replace(" ", "_"): str(value).strip()
            for key, value in each.items()
            if value is not None
        }
        for each in _messages(text)
    ]
    return [
        (keys.get("OBJECT_NAME", ""), keys.get("NORAD_CAT_ID", ""), partial(_from_keys, keys))
        for keys in messages
        if "MEAN_MOTION" in keys
    ]


def read_elements(path: Path, target: str | None) -> Any:
    """`target` picks one of several sets, by its name or catalogue number."""
    text = read_text(path)
    wanted = (target or "").upper()
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", wanted):
        names = {wanted, f"{_ALPHA_5.index(wanted[0])}{wanted[1:]}"}
    else:
        names = {wanted, wanted.lstrip("0")}
    try:
        readers = [
            read
            for name, number, read in _tles(text) or (_omms(text) if _IS_OMM.search(text) else [])
            if target is None or names & {name.upper(), number.lstrip("0 ").removesuffix(".0")}
        ]
        if len(readers) != 1:
            which = f" for {target}" if target else "; --target picks one" if readers else ""
            raise ValueError(f"holds {len(readers)} element sets{which}")
        return readers[0]()
    except (ValueError, csv.Error, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
