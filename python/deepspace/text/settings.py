"""YAML files of settings, such as link files and link budgets."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from .files import read_text
from .values import parse_number


def suggestion(word: str, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f" (did you mean '{close[0]}'?)" if close else ""


def _plain(node: yaml.Node, depth: int = 0) -> Any:
    """Scalars stay text: YAML itself would read the marker 03915673 or the word `no` wrongly."""
    if isinstance(node, yaml.ScalarNode):
        return node.value.strip()
    if not isinstance(node, yaml.MappingNode) or depth > 1:
        raise ValueError(f"line {node.start_mark.line + 1}: expected 'key: value'")
    result: dict[str, Any] = {}
    for key_node, value in node.value:
        key = re.sub(r"[-\s]+", "_", str(_plain(key_node, 2)).lower())
        if key in result:
            raise ValueError(f"line {key_node.start_mark.line + 1}: '{key}' is given twice")
        result[key] = _plain(value, depth + 1)
    return result


def read_settings(path: str | Path) -> dict[str, Any]:
    """The file's keys, in lower case, with their values as text."""
    text = re.sub("[\u201c\u201d]", '"', read_text(path)).expandtabs(4)
    try:
        node = yaml.compose(text, yaml.SafeLoader)
        if not isinstance(node, yaml.MappingNode):
            raise ValueError("expected lines of 'key: value'")
        return dict(_plain(node))
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}: " if mark else ""
        problem = getattr(error, "problem", "it is not text")
        raise ValueError(f"{path}: {where}not valid YAML: {problem}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def check_keys(settings: Collection[str], allowed: Collection[str]) -> None:
    for key in settings:
        if key not in allowed:
            raise ValueError(
                f"unknown key '{key}'{suggestion(key, allowed)}; allowed: {', '.join(allowed)}"
            )


def number(key: str, value: Any, low: float, high: float) -> float:
    text = str(value)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"{key}: '{text}' is ambiguous; write {text.replace(',', '')} "
            f"or {text.replace(',', '.')}"
        )
    try:
        result = parse_number(re.sub(r"(?<=\d) (?=\d{3})", "", text).replace(",", "."))
    except ValueError:
        result = float("nan")
    if not low <= result <= high:
        raise ValueError(f"{key}: {text!r} is not allowed; use a number from {low:g} to {high:g}")
    return result


def whole_number(key: str, value: Any, low: int, high: int) -> int:
    result = number(key, value, low, high)
    if result != int(result):
        raise ValueError(f"{key}: '{value}' is not allowed; use a whole number, {low} to {high}")
    return int(result)


def choice(key: str, value: Any, allowed: Collection[str]) -> str:
    text = str(value).lower()
    if text not in allowed:
        raise ValueError(f"{key}: {str(value)!r} is not allowed; use {', '.join(allowed)}")
    return text


def flag(key: str, value: Any) -> bool:
    words = {"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}
    text = {"1": "true", "0": "false"}.get(str(value), value)
    return words[choice(key, text, words)]
