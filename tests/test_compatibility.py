"""All that each release offered is still there, and what users stored with it opens."""

import json
import os
import shutil
import subprocess
import sys
import tarfile

import pytest
import yaml

from . import released
from .support import ROOT, cli, compile_flowgraphs, program

RELEASES = "0854f02", "bcd2747"
STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("kind", released.KINDS, ids=lambda kind: kind.__name__)
def test_nothing_that_was_offered_is_gone(kind):
    now = set(kind())
    for release in RELEASES:
        offered = json.loads((STORED / f"offered-{release}.json").read_text())[kind.__name__]
        assert len(offered) > 100 and sorted(set(offered) - now) == []


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_flowgraphs_compile_and_run(release, tmp_path):
    if subprocess.run(
        ["git", "archive", "-o", tmp_path / "old.tar", release, "examples"], cwd=ROOT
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


def test_a_stored_sweep_resumes(tmp_path):
    shutil.copytree(STORED / "job-1", tmp_path / "job")
    result = cli(
        "sweep", "rate", "--levels", -9, "--trials", 2, "--workers", 1, "--job", tmp_path / "job"
    )
    assert result["resumed_pieces"] == 1 and result["curve"][0]["chances"] == 200


def test_a_stored_batch_resumes(tmp_path):
    job = shutil.copytree(STORED / "batch-bcd2747", tmp_path / "job")
    request = (job / "job.json").read_text()
    (job / "job.json").write_text(request.replace("FOLDER", str(tmp_path)))
    cli("simulate", "link", tmp_path / "pass", "--link", "jwst", "--frames", 12, "--esn0", 4)
    batch = "batch", "--piece", 3.1, "--workers", 1, "--job", job
    done = program(*batch, "--json", "decode", tmp_path / "pass.sigmf-meta", "--link", "jwst")
    result = json.loads(done.stdout)
    assert result["resumed_pieces"] == 1 and len(result["results"][0]["frames"]) == 12


@pytest.mark.parametrize("path", sorted(STORED.glob("link-*.yaml")), ids=lambda path: path.stem)
def test_a_stored_link_file_opens_whole(path):
    keys = yaml.safe_load(path.read_text())
    if "frequencies_hz" in keys:
        keys["frequencies_hz"] = list(map(float, keys["frequencies_hz"].split()))
    assert cli("links", path)["link"] == keys
