import contextlib
import json
from datetime import UTC, datetime, timedelta

import numpy as np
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
        "2026-Mar-14 15:09:26",
        "14 Mar 2026 15:09:26",
        "14.03.2026 15:09:26",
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


START, CENTRE = datetime(2031, 2, 3, 4, 5, 6, tzinfo=UTC), 8.4e9
TIMES, OFFSETS = [-60, 0, 60], [-2500.25, 1200.5, 4100.75]
TDM = "CCSDS_TDM_VERS = 2.0\nMETA_START\n{}\nMETA_STOP\nDATA_START\n".format
HORIZONS = "****\nTarget body name: Probe\n****\n{}\n****\n$$SOE\n".format
END = "$$EOE\n****\nColumn meaning:\n 'delta deldot' = range, and range rate\n"
# The head, a row and the foot of each kind of table.
TABLES = {
    "unix": ("", "{unix:.3f} {hz}", ""),
    "unix ms": ("", "{ms},{sky:.2f},-7", ""),
    "strf": ("", "{mjd:.9f}\t{sky:.3f}\t   5.000\t9999", ""),
    "MHz with no heading": ("", "{jd:.9f} {mhz:.9f}", ""),
    "comments": ("# Doppler against time for the pass\n# by hand\n", "{unix} {hz}", "# 3 rows"),
    "commented headings": ("# MJD az el doppler\n", "{mjd:.9f} 120.5 33.1 {hz}", ""),
    "units after blanks": ("# time s freq kHz el\n", "{unix} {khz} 40", ""),
    "decoys": (
        "el,uplink_freq,doppler_rate,freq_hz,local_time,doppler_shift,rx_time_utc\n",
        "5,{unix},{unix},8.4e9,{tt:%FT%T},{hz},{t:%FT%T}",
        "",
    ),
    "units below": ("Time and, Doppler too\ntimestamp,shift\ns,kHz\n", "{unix},{khz}", ""),
    "GHz": ("jd;Carrier (GHz)\n", "{jd:.9f};{ghz:.12f}", ""),
    "date and time": ("Date,Time,Doppler,El\n", "{t:%F},{t:%T},{hz},40", ""),
    "date and time, blanks": ("date time freq el\n", "{t:%F %T} {hz} 40", ""),
    "one heading for both": ("utc el freq\n", "{t:%F %T} 40 {hz}", ""),
    "range rate": ("time,range_km,range rate (km/s)\n", "{t:%FT%T},1e6,{km_s:.9f}", ""),
    "TDM": (
        TDM("FREQ_OFFSET = 8.4e9 [Hz]\nINTEGRATION_INTERVAL = 2\nINTEGRATION_REF = END"),
        "ANGLE_1 = {t:%FT%T} 5\nRECEIVE_FREQ_2 = {end:%Y-%jT%T} {hz:+}",
        "DATA_STOP",
    ),
    "TDM in segments": (
        "",
        TDM("TIME_SYSTEM = TT\nFREQ_OFFSET = {sky}") + "RECEIVE_FREQ = {tt:%FT%T.%f} 0\nDATA_STOP",
        "",
    ),
    "TDM of range rate": (TDM("PATH = 1,2"), "DOPPLER_INSTANTANEOUS = {t:%FT%T} {km_s}", ""),
    "TDM in XML": (
        '<?xml version="1.0"?>\n<tdm id="CCSDS_TDM_VERS"><metadata></metadata>\n',
        '<EPOCH>{t:%FT%T}</EPOCH>\n<RECEIVE_FREQ_1 units="Hz">{sky}</RECEIVE_FREQ_1>',
        "</tdm>",
    ),
    "Horizons": (
        HORIZONS(" Date__(UT)__HR:MN:SS      rdot             delta      deldot  L_Ap_Sid_Time"),
        " {t:%Y-%b-%d %T} *m  1.234  0.77519869764264 {km_s:11.7f}  02 32 15.0200\n"
        ">..... Elevation Cut-off Requested .....<",
        END,
    ),
    "Horizons CSV": (
        HORIZONS("Date_________JDTT, , , delta, deldot, S-O-T,/r,"),
        "{jd_tt:.9f}, ,m, 0.775, {km_s:.7f}, 99.1,/T,",
        END,
    ),
}


def doppler_text(kind, order=1):
    head, row, foot = TABLES[kind]
    rows = []
    for seconds, hz in zip(TIMES, OFFSETS, strict=True):
        t, sky = START + timedelta(seconds=seconds), CENTRE + hz
        unix, end, tt = t.timestamp(), t + timedelta(seconds=1), t + timedelta(seconds=69.184)
        mjd = 62900 + (4 * 3600 + 5 * 60 + 6 + seconds) / 86400
        jd = mjd + 2400000.5
        times = {
            "t": t,
            "end": end,
            "tt": tt,
            "unix": unix,
            "ms": int(1000 * unix),
            "mjd": mjd,
            "jd": jd,
        }
        freqs = {"hz": hz, "khz": hz / 1e3, "sky": sky, "mhz": sky / 1e6, "ghz": sky / 1e9}
        rows.append(
            row.format(**times, **freqs, jd_tt=jd + 69.184 / 86400, km_s=-hz / CENTRE * 299792.458)
        )
    return head + "\n".join([*rows[::order], foot])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("kind", TABLES)
def test_doppler_tables_of_other_programs(kind, order, tmp_path):
    times, freqs = read_doppler(text_file(tmp_path, doppler_text(kind, order)), START, CENTRE)
    assert times == pytest.approx(TIMES, abs=1e-3) and freqs == pytest.approx(OFFSETS, abs=0.01)


