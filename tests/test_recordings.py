import contextlib
import io
import json
import os
import struct
import subprocess
import tarfile
import threading
import tracemalloc
from datetime import UTC, datetime
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from gnuradio.deepspace.cli.inputs import open_channels, open_symbols
from gnuradio.deepspace.links import load_link
from gnuradio.deepspace.recordings import from_array, open_recording
from gnuradio.deepspace.recordings.base import Encoding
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
    "collection": lambda stem, x, rate: formats.collection(stem, [x], rate),
    **{
        f"wav {name}": _wav(name)
        for name in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
    },
    "extensible": _wav("PCM_24", "WAVEX"),
    "rf64": _wav("PCM_16", "RF64"),
    "flac": _wav("PCM_16", "FLAC"),
    "ogg": _wav("VORBIS", "OGG"),
    "mu-law": _wav("ULAW"),
    **{f"sdriq {bits}": _records(formats.sdriq_bytes, bits) for bits in (16, 24)},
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
        "2031-02-03_04-05-06_48000SPS_8420000000Hz.s16",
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
    counted = [{"sample_start": 0}, {"sample_start": 1, "global_index": 2**62}]
    many = json.dumps({"collection": {"core:streams": [["b", ""]] * 1000}})
    soundfile.write(wide := io.BytesIO(), np.zeros((4, 600)), 8000, format="AIFF")
    for path in (
        formats.written(tmp_path / "a", record),
        formats.written(tmp_path / "d.sigmf-collection", many.encode()),
        formats.sigmf_pair(tmp_path / "e", bytes(80), "cf32_le", 1e6, counted),
        formats.written(tmp_path / "f.aiff", wide.getvalue()),
        formats.sigmf_pair(tmp_path / "b", bytes(80), "cf32_le", 1e6, num_channels=10**9),
        formats.sigmf_pair(tmp_path / "c", bytes(80), "cf32_le", 1e6, far),
    ):
        with pytest.raises(ValueError, match="limit"):
            open_recording(path)


