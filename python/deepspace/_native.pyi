# Written by tools/stubs.py.
from __future__ import annotations

import typing

import gnuradio.gr.gr_python
import numpy
import numpy.typing
import pmt.pmt_python

__all__: list[str] = [
    "Acquisition",
    "ChirpSearch",
    "FrameCode",
    "Ldpc",
    "RateEstimate",
    "Turbo",
    "aligner_config",
    "array_aligner",
    "array_combiner",
    "array_phaser",
    "carrier_pll",
    "carrier_tracker",
    "channel_config",
    "channel_impairments",
    "chirp_acquirer",
    "combiner_config",
    "costas_config",
    "costas_loop",
    "demodulator",
    "demodulator_config",
    "doppler_remover",
    "dttl",
    "dttl_config",
    "edl_signal",
    "edl_source",
    "find_frames",
    "frame_decoder",
    "frame_encoder",
    "frame_format",
    "ladder_config",
    "message_queue",
    "pll_config",
    "randomize",
    "rate_estimator",
    "row_of",
    "search_config",
    "ssme",
    "telemetry_signal",
    "telemetry_source",
    "timeline",
    "tone_bank",
    "tone_plan",
    "tracker_config",
    "viterbi",
]

class timeline(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        full_scale: float = 0,
        mark_end: bool = False,
        rate_tags: str = "check",
        buffer_s: float = 1,
    ) -> None: ...
    def end(self) -> None: ...
    def faults(self) -> dict: ...
    def start_time(self) -> tuple[int, float] | None: ...

