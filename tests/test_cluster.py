import json
import subprocess
import sys
import time

import distributed
import pytest

from .support import PROGRAM, cli, program


@pytest.fixture(scope="module")
def long_pass(tmp_path_factory):
    """Frames last 0.512 s, so with pieces of 2.048 s a marker lies on every seam."""
    stem = tmp_path_factory.mktemp("pass") / "pass"
    cli("simulate", "link", stem, "--link", "jwst", "--frames", 48, "--rate", 2)
    return stem, cli("decode", stem, "--link", "jwst")["frames"]


def same_frames(result, single):
    frames = result["results"][0]["frames"]
    assert [f["hex"] for f in frames] == [f["hex"] for f in single] and len(single) == 48
    assert [f["t"] for f in frames] == pytest.approx([f["t"] for f in single], abs=2e-5)


@pytest.fixture
def cluster(tmp_path):
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        address = local.scheduler_address
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--nthreads=1",
            "--no-nanny",
        ]
        local_only = [
            "--no-dashboard",
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
            f"--local-directory={tmp_path}",
        ]
        workers = [
            subprocess.Popen([*start, *local_only], stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers
        for worker in workers:
            worker.kill()
            worker.wait()


def test_a_worker_killed_midway_loses_and_doubles_nothing(long_pass, cluster, tmp_path):
    (stem, single), (address, workers) = long_pass, cluster
    words = [
        "batch",
        "--scheduler",
        address,
        "--piece",
        "2.048",
        "--job",
        tmp_path / "job",
        "--json",
        "decode",
        stem,
        "--link",
        "jwst",
    ]
    with subprocess.Popen([*PROGRAM, *words], stdout=subprocess.PIPE) as batch:
        while len(list(tmp_path.glob("job/piece*.json"))) < 3 and batch.poll() is None:
            time.sleep(0.02)
        workers[0].kill()
        assert len(list(tmp_path.glob("job/piece*.json"))) < 12
        same_frames(json.loads(batch.stdout.read()), single)


def batch(*words):
    return json.loads(program("batch", "--json", *words).stdout)


def test_an_interrupted_job_resumes_and_another_is_refused(long_pass, tmp_path):
    stem, single = long_pass
    words = ["--piece", 7, "--job", tmp_path, "decode", stem, "--link", "jwst"]
    same_frames(batch(*words), single)
    (tmp_path / "piece-000002.json").unlink()
    resumed = batch("--workers", 1, *words)
    assert resumed["resumed_pieces"] == 3
    same_frames(resumed, single)
    assert "different job" in program("batch", *words[:-1], "kplo").stderr


def test_tones_and_track_over_pieces_and_recordings(tmp_path):
    plan = ["--tone-base", 500, "--tone-spacing", 20, "--tone-count", 100]
    cli("simulate", "edl", tmp_path / "a", "--profile", "landed", "--sample-rate", 8e3, *plan)
    single = cli("edl", tmp_path / "a", *plan)
    for result in batch(
        "--piece", 70, "--workers", 1, "edl", tmp_path / "a", tmp_path / "a", *plan
    )["results"]:
        assert [tone["index"] for tone in result["tones"]] == [
            tone["index"] for tone in single["tones"]
        ]
        assert [p["t"] for p in result["track"]] == [p["t"] for p in single["track"]]
        assert [p["freq_hz"] for p in result["track"]] == pytest.approx(
            [p["freq_hz"] for p in single["track"]], abs=0.2
        )


def test_a_sweep_is_the_same_on_a_cluster(cluster):
    words = ["sweep", "link", "--link", "jwst", "--levels", "-2,1", "--trials", 2, "--frames", 4]
    alone = cli(*words, "--workers", 1)["curve"]
    assert cli(*words, "--scheduler", cluster[0])["curve"] == alone
    assert alone[0]["errors"] > 0 == alone[1]["errors"]