@pytest.mark.parametrize(
    "name",
    [
        *("ci16_le", "archive", "wav PCM_24", "rf64", "meta", "rsr 4", "rdef 8"),
        *("flac", "ogg", "mu-law", "sdriq 24", "collection"),
    ],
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


def options(**values):
    names = ("sample_format", "sample_rate", "centre_freq", "start_time", "duration", "channel")
    return SimpleNamespace(**dict.fromkeys(names) | {"swap_iq": False, "start": 0} | values)


def whole(recording):
    return recording.read(0, recording.length)[:, 0]


def streamed(recording, size=777):
    parts, out = [], np.empty(size, np.complex64)
    while count := recording.read_into(sum(map(len, parts)), out):
        parts.append(out[:count].copy())
    return np.concatenate(parts)


def test_other_programs_spellings_of_formats():
    theirs = "cs16 sc16 CS8 sc8 fc32 fc64 cs32 uc8 complex64 cs16_be"
    ours = "ci16 ci16 ci8 ci8 cf32 cf64 ci32 cu8 cf32 ci16_be"
    assert list(map(Encoding.named, theirs.split())) == list(map(Encoding.named, ours.split()))
    with pytest.raises(ValueError, match="ambiguous"):
        Encoding.named("s16")


@pytest.mark.parametrize(
    "suffix, encoding",
    [("f32", ["<f4"]), ("s16", ["<i2", 32768]), ("s8", ["i1", 128]), ("u8", ["u1", 128, 127.5])],
)
def test_satdump_files_are_complex(suffix, encoding, tmp_path):
    samples, name = 0.2 * noise(100), f"2031-02-03_04-05-06-078_6000000SPS_2270500000Hz.{suffix}"
    read = open_recording(formats.written(tmp_path / name, formats.interleaved(samples, *encoding)))
    assert whole(read) == approx(samples, abs=0.006)
    assert (read.sample_rate, read.start_time.microsecond) == (6e6, 78_000)


@pytest.mark.parametrize("bits, stamp", [(16, 1_900_000_000), (24, 1_900_000_000_000)])
def test_sdrangel_headers(bits, stamp, tmp_path):
    data = formats.sdriq_bytes(samples := 0.2 * noise(100), RATE, bits, stamp=stamp)
    read = open_recording(formats.written(tmp_path / "x.sdriq", data))
    assert (read.centre_hz, read.start_time.timestamp()) == (8.42e9, 1.9e9)
    assert whole(read) == approx(samples, abs=1e-4)
    with pytest.raises(ValueError, match="header is damaged"):
        open_recording(formats.written(tmp_path / "x.sdriq", b"\1" + data[1:]))


@pytest.mark.parametrize("subtype, container", [("PCM_16", "FLAC"), ("VORBIS", "OGG")])
def test_compressed_files_seek_and_survive_being_cut_short(subtype, container, tmp_path):
    data = formats.wav_bytes(0.1 * noise(100_000), RATE, subtype, container)
    read = open_recording(formats.written(tmp_path / "x", data))
    samples = streamed(read)
    assert len(samples) == 100_000
    for first in (54_321, 1234, 99_000):
        assert read.read(first, 900)[:, 0] == approx(samples[first : first + 900], abs=1e-6)
    short = open_recording(formats.written(tmp_path / "y", data[: len(data) // 2]))
    assert 35_000 < short.length <= 50_000
    assert np.array_equal(streamed(short), samples[: short.length])


def test_a_flac_file_whose_length_was_never_written(tmp_path):
    data = bytearray(formats.wav_bytes(samples := 0.1 * noise(100_000), RATE, "PCM_16", "FLAC"))
    data[22:26] = bytes(4)
    read = open_recording(formats.written(tmp_path / "x", data))
    assert np.allclose(streamed(read), samples, atol=1e-4)


def test_audio_on_two_channels_is_real_and_iq_is_not(tmp_path):
    audio = 0.1 * noise(80_000).real * (np.arange(80_000) > 30_000)  # behind a squelch

    def opened(samples, *kind):
        data = formats.wav_bytes(samples, RATE, *kind)
        return open_recording(formats.written(tmp_path / "x", data))

    for gains in (1 + 1j, 1 - 1j, 1 + 0j, 1j):
        read = opened(gains * audio)
        assert not read.is_complex and streamed(read) == approx(audio, abs=1e-4)
    assert not opened((1 + 1j) * audio, "VORBIS", "OGG").is_complex
    offset, bpsk = 0.5 + 0.5j + 1e-3 * noise(9000), (1 + 1j) * np.sign(audio) + 0.1 * noise(80_000)
    for samples in (offset, 0.3 * bpsk, 0.5 + 0.5j * np.sign(audio), np.zeros(9000, complex)):
        assert opened(samples).is_complex


@pytest.mark.parametrize(
    "name, dtype, levels, sample_format",
    [
        ("x.soft", "i1", (-100, 100), None),
        ("x.u8", "u1", (30, 220), None),
        ("x.u8", "u1", (0, 1), None),
        ("x.bin", "u1", (0, 1), None),
        ("x.f32", "<f4", (0, 1), None),
        ("x.txt", "u1", (48, 49), "bits"),
        ("x.txt", "u1", (48, 49), None),
        ("x.dat", "i1", (-9, 9), "s8"),
        ("2031-02-03_04-05-06_1SPS_1Hz.f32", "<f4", (-1, 1), None),
    ],
)
def test_soft_symbols_and_hard_bits(name, dtype, levels, sample_format, tmp_path):
    bits = noise(4000).real > 0
    path = formats.written(tmp_path / name, np.array(levels, dtype)[1 * bits].tobytes())
    symbols = streamed(open_symbols(path, options(sample_format=sample_format), 100))
    assert np.array_equal(np.sign(symbols), 2 * bits - 1)


def test_bytes_are_not_taken_for_float_symbols(tmp_path):
    soft = 40 * np.sign(noise(4000).real) + 20 * noise(4000).imag
    with pytest.raises(ValueError, match="give --format i8"):
        open_symbols(formats.written(tmp_path / "x", soft.astype("i1").tobytes()), options(), 1)


def split_pass(folder, pattern, samples, spans):
    """Files at 1000 samples/s, named by the whole second at which each span starts."""
    folder.mkdir(exist_ok=True)
    return [
        formats.written(
            folder / pattern.format(a // 1000), formats.wav_bytes(samples[a:b], 1000, "FLOAT")
        )
        for a, b in spans
    ]


SDRSHARP = "SDRSharp_20310203_0405{:02}Z_8420000000Hz_IQ.wav"
SDRPP = "baseband_8420000000Hz_04-05-{:02}_03-02-2031.wav"


@pytest.mark.parametrize("pattern", [SDRSHARP, SDRPP])
def test_files_that_follow_each_other_are_one_recording(pattern, tmp_path):
    samples = noise(20_000)
    spans = (5100, 8000), (0, 2900), (12_000, 20_000), (2900, 5100)
    paths = split_pass(tmp_path, pattern, samples, spans)
    samples[8000:12_000] = 0
    (read,) = open_channels(paths, options(), True)
    assert read.dropped == approx(4000, abs=100) and "4 files" in " ".join(read.notes)
    assert np.array_equal(streamed(read), whole(read))
    assert np.array_equal(whole(read)[:11_000], samples[:11_000])
    assert np.array_equal(whole(read)[-8000:], samples[-8000:])
    (part,) = open_channels(paths, options(start=4, duration=2), False)
    assert np.array_equal(streamed(part), samples[4000:6000])


def test_overlapping_files_are_an_array_even_if_each_antenna_is_split(tmp_path):
    a, b = noise(6000, 1), noise(6000, 2)
    spans = (0, 3000), (3000, 6000)
    east, west = (split_pass(tmp_path / n, SDRSHARP, x, spans) for n, x in (("e", a), ("w", b)))
    both = open_channels([east[0], west[0], west[1], east[1]], options(), True)
    assert np.array_equal([whole(read) for read in both], [a, b])
    (late,) = split_pass(tmp_path, SDRSHARP, b, [(1000, 6000)])
    assert len(open_channels([east[0], late], options(), True)) == 2
    with pytest.raises(ValueError, match="do not follow each other"):
        open_channels([east[0], late], options(), False)


def test_files_that_are_not_one_pass_are_refused(tmp_path):
    def file(time, rate):
        return formats.written(tmp_path / f"2031-02-03_{time}_{rate}SPS_1Hz.s8", bytes(2000))

    for later, words in (
        (file("04-05-07", 500), "another sample"),
        (file("09-00-00", 1000), "limit"),
    ):
        with pytest.raises(ValueError, match=words):
            open_recording([file("04-05-06", 1000), later])


def test_sigmf_files_are_joined_by_their_offsets_and_read_natively(tmp_path):
    samples = noise(3000)
    paths = [
        formats.sigmf_pair(
            tmp_path / f"x{a}",
            samples[a:b].tobytes(),
            "cf32_le",
            1e3,
            [{"sample_start": a}],
            offset=a,
        )
        for a, b in ((1000, 3000), (0, 1000))
    ]
    read = open_recording(paths)
    assert np.array_equal(streamed(read), samples)
    assert read.read_into(900, np.empty(500, np.complex64)) == 100  # a fetch would give 500


def test_sdr_plus_plus_names_hold_local_time(tmp_path):
    paths = split_pass(tmp_path, SDRPP, noise(4000), [(0, 2000), (2000, 4000)])
    read = open_recording(paths[0])
    assert (read.centre_hz, read.start_time) == (8.42e9, None) and "local" in read.notes[-1]
    read = open_recording(paths, start_time="2031-02-03T04:05:00+01:00")
    assert (read.length, read.start_time.hour) == (4000, 3)


def test_an_auxi_centre_is_unwrapped_by_the_name(tmp_path):
    auxi = b"auxi" + struct.pack("<I8H16xI", 36, 2031, 2, 1, 3, 4, 5, 6, 0, 8_420_000_123 % 2**32)
    data = formats.wav_bytes(0.1 * noise(100), RATE) + auxi
    named = formats.written(tmp_path / "HDSDR_20310203_040506Z_8420000kHz_RF.wav", data)
    assert open_recording(named).centre_hz == 8_420_000_123
    assert "4.29 GHz" in open_recording(formats.written(tmp_path / "x.wav", data)).notes[0]


def test_a_downconverter(tmp_path):
    samples = noise(100)
    path = formats.sigmf_pair(tmp_path / "x", samples.tobytes(), "cf32", 1e3, [{"frequency": 4e8}])
    for lo_hz, expected in (8e9, samples), (-8.8e9, 1j * samples.conj()):
        (read,) = open_channels([path], options(lo=lo_hz), False)
        assert read.centre_hz == 8.4e9 and np.array_equal(streamed(read), expected)


def capture(start, second=None, index=None):
    time = second is not None and f"2031-01-01T00:00:{second:09.6f}Z"
    return {"sample_start": start, "datetime": time or None, "global_index": index}


@pytest.mark.parametrize(
    "captures, dropped",
    [
        ([capture(0), capture(1000, index=1500)], 500),  # the default is sample_start
        ([capture(0, index=7000), capture(1000), capture(2000, index=9300)], 300),
        ([capture(0), capture(1000, index=1500), capture(2000), capture(3000, index=3700)], 700),
        ([capture(0, 0, 0), capture(1000, 9, 1000)], 0),  # the index has priority
        ([capture(0, 0, 0), capture(1000, 1, 1003)], 3),
        ([capture(0, 0, 5000), capture(1000, 3, 0), capture(2000, 4, 1010)], 2010),  # a restart
        ([capture(0, 0), capture(1000, 1.02), capture(2000, 1.99), capture(3000, 3.03)], 0),
        ([capture(0, 0), capture(1000, 1.4), capture(2000, 2.001)], 0),  # one late stamp
        ([capture(0, 0), capture(1000, 1.2), capture(2000, 2.21)], 200),
        ([capture(0, 0), capture(4000, 30), capture(9000, index=10**15)], 0),  # past the end
    ],
)
def test_sigmf_gaps(captures, dropped, tmp_path):
    data = np.ones(4000, np.complex64).tobytes()
    read = open_recording(formats.sigmf_pair(tmp_path / "x", data, "cf32_le", 1e3, captures))
    assert (read.dropped, read.length, whole(read).sum()) == (dropped, 4000 + dropped, 4000)


def test_a_sigmf_collection_is_an_array(tmp_path):
    streams = [noise(100, 1), noise(100, 2)]
    loose = formats.collection(tmp_path / "x", streams, RATE)
    files = sorted(tmp_path.iterdir(), reverse=True)
    with tarfile.open(packed := tmp_path / "all.sigmf", "w") as tar:
        for file in files:
            tar.add(file, file.name if file == loose else f"{file.stem}/{file.name}")
    for path in loose, packed:
        assert np.array_equal([whole(r) for r in open_channels([path], options(), True)], streams)
        assert np.array_equal(whole(*open_channels([path], options(channel=1), True)), streams[1])
        assert np.array_equal(open_recording(path).read(0, 100).T, streams)


@pytest.mark.parametrize("second, start", [(1_900_000_000, 1_899_999_999.9), (25, None)])
def test_a_late_first_rx_time_is_no_gap(second, start, tmp_path):
    tags = [tag(1000, "rx_time", (second, 0.0)), tag(2000, "rx_time", (second, 0.5))]
    path = formats.gnuradio_meta(tmp_path / "x", np.ones(3000, complex), 1e4, tags=tags)
    read = open_recording(path)
    assert (read.length, read.dropped) == (7000, 4000)
    assert (read.start_time and read.start_time.timestamp()) == start


def test_rdef_validity_flags(tmp_path):
    def opened(flags, agency=3):
        data = formats.rdef_bytes(0.1 * noise(5000), 1000, 8, flags=flags, agency=agency)
        return open_recording(formats.written(tmp_path / "x", data))

    read = opened({0: 0xFFFF, 1: 3, 2: 0x2000, 4: 0xFFFF})
    assert whole(read).reshape(5, -1).any(1).tolist() == [False, True, False, True, False]
    assert read.dropped == 3000 and "3 records" in read.notes[0] and "0x0003" in read.notes[1]
    esa = opened({1: 3}, agency=1)  # whose codes are not the DSN's counts
    assert whole(esa).reshape(5, -1).any(1).tolist() == [True, False, True, True, True]
    with pytest.raises(ValueError, match="every record"):
        opened(dict.fromkeys(range(5), 0xFFFF))


@pytest.mark.parametrize("is_complex", [True, False])
@pytest.mark.parametrize("upper", [True, False])
def test_vdif_sidebands(upper, is_complex, tmp_path):
    tone = np.exp(2j * np.pi * 0.1 * np.arange(20_000))
    fields = {"complex_data": is_complex, "samples_per_frame": 500 if is_complex else 1000}
    samples = tone if is_complex else tone.real
    read = open_recording(
        formats.vdif(tmp_path / "x.vdif", samples, 1e4, edv=3, sideband=upper, **fields)
    )
    parts = np.concatenate([read.read(0, 333), read.read(333, 667)])[:, 0]
    peak = np.argmax(abs(np.fft.fft(parts))[: 1000 if is_complex else 500])
    assert peak == (100 if upper else 900 if is_complex else 400)


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    with open(writing, "wb", buffering=0) as file:
        yield f"/dev/fd/{reading}", file
    os.close(reading)


@pytest.mark.parametrize("swap_iq", [False, True])
def test_a_pipe_hands_over_what_has_arrived(swap_iq, pipe):
    path, writer = pipe
    read, out = open_recording(path, "cs8", 1e3, swap_iq=swap_iq), np.empty(1000, np.complex64)
    writer.write(bytes([1, 1, 2, 2, 3]))
    assert read.read_into(0, out) == 2
    writer.write(bytes([3, 4, 4, 5, 5, 6]))
    assert read.read_into(2, out[2:]) == 3
    assert (128 * out[:5]).tolist() == [n + n * 1j for n in range(1, 6)]
    writer.close()
    assert read.read_into(5, out) == 0
    with pytest.raises(ValueError, match="use a file"):
        read.read(0, 1)


def test_a_pipe_that_was_looked_into_can_be_read_again(pipe):
    (path, writer), samples = pipe, noise(3000)
    read = open_recording(path, "fc32", 1e3)
    writer.write(samples.tobytes() + b"abc")
    writer.close()
    assert np.array_equal(read.read(1000, 5)[:, 0], samples[1000:1005])
    assert np.array_equal(streamed(read), samples)
    assert np.array_equal(read.read(0, 5000)[:, 0], samples)


def test_recordings_may_stand_for_paths():
    samples = noise(3000)
    given = options(centre_freq=4e8, lo=8e9, start=1, swap_iq=True, start_time="2031-001T00:00:00")
    first, second = open_channels([from_array(samples, 1e3)] * 2, given, True)
    assert (second.centre_hz, second.start_time.year) == (8.4e9, 2031)
    assert np.array_equal(streamed(first), 1j * samples[1000:].conj())


def test_a_streamed_pipe_keeps_no_history(pipe):
    path, writer = pipe
    read, out = open_recording(path, "ci16", 1e6, start_s=4), np.empty(1 << 16, np.complex64)
    data, position = bytes(48_000_000), 0
    threading.Thread(target=writer.write, args=[data]).start()
    tracemalloc.start()
    while position < 8_000_000:
        position += read.read_into(position, out)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert position == 8_000_000 and peak < 4e6


@pytest.mark.filterwarnings("error")
def test_random_fields_behind_sound_syntax_give_an_error_or_samples(tmp_path):
    """Damaged bytes seldom get past JSON or a CRC, so these fields are drawn whole."""
    rng, refused = np.random.default_rng(0), 0
    sizes = [0, 1, 16, 24, 50, 99, 10**6, 2**32 - 1]
    times = [None, "0001-01-01T00:00:00Z", "2031-01-01T00:00:00.5Z", "9999-12-31T23:59:59Z"]

    def draw(values):
        return values[rng.integers(len(values))]

    for n in range(600):
        captures = [
            {"sample_start": start, "datetime": draw(times)}
            | {draw(["global_index", "header_bytes", "frequency"]): draw([*sizes, 2**63, -1, "x"])}
            for start in sorted(draw(sizes) for _ in range(3))
        ]
        path = formats.sigmf_pair(tmp_path / "x", bytes(800), "cf32", draw([1e-9, 1e3]), captures)
        if n % 3 == 0:
            fields = draw(sizes), draw(sizes), draw(sizes) ** 2, draw(sizes) ** 2
            head = formats.sdriq_bytes(np.zeros(0), *fields)
            path = formats.written(tmp_path / "y", head + bytes(803))
        try:
            read = open_recording(path)
            assert len(read.read(0, 500)) == min(500, read.length)
            assert len(read.read(max(read.length - 5, 0), 9)) == min(5, read.length)
        except ValueError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert 0 < refused < 600


def test_osmocom_ffts_name(tmp_path):
    path = tmp_path / "sky-f8.425000e+09-s2.500000e+05-t20260102030405.cfile"
    path.write_bytes(bytes(800))
    recording = open_recording(path)
    assert (recording.centre_hz, recording.sample_rate) == (8.425e9, 250e3)
    assert recording.local_time.hour == 3 and not recording.start_time


def test_gaps_and_dates_are_bounded(tmp_path):
    (tmp_path / "a.sigmf-data").write_bytes(bytes(8000))
    captures = [{"core:sample_start": n, "core:global_index": n << 30} for n in range(999)]
    meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6}, "captures": captures}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    with pytest.raises(ValueError, match="its gaps add up to"):
        open_recording(tmp_path / "a")
    (tmp_path / "b.cf32").write_bytes(bytes(800))
    with pytest.raises(ValueError, match="the year 9999"):
        open_recording(tmp_path / "b.cf32", None, 10, None, "9999-12-31T23:59:59")
