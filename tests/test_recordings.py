import contextlib
import os
import struct
import subprocess
import threading
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pytest
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.recordings import open_recording
from gnuradio.deepspace.simulate.saving import samples_of
from gnuradio.deepspace.simulate.telemetry import Transmission
from pytest import approx

from . import formats
from .support import PROGRAM, carrier, cli, noise, shared, tag

RATE = 48_000


@pytest.fixture(scope="module")
def signal():
    sent = Transmission(load_link("by70-1"), 9, 7, RATE, 2, 3000)
    return samples_of(sent.source(gain=0.1)), [frame["hex"] for frame in sent.truth()["frames"]]


def _wav(subtype, container="WAV"):
    return lambda stem, x, rate: formats.written(
        stem.with_suffix(".wav"), formats.wav_bytes(x, rate, subtype, container)
    )


def _raw(suffix, *encoding):
    return lambda stem, x, rate: formats.written(
        stem.with_suffix(suffix), formats.interleaved(x, *encoding)
    )


def _records(make, bits):
    return lambda stem, x, rate: formats.written(stem, make(x, rate, bits))


DATATYPES = "cf32_le cf32_be cf64_le ci32_be ci16_le ci16_be cu32_le cu16_le ci8 cu8".split()  # noqa: SIM905
WRITERS = {
    **{name: partial(formats.sigmf, datatype=name) for name in DATATYPES},
    "archive": formats.archive,
    **{
        f"wav {name}": _wav(name)
        for name in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
    },
    "extensible": _wav("PCM_24", "WAVEX"),
    "rf64": _wav("PCM_16", "RF64"),
    "raw cf32": _raw(".cfile", "<f4"),
    "raw cs16": _raw(".cs16", "<i2", 32768),
    "raw cu8": _raw(".cu8", "u1", 128, 127.5),
    "meta": formats.gnuradio_meta,
    "detached meta": partial(formats.gnuradio_meta, detached=True),
    **{f"rsr {bits}": _records(formats.rsr_bytes, bits) for bits in (1, 4, 16)},
    **{f"rdef {bits}": _records(formats.rdef_bytes, bits) for bits in (2, 8, 16)},
    "vdif": lambda stem, x, rate: formats.vdif(stem.with_suffix(".vdif"), x, rate),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_frames(name, signal, tmp_path):
    samples, sent = signal
    path = WRITERS[name](tmp_path / "x", samples, RATE)
    rate = ["--sample-rate", "48k"] * name.startswith("raw")
    assert [
        frame["hex"] for frame in cli("decode", path, "--link", "by70-1", *rate)["frames"]
    ] == sent
    read = open_recording(path, sample_rate=RATE).read(1001, 5000)[:, 0]
    assert np.corrcoef(read.imag, samples[1001:6001].imag)[0, 1] > 0.6  # neither mirrored nor moved


def test_standard_input_and_fifos(signal, tmp_path):
    samples, sent = signal
    words = ["--format", "cf32", "--sample-rate", "48e3"]
    done = subprocess.run(
        [*PROGRAM, "decode", "-", *words, "--json"],
        input=samples.tobytes() + b"abc",
        capture_output=True,
    )
    assert all(frame.encode() in done.stdout for frame in sent)  # blind, too
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[samples.tobytes()]).start()
    assert len(cli("decode", tmp_path / "pipe", *words, "--link", "by70-1")["frames"]) == len(sent)


def test_start_and_duration_keep_the_recordings_times(signal, tmp_path):
    path = formats.sigmf(tmp_path / "x", signal[0], RATE, "cf32_le")
    whole = cli("decode", path, "--link", "by70-1")["frames"]
    part = cli("decode", path, "--link", "by70-1", "--start", 0.4, "--duration", 0.9)["frames"]
    assert [f["t"] for f in part] == approx([f["t"] for f in whole[2:5]], abs=2e-5)


