"""Writers of each recording format, independent of our readers."""

import io
import json
import struct
import tarfile
import zlib

import numpy as np
import pmt
import soundfile
from gnuradio import blocks, gr


def interleaved(samples, dtype, scale=1.0, offset=0.0):
    values = np.asarray(samples, np.complex64).view(np.float32).astype(float) * scale + offset
    return (values if np.dtype(dtype).kind == "f" else np.round(values)).astype(dtype).tobytes()


def sigmf_pair(stem, data, datatype, rate, captures=None, **more):
    top = {
        "core:datatype": datatype,
        "core:sample_rate": rate,
        **{f"core:{k}": v for k, v in more.items()},
    }
    captures = [{f"core:{k}": v for k, v in c.items()} for c in captures or [{"sample_start": 0}]]
    stem.with_suffix(".sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
    stem.with_suffix(".sigmf-data").write_bytes(data)
    return stem


def sigmf(stem, samples, rate, datatype):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    dtype, half = f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}", 2.0 ** (bits - 1)
    data = interleaved(samples, dtype, 1 if kind == "f" else half, (half - 0.5) * (kind == "u"))
    return sigmf_pair(stem, data, datatype, rate)


def archive(stem, samples, rate):
    sigmf(stem, samples, rate, "ci16_le")
    with tarfile.open(stem.with_suffix(".sigmf"), "w") as tar:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            tar.add(stem.with_suffix(suffix), f"x/x{suffix}")
            stem.with_suffix(suffix).unlink()
    return stem.with_suffix(".sigmf")


def wav_bytes(samples, rate, subtype="PCM_16", container="WAV"):
    memory = io.BytesIO()
    soundfile.write(
        memory, np.column_stack([samples.real, samples.imag]), int(rate), subtype, format=container
    )
    return memory.getvalue()


def written(path, data):
    path.write_bytes(data)
    return path


def gnuradio_meta(path, samples, rate, detached=False, tags=()):
    graph = gr.top_block()
    extras = pmt.to_pmt({"rx_freq": 4e8})
    sink = blocks.file_meta_sink(
        8, str(path), rate, 1, blocks.GR_FILE_FLOAT, True, 50_000, extras, detached
    )
    graph.connect(blocks.vector_source_c(samples, tags=list(tags)), sink)
    graph.run()
    sink.close()
    return path


def _packed(values, bits):
    """16-bit words, the earliest value lowest."""
    codes = np.clip(
        np.floor(values * 2 ** (bits - 1)), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    ).astype(int)
    return ((codes % 2**bits).reshape(-1, 16 // bits) << np.arange(0, 16, bits)).sum(1)


def rsr_bytes(samples, rate, bits, polynomial=(1000.0, -20.0, 0.0)):
    records, size = [], int(rate) // 4
    for n, part in enumerate(samples[: len(samples) // size * size].reshape(-1, size)):
        data = (
            np.column_stack([_packed(part.imag, bits), _packed(part.real, bits)])
            .astype(">u2")
            .tobytes()
        )
        head = bytearray(b"NJPL2I00C997".ljust(260, b"\0"))
        struct.pack_into(">Q", head, 12, 240 + len(data))
        struct.pack_into(
            ">BxHHHHHd", head, 68, bits, int(rate / 1000), 320, 8100, 2031, 34, 14706 + n / 4
        )
        struct.pack_into(
            ">3d", head, 176, polynomial[0] + polynomial[1] * (n // 4), *polynomial[1:]
        )
        records.append(bytes(head) + data)
    return b"".join(records)


def rdef_bytes(samples, rate, bits, polynomial=(-1000.0, 10.0), flags=None, agency=0):
    records, size = [], int(rate)
    for n, part in enumerate(samples[: len(samples) // size * size].reshape(-1, size)):
        data = _packed(part.astype(np.complex64).view(np.float32), bits).astype("<u2").tobytes()
        head = bytearray(b"RDEF".ljust(176, b"\0"))
        struct.pack_into(
            "<I6xHIHHddHHId",
            head,
            4,
            176 + len(data),
            bits,
            size,
            (flags or {}).get(n, 0),
            agency,
            8100e6,
            320e6,
            2031,
            34,
            14706 + n,
            0,
        )
        struct.pack_into(
            "<4d", head, 64, 0, polynomial[0] + 2 * polynomial[1] * n, polynomial[1], 0
        )
        records.append(bytes(head) + data)
    return b"".join(records)


def vdif(path, samples, rate, **fields):
    from astropy import time, units
    from astropy.utils import iers
    from baseband import vdif as writer

    iers.conf.auto_download = False
    iers.conf.auto_max_age = None
    header = {"edv": 1, "bps": 8, "nchan": 1, "complex_data": True, "samples_per_frame": 1000}
    header |= fields
    with writer.open(
        str(path), "ws", sample_rate=rate * units.Hz, time=time.Time("2020-01-01"), **header
    ) as file:
        file.write(samples / samples.std())
    return path


def sdriq_bytes(samples, rate, bits=16, centre_hz=8_420_000_000, stamp=1_900_000_000_250):
    head = struct.pack("<IQQII", int(rate), centre_hz, stamp, bits, 0)
    data = interleaved(samples, "<i2" if bits == 16 else "<i4", 2 ** (min(bits, 24) - 1))
    return head + struct.pack("<I", zlib.crc32(head)) + data


def collection(stem, streams, rate):
    names = [sigmf(stem.with_name(f"s{i}"), x, rate, "cf32_le").name for i, x in enumerate(streams)]
    listed = [{"name": names[0], "hash": ""}, *([name, ""] for name in names[1:])]
    text = json.dumps({"collection": {"core:version": "1.2.0", "core:streams": listed}})
    return written(stem.with_suffix(".sigmf-collection"), text.encode())
