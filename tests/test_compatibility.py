"""All that commit 0854f02 offered is still there. test_command_line opens its stored files."""

import json
import os
import subprocess
import sys
import tarfile

import pytest

from . import released
from .support import ROOT, compile_flowgraphs

RELEASE = "0854f02"


@pytest.mark.parametrize("kind", released.KINDS, ids=lambda kind: kind.__name__)
def test_nothing_that_was_offered_is_gone(kind):
    offered = json.loads((ROOT / f"tests/stored/offered-{RELEASE}.json").read_text())[kind.__name__]
    assert len(offered) > 100 and sorted(set(offered) - set(kind())) == []


def test_the_released_flowgraphs_compile_and_run(tmp_path):
    if subprocess.run(
        ["git", "archive", "-o", tmp_path / "old.tar", RELEASE, "examples"], cwd=ROOT
    ).returncode:
        pytest.skip("this is no clone with the release in its history")
    with tarfile.open(tmp_path / "old.tar") as archive:
        archive.extractall(tmp_path)
    compile_flowgraphs(tmp_path / "examples", tmp_path, os.environ)
    for name, words in (
        ("huygens", "checked . #t"),
        ("blind", "checked . #t"),
        ("edl", "confidence"),
        ("array", "checked . #t"),
    ):
        done = subprocess.run(
            [sys.executable, tmp_path / f"{name}_headless.py"],
            capture_output=True,
            text=True,
            check=True,
        )
        assert done.stdout.count(words) >= 2
