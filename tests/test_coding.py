import binascii
import json

import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.links import CONVENTIONS
from gnuradio.deepspace.reports.headers import HeaderSummary

from .support import shared

CONCATENATED = {"convolutional": "ccsds", "rs_depth": 1, "randomizer": True}


def sent(count, esn0_db, seed=0, **keys):
    rng, form = np.random.default_rng(seed), deepspace.frame_format(**keys)
    frames, code = [rng.bytes(form.frame_bytes) for _ in range(count)], deepspace.FrameCode(form)
    symbols = 2.0 * np.concatenate([code.encode(frame) for frame in frames]) - 1
    return form, frames, symbols + rng.normal(size=len(symbols)) / np.sqrt(2 * 10 ** (esn0_db / 10))


def found(form, symbols):
    return [frame["data"] for frame in deepspace.find_frames(form, symbols)]


def test_the_randomiser_starts_as_published():
    assert deepspace.randomize(bytes(4)).hex() == "ff480ec0"


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_the_convolutional_code_is_171_and_133(convention):
    frame = bytes(range(20))
    bits = np.unpackbits(np.frombuffer(bytes.fromhex("1ACFFC1D") + frame, np.uint8))
    g1, g2 = (
        np.convolve(bits, [int(b) for b in f"{taps:07b}"])[: len(bits)] % 2
        for taps in (0o171, 0o133)
    )
    pair = [g1, g2 ^ ("uninverted" not in convention)][:: -1 if "nasa" in convention else 1]
    code = deepspace.FrameCode(deepspace.frame_format(frame_bytes=20, convolutional=convention))
    assert code.encode(frame).tolist() == np.column_stack(pair).ravel().tolist()


@pytest.mark.parametrize("convention", [*CONVENTIONS, "none"])
@pytest.mark.parametrize(
    "depth, length, dual, differential",
    [(1, 114, False, True), (2, 446, True, False), (5, 1000, True, False)],
)
def test_frames_in_either_polarity_and_pairing(convention, depth, length, dual, differential):
    keys = {
        "rs_depth": depth,
        "frame_bytes": length,
        "rs_dual_basis": dual,
        "differential": differential,
    }
    form, frames, symbols = sent(
        3, 7 if convention == "none" else 1, convolutional=convention, **keys
    )
    assert found(form, symbols) == frames
    assert found(form, np.append(0.3, -symbols)) == frames


def test_the_concatenated_code_loses_no_more_than_libfecs_decoders():
    """They lose 8% at -1.5 dB; over 200 frames, 12% is two standard deviations above that."""
    form, frames, symbols = sent(200, -1.5, convolutional="ccsds", rs_depth=4, frame_bytes=892)
    heard = found(form, symbols)
    assert set(heard) <= set(frames) and len(heard) >= 176


@pytest.mark.parametrize("where", [0.02, 0.3, 0.6, 0.98])
@pytest.mark.parametrize("fault", ["slip", "flip", "lost bytes"])
def test_a_slip_or_a_flip_costs_at_most_two_frames_and_gives_no_wrong_one(fault, where):
    form, frames, symbols = sent(8, 3, **CONCATENATED)
    at = int((3 + where) * len(symbols) / 8)
    rest = {"slip": symbols[at + 1 :], "flip": -symbols[at:], "lost bytes": symbols[at + 48 :]}[
        fault
    ]
    heard = found(form, np.append(symbols[:at], rest))
    assert set(heard) <= set(frames) and len(heard) >= 6


@pytest.mark.parametrize(
    "keys", [CONCATENATED, {"rs_depth": 1}, {"crc16": True}, {"turbo": "1/2", "crc16": True}, {}]
)
def test_noise_and_silence_give_no_frame(keys):
    symbols = np.append(np.random.default_rng(1).normal(size=2_000_000), np.zeros(50_000))
    assert found(deepspace.frame_format(**keys), symbols) == []


def test_only_a_crc_that_holds_marks_a_frame_checked():
    form, _, symbols = sent(4, 30, crc16=True, frame_bytes=50)
    symbols[600] *= -1
    frames = deepspace.find_frames(form, symbols)
    assert [frame["checked"] for frame in frames] == [True, False, True, True]
    assert binascii.crc_hqx(frames[0]["data"], 0xFFFF) == 0


def test_turbo_codeblocks_from_another_encoder():
    vectors = json.loads(shared("turbo_vectors.json").read_text())
    assert len(vectors) == 8
    for vector in vectors:
        frame = bytes.fromhex(vector["frame_hex"])
        code, block = (
            deepspace.Turbo(vector["rate"], len(frame)),
            next(v for k, v in vector.items() if k.startswith("code") and isinstance(v, str)),
        )
        bits = code.encode(frame)
        assert np.packbits(bits).tobytes().hex() == block.lower()
        variance = len(bits) / (8 * len(frame)) / (2 * 10**0.2)  # Eb/N0 = 2 dB
        symbols = 2.0 * bits - 1 + np.random.default_rng(0).normal(size=len(bits)) * variance**0.5
        assert code.decode(2 * symbols / variance) == frame


@pytest.mark.parametrize("rate, ebn0_db", [("1/6", 0.1), ("1/2", 1.2)])
def test_turbo_frames_at_their_threshold(rate, ebn0_db):
    """At most 1 of 100; the benchmark runs more."""
    form, frames, symbols = sent(
        100, ebn0_db - 10 * np.log10(int(rate[-1])), turbo=rate, frame_bytes=1115
    )
    heard = found(form, -symbols)
    assert set(heard) <= set(frames) and len(heard) >= 99


def test_the_encoder_and_decoder_blocks_give_pdus_with_times():
    form = deepspace.frame_format(turbo="1/4", frame_bytes=223)
    data, graph, queue = (
        np.random.default_rng(0).bytes(669),
        gr.top_block(),
        deepspace.message_queue(),
    )
    decoder = deepspace.frame_decoder(form, 1000)
    graph.connect(blocks.vector_source_b(list(data)), deepspace.frame_encoder(form), decoder)
    graph.msg_connect(decoder, "frames", queue, "in")
    graph.run()
    rows = [deepspace.row_of(message) for message in queue.take()]
    assert "".join(row["hex"] for row in rows) == data.hex()
    assert [row["t"] for row in rows] == pytest.approx([0, 7.28, 14.56])


def summary_of(frames):
    summary = HeaderSummary()
    for frame in frames:
        summary.add(bytes(frame))
    return summary.as_dict()


@pytest.mark.parametrize(
    "name, length, kind, spacecraft", [("stereo_a", 1115, "TM", 234), ("tianwen2", 220, "AOS", 237)]
)
def test_real_headers(name, length, kind, spacecraft):
    frames = np.fromfile(shared(f"{name}_frames.u8"), np.uint8).reshape(-1, length)
    summary = summary_of(frames)
    assert (summary["type"], summary["spacecraft_id"], summary["frames"]) == (
        kind,
        spacecraft,
        len(frames),
    )
    assert summary_of(np.delete(frames, [40, 41], 0))["missing"] == summary["missing"] + 2


def test_random_bytes_have_no_header_summary():
    assert summary_of(np.random.default_rng(0).integers(256, size=(50, 20), dtype=np.uint8)) is None
