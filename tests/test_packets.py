"""Space Packets out of real frames, outside vectors, and damaged frames."""

import json
from collections import Counter

import numpy as np
import pmt
import pytest
from ccsdspy.utils import iter_packet_bytes
from gnuradio import blocks, deepspace, gr
from gnuradio.deepspace.links import Link
from gnuradio.deepspace.packet_layout import LayoutFinder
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


def aos_frames(stream, starts, insert=0, trailer=0, zone=80):
    rng, frames = np.random.default_rng(0), []
    for n, first in enumerate(range(0, len(stream) - zone + 1, zone)):
        pointer = next((int(s - first) for s in starts if first <= s < first + zone), 2047)
        head = bytes([0x41, 5, 0, 0, n, 0]) + rng.bytes(insert) + pointer.to_bytes(2, "big")
        frames.append(head + stream[first : first + zone] + rng.bytes(trailer))
    return frames


def in_frames(packets, **layout):
    """With one-byte fill to the end of the last frame."""
    packets = [*packets, *[b"\xe0"] * 80]
    return aos_frames(b"".join(packets), np.cumsum([0, *map(len, packets)]), **layout)


def test_encapsulation_packets_and_their_fill():
    space = made(np.random.default_rng(3), 4)[0]
    wrapped = [b"\xfd\x05abc", b"\xea\x00\x00\xcc" + bytes(200), b"\xfb" + bytes(6) + b"\x09z"]
    fill = [b"\xe0", b"\xe1\x04\x00\x00", b"\xe0"]
    sent = [x for group in zip(space, wrapped, fill, strict=False) for x in group] + space[3:]
    extractor = PacketExtractor()
    heard = [packet for frame in in_frames(sent) for packet in extractor.add_any(frame)]
    assert [p.data for p in heard] == [x for x in sent if x not in fill] and not extractor.damaged
    assert [p.protocol for p in heard if p.data in wrapped] == [7, 2, 6]


@pytest.mark.parametrize("version, given", [(0, True), (4, True), (2, False), (6, False)])
def test_the_version_is_checked(version, given):
    packets = [bytes([version << 5]) + p[1:] for p in made(np.random.default_rng(4))[0]]
    heard, extractor = extracted(in_frames(packets))
    assert [p.data for p in heard] == packets * given and bool(extractor.damaged) != given


def test_a_repeated_frame_is_no_gap_and_gives_no_packet_twice():
    packets, _, frames = made(np.random.default_rng(5))
    heard, extractor = extracted([*frames[:9], frames[8], *frames[9:20], frames[17], *frames[20:]])
    assert [p.data for p in heard] == packets and (extractor.gaps, extractor.damaged) == (0, 0)


def found_in(frames, **keys):
    finder = LayoutFinder(Link(modulation="bpsk", symbol_rate=1, frame_bytes=100, **keys))
    packets = [packet for frame in frames for packet in finder.add(frame)] + finder.finish()
    return [packet.data for packet in packets], finder.layout


@pytest.mark.parametrize("insert, ocf", [(0, False), (13, False), (0, True), (8, True)])
def test_a_layout_is_found_with_no_packet_lost(insert, ocf):
    packets = made(np.random.default_rng(6))[0]
    heard, layout = found_in(in_frames(packets, insert=insert, trailer=4 * ocf))
    assert heard == packets
    assert (layout.get("insert_zone_bytes", 0), layout.get("ocf", False)) == (insert, ocf)


@pytest.mark.parametrize("keys", [{}, {"secondary_header_bytes": 8}])
def test_a_secondary_header_that_misstates_its_length(keys):
    packets, _, frames = made(np.random.default_rng(7))
    frames = [f[:4] + bytes([f[4] | 0x80, f[5]]) + bytes(8) + f[6:] for f in frames]
    assert found_in(frames, **keys)[0] == packets


@pytest.mark.parametrize(
    "name, size, count, layout",
    [
        ("hera", 1113, 256, {}),
        ("lunar_flashlight", 1113, 311, {}),
        ("stereo_a", 1115, 280, {"crc16": True}),
        ("tianwen2", 220, 706, {"insert_zone_bytes": 8}),
    ],
)
def test_the_layout_of_real_frames_is_found(name, size, count, layout):
    heard, found = found_in(frames_of(f"{name}_frames.u8", size))
    assert (len(heard), found) == (count, layout)


def test_decode_says_which_layout_it_found(tmp_path):
    frames = frames_of("tianwen2_frames.u8", 220)
    (tmp_path / "pass.cadu").write_bytes(b"".join(b"\x1a\xcf\xfc\x1d" + f for f in frames))
    silent, stated = (
        cli("decode", tmp_path / "pass.cadu", "--symbols", "--packets", "--link", link)
        for link in ("jwst", "tianwen1")
    )
    assert len(silent["packets"]) == len(stated["packets"]) == 706
    assert "insert_zone_bytes: 8" in silent["notes"][-1] and "layout" not in stated["notes"][-1]