class message_queue(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(self, limit: int = 0) -> None: ...
    def dropped(self) -> int: ...
    def take(self) -> list[pmt.pmt_python.pmt_base]: ...
    def waiting(self) -> int: ...

class search_config:
    false_alarm: float
    max_accel_hz_s2: float
    max_freq_hz: float | None
    max_rate_hz_s: float
    min_freq_hz: float | None
    periodograms: int
    rate_step_hz_s: float
    resolution_hz: float
    threads: int
    use_symmetry: bool

    def __init__(
        self,
        *,
        false_alarm: float = ...,
        max_accel_hz_s2: float = ...,
        max_freq_hz: float | None = ...,
        max_rate_hz_s: float = ...,
        min_freq_hz: float | None = ...,
        periodograms: int = ...,
        rate_step_hz_s: float = ...,
        resolution_hz: float = ...,
        threads: int = ...,
        use_symmetry: bool = ...,
    ) -> None: ...

class tone_plan:
    base_hz: float
    count: int
    duration_s: float
    mod_index_deg: float
    spacing_hz: float

    def __init__(
        self,
        *,
        base_hz: float = ...,
        count: int = ...,
        duration_s: float = ...,
        mod_index_deg: float = ...,
        spacing_hz: float = ...,
    ) -> None: ...

class tracker_config:
    interval_s: float
    lag_s: float
    max_freq_hz: float | None
    max_rate_hz_s: float | None
    method: str
    min_freq_hz: float | None
    predict_freqs_hz: list[float]
    predict_times_s: list[float]
    schedule: list[tuple[float, str]]
    search_budget: float
    threads: int
    tones: tone_plan | None

    def __init__(
        self,
        *,
        interval_s: float = ...,
        lag_s: float = ...,
        max_freq_hz: float | None = ...,
        max_rate_hz_s: float | None = ...,
        method: str = ...,
        min_freq_hz: float | None = ...,
        predict_freqs_hz: numpy.typing.ArrayLike = ...,
        predict_times_s: numpy.typing.ArrayLike = ...,
        schedule: typing.Sequence[tuple[float, str]] = ...,
        search_budget: float = ...,
        threads: int = ...,
        tones: tone_plan | None = ...,
    ) -> None: ...

class edl_signal:
    duration_s: float
    freqs_hz: list[float]
    level_times_s: list[float]
    levels_dbhz: list[float]
    mod_index_deg: float
    noise: bool
    seed: int
    times_s: list[float]
    tone_freqs_hz: list[float]
    tone_starts_s: list[float]

    def __init__(
        self,
        *,
        duration_s: float = ...,
        freqs_hz: numpy.typing.ArrayLike = ...,
        level_times_s: numpy.typing.ArrayLike = ...,
        levels_dbhz: numpy.typing.ArrayLike = ...,
        mod_index_deg: float = ...,
        noise: bool = ...,
        seed: int = ...,
        times_s: numpy.typing.ArrayLike = ...,
        tone_freqs_hz: numpy.typing.ArrayLike = ...,
        tone_starts_s: numpy.typing.ArrayLike = ...,
    ) -> None: ...

class Acquisition:
    cn0_dbhz: float
    detected: bool
    freq_hz: float
    rate_hz_s: float

    def __repr__(self) -> str: ...

class ChirpSearch:
    def __init__(self, sample_rate: float, **kwargs: typing.Any) -> None: ...
    def acquire(self, arg0: numpy.typing.ArrayLike) -> Acquisition: ...
    def transforms(self) -> tuple[int, int]: ...

class chirp_acquirer(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        interval_s: float = 0,
        *,
        false_alarm: float = ...,
        max_accel_hz_s2: float = ...,
        max_freq_hz: float | None = ...,
        max_rate_hz_s: float = ...,
        min_freq_hz: float | None = ...,
        periodograms: int = ...,
        rate_step_hz_s: float = ...,
        resolution_hz: float = ...,
        threads: int = ...,
        use_symmetry: bool = ...,
    ) -> None: ...

class carrier_tracker(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        interval_s: float = ...,
        lag_s: float = ...,
        max_freq_hz: float | None = ...,
        max_rate_hz_s: float | None = ...,
        method: str = ...,
        min_freq_hz: float | None = ...,
        predict_freqs_hz: numpy.typing.ArrayLike = ...,
        predict_times_s: numpy.typing.ArrayLike = ...,
        schedule: typing.Sequence[tuple[float, str]] = ...,
        search_budget: float = ...,
        threads: int = ...,
        tones: tone_plan | None = ...,
    ) -> None: ...
    def lag_s(self) -> float: ...
    def revisit_s(self) -> float: ...
    def search_again(self) -> None: ...
    def set_frequency_limits(self, min_hz: float | None, max_hz: float | None) -> None: ...

class doppler_remover(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self, sample_rate: float, times_s: numpy.typing.ArrayLike, freqs_hz: numpy.typing.ArrayLike
    ) -> None: ...
    def freq_hz(self, t: float) -> float: ...
    def phase_cycles(self, t: float) -> float: ...
    def rate_hz_s(self, t: float) -> float: ...

class tone_bank(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self, sample_rate: float, tones: tone_plan = ..., method: str = "best", lag_tones: float = 3
    ) -> None: ...

class edl_source(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        duration_s: float = ...,
        freqs_hz: numpy.typing.ArrayLike = ...,
        level_times_s: numpy.typing.ArrayLike = ...,
        levels_dbhz: numpy.typing.ArrayLike = ...,
        mod_index_deg: float = ...,
        noise: bool = ...,
        seed: int = ...,
        times_s: numpy.typing.ArrayLike = ...,
        tone_freqs_hz: numpy.typing.ArrayLike = ...,
        tone_starts_s: numpy.typing.ArrayLike = ...,
    ) -> None: ...

class frame_format:
    ambiguity: str
    convolutional: str
    crc16: bool
    differential: bool
    frame_bytes: int
    ldpc: str
    long_randomizer: bool
    marker_in_frame: bool
    puncturing: str
    randomizer: bool
    rs_depth: int
    rs_dual_basis: bool
    rs_errors: int
    rs_interleaved_frame: bool
    slice_bytes: int
    slices_per_marker: int
    sync_bits: int
    sync_marker: str
    turbo: str

    def __init__(
        self,
        *,
        ambiguity: str = ...,
        convolutional: str = ...,
        crc16: bool = ...,
        differential: bool = ...,
        frame_bytes: int = ...,
        ldpc: str = ...,
        long_randomizer: bool = ...,
        marker_in_frame: bool = ...,
        puncturing: str = ...,
        randomizer: bool = ...,
        rs_depth: int = ...,
        rs_dual_basis: bool = ...,
        rs_errors: int = ...,
        rs_interleaved_frame: bool = ...,
        slice_bytes: int = ...,
        slices_per_marker: int = ...,
        sync_bits: int = ...,
        sync_marker: str = ...,
        turbo: str = ...,
    ) -> None: ...

class frame_decoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(self, format: frame_format, symbol_rate: float = 1) -> None: ...
    def set_format(self, format: frame_format, symbol_rate: float) -> None: ...
    def set_format_at(self, count: int, format: frame_format) -> None: ...
    def undecoded(self) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.float32]]: ...

class frame_encoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(self, format: frame_format) -> None: ...

