"""Space Packets out of real frames, outside vectors, and damaged frames."""

import json
from collections import Counter

import numpy as np
import pmt
import pytest
from ccsdspy.utils import iter_packet_bytes
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.packets import PacketExtractor

from .support import cli, shared


def frames_of(name, size):
    data = shared(name).read_bytes()
    return [data[i : i + size] for i in range(0, len(data), size)]


def extracted(frames, *layout):
    extractor = PacketExtractor(*layout)
    return [packet for frame in frames for packet in extractor.add(frame)], extractor


@pytest.mark.parametrize(
    "name, size, layout, count, size_in_all, commonest",
    [
        ("hera", 1113, (), 256, 50_617, (260, 229)),
        ("lunar_flashlight", 1113, (), 311, 109_780, (6, 57)),
        ("stereo_a", 1115, (True,), 280, None, (1140, 128)),
        ("tianwen2", 220, (False, 8), 706, 60_860, (1557, 145)),
    ],
)
def test_real_frames(name, size, layout, count, size_in_all, commonest):
    packets, _ = extracted(frames_of(f"{name}_frames.u8", size), *layout)
    assert len(packets) == count and size_in_all in (None, sum(len(p.data) for p in packets))
    assert Counter(packet.apid for packet in packets)[commonest[0]] == commonest[1]


def test_uslp_frames_of_another_encoder():
    """The last of their four packets is idle."""
    (vector,) = json.loads(shared("ccsds_vectors.json").read_text())["uslp"]
    packets, extractor = extracted(map(bytes.fromhex, vector["frames_hex"]), True)
    assert [packet.data.hex() for packet in packets] == vector["packets_hex"][
        :3
    ] and not extractor.gaps


def made(rng, count=60, zone=50):
    """Packets, and the TM frames that carry them."""
    sizes = rng.integers(1, 120, count)
    packets = [
        bytes([0, i, 0xC0, 0, 0, size - 1]) + rng.bytes(size) for i, size in enumerate(sizes)
    ]
    starts, stream = np.cumsum([0, *map(len, packets)]), b"".join(packets)
    stream += b"\x07\xff\xc0\x00\x01\x00" + bytes(zone)
    frames = []
    for n, first in enumerate(range(0, starts[-1], zone)):
        pointer = next((int(s - first) for s in starts if first <= s < first + zone), 2047)
        frames.append(
            bytes([1, 2, n, n]) + pointer.to_bytes(2, "big") + stream[first : first + zone]
        )
    return packets, starts, frames


@pytest.mark.parametrize("damage", ["lost", "pointer", "rubbish"])
def test_damage_loses_only_the_packets_that_it_touches(damage):
    rng = np.random.default_rng(0)
    for _ in range(100):
        packets, starts, frames = made(rng)
        n = int(rng.integers(1, len(frames) - 1))
        if damage == "lost":
            del frames[n]
        else:
            pointer = int(rng.integers(0, 2048 if rng.random() < 0.5 else 50)).to_bytes(2, "big")
            frames[n] = frames[n][:4] + (
                pointer + frames[n][6:] if damage == "pointer" else frames[n][4:6] + rng.bytes(50)
            )
        heard, extractor = extracted(frames)
        spans = zip(packets, starts, starts[1:], strict=False)
        untouched = {
            packet for packet, first, end in spans if end <= 50 * n or first >= 50 * n + 50
        }
        assert untouched <= {packet.data for packet in heard}
        assert extractor.gaps == (damage == "lost")


def test_random_frames_raise_nothing_and_hold_little():
    rng = np.random.default_rng(1)
    packets, extractor = extracted(rng.bytes(int(size)) for size in rng.integers(0, 60, 20_000))
    assert len(packets) < 20 and len(extractor._channels) <= 1024


def test_the_block():
    packets, _, frames = made(np.random.default_rng(2))
    graph, block, sink = gr.top_block(), deepspace.packet_extractor(), blocks.message_debug()
    graph.msg_connect(block, "packets", sink, "store")
    for message in [
        pmt.PMT_T,
        *(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(56, list(f))) for f in frames),
    ]:
        block.to_basic_block()._post(pmt.intern("frames"), message)
    graph.start()
    while sink.num_messages() < len(packets):
        pass
    graph.stop(), graph.wait()
    assert [
        bytes(pmt.u8vector_elements(pmt.cdr(sink.get_message(i)))) for i in range(60)
    ] == packets


def test_the_real_meteor_recording(tmp_path):
    words = ["--sample-rate", 300e3, "--link", "meteor-m-n2", "--packets", "--out", tmp_path]
    result = cli("decode", shared("meteor_m2_lrpt.cu8"), *words)
    assert len(result["frames"]) == 14
    assert Counter(p["apid"] for p in result["packets"]) == {64: 14, 65: 21, 68: 17, 70: 1}
    read = [bytes(packet).hex() for packet in iter_packet_bytes(str(tmp_path / "packets.bin"))]
    assert read == [packet["hex"] for packet in result["packets"]]
