"""LDPC, puncturing, the other Reed-Solomon codes, and what the demodulator leaves open."""

import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.blind.coding import find_coding, symbol_esn0_db
from gnuradio.deepspace.links import LDPC_LENGTHS, PUNCTURED_RATES, Link, link_from
from gnuradio.deepspace.simulate.telemetry import Transmission

from .support import shared
from .test_coding import CONCATENATED, found, sent

LDPC = [(rate, length) for rate, lengths in LDPC_LENGTHS.items() for length in lengths]
PUBLISHED_DB = dict(zip(LDPC, (1.35, 1.0, 0.8, 2.15, 1.85, 1.65, 3.2, 2.8, 2.6, 3.65), strict=True))


def vectors(kind):
    return json.loads(shared("ccsds_vectors.json").read_text())[kind]


def hex_of(bits):
    return np.packbits(bits).tobytes().hex()


def esn0_of(rate, ebn0_db):
    return ebn0_db + 10 * np.log10(int(rate[0]) / int(rate[2]))


def turned(symbols, quarter_turns, mirrored=False):
    """As a QPSK demodulator may give them."""
    pairs = symbols[: len(symbols) // 2 * 2].astype(np.float32).view(np.complex64)
    pairs = (pairs.conj() if mirrored else pairs) * np.complex64(1j**quarter_turns)
    return pairs.view(np.float32)


def test_ldpc_codeblocks_from_other_encoders():
    assert len(vectors("ldpc")) == 10
    for vector in vectors("ldpc"):
        frame = bytes.fromhex(vector["frame_hex"])
        code = deepspace.Ldpc(vector["rate"], len(frame))
        bits = code.encode(frame)
        assert (len(bits), hex_of(bits)) == (vector["symbols"], vector["codeblock_hex"])
        assert code.decode(8.0 * bits - 4) == frame
        assert code.decode(np.zeros(len(bits))) is None


def test_punctured_symbols_from_another_encoder():
    assert len(vectors("punctured")) == 4
    for vector in vectors("punctured"):
        frame = bytes.fromhex(vector["input_hex"])[4:]  # it begins with the marker
        form = deepspace.frame_format(
            frame_bytes=len(frame), convolutional="ccsds", puncturing=vector["rate"]
        )
        assert hex_of(deepspace.FrameCode(form).encode(frame)) == vector["output_hex"]


def test_reed_solomon_codeblocks_and_the_long_randomiser_from_others():
    assert len(vectors("reed_solomon")) == 6
    for vector in vectors("reed_solomon"):
        frame = bytes.fromhex(vector["frame_hex"])
        form = deepspace.frame_format(
            frame_bytes=len(frame),
            rs_depth=vector["depth"],
            rs_errors=vector["e"],
            rs_dual_basis=vector["basis"] == "dual",
        )
        bits = deepspace.FrameCode(form).encode(frame)
        assert hex_of(bits[32:]) == vector["codeblock_hex"]
        assert found(form, 2.0 * bits - 1) == [frame]
    sequence = vectors("randomizer")[0]["output_hex"]
    form = deepspace.frame_format(frame_bytes=16400, randomizer=True, long_randomizer=True)
    assert hex_of(deepspace.FrameCode(form).encode(bytes(16400))[32:]) == sequence


@pytest.mark.parametrize("rate, length", LDPC)
def test_ldpc_frames_near_the_published_threshold(rate, length):
    """1% may be lost 0.2 dB over it: at most 3 of 100. The benchmark runs more."""
    level = esn0_of(rate, PUBLISHED_DB[rate, length] + 0.2)
    form, frames, symbols = sent(100, level, ldpc=rate, frame_bytes=length, randomizer=True)
    heard = deepspace.find_frames(form, -symbols)
    assert all(frame["checked"] and frame["data"] in frames for frame in heard)
    assert len(heard) >= 97


@pytest.mark.parametrize("randomizer", [False, True])
@pytest.mark.parametrize("rate, length", [("1/2", 128), ("4/5", 128), ("7/8", 892)])
def test_silence_constants_and_noise_give_no_ldpc_frame(rate, length, randomizer):
    form = deepspace.frame_format(
        ldpc=rate, frame_bytes=length, randomizer=randomizer, ambiguity="qpsk"
    )
    noise = np.random.default_rng(0).normal(size=400_000)
    marker = (
        2.0 * deepspace.FrameCode(form).encode(bytes(length))[: 32 if rate == "7/8" else 64] - 1
    )
    for level in (0, 1, -1):
        steady = np.full(30_000, level)
        assert (
            found(form, np.concatenate([noise, steady, marker, steady, steady + noise[:30_000]]))
            == []
        )


@pytest.mark.parametrize("rate, length", [("1/2", 128), ("7/8", 892)])
def test_a_slip_early_in_an_ldpc_word_gives_no_shifted_frame(rate, length):
    form, frames, symbols = sent(5, 8, ldpc=rate, frame_bytes=length)
    heard = found(form, np.delete(symbols, 2 * len(symbols) // 5 + 70))
    assert set(heard) <= set(frames) and len(heard) == 4


CODES = {
    "concatenated": {**CONCATENATED, "differential": True},
    "punctured": {**CONCATENATED, "puncturing": "3/4"},
    "Reed-Solomon": {"rs_depth": 2, "frame_bytes": 446},
    "uncoded": {"frame_bytes": 50},
    "LDPC": {"ldpc": "1/2", "frame_bytes": 128, "randomizer": True},
    "turbo": {"turbo": "1/2"},
}


@pytest.mark.parametrize("code", CODES)
def test_the_marker_settles_every_ambiguity(code):
    form, frames, symbols = sent(3, 12, ambiguity="qpsk", **CODES[code])
    for lead in (2, 3):  # the marker may begin on either arm
        padded = np.concatenate([np.ones(lead), symbols, np.ones(2)])
        for turns in range(8):
            form.ambiguity = "qpsk"
            assert found(form, turned(padded, turns, turns >= 4)) == frames
        form.ambiguity = "offset"
        for turns in (0, 2):
            assert found(form, turned(padded, turns, True)) == frames


@pytest.mark.parametrize("where", [0.03, 0.5, 0.98])
@pytest.mark.parametrize("code", [name for name in CODES if name != "uncoded"])
def test_a_quarter_turn_costs_one_frame(code, where):
    form, frames, symbols = sent(6, 9, ambiguity="qpsk", **CODES[code])
    at = int((2 + where) * len(symbols) / 12) * 2
    heard = found(form, np.append(symbols[:at], turned(symbols[at:], 1)))
    assert set(heard) <= set(frames) and len(heard) >= 5


@pytest.mark.parametrize(
    "rate, ebn0_db", list(zip(PUNCTURED_RATES, (2.9, 3.4, 4, 4.5), strict=True))
)
def test_punctured_codes_at_every_alignment_and_after_a_slip(rate, ebn0_db):
    """About half a decibel over each threshold. The slip may cost its frame, and noise one more."""
    form, frames, symbols = sent(12, esn0_of(rate, ebn0_db), puncturing=rate, **CONCATENATED)
    for lead in range(int(rate[-1])):
        slipped = np.delete(np.append(np.zeros(lead), symbols), len(symbols) * 11 // 24)
        heard = deepspace.find_frames(form, -slipped)
        assert {frame["data"] for frame in heard} <= set(frames) and len(heard) >= 10
        assert heard[0]["position"] == lead


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("length", [40, 700])
def test_a_stream_of_marked_frames(length, count):
    keys = {"ldpc": "2/3", "slice_bytes": 128, "slices_per_marker": count, "randomizer": True}
    link = Link(modulation="bpsk", symbol_rate=1000, frame_bytes=length, **keys)
    signal = Transmission(link, frame_count=30)
    symbols = signal.symbols.astype(np.float32)
    heard = deepspace.find_frames(link.frame_format(), symbols)
    assert [frame["data"] for frame in heard] == signal.frames
    assert all(frame["checked"] for frame in heard)
    assert found(replace(link, frame_bytes=length + 1).frame_format(), symbols) == []

    start = 3 * signal.period + 100
    symbols[start : start + 1400] = np.random.default_rng(0).normal(size=1400)  # one codeword
    heard = found(link.frame_format(), symbols)
    assert set(heard) <= set(signal.frames)
    assert 1 <= 30 - len(heard) <= 128 // (length + 4) + 2


def test_failed_frames_are_recovered_by_iterating():
    """Viterbi and Reed-Solomon alone lose half here. With iterations 1% are lost; allow 5%."""
    form, frames, symbols = sent(100, -1.7, convolutional="ccsds", rs_depth=4, frame_bytes=892)
    heard = deepspace.find_frames(form, symbols)
    assert all(frame["checked"] and frame["data"] in frames for frame in heard)
    assert len(heard) >= 95 and sum(frame["iterations"] > 0 for frame in heard) >= 30


def test_iterating_through_the_differential_code_and_the_randomiser():
    keys = {**CONCATENATED, "rs_depth": 4, "frame_bytes": 892, "differential": True}
    form, frames, symbols = sent(60, -1.7, **keys)
    heard = found(form, -symbols)
    assert set(heard) <= set(frames) and len(heard) >= 54


BLIND = [
    ("qpsk", "ldpc: 1/2, frame_bytes: 128, randomizer: true"),
    ("oqpsk", "ldpc: 4/5, frame_bytes: 2048, randomizer: long, crc16: true"),
    ("bpsk", "ldpc: 7/8, frame_bytes: 892"),
    ("qpsk", "ldpc: 7/8, slice_bytes: 892, frame_bytes: 1030, sync_marker: 352EF853"),
    ("bpsk", "ldpc: 2/3, slice_bytes: 128, slices_per_marker: 3, frame_bytes: 300, crc16: true"),
    ("gmsk", "turbo: 1/4, frame_bytes: 223, randomizer: true"),
    ("qpsk", "convolutional: ccsds, rs: 4 conventional 16, frame_bytes: 892, randomizer: true"),
    ("qpsk", "convolutional: ccsds, puncturing: 7/8, rs: 2 dual 16, frame_bytes: 446"),
    ("gmsk", "convolutional: ccsds, puncturing: 2/3, differential: true, frame_bytes: 100"),
    ("bpsk", "rs: 8 dual 8, frame_bytes: 1912, randomizer: long"),
    ("bpsk", "convolutional: nasa-dsn, rs: 1 dual 8, frame_bytes: 200, randomizer: true"),
    ("bpsk", "frame_bytes: 223, randomizer: long"),
]


@pytest.mark.parametrize("modulation, text", BLIND)
def test_the_blind_search_finds_each_kind_of_code(modulation, text):
    keys = dict(pair.split(": ") for pair in text.split(", "))
    if "rs" in keys:
        code = zip(("depth", "basis", "errors"), keys.pop("rs").split(), strict=True)
        keys["reed_solomon"] = dict(code)
    link = link_from({"modulation": modulation, "symbol_rate": 1000, **keys})
    symbols = np.append(np.ones(101), Transmission(link, frame_count=6).symbols)
    symbols = symbols + np.random.default_rng(0).normal(0, 0.3, len(symbols))
    symbols = {"qpsk": turned(symbols, 1), "bpsk": -symbols}.get(
        modulation, turned(symbols, 0, True)
    )
    bare = Link(modulation=modulation, symbol_rate=1000, frame_bytes=223)
    assert find_coding(bare, symbols) == link


@pytest.mark.parametrize("randomizer", [False, True])
@pytest.mark.parametrize("length, fill", [(255, 0x55), (355, 0), (1020, 0xFF)])
def test_idle_frames_are_no_evidence_of_reed_solomon(length, fill, randomizer):
    link = Link(modulation="bpsk", symbol_rate=1000, frame_bytes=length, randomizer=randomizer)
    frames = [bytes([0x15, 0x50, n, n, 0x18, 1]).ljust(length, bytes([fill])) for n in range(8)]
    symbols = Transmission(link, frames=frames).symbols.astype(np.float32)
    assert find_coding(replace(link, frame_bytes=223, randomizer=False), symbols) == link


@pytest.mark.parametrize("esn0_db", [-3, 2, 12])
def test_esn0_despite_a_transient_and_a_wandering_gain(esn0_db):
    """The estimate's own scatter is under 0.1 dB."""
    _, _, symbols = sent(50, esn0_db)
    symbols *= 1.5 + np.sin(np.arange(len(symbols)) / 40_000)
    symbols[:300] *= np.geomspace(100, 1, 300)
    assert symbol_esn0_db(symbols) == pytest.approx(esn0_db, abs=0.3)
    assert symbol_esn0_db(np.zeros(1000)) is symbol_esn0_db(np.sign(symbols)) is None


def test_a_running_decoder_takes_another_format_and_keeps_what_did_not_decode():
    form, frames, symbols = sent(400, 6, ambiguity="qpsk", **CODES["LDPC"])
    symbols = turned(symbols, 1)
    decoder = deepspace.frame_decoder(deepspace.frame_format(**CONCATENATED), 1000)
    source, queue = blocks.vector_source_f(symbols), deepspace.message_queue()
    graph = gr.top_block()
    graph.connect(source, decoder)
    graph.run()
    assert np.array_equal(decoder.undecoded(), symbols[-400_000:])

    decoder = deepspace.frame_decoder(deepspace.frame_format(**CONCATENATED), 1000)

    class Switch(gr.sync_block):
        def work(self, inputs, outputs):
            done = self.nitems_read(0)
            count = min(len(inputs[0]), 200_001 - done) if done < 200_001 else len(inputs[0])
            if done == 200_001:
                decoder.set_format(form, 1000)
            outputs[0][:count] = inputs[0][:count]
            return count

    graph, switch = gr.top_block(), Switch("switch", [np.float32], [np.float32])
    graph.connect(blocks.vector_source_f(symbols), switch, decoder)
    graph.msg_connect(decoder, "frames", queue, "in")
    graph.run()
    rows = [deepspace.row_of(message) for message in queue.take()]
    assert len(rows) >= 304 and [row["hex"] for row in rows] == [
        f.hex() for f in frames[-len(rows) :]
    ]
    assert rows[-1]["t"] == pytest.approx(399 * 2.112) and len(decoder.undecoded()) == 0