class FrameCode:
    def __init__(self, arg0: frame_format) -> None: ...
    def encode(self, arg0: bytes) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.uint8]]: ...
    def flush(self) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.uint8]]: ...
    def marker_scores(
        self, arg0: numpy.typing.ArrayLike
    ) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.float32]]: ...
    @property
    def period(self) -> int: ...
    @property
    def symbols_a_frame(self) -> float: ...

class Turbo:
    def __init__(self, rate: str, frame_bytes: int) -> None: ...
    def decode(self, arg0: numpy.typing.ArrayLike) -> bytes: ...
    def encode(self, arg0: bytes) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.uint8]]: ...

class Ldpc:
    def __init__(self, rate: str, frame_bytes: int) -> None: ...
    def decode(self, llrs: numpy.typing.ArrayLike) -> bytes | None: ...
    def encode(self, frame: bytes) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.uint8]]: ...

class _MarkerSurvey:
    def __init__(self, arg0: frame_format, arg1: numpy.typing.ArrayLike) -> None: ...
    def bytes_after(self, arg0: int, arg1: int, arg2: int) -> bytes: ...
    def markers(self, arg0: float, arg1: int) -> list[tuple[float, int, int, int]]: ...

class pll_config:
    loop_bandwidth_hz: float
    max_bandwidth_hz: float
    max_freq_hz: float | None
    min_freq_hz: float | None
    order: int
    symbol_rate: float

    def __init__(
        self,
        *,
        loop_bandwidth_hz: float = ...,
        max_bandwidth_hz: float = ...,
        max_freq_hz: float | None = ...,
        min_freq_hz: float | None = ...,
        order: int = ...,
        symbol_rate: float = ...,
    ) -> None: ...

class costas_config:
    decimation: int
    loop_bandwidth_hz: float
    max_freq_hz: float | None
    min_freq_hz: float | None
    order: int
    subcarrier_hz: float
    symbol_rate: float
    waveform: str

    def __init__(
        self,
        *,
        decimation: int = ...,
        loop_bandwidth_hz: float = ...,
        max_freq_hz: float | None = ...,
        min_freq_hz: float | None = ...,
        order: int = ...,
        subcarrier_hz: float = ...,
        symbol_rate: float = ...,
        waveform: str = ...,
    ) -> None: ...

class dttl_config:
    agc_halvings: bool
    bi_phase: bool
    esn0_db: float | None
    first_sample_s: float
    k_sw: float
    loop_bandwidth_hz: float
    nco_offset_ppm: float
    order: int
    randomized: bool
    rate_tolerance: float
    remove_dc: bool
    remove_tones: bool
    symbol_rate: float
    tcxo_offset_ppm: float
    window: float

    def __init__(
        self,
        *,
        agc_halvings: bool = ...,
        bi_phase: bool = ...,
        esn0_db: float | None = ...,
        first_sample_s: float = ...,
        k_sw: float = ...,
        loop_bandwidth_hz: float = ...,
        nco_offset_ppm: float = ...,
        order: int = ...,
        randomized: bool = ...,
        rate_tolerance: float = ...,
        remove_dc: bool = ...,
        remove_tones: bool = ...,
        symbol_rate: float = ...,
        tcxo_offset_ppm: float = ...,
        window: float = ...,
    ) -> None: ...

class demodulator_config:
    bt: float
    carrier_bandwidth_hz: float
    coherent: bool
    costas_bandwidth_hz: float
    k_sw: float
    max_freq_hz: float | None
    min_freq_hz: float | None
    modulation: str
    randomized: bool
    rolloff: float
    sample_rate: float
    search_budget: float
    subcarrier_hz: float
    subcarrier_waveform: str
    symbol_bandwidth_hz: float
    symbol_rate: float

    def __init__(
        self,
        *,
        bt: float = ...,
        carrier_bandwidth_hz: float = ...,
        coherent: bool = ...,
        costas_bandwidth_hz: float = ...,
        k_sw: float = ...,
        max_freq_hz: float | None = ...,
        min_freq_hz: float | None = ...,
        modulation: str = ...,
        randomized: bool = ...,
        rolloff: float = ...,
        sample_rate: float = ...,
        search_budget: float = ...,
        subcarrier_hz: float = ...,
        subcarrier_waveform: str = ...,
        symbol_bandwidth_hz: float = ...,
        symbol_rate: float = ...,
    ) -> None: ...

