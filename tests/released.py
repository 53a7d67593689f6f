"""Lists what the package offers to programs and flowgraphs, one fact a line.

Run at a release, it writes the list that tests/test_compatibility.py then holds every later one to.
"""

import contextlib
import importlib
import inspect
import io
import json
import os
import re
import tempfile
from pathlib import Path

import click
import yaml
from gnuradio import deepspace
from gnuradio.deepspace.cli import main

MODULES = "models.edl models.dttl models.array models.budget links recordings".split()  # noqa: SIM905


def _arguments(thing):
    """Of a Python function, or by pybind11's docstring."""
    try:
        return [p.name for p in inspect.signature(thing).parameters.values()]
    except (TypeError, ValueError):
        return re.findall(r"(\w+): ", (thing.__doc__ or "").partition(") ->")[0])


def _callable_facts(name, thing):
    yield name
    for place, argument in enumerate(a for a in _arguments(thing) if a != "self"):
        if not argument.startswith("arg") and argument not in ("settings", "options", "changes"):
            yield f"{name} argument {place} {argument}"


def _python_facts(name, thing):
    if not inspect.isclass(thing):
        return (yield from _callable_facts(name, thing))
    keywords = getattr(getattr(thing, "__dataclass_fields__", {}).get("name"), "kw_only", False)
    if keywords is not True:
        yield from _callable_facts(name, thing.__init__)
    own = (base for base in thing.__mro__ if "deepspace" in base.__module__)
    for member in (m for base in own for m in vars(base) if not m.startswith("_")):
        value = getattr(thing, member)
        yield from (
            _callable_facts(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]
        )
    yield from (f"{name}.{field}" for field in getattr(thing, "__dataclass_fields__", ()))


def python():
    for name in dir(deepspace):
        if name != "receiver_panel":  # which imports Qt
            yield from _python_facts(name, getattr(deepspace, name))
    for path in MODULES:
        module = importlib.import_module(f"gnuradio.deepspace.{path}")
        for name, thing in vars(module).items():
            if name[0] != "_" and getattr(thing, "__module__", "").startswith(module.__name__):
                yield from _python_facts(f"{path}.{name}", thing)
    yield from (f"link {name}" for name in deepspace.links.shipped())


def blocks():
    for path in Path(os.environ["GRC_BLOCKS_PATH"].split(":")[0]).glob("*.yml"):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            yield f"{block['id']} parameter {parameter['id']}"
            for option in parameter.get("options", ()) if parameter["id"] != "link" else ():
                yield f"{block['id']} parameter {parameter['id']} {option}"
        for side in "inputs", "outputs":
            ports = block.get(side, [])
            streams = [port for port in ports if port.get("domain") != "message"]
            yield from (f"{block['id']} {side} {i} {p['dtype']}" for i, p in enumerate(streams))
            yield from (f"{block['id']} {side} {p['id']}" for p in ports if p not in streams)


def flags(command=main.cli, words="gr_deepspace"):
    for parameter in command.params:
        yield from (f"{words} {flag}" for flag in parameter.opts if flag.startswith("-"))
        for choice in getattr(parameter.type, "choices", ()):
            yield f"{words} {parameter.opts[0]} {choice}"
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from flags(command.get_command(None, name), f"{words} {name}")


def _keys(value, path):
    if isinstance(value, list):
        yield from (key for item in value for key in _keys(item, path))
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from _keys(item, f"{path}.{key}")


COMMANDS = """simulate link a --link jwst --frames 4 --esn0 4
simulate array b --link jwst --frames 4 --shares 1,1 --esn0 6
simulate edl c --profile landed --duration 12 --level 25 --sample-rate 60k
decode a --link jwst
decode a
decode b-0 b-1 --link jwst
identify a
track a
edl c
links
links jwst
predict edl --level 20
predict dttl
predict link
predict array
batch --workers 1 decode a --link jwst
sweep rate --levels -9 --trials 1 --workers 1"""


def json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command in COMMANDS.splitlines():
            words = command.split()
            words.insert(1 if words[0] == "batch" else len(words), "--json")
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main.run(words) == 0
            yield from _keys(json.loads(printed.getvalue()), " ".join(command.split()[:2]))


KINDS = python, blocks, flags, json_keys

if __name__ == "__main__":
    print(json.dumps({kind.__name__: sorted(set(kind())) for kind in KINDS}, indent=0))
