"""A USRP's reference and time, each checked before it is claimed."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

TIME_SOURCES = {"computer": "computer", "external": "pps", "gpsdo": "gps"}  # and their results
REFERENCE_WAIT_S = 30.0  # as long as UHD's own examples allow the reference loop
PULSE_WAIT_S = 1.5  # a pulse comes each second
SETTLING_S = 2.0  # an N210 shows a time that was set only from the second pulse after
POLL_S = 0.02
FASTEST_B210_PAIR_HZ = 30.72e6  # the master clock, with two channels


def _comes_true(condition: Callable[[], bool], within_s: float) -> bool:
    deadline = time.monotonic() + within_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(POLL_S)
    return True


def _select(usrp: Any, kind: str, name: str) -> range:
    """Sets the clock or time source of every motherboard, and gives their numbers."""
    boards = range(usrp.get_num_mboards())
    for board in boards:
        offered = getattr(usrp, f"get_{kind}_sources")(board)
        if name not in offered:
            raise ValueError(f"this USRP has no {kind} source {name!r}: use {', '.join(offered)}")
        getattr(usrp, f"set_{kind}_source")(name, board)
    return boards


def _all_sense(usrp: Any, boards: range, sensor: str, within_s: float = 0) -> bool | None:
    """Whether a sensor is true on every motherboard; None if one of them lacks it."""
    if any(sensor not in usrp.get_mboard_sensor_names(board) for board in boards):
        return None
    return _comes_true(
        lambda: all(usrp.get_mboard_sensor(sensor, board).to_bool() for board in boards), within_s
    )


def set_reference(usrp: Any, clock: str) -> bool | None:
    """True once the USRP has locked to an outside reference; None if that cannot be known."""
    boards = _select(usrp, "clock", clock)
    if clock == "internal":
        return None
    locked = _all_sense(usrp, boards, "ref_locked", REFERENCE_WAIT_S)
    if locked is False:
        raise ValueError(
            f"the USRP did not lock to the {clock} reference in {REFERENCE_WAIT_S:g} s: "
            "check the 10 MHz signal, or leave out --clock"
        )
    return locked


def fix_master_clock(usrp: Any, sample_rate: float) -> None:
    """A B210 chooses its master clock anew when a stream of two channels starts, which rescales
    its time. Setting the clock by hand stops that."""
    if not str(usrp.get_usrp_info(0).get("mboard_id", "")).startswith("B2"):
        return
    clock_hz = usrp.get_clock_rate()
    while clock_hz > FASTEST_B210_PAIR_HZ:
        clock_hz /= 2
    usrp.set_clock_rate(clock_hz)
    usrp.set_samp_rate(sample_rate)


def set_time(usrp: Any, source: str) -> float:
    """Sets the USRP's clock to UTC, and gives the time that it now has."""
    from gnuradio import uhd

    if source == "computer":
        usrp.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
        return time.time()
    boards = _select(usrp, "time", source)
    if source == "gpsdo" and not _all_sense(usrp, boards, "gps_locked"):
        raise ValueError("the GPSDO has no fix: wait for one, or leave out --time-source")

    def last_pulse(board: int = 0) -> float:
        return float(usrp.get_time_last_pps(board).get_real_secs())

    def second_of_next_pulse() -> int:
        """Waits for it. Without GPS the computer names it, and so must be right to half a
        second."""
        before = last_pulse()
        if not _comes_true(lambda: last_pulse() != before, PULSE_WAIT_S):
            raise ValueError(
                f"no {source} pulse per second arrives: check the cable, or leave out --time-source"
            )
        if source == "gpsdo":
            return int(usrp.get_mboard_sensor("gps_time", 0).to_int())
        return round(time.time())

    usrp.set_time_next_pps(uhd.time_spec(second_of_next_pulse() + 1.0))
    time.sleep(SETTLING_S)
    second = second_of_next_pulse()
    error_s = max((last_pulse(board) - second for board in boards), key=abs)
    if round(error_s) != 0:
        raise ValueError(f"the USRP's time is {error_s:+.3f} s out after it was set by {source}")
    return second
