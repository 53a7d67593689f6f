"""`predict doppler` against Skyfield and SPICE, which share none of its geometry."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from gnuradio.deepspace.cli.main import run
from gnuradio.deepspace.reports.figures import column
from gnuradio.deepspace.text.tables import read_doppler

from .support import cli

api = pytest.importorskip("skyfield.api")
spice = pytest.importorskip("spiceypy")

START = datetime(2024, 3, 1, 6, tzinfo=UTC)
T = np.arange(0, 1801, 30.0)
LIGHT = 299_792_458.0
DUT1, POLE = -0.21, (0.15, 0.35)
SITE = "--latitude 52.8 --longitude 6.4 --height 25 --transmit-freq 8.4G --duration 1800 --step 30"


def predict(*words):
    words = (*SITE.split(), "--start-time", START.isoformat(), *words)
    return cli("predict", "doppler", *words)["doppler"]


def range_rates(*words):
    rows = predict("--dut1", DUT1, "--pole", "{},{}".format(*POLE), *words)
    return column(rows, "range_rate_m_s")


def times(seconds):
    scale = api.load.timescale(delta_t=69.184 - DUT1)
    scale.polar_motion_table = [0, 1e7], [POLE[0]] * 2, [POLE[1]] * 2
    return scale.utc(2024, 3, 1, 6, 0, seconds)


def station(seconds):
    return api.wgs84.latlon(52.8, 6.4, 25).at(times(seconds))


def by_differences(craft, earth=lambda t: 0, step=0.25):
    """The slope of the light time, by five points."""

    def distance(t):
        found = 0 * t
        for _ in range(5):
            between = craft(t - found / LIGHT) - earth(t) - station(t).position.m
            found = np.linalg.norm(between, axis=0)
        return found

    a, b, c, d = (distance(T + k * step) for k in (-2, -1, 1, 2))
    return (a - 8 * b + 8 * c - d) / (12 * step)


def circle(radius_m, period_s, tilt):
    def states(t):
        angle, speed = 2 * np.pi * t / period_s + 4, 2 * np.pi / period_s
        axes = radius_m * np.array([[1, 0], [0, np.cos(tilt)], [0, np.sin(tilt)]])
        cos, sin = np.cos(angle), np.sin(angle)
        return np.vstack([axes @ [cos, sin], speed * axes @ [-sin, cos]])

    return states


def write_oem(path, states, centre="EARTH", frame="GCRF", how="LAGRANGE"):
    t = np.arange(-1800.0, 2401, 60)
    epochs = [f"{START + timedelta(seconds=each):%Y-%m-%dT%H:%M:%S}" for each in t]
    head = f"""CCSDS_OEM_VERS = 2.0