def test_captures_with_a_gap_and_a_retune(tmp_path):
    samples = carrier(1e4, 12, 35, 1000, 10) + noise(120_000)
    later = samples[70_000:] * carrier(1e4, 5, 40, -2000)
    captures = [
        {"sample_start": 0, "frequency": 2.2e9, "datetime": "2031-01-01T00:00:00.000000"},
        {
            "sample_start": 40_000,
            "frequency": 2.2e9 + 2000,
            "datetime": "2031-01-01T00:00:07.000000",
        },
    ]
    data = formats.interleaved(np.append(samples[:40_000], later), "<f4")
    result = cli("track", formats.sigmf_pair(tmp_path / "x", data, "cf32_le", 1e4, captures))
    assert [p["locked"] for p in result["track"]] == [not 4 < p["t"] < 7 for p in result["track"]]
    assert all(abs(p["freq_hz"] - 1000 - 10 * p["t"]) < 1 for p in result["track"] if p["locked"])
    assert result["faults"]["dropped"] == 30_000 and "taken as UTC" in result["notes"][0]


def test_gnu_radio_metadata_with_an_overflow(tmp_path):
    tags = [
        tag(0, "rx_time", (1_900_000_000, 0.5)),
        tag(0, "rx_freq", 4e8),
        tag(1000, "rx_time", (1_900_000_001, 0.0)),
    ]
    recording = open_recording(
        formats.gnuradio_meta(tmp_path / "x", np.ones(3000, complex), 1e4, tags=tags)
    )
    assert (recording.length, recording.dropped, recording.centre_hz) == (7000, 4000, 4e8)
    assert recording.start_time.timestamp() == 1_900_000_000.5


@pytest.mark.parametrize("make", [formats.rsr_bytes, formats.rdef_bytes])
def test_the_tdm_of_a_dsn_recording_holds_sky_frequency(make, tmp_path):
    from ccsds_ndm.ndm_io import NdmIo

    path = formats.written(
        tmp_path / "x", make(0.1 * (carrier(8e3, 6, 40, 123) + noise(48_000)), 8e3, 8)
    )
    cli("track", path, "--out", tmp_path, "--spacecraft", "A\nDATA_STOP\nB", "--station", "=cmd|x")
    (segment,) = NdmIo().from_path(tmp_path / "track.tdm").body.segment
    assert segment.metadata.participant_1 == "A_DATA_STOP_B"
    for n, observation in enumerate(segment.data.observation):
        t = 0.25 + n / 2
        assert observation.epoch == f"2031-02-03T04:05:{6 + t:09.6f}"
        assert segment.metadata.freq_offset + observation.receive_freq_2 == approx(
            8420e6 - 1000 + 20 * t + 123, abs=0.1, rel=0
        )
    assert len(segment.data.observation) == 12


def test_the_sigmf_package_reads_what_we_write(tmp_path):
    import sigmf

    cli("simulate", "edl", tmp_path / "x", "--duration", 1)
    theirs = sigmf.sigmffile.fromfile(str(tmp_path / "x.sigmf-meta"))
    theirs.validate()
    assert np.array_equal(
        theirs.read_samples(), open_recording(tmp_path / "x").read(0, 100_000)[:, 0]
    )


def test_files_as_real_tools_write_them():
    sharp = open_recording(shared("SDRSharp_20210131_083845Z_401606000Hz_IQ.wav"))
    assert (sharp.centre_hz, sharp.start_time) == (
        401_606_000,
        datetime(2021, 1, 31, 8, 38, 45, tzinfo=UTC),
    )
    logo = open_recording(shared("sigmf_logo.sigmf-data"))
    assert (logo.channels, logo.is_complex, logo.duration_s) == (2, False, 6)
    with pytest.raises(ValueError, match="camras_artemis1.sigmf-data is missing"):
        open_recording(shared("camras_artemis1.sigmf-meta"))


