"""Writes the shipped links into the Link menu of every GRC block.

Run `./run python tools/link_menus.py` after adding or removing a link file.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

import yaml
from gnuradio.deepspace.links import load_link, shipped

BLOCKS = Path(__file__).resolve().parent.parent / "grc"
_MENU = re.compile(r"(^- id: link\n(?:  .*\n)*?)  options: [^]]*]\n  option_labels: [^]]*]\n", re.M)


def _yaml_list(key: str, items: Iterable[str]) -> str:
    """The items' own spaces are hidden from the wrapping."""
    line = ", ".join(item.replace(" ", "\0") for item in items)
    lines = textwrap.fill(
        f"  {key}: [{line}]", 100, subsequent_indent="    ", break_on_hyphens=False
    )
    return lines.replace("\0", " ") + "\n"


def with_current_menu(text: str) -> str:
    """A block's file with the links of today. Entries that are no link follow them, unchanged."""
    block = yaml.safe_load(text)
    menu = next((p for p in block["parameters"] if p["id"] == "link"), None)
    if not menu:
        return text
    names = shipped()
    if "array" in block["id"]:  # which needs a carrier
        names = [name for name in names if load_link(name).modulation != "baseband"]
    entries = {repr(name): name for name in sorted(names, key=lambda n: repr(n) != menu["default"])}
    for option, label in zip(menu["options"], menu["option_labels"], strict=True):
        if option != repr(label):
            entries[option] = label
    options = _yaml_list("options", (f'"{option}"' for option in entries))
    labels = _yaml_list("option_labels", entries.values())
    text, found = _MENU.subn(lambda match: match[1] + options + labels, text)
    if not found:
        raise ValueError(f"{block['id']}: link needs options: [...] and then option_labels: [...]")
    return text


def outdated() -> dict[Path, str]:
    """The files whose menus are behind, with the text that they should have."""
    texts = {path: path.read_text() for path in sorted(BLOCKS.glob("*.yml"))}
    return {path: new for path, old in texts.items() if (new := with_current_menu(old)) != old}


if __name__ == "__main__":
    for path, text in outdated().items():
        path.write_text(text)
        print(f"Rewrote {path.name}")