CREATION_DATE = {epochs[0]}
ORIGINATOR = TEST
META_START
OBJECT_NAME = CRAFT
OBJECT_ID = 2024-001A
CENTER_NAME = {centre}
REF_FRAME = {frame}
TIME_SYSTEM = UTC
START_TIME = {epochs[0]}
STOP_TIME = {epochs[-1]}
INTERPOLATION = {how}
INTERPOLATION_DEGREE = 7
META_STOP
"""
    rows = zip(epochs, states(t).T / 1e3, strict=True)
    path.write_text(head + "".join(f"{e} {' '.join(f'{x:.10f}' for x in s)}\n" for e, s in rows))
    return path


def write_spk(path, *bodies):
    t = np.arange(-3600.0, 3601, 60)
    when = times(t)
    tdb_s = (when.whole - 2451545 + when.tdb_fraction) * 86400
    handle = spice.spkopn(str(path), "test", 0)
    for code, centre, states in bodies:
        rows = np.ascontiguousarray(states(t).T / 1e3)
        spice.spkw09(handle, code, centre, "J2000", *tdb_s[[0, -1]], "x", 9, len(t), rows, tdb_s)
    spice.spkcls(handle)
    return path


LOW = circle(7.0e6, 5828, 0.9)
EARTH, MARS = circle(1.496e11, 3.156e7, 0.41), circle(2.279e11, 5.935e7, 0.6)


@pytest.fixture
def tle(tmp_path):
    from sgp4.io import fix_checksum

    one = fix_checksum("1 99999U 24001A   24061.00000000  .00001000  00000-0  50000-4 0  999")
    two = fix_checksum("2 99999  97.5000 250.0000 0012000  80.0000 280.0000 15.10000000  100")
    (tmp_path / "craft.tle").write_text(f"CRAFT\n{one}\n{two}\n")
    return tmp_path / "craft.tle"


def test_a_tle(tle):
    craft, here = api.EarthSatellite(*tle.read_text().splitlines()[1:]), station(T)
    delay = 0 * T
    for _ in range(3):
        there = craft.at(times(T - delay))
        between = there.position.m - here.position.m
        delay = np.linalg.norm(between, axis=0) / LIGHT
    away, ours = (np.sum(between * x.velocity.m_per_s, 0) / delay / LIGHT for x in (there, here))
    assert abs(range_rates("--tle", tle) - (away - ours) / (1 + away / LIGHT)).max() < 1e-3


@pytest.mark.parametrize("how", ["LAGRANGE", "HERMITE"])
def test_an_oem_about_the_earth(how, tmp_path):
    found = range_rates("--oem", write_oem(tmp_path / "low.oem", LOW, how=how))
    assert abs(found - by_differences(lambda t: LOW(t)[:3])).max() < 1e-3


def test_a_kernel_with_no_planets(tmp_path):
    found = range_rates("--spk", write_spk(tmp_path / "low.bsp", (-5, 399, LOW)))
    assert abs(found - by_differences(lambda t: LOW(t)[:3])).max() < 1e-3


def test_an_orbiter_of_mars_from_kernels_and_from_an_oem(tmp_path):
    planets = write_spk(tmp_path / "planets.bsp", (399, 0, EARTH), (499, 0, MARS))
    wanted = by_differences(lambda t: (MARS(t) + LOW(t))[:3], lambda t: EARTH(t)[:3], step=4)
    for words in (
        ("--spk", write_spk(tmp_path / "craft.bsp", (-5, 499, LOW))),
        ("--oem", write_oem(tmp_path / "craft.oem", LOW, "MARS", "ICRF")),
    ):
        assert abs(range_rates("--spk", planets, *words) - wanted).max() < 1e-3


def test_the_table_is_one_that_predict_reads(tle, tmp_path):
    rows = predict("--tle", tle, "--out", tmp_path / "out")
    t, freqs = read_doppler(tmp_path / "out/doppler.csv", START - timedelta(seconds=5), 8.4e9)
    assert t == pytest.approx(T + 5)
    assert freqs == pytest.approx(-8.4e9 * column(rows, "range_rate_m_s") / LIGHT, abs=1e-3)
    # The IERS gives these for that day.
    known = predict("--tle", tle, "--dut1", -0.0034, "--pole", "0.005,0.27")
    assert abs(column(rows, "range_rate_m_s") - column(known, "range_rate_m_s")).max() < 5e-3


def test_bad_orbits_name_their_fault(tle, tmp_path, capsys):
    broken = tmp_path / "broken.tle"
    broken.write_text(tle.read_text().replace("97.5", "97.6"))
    for words, cause in (
        ([], "give one orbit"),
        (["--tle", broken], "checksum"),
        (["--tle", tle, "--target", "OTHER"], "0 element sets"),
        (["--oem", tle], "not a CCSDS"),
        (["--oem", write_oem(tmp_path / "a", LOW, "MARS")], "planetary SPK"),
        (["--oem", write_oem(tmp_path / "b", LOW, frame="TOD")], "frame TOD"),
        (["--oem", write_oem(tmp_path / "c", LOW), "--duration", 9000], "does not cover"),
        (["--spk", write_spk(tmp_path / "d", (-5, 499, LOW))], "Insufficient ephemeris"),
        (["--tle", tle, "--eop", tle], "finals2000A"),
    ):
        words = ["predict", "doppler", *SITE.split(), "--start-time", START.isoformat(), *words]
        assert run(list(map(str, words))) == 2 and cause in capsys.readouterr().err


OMM = {"OBJECT_NAME": "CRAFT", "NORAD_CAT_ID": 270001, "EPOCH": "2024-03-01T00:00:00"}
OMM |= {"MEAN_MOTION": 15.1, "ECCENTRICITY": 0.0012, "INCLINATION": 97.5, "RA_OF_ASC_NODE": 250}
OMM |= {"ARG_OF_PERICENTER": 80, "MEAN_ANOMALY": 280, "BSTAR": 5e-5, "MEAN_MOTION_DOT": 1e-5}


def omm_text(form, sets):
    if form == "json":
        return json.dumps(sets)
    if form == "csv":
        return "\r\n".join(",".join(map(str, row)) for row in [OMM, *(s.values() for s in sets)])
    start, entry, end = {
        "kvn": ("CCSDS_OMM_VERS = 2.0\n", "{0} = {1} [unit]\n", ""),
        "xml": ("<omm><segment>", "<{0}>{1}</{0}>", "</segment></omm>"),
    }[form]
    return "".join(start + "".join(entry.format(*pair) for pair in s.items()) + end for s in sets)


@pytest.mark.parametrize("form", ["json", "csv", "kvn", "xml"])
def test_an_omm_gives_what_its_tle_gives(form, tle, tmp_path):
    other = OMM | {"NORAD_CAT_ID": 799_500_001, "INCLINATION": 20}
    (tmp_path / "sets").write_text(omm_text(form, [other, OMM]))
    found = range_rates("--tle", tmp_path / "sets", "--target", 270001)
    assert found == pytest.approx(range_rates("--tle", tle), abs=1e-3)


def test_a_six_digit_number_picks_its_tle(tle):
    from sgp4.io import fix_checksum

    expected, lines = range_rates("--tle", tle), tle.read_text().splitlines()[1:]
    renamed = [fix_checksum(line.replace("99999", "T0001")) for line in lines]
    tle.write_text("\n".join([*lines, *renamed]))
    assert range_rates("--tle", tle, "--target", 270001) == pytest.approx(expected)


def test_the_table_is_one_that_simulate_follows(tle, tmp_path):
    predict("--tle", tle, "--transmit-freq", "437M", "--out", tmp_path)
    table, stem = tmp_path / "doppler.csv", tmp_path / "pass"
    cli("simulate", "link", stem, "--link", "by70-1", "--doppler", table, "--frames", 10)
    result = cli("decode", stem, "--link", "by70-1", "--predict", table)
    assert len(result["frames"]) == 10
    assert result["input"]["centre_hz"] == pytest.approx(437e6, abs=12e3)