class telemetry_signal:
    adc_bits: int
    bt: float
    clock_ppm: float
    delay_s: float
    duration_s: float
    esn0_db: list[float]
    freqs_hz: list[float]
    gain: float
    level_times_s: list[float]
    mod_index_rad: float
    modulation: str
    noise: bool
    radio_freq_hz: float
    rolloff: float
    seed: int
    square_subcarrier: bool
    subcarrier_hz: float
    symbol_rate: float
    symbols: list[int]
    times_s: list[float]

    def __init__(
        self,
        *,
        adc_bits: int = ...,
        bt: float = ...,
        clock_ppm: float = ...,
        delay_s: float = ...,
        duration_s: float = ...,
        esn0_db: numpy.typing.ArrayLike = ...,
        freqs_hz: numpy.typing.ArrayLike = ...,
        gain: float = ...,
        level_times_s: numpy.typing.ArrayLike = ...,
        mod_index_rad: float = ...,
        modulation: str = ...,
        noise: bool = ...,
        radio_freq_hz: float = ...,
        rolloff: float = ...,
        seed: int = ...,
        square_subcarrier: bool = ...,
        subcarrier_hz: float = ...,
        symbol_rate: float = ...,
        symbols: numpy.typing.ArrayLike = ...,
        times_s: numpy.typing.ArrayLike = ...,
    ) -> None: ...

class carrier_pll(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        loop_bandwidth_hz: float = ...,
        max_bandwidth_hz: float = ...,
        max_freq_hz: float | None = ...,
        min_freq_hz: float | None = ...,
        order: int = ...,
        symbol_rate: float = ...,
    ) -> None: ...
    def loop_bandwidth_hz(self) -> float: ...
    def set_loop_bandwidth_hz(self, arg0: float) -> None: ...

class costas_loop(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        decimation: int = ...,
        loop_bandwidth_hz: float = ...,
        max_freq_hz: float | None = ...,
        min_freq_hz: float | None = ...,
        order: int = ...,
        subcarrier_hz: float = ...,
        symbol_rate: float = ...,
        waveform: str = ...,
    ) -> None: ...
    def loop_bandwidth_hz(self) -> float: ...
    def set_loop_bandwidth_hz(self, arg0: float) -> None: ...

class dttl(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        agc_halvings: bool = ...,
        bi_phase: bool = ...,
        esn0_db: float | None = ...,
        first_sample_s: float = ...,
        k_sw: float = ...,
        loop_bandwidth_hz: float = ...,
        nco_offset_ppm: float = ...,
        order: int = ...,
        randomized: bool = ...,
        rate_tolerance: float = ...,
        remove_dc: bool = ...,
        remove_tones: bool = ...,
        symbol_rate: float = ...,
        tcxo_offset_ppm: float = ...,
        window: float = ...,
    ) -> None: ...
    def loop_bandwidth_hz(self) -> float: ...
    def set_esn0_db(self, arg0: float | None) -> None: ...
    def set_k_sw(self, arg0: float) -> None: ...
    def set_loop_bandwidth_hz(self, arg0: float) -> None: ...

class demodulator(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        bt: float = ...,
        carrier_bandwidth_hz: float = ...,
        coherent: bool = ...,
        costas_bandwidth_hz: float = ...,
        k_sw: float = ...,
        max_freq_hz: float | None = ...,
        min_freq_hz: float | None = ...,
        modulation: str = ...,
        randomized: bool = ...,
        rolloff: float = ...,
        search_budget: float = ...,
        subcarrier_hz: float = ...,
        subcarrier_waveform: str = ...,
        symbol_bandwidth_hz: float = ...,
        symbol_rate: float = ...,
    ) -> None: ...
    def loop_bandwidth_hz(self) -> float: ...
    def reconfigure(self, config: demodulator_config) -> None: ...
    def replay_s(self) -> float: ...
    def revisit_s(self) -> float: ...
    def search_again(self) -> None: ...
    def set_bandwidth_hz(self, loop: str, hz: float) -> None: ...
    def set_esn0_db(self, arg0: float | None) -> None: ...
    def set_frequency_limits(self, min_hz: float | None, max_hz: float | None) -> None: ...
    def set_k_sw(self, arg0: float) -> None: ...
    def set_loop_bandwidth_hz(self, arg0: float) -> None: ...
    def set_status_interval_s(self, seconds: float) -> None: ...
    def set_track_interval_s(self, seconds: float) -> None: ...

