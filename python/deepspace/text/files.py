"""The one place where a user's text file is decoded."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..claims import claim_input

LARGEST_BYTES = 64 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes) -> str:
    """Text with plain spaces and line ends, whatever encoding it was saved in."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong code page can only mar a name or a comment.
        text = data.decode("cp1252", errors="replace")
    text = re.sub("[\u00a0\u202f\u2009]", " ", text)
    return re.sub("\r+\n?", "\n", re.sub("[\ufeff\u200b\x1a]", "", text))


def read_text(path: str | Path) -> str:
    claim_input(path)
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > LARGEST_BYTES:
        raise ValueError(f"{path} is over the limit of {LARGEST_BYTES >> 20} MB for a text file")
    return decode_text(data)
