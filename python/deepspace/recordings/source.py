"""A recording as a GNU Radio source."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Samples
from . import Recording, channel_of, open_recording

_WORK_DONE = -1
_WAIT_S = 0.01


class recording_source(gr.sync_block):
    """Streams one channel of any recording as complex samples, tagged as gr-uhd tags its own.

    `recording` is a Recording, or a path with the keywords of `open_recording`. With `real`, the
    output is the real part as floats. A failure to read ends the stream and is kept in `error`.
    """

    def __init__(
        self,
        recording: Recording | str | Path,
        channel: int = 0,
        real: bool = False,
        **options: Any,
    ) -> None:
        if not isinstance(recording, Recording):
            recording = open_recording(recording, **options)
        super().__init__("recording_source", None, [np.float32 if real else np.complex64])
        self.set_min_output_buffer(0, 1 << 18)
        self.set_min_noutput_items(1 << 16)  # fewer calls into Python
        self.recording = channel_of(recording, channel)
        self.position = 0
        self.error: Exception | None = None
        self.must_wait: Callable[[], bool] = lambda: False  # for whoever takes the results
        self._real, self._ended = real, False

    def end(self) -> None:
        """Ends the stream here, so that the blocks downstream flush."""
        self._ended = True
        self.recording.interrupt()

    def _tag_start(self) -> None:
        recording = self.recording
        tags = {"rx_rate": pmt.from_double(recording.sample_rate)}
        if recording.centre_hz is not None:
            tags["rx_freq"] = pmt.from_double(recording.centre_hz)
        if recording.start_time and recording.start_time.year >= 1970:
            whole, part = divmod(recording.start_time.microsecond * 1e-6 + recording.offset_s, 1)
            whole += recording.start_time.replace(microsecond=0).timestamp()
            tags["rx_time"] = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(part))
        for key, value in tags.items():
            self.add_item_tag(0, 0, pmt.intern(key), value)

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        while self.must_wait() and not self._ended:
            time.sleep(_WAIT_S)
        # A pipe is read a little at a time, so that results come as its samples do.
        most = 1 << 17 if self.recording.length else int(self.recording.sample_rate / 20) + 1
        out = output_items[0][: 0 if self._ended else most]
        try:
            samples = np.empty(len(out), np.complex64) if self._real else out
            count = self.recording.read_into(self.position, samples)
        except Exception as error:  # raised here, it would abort the process
            self.error = error
            return _WORK_DONE
        if self.position == 0 and count:
            self._tag_start()
        if self._real:
            out[:count] = samples[:count].real
        self.position += count
        return count or _WORK_DONE