class telemetry_source(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        adc_bits: int = ...,
        bt: float = ...,
        clock_ppm: float = ...,
        delay_s: float = ...,
        duration_s: float = ...,
        esn0_db: numpy.typing.ArrayLike = ...,
        freqs_hz: numpy.typing.ArrayLike = ...,
        gain: float = ...,
        level_times_s: numpy.typing.ArrayLike = ...,
        mod_index_rad: float = ...,
        modulation: str = ...,
        noise: bool = ...,
        radio_freq_hz: float = ...,
        rolloff: float = ...,
        seed: int = ...,
        square_subcarrier: bool = ...,
        subcarrier_hz: float = ...,
        symbol_rate: float = ...,
        symbols: numpy.typing.ArrayLike = ...,
        times_s: numpy.typing.ArrayLike = ...,
    ) -> None: ...
    def set_clock_ppm(self, arg0: float) -> None: ...
    def set_esn0_db(self, arg0: float) -> None: ...

class _ClockRow:
    count: int
    esn0: float
    first: int
    freq_hz: float
    locked: bool
    loop_bandwidth_hz: float
    slipped: bool
    symbol_rate: float
    t: float

class _LoopRow:
    cn0_hz: float
    freq_hz: float
    locked: bool
    loop_bandwidth_hz: float
    t: float

class _Demodulator:
    def __init__(self, arg0: float, **kwargs: typing.Any) -> None: ...
    def push(self, samples: numpy.typing.ArrayLike, last: bool = False) -> tuple: ...
    def set_frequency_limits(self, arg0: float | None, arg1: float | None) -> None: ...
    def start_track(self, interval_s: float, origin_s: float) -> None: ...
    def take_track(self) -> list: ...

class _FrameSync:
    def __init__(self, arg0: frame_format) -> None: ...
    def push(self, symbols: numpy.typing.ArrayLike, last: bool = False) -> list: ...
    def set_esn0(self, arg0: float) -> None: ...

class ladder_config:
    base_rate: float
    block_symbols: int
    max_power: int
    method: str
    pulse: str
    rate_base: int
    real: bool
    timing_steps: int

    def __init__(
        self,
        *,
        base_rate: float = ...,
        block_symbols: int = ...,
        max_power: int = ...,
        method: str = ...,
        pulse: str = ...,
        rate_base: int = ...,
        real: bool = ...,
        timing_steps: int = ...,
    ) -> None: ...

class RateEstimate:
    confidence: float
    detected: bool
    esn0_db: float
    manchester: bool
    symbol_rate: float
    timing: float

    def __repr__(self) -> str: ...

class ssme(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        samples_per_symbol: float,
        symbols: int = 1000,
        timing: float = 0,
        compensate_frequency: bool = True,
    ) -> None: ...

class rate_estimator(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        blocks: int = 16,
        *,
        base_rate: float = ...,
        block_symbols: int = ...,
        max_power: int = ...,
        method: str = ...,
        pulse: str = ...,
        rate_base: int = ...,
        real: bool = ...,
        timing_steps: int = ...,
    ) -> None: ...

class aligner_config:
    by_correlation: bool
    inputs: int
    mute_unaligned: bool
    suppressed_carrier: bool
    symbol_rate: float

    def __init__(
        self,
        *,
        by_correlation: bool = ...,
        inputs: int = ...,
        mute_unaligned: bool = ...,
        suppressed_carrier: bool = ...,
        symbol_rate: float = ...,
    ) -> None: ...

class combiner_config:
    aligned_symbols: int
    amplitudes: list[float]
    coupling: list[list[float]]
    detector: str
    dynamics: float
    inputs: int
    keep_doppler: bool
    loop_bandwidth_hz: float
    noise: list[list[float]]
    order: int
    process: list[list[float]]
    rho: float
    scheme: str
    steady_state: bool
    symbol_rate: float
    update_s: float

    def __init__(
        self,
        *,
        aligned_symbols: int = ...,
        amplitudes: numpy.typing.ArrayLike = ...,
        coupling: numpy.typing.ArrayLike = ...,
        detector: str = ...,
        dynamics: float = ...,
        inputs: int = ...,
        keep_doppler: bool = ...,
        loop_bandwidth_hz: float = ...,
        noise: numpy.typing.ArrayLike = ...,
        order: int = ...,
        process: numpy.typing.ArrayLike = ...,
        rho: float = ...,
        scheme: str = ...,
        steady_state: bool = ...,
        symbol_rate: float = ...,
        update_s: float = ...,
    ) -> None: ...

