import contextlib
from datetime import UTC, datetime

import pytest
from gnuradio.deepspace.links import link_text, load_link, shipped
from gnuradio.deepspace.reports.tables import Table
from gnuradio.deepspace.text.tables import read_doppler
from gnuradio.deepspace.text.values import parse_number, parse_time
from hypothesis import given, settings
from hypothesis import strategies as st

LINK = "modulation: pcm/psk/pm\nsubcarrier_hz: 18424.5\nsymbol_rate: 4606\nframe_bytes: 446\n"


def text_file(folder, text, encoding="utf-8"):
    (folder / "file").write_bytes(text.encode(encoding))
    return folder / "file"


def test_numbers_and_times():
    assert [parse_number(x) for x in ("2.4M", "1e6", "-22.5 kHz", "8.4G")] == [
        2.4e6,
        1e6,
        -22500,
        8.4e9,
    ]
    for text in (
        "2026-03-14T15:09:26Z",
        "2026-073T15:09:26",
        "2026/03/14 16:09:26+01:00",
        "20260314T150926",
    ):
        assert parse_time(text) == datetime(2026, 3, 14, 15, 9, 26, tzinfo=UTC)


@pytest.mark.parametrize(
    "text, encoding",
    [
        ("t,freq_hz\n0,1200.5\n10,-3.25\n", "utf-8-sig"),
        ("Time (s)\tFREQUENCY (Hz)\r\n0\t1200.5\r\n10\t-3.25\r\n", "utf-16"),
        ("Pass of 3 März;;\n\ntime;Doppler [kHz];note\n0;1,2005;a\n;;\n10;-0,00325;b\n", "cp1252"),
        ('"doppler","utc"\n"1,200.5",2026-073T00:00:00\n-3.25,2026-03-14 00:00:10Z\n', "utf-16-le"),
        ("# predicted\n0   1200.5\n10  \u22123.25\n", "utf-8"),
    ],
)
def test_tables_as_people_save_them(text, encoding, tmp_path):
    times, freqs = read_doppler(text_file(tmp_path, text, encoding))
    assert times.tolist() == [0, 10] and freqs == pytest.approx([1200.5, -3.25])


@pytest.mark.parametrize(
    "text, words",
    [
        ("t;f\n0;1,200\n1;1,300\n", "line 2: '1,200' may have"),
        ("t,f\n0,1\n0,2\n", "line 3: times must rise"),
        ("t,f\n0,1\n1,x\n", "line 3: 'x' is not a number"),
        ("t,f\n0,1,5\n1,2,5\n", "line 2: has 3 cells"),
        ("a,b\n0,1\n1,2\n", "line 1: expected columns named time, freq_hz"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(text, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        read_doppler(text_file(tmp_path, text))


def test_link_files_as_people_save_them(tmp_path):
    text = (
        "Modulation: PCM/PSK/PM\r\n\r\nSubcarrier-Hz:\t18424,5\r\n"
        "SYMBOL RATE: 4.606k\r\nframe_bytes: 446\r\nsync_marker: 03915673\r\n"
    )
    link = load_link(text_file(tmp_path, text, "utf-16"))
    assert (link.subcarrier_hz, link.symbol_rate, link.sync_marker) == (18424.5, 4606, "03915673")


@pytest.mark.parametrize(
    "more, words",
    [
        (
            "convolutional: viterbi",
            "convolutional: 'viterbi' is not allowed; use none, ccsds, nasa-dsn",
        ),
        ("randomizr: true", "unknown key 'randomizr' \\(did you mean 'randomizer'"),
        ("reed_solomon: {depth: 3}", "frame_bytes: 446 is not allowed at Reed-Solomon depth 3"),
        ("reed_solomon: {basis: odd}", "basis: 'odd' is not allowed; use dual, conventional"),
        ("turbo: 1/5", "turbo: '1/5' is not allowed; use none, 1/2"),
        ("sync_marker: XYZ", "sync_marker: 'XYZ' is not allowed; use up to 64 hex digits"),
        ("symbol_rate: 1", "'symbol_rate' is given twice"),
        ("format_version: 2", "needs a newer"),
    ],
)
def test_a_bad_link_file_names_the_key_and_what_is_allowed(more, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        load_link(text_file(tmp_path, LINK + more))


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'psyche'"):
        load_link("pysche")
    assert load_link("Stereo_A").name == "STEREO-A beacon"


def test_every_shipped_link_has_its_source_and_can_be_written_back(tmp_path):
    for link in map(load_link, shipped()):
        assert link.source and link.proven
        assert load_link(text_file(tmp_path, link_text(link.as_dict()))) == link


def test_text_cannot_become_a_formula(tmp_path):
    with (tmp_path / "t.csv").open("w") as file:
        Table(("name", "x"), file).add({"name": "=1+1\n@x", "x": -1.5})
    assert (tmp_path / "t.csv").read_text() == "name,x\n'=1+1 @x,-1.5\n"


@settings(max_examples=400, derandomize=True, database=None, deadline=None)
@given(
    st.integers(0, 70),
    st.text('0123456789,;.:-e \t\n"{}[]&*!tf\0é', max_size=12) | st.text(max_size=5),
)
def test_any_text_gives_a_result_or_a_one_line_error(tmp_path_factory, at, junk):
    folder = tmp_path_factory.getbasetemp()
    for read, text in (
        (load_link, LINK),
        (read_doppler, "t,freq_hz\n0,1.5\n1,2.5\n2026-001T00:00:00,3\n"[: 24 + at]),
    ):
        with contextlib.suppress(ValueError):
            assert read(text_file(folder, text[:at] + junk + text[at:]))
