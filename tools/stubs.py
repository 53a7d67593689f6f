"""Writes the package's type stubs from the built bindings: ./run python tools/stubs.py

With --check it writes nothing, and fails if they are out of date.
"""

from __future__ import annotations

import ast
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from gnuradio import deepspace

PACKAGE = Path(__file__).parent.parent / "python/deepspace"
HEADING = "# Written by tools/stubs.py.\n"


def _generated() -> ast.Module:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pybind11_stubgen", "gnuradio.deepspace._native"]
        subprocess.run(
            [*command, "-o", folder, "--numpy-array-use-type-var"], check=True, capture_output=True
        )
        text = next(Path(folder).rglob("*.pyi")).read_text()
    return ast.parse(re.sub(r"float\[\d+\]", "float", text))  # a std::array's length is no type


def _accepted(annotation: ast.expr) -> ast.expr:
    """What an argument takes: pybind11 converts any sequence."""
    text = ast.unparse(annotation)
    if re.match(r"numpy\.ndarray|list\[(list\[)?(float|int)", text):
        text = "numpy.typing.ArrayLike"
    return ast.parse(text.replace("list[", "typing.Sequence["), mode="eval").body


def _spell_out(function: ast.FunctionDef, fields: list[ast.AnnAssign]) -> None:
    """Puts the fields of the settings in place of **kwargs."""
    arguments = function.args
    for argument in arguments.args:
        argument.annotation = argument.annotation and _accepted(argument.annotation)
    if arguments.kwarg and fields:
        taken = {argument.arg for argument in arguments.args}
        fields = [field for field in fields if ast.unparse(field.target) not in taken]
        arguments.kwonlyargs = [
            ast.arg(ast.unparse(f.target), _accepted(f.annotation)) for f in fields
        ]
        arguments.kw_defaults, arguments.kwarg = [ast.Constant(...)] * len(fields), None
    elif arguments.kwarg:
        arguments.kwarg.annotation = ast.parse("typing.Any", mode="eval").body
    function.body = [ast.Expr(ast.Constant(...))]


def native_stub() -> str:
    module = _generated()
    classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
    fields = {c.name: [n for n in c.body if isinstance(n, ast.AnnAssign)] for c in classes}
    for node in classes:
        named = re.search(r"fields of (\w+)", ast.get_docstring(node) or "")
        node.body = [each for each in node.body if not isinstance(each, ast.Expr)] or node.body
        for method in (each for each in node.body if isinstance(each, ast.FunctionDef)):
            _spell_out(
                method, fields[named[1] if named else node.name] * (method.name == "__init__")
            )
    for function in (node for node in module.body if isinstance(node, ast.FunctionDef)):
        _spell_out(function, [])
    return ast.unparse(module).replace("import numpy\n", "import numpy\nimport numpy.typing\n")


def package_stub() -> str:
    lines = (
        f"from .{deepspace._HOMES.get(name, '_native')} import {name} as {name}"
        for name in dir(deepspace)
    )
    return "\n".join(["from . import _native as _native", *lines, "__version__: str"])


def _tidied(text: str, path: Path) -> str:
    for words in ["check", "--fix-only", "-q"], ["format"]:
        command = [sys.executable, "-m", "ruff", *words, "--stdin-filename", str(path), "-"]
        text = subprocess.run(
            command, input=text, capture_output=True, text=True, check=True
        ).stdout
    return HEADING + text


def main() -> None:
    for name, text in ("_native.pyi", native_stub()), ("__init__.pyi", package_stub()):
        path = PACKAGE / name
        if "--check" not in sys.argv:
            path.write_text(_tidied(text, path))
        elif path.read_text() != _tidied(text, path):
            sys.exit(f"{name} is out of date: run ./run python tools/stubs.py")


if __name__ == "__main__":
    main()