class array_aligner(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        by_correlation: bool = ...,
        inputs: int = ...,
        mute_unaligned: bool = ...,
        suppressed_carrier: bool = ...,
        symbol_rate: float = ...,
    ) -> None: ...

class array_combiner(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        aligned_symbols: int = ...,
        amplitudes: numpy.typing.ArrayLike = ...,
        coupling: numpy.typing.ArrayLike = ...,
        detector: str = ...,
        dynamics: float = ...,
        inputs: int = ...,
        keep_doppler: bool = ...,
        loop_bandwidth_hz: float = ...,
        noise: numpy.typing.ArrayLike = ...,
        order: int = ...,
        process: numpy.typing.ArrayLike = ...,
        rho: float = ...,
        scheme: str = ...,
        steady_state: bool = ...,
        symbol_rate: float = ...,
        update_s: float = ...,
    ) -> None: ...

class array_phaser(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        inputs: int = 2,
        *,
        interval_s: float = ...,
        lag_s: float = ...,
        max_freq_hz: float | None = ...,
        max_rate_hz_s: float | None = ...,
        method: str = ...,
        min_freq_hz: float | None = ...,
        predict_freqs_hz: numpy.typing.ArrayLike = ...,
        predict_times_s: numpy.typing.ArrayLike = ...,
        schedule: typing.Sequence[tuple[float, str]] = ...,
        search_budget: float = ...,
        threads: int = ...,
        tones: tone_plan | None = ...,
    ) -> None: ...
    def lag_s(self) -> float: ...

class channel_config:
    adc_bits: int
    agc_period_s: float
    agc_step_db: float
    dropout_period_s: float
    dropout_s: float
    dropouts_unmarked: bool
    echo_delay_s: float
    echo_gain: float
    filter_centre_hz: float
    filter_width_hz: float
    gain: float
    noise: bool
    phase_waves: list[list[float]]
    rays: list[list[float]]
    seed: int
    spurs: list[list[float]]

    def __init__(
        self,
        *,
        adc_bits: int = ...,
        agc_period_s: float = ...,
        agc_step_db: float = ...,
        dropout_period_s: float = ...,
        dropout_s: float = ...,
        dropouts_unmarked: bool = ...,
        echo_delay_s: float = ...,
        echo_gain: float = ...,
        filter_centre_hz: float = ...,
        filter_width_hz: float = ...,
        gain: float = ...,
        noise: bool = ...,
        phase_waves: numpy.typing.ArrayLike = ...,
        rays: numpy.typing.ArrayLike = ...,
        seed: int = ...,
        spurs: numpy.typing.ArrayLike = ...,
    ) -> None: ...

class channel_impairments(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        sample_rate: float,
        *,
        adc_bits: int = ...,
        agc_period_s: float = ...,
        agc_step_db: float = ...,
        dropout_period_s: float = ...,
        dropout_s: float = ...,
        dropouts_unmarked: bool = ...,
        echo_delay_s: float = ...,
        echo_gain: float = ...,
        filter_centre_hz: float = ...,
        filter_width_hz: float = ...,
        gain: float = ...,
        noise: bool = ...,
        phase_waves: numpy.typing.ArrayLike = ...,
        rays: numpy.typing.ArrayLike = ...,
        seed: int = ...,
        spurs: numpy.typing.ArrayLike = ...,
    ) -> None: ...

def _carrier_at_rest(arg0: numpy.typing.ArrayLike, arg1: float, **kwargs: typing.Any) -> tuple: ...
def _estimate_rate(
    arg0: numpy.typing.ArrayLike, arg1: float, **kwargs: typing.Any
) -> RateEstimate: ...
def _first_rs_word(arg0: bytes, arg1: int, arg2: int, arg3: bool) -> tuple[bytes, float] | None: ...
def _flight_gain(arg0: float, arg1: bool, arg2: float, arg3: float) -> float: ...
def _read_samples(
    descriptor: int, offset: int, format: str, out: numpy.typing.ArrayLike
) -> int: ...
def find_frames(format: frame_format, symbols: numpy.typing.ArrayLike) -> list: ...
def randomize(data: bytes, long: bool = False) -> bytes: ...
def row_of(message: pmt.pmt_python.pmt_base) -> dict: ...
def viterbi(
    convention: str, symbols: numpy.typing.ArrayLike
) -> numpy.ndarray[typing.Any, numpy.dtype[numpy.uint8]]: ...