@pytest.mark.parametrize(
    "name",
    [
        "SDRSharp_20310203_040506Z_8420000000Hz_IQ.wav",
        "SDRuno_20310203_040506Z_8420000kHz.wav",
        "gqrx_20310203_040506_8420000000_48000_fc.raw",
    ],
)
def test_centre_and_time_from_a_file_name(name, tmp_path):
    data = formats.wav_bytes(noise(100), RATE) if name.endswith("wav") else bytes(800)
    recording = open_recording(formats.written(tmp_path / name, data))
    assert (recording.centre_hz, recording.sample_rate) == (8.42e9, RATE)
    assert recording.start_time == datetime(2031, 2, 3, 4, 5, 6, tzinfo=UTC)


def test_wav_chunks_and_wrong_lengths(tmp_path):
    plain = formats.wav_bytes(0.1 * noise(1000), RATE)
    auxi = b"auxi" + struct.pack("<I8H16xI", 36, 2031, 2, 1, 3, 4, 5, 6, 700, 137_000_000)
    extra = open_recording(
        formats.written(tmp_path / "a.wav", plain[:36] + b"odd \x01\0\0\0x\0" + plain[36:] + auxi)
    )
    assert (extra.length, extra.centre_hz, extra.start_time.microsecond) == (1000, 137e6, 700_000)
    assert (
        open_recording(
            formats.written(tmp_path / "b.wav", plain[:40] + bytes(4) + plain[44:])
        ).length
        == 1000
    )
    os.truncate(formats.written(tmp_path / "c.wav", plain), len(plain) + 2**32)  # sparse
    assert open_recording(tmp_path / "c.wav").length == 1000 + 2**30


def test_faults_are_counted(tmp_path):
    samples = 0.1 * (carrier(1e4, 4, 40, 500) + noise(40_000))
    samples[100:107], samples[5000:6000] = np.nan, 0
    path = formats.written(tmp_path / "x.cf32", samples.tobytes() + b"abc")
    result = cli("track", path, "--sample-rate", 1e4)
    assert (result["faults"]["not_finite"], result["faults"]["silent"]) == (7, 1000)
    assert "partial last sample" in result["notes"][0]
    clipped = formats.written(tmp_path / "x.cs8", np.int8([127, 1, 2, -128, 5, 5] * 100).tobytes())
    assert cli("track", clipped, "--sample-rate", 1e4)["faults"]["clipped"] == 200


def test_absurd_sizes_are_refused_by_their_limit(tmp_path):
    record = bytearray(formats.rdef_bytes(noise(1000), 1000, 8))
    record[4:8] = b"\xff" * 4
    far = [
        {"sample_start": 0, "datetime": "2001-01-01T00:00:00Z"},
        {"sample_start": 1, "datetime": "2031-01-01T00:00:00Z"},
    ]
    for path in (
        formats.written(tmp_path / "a", record),
        formats.sigmf_pair(tmp_path / "b", bytes(80), "cf32_le", 1e6, num_channels=10**9),
        formats.sigmf_pair(tmp_path / "c", bytes(80), "cf32_le", 1e6, far),
    ):
        with pytest.raises(ValueError, match="limit"):
            open_recording(path)


@pytest.mark.parametrize(
    "name", ["ci16_le", "archive", "wav PCM_24", "rf64", "meta", "rsr 4", "rdef 8"]
)
def test_damaged_headers_give_an_error_or_samples_and_nothing_else(name, tmp_path):
    path = WRITERS[name](tmp_path / "x", 0.2 * noise(2000), 1000 if "rdef" in name else 8000)
    path = path.with_suffix(".sigmf-meta") if name == "ci16_le" else path
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(400):
        data = bytearray(
            whole[: rng.integers(len(whole))] if rng.random() < 0.2 else whole
        ) or bytearray(1)
        for at in rng.integers(
            min(len(data), 2300 if name == "archive" else 270), size=rng.integers(1, 5)
        ):
            data[at] = rng.choice([0, 255, 127, 57, 45, rng.integers(256)])
        path.write_bytes(data)
        refused += 1
        with contextlib.suppress(ValueError):
            recording = open_recording(path)
            assert len(recording.read(0, 500)) == min(500, recording.length)
            refused -= 1
    assert 0 < refused < 400
