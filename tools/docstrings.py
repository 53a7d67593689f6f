"""Makes the help of the C++ blocks and their settings from the public headers' comments.

Run by the build as: docstrings.py HEADER_FOLDER OUTPUT.json
"""

from __future__ import annotations

import json
import re
import sys
import textwrap
from pathlib import Path

_COMMENT = r"((?:^ *//!.*\n)+|^ */\*![\s\S]*?\*/\n)?"
_TYPE = re.compile(_COMMENT + r"^(?:class|struct) (\w+)[^{;]*\{\n([\s\S]*?)^\};", re.M)


def _prose(comment: str) -> str:
    lines = (re.sub(r"^ *(//!|/\*!|\*/|\*) ?", "", line) for line in comment.splitlines())
    return re.sub(r"\\p (\w+)", r"`\1`", "\n".join(lines)).strip()


def _members(body: str) -> str:
    """The declarations as they stand, without what only C++ needs."""
    body = re.sub(r"^(public:| *using sptr.*)\n", "", body, flags=re.M)
    body = re.sub(r"\)( const)? = 0;", ")", body)
    body = re.sub(r"virtual |static sptr |std::|const |&|;(?= *(//.*)?$)", "", body, flags=re.M)
    return textwrap.indent(textwrap.dedent(re.sub(r"//!<?", "#", body).replace("\\p ", "")), "    ")


def main(folder: str, output: str) -> None:
    found = [
        m for path in sorted(Path(folder).glob("*.h")) for m in _TYPE.findall(path.read_text())
    ]
    members = {name: _members(body) for _, name, body in found}
    texts = {}
    for comment, name, body in found:
        parts = [_prose(comment), members[name]]
        for settings in re.findall(r"make\(const (\w+)&", body):
            parts.append(f"The fields of {settings}, with their defaults:\n{members[settings]}")
        texts[name] = "\n\n".join(filter(None, parts))
    Path(output).write_text(json.dumps(texts, indent=0))


if __name__ == "__main__":
    main(*sys.argv[1:])