def test_seconds_of_a_day_are_not_taken_for_mjd(tmp_path):
    path = text_file(tmp_path, "54000 1\n54010 2\n")
    assert read_doppler(path, START)[0].tolist() == [54000, 54010]


def test_dates_without_a_start_time_are_noted(tmp_path):
    times, _ = read_doppler(text_file(tmp_path, doppler_text("unix")), notes=(notes := []))
    assert times.tolist() == [0, 60, 120] and "--start-time" in notes[0]


@pytest.mark.parametrize(
    "text, centre_hz, words",
    [
        (doppler_text("strf"), None, "near 8399.997 MHz.* is unknown"),
        (doppler_text("TDM"), 2.2e9, "is 2200.000 MHz"),
        (doppler_text("Horizons"), None, "needs the recording's centre"),
        (doppler_text("Horizons").replace("deldot  L", "VmagOb  L"), CENTRE, "quantity 20"),
        (doppler_text("Horizons").replace("(UT)__", "(ZONE)"), CENTRE, "local zone"),
        (doppler_text("TDM of range rate").replace("1,2\n", "1,2,1\n"), CENTRE, "one-way"),
        (doppler_text("TDM in segments").replace("= TT", "= SCLK"), CENTRE, "use UTC"),
        (doppler_text("range rate").replace(" (km/s)", ""), CENTRE, "its unit"),
        ("time,doppler (km/s)\n0,1\n1,2", CENTRE, "expected columns"),
        ("time (UTC+2),freq\n0,1\n1,2", CENTRE, "expected columns"),
        ("time elevation angle freq az\n0 1 2 3\n1 2 3 4", CENTRE, "unlike the header"),
        ("#DIV/0!,1\n1,2\n2,3", CENTRE, "line 1"),
        ("# Unix time and shift, in kHz\n0 1\n1 2", CENTRE, "expected columns"),
        (",1\n1,2\n2,3", CENTRE, "line 1"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_table_that_cannot_be_read_for_certain_is_refused(text, centre_hz, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        read_doppler(text_file(tmp_path, text), START, centre_hz)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", TABLES)
def test_damaged_tables_give_an_error_or_a_rising_table(kind, tmp_path):
    rng, refused = np.random.default_rng(0), 0
    junk = [*'019,;.:-e \t\n"#=<$\0', "", "e308", "99999999999999"]
    for _ in range(150):
        text = list(doppler_text(kind))
        for at in rng.integers(len(text), size=rng.integers(1, 4)):
            text[at] = junk[rng.integers(len(junk))]
        try:
            times, freqs = read_doppler(text_file(tmp_path, "".join(text)), START, CENTRE)
            assert (np.diff(times) > 0).all() and np.isfinite(freqs).all()
        except ValueError as error:
            assert str(error).startswith(str(tmp_path)) and "\n" not in str(error)
            refused += 1
    assert 0 < refused < 150


def test_empty_comments_and_rules_are_passed_over(tmp_path):
    text = "#\n# A pass\n#\ntime elevation doppler\n---- ---- ----\n0 10 500\n1 11 400\n"
    assert read_doppler(text_file(tmp_path, text))[1].tolist() == [500, 400]


@pytest.mark.parametrize(
    "head", ["Time Az El Dop\n--------------\n", "# UTC | SNR | Peak | Frequency [Hz] |\n#\n"]
)
def test_columns_that_are_named_otherwise_are_not_taken_in_order(head, tmp_path):
    with pytest.raises(ValueError, match="line 1: expected"):
        read_doppler(text_file(tmp_path, head + "0 120 10 500\n1 121 11 400\n"))


def test_a_guess_among_unnamed_columns_is_noted(tmp_path):
    for text, count in ("0 500 7\n1 400 7\n", 1), ("0 500\n1 400\n", 0):
        read_doppler(text_file(tmp_path, text), notes=(notes := []))
        assert len(notes) == count


def test_horizons_as_its_api_gives_it(tmp_path):
    rows = " 2031-Feb-03 04:05  1.0\n 2031-Feb-03 04:06  2.0\n$$EOE\n"
    text = json.dumps({"result": HORIZONS(" Date__(UT)__HR:MN  deldot") + rows})
    times, freqs = read_doppler(text_file(tmp_path, text), centre_hz=299_792_458)
    assert times.tolist() == [0, 60] and freqs == pytest.approx([-1000, -2000])


def test_rows_out_of_order_and_a_colon_before_the_fraction(tmp_path):
    rows = ["12:00:20:500,3", "12:00:00:250,1", "12:00:10:000,2", "12:00:00:250,1"]
    text = "\n".join(f"2026-03-14T{row}" for row in rows)
    times, freqs = read_doppler(text_file(tmp_path, text))
    assert (times.tolist(), freqs.tolist()) == ([0, 9.75, 20.25], [1, 2, 3])
    with pytest.raises(ValueError, match="line 3: .* passes midnight needs dates"):
        read_doppler(text_file(tmp_path, "86380,1\n86390,2\n0,3\n10,4\n"))


def test_a_geocentric_horizons_table_has_a_warning(tmp_path):
    rows = " 2026-Mar-14 12:00   1.50\n 2026-Mar-14 12:01   1.51\n"
    for site, count in [("GEOCENTRIC", 1), ("(user defined site below)", 0)]:
        text = f"Center-site name: {site}\n Date__(UT)__HR:MN  deldot\n****\n$$SOE\n{rows}$$EOE\n"
        read_doppler(text_file(tmp_path, text), None, 8.4e9, notes := [])
        assert sum("Earth's centre" in note for note in notes) == count
