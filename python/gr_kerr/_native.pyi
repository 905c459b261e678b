# SPDX-License-Identifier: GPL-3.0-or-later
"""The types of what bindings/ defines. The C++ headers describe each kernel."""

import enum
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy import ndarray
from numpy.typing import ArrayLike as _Table

_Frame = tuple[int, int]
_Nodes = Sequence[tuple[Any, list[int], int]]  # kernel, wires, steps per step

class detector_output(enum.Enum):
    symbols = ...
    llrs = ...
    scored = ...

class direction(enum.Enum):
    combine = ...
    separate = ...

class stream:
    def push(self, inputs: Sequence[ndarray]) -> list[ndarray]: ...
    def finish(self) -> list[ndarray]: ...
    def take_reports(self) -> list[dict[str, float]]: ...
    def take_packets(self) -> list[bytes]: ...
    def take_lock_statuses(self) -> list[lock_status]: ...

class port:
    dtype: Any
    items_per_step: int
    vector_length: int
    def __init__(self, items_per_step: int, vector_length: int, /) -> None: ...  # complex
    def times(self, steps: int, /) -> port: ...

class kernel:
    input_ports: list[port]
    output_ports: list[port]
    inputs: int
    outputs: int
    def has_ports_of(self, other: kernel, /) -> bool: ...
    def open(self, outputs: int = 1, interruptible: bool = False) -> stream: ...

class map(kernel):
    margins: tuple[int, int, int]  # before, after, hop
    def open_at(self, first: int, /) -> stream: ...
    def run(
        self, inputs: Sequence[ndarray] = (), first: int = 0, steps: int = 0, outputs: int = 1
    ) -> list[ndarray]: ...

class cascade(kernel):
    stages: list[map]
    run_in: int
    def __init__(self, stages: list[map], run_in: int, /) -> None: ...

class power_limit:
    def __init__(self, mean: float, spare_energy: float, complaint: str) -> None: ...

class shape_limits:
    def __init__(
        self,
        sample_rate: float,
        power: float,
        white_power: float,
        cubed_ratio: float,
        cubed_margin: float,
        spare_cubes: float,
        peak_complaint: str,
        line_share: float,
        channel_power: float,
        line_complaint: str,
        power_beyond: list[float],
        stray_power: float,
        spare_samples: float,
        end_leakage: float,
        width_complaint: str,
        cell_bins: int,
        least_cells: list[float],
        flank_share: float,
        hole_samples: float,
        hole_complaint: str,
    ) -> None: ...

class input_limits:
    def __init__(
        self,
        polarizations: int,
        samples_per_symbol: int,
        window: int,
        rests: int,
        power: power_limit,
        shape: shape_limits | None,
        /,
    ) -> None: ...

class input_check:
    complaint: str
    def __init__(self, kernel: kernel, limits: Sequence[input_limits], /) -> None: ...
    def push(self, inputs: Sequence[ndarray], /) -> None: ...
    def finish(self) -> None: ...

# These are classes too, but they add nothing to their base.
def symbol_source(priors: _Table, seed: int, channel: int, period: int, /) -> map: ...
def prbs_source(
    polynomial: int, stride: int, masks: Sequence[int], flips: int, period: int, /
) -> map: ...
def pulse_shaper(amplitudes: _Table, pulse: _Table, /) -> map: ...
def memoryless_channel(channels: int, eta: float, noise_variance: float, seed: int, /) -> map: ...
def manakov_channel(channels: int, eta: float, noise_variance: float, seed: int, /) -> map: ...
def tabulated_channel(
    waveforms: _Table, alphabets: list[int], noise_variance: float, seed: int, /
) -> map: ...
def correlator_bank(templates: _Table, sps: int, takes_vectors: bool = ..., /) -> map: ...
def strongest(length: int, /) -> map: ...
def split_polarizations(sps: int, /) -> map: ...
def strongest_jones(correlators: int, pairs: _Table, /) -> map: ...
def split_parts(length: int, /) -> map: ...
def nearest_detector(points: _Table, inner: _Table = ..., outer: _Table = ..., /) -> map: ...
def hypothesis_detector(
    correlators: int,
    alphabet: int,
    symbols: _Table,
    columns: _Table,
    means: _Table,
    log_priors: _Table,
    noise_variance: float,
    output: detector_output,
    /,
) -> map: ...
def jones_two_stage(points: _Table, rings: _Table, inner: _Table, outer: _Table, /) -> map: ...
def jones_detector(
    gains: _Table,
    alphabet: int,
    pairs: _Table,
    pair_log_priors: _Table,
    columns: _Table,
    means: _Table,
    log_priors: _Table,
    noise_variance: float,
    output: detector_output,
    /,
) -> map: ...
def mixture_detector(
    correlators: int,
    neighbour_columns: int,
    alphabet: int,
    symbols: _Table,
    whitening: _Table,
    log_weights: _Table,
    output: detector_output,
    /,
) -> map: ...
def phase_search(points: _Table, phases: _Table, window: int, unwrap_period: float, /) -> map: ...
def likelihood_search(
    correlators: int,
    columns: _Table,
    weights: _Table,
    biases: _Table,
    folds: int,
    phases: int,
    window: int,
    frame: int,
    /,
) -> map: ...
def split_step(
    frame: _Frame,
    polarizations: int,
    quadratic_rad: _Table,
    kerr_rad_w: _Table,
    plates: _Table,
    stage_ends: _Table,
    amplifiers: _Table,
    noise_variance: float,
    seed: int,
    power_taps: _Table,
    widening: int,
    shapes: _Table = ...,
    noise_factors: _Table = ...,
    responses: Sequence[tuple[_Table, _Table]] = ...,
    response_of_step: Mapping[int, int] = ...,
    /,
) -> map: ...
def retimed_transmitter(
    source: map,
    amplitudes: _Table,
    output: port,
    symbols_per_sample: float,
    reach: int,
    taps: _Table,
    /,
) -> map: ...
def channel_filter(
    frame: _Frame, response: _Table, carriers: _Table, way: direction, polarizations: int, /
) -> map: ...
def polyphase_filter(
    input: port, output: port, polarizations: int, reach: int, taps: _Table, /
) -> map: ...
def with_lasers(
    inner: map, on_inputs: tuple[float, int], on_outputs: tuple[float, int], seed: int, /
) -> map: ...
def with_noise(
    inner: map, on_inputs: bool, variance: float, seed: int, amplitude: float, /
) -> map: ...
def steady_light(
    polarizations: int, amplitude: complex, relative_variance: float, seed: int, /
) -> map: ...
def pulse_train(
    polarizations: int, half_pulse: _Table, entries_per_period: float, increment: int, /
) -> map: ...
def mach_zehnder(
    polarizations: int, turns_per_volt: float, bias_turns: float, leakage: float, /
) -> map: ...
def iq_modulator(polarizations: int, turns_per_volt: float, /) -> map: ...
def quantizer(levels: int, full_scale: float, /) -> map: ...
def iq_mixer(polarizations: int, of_real: complex, of_imag: complex, /) -> map: ...
def series(input: port, output: port, parts: Sequence[map], hop: int, /) -> map: ...
def with_first_output(first: map, rest: map, /) -> map: ...
def frame_function(
    shape: port, margin: int, hop: int, function: Callable[[ndarray], ndarray], /
) -> map: ...
def jones_rotation(start: int, increment: int, /) -> map: ...
def square_law(
    polarizations: int,
    amperes_per_watt: float,
    variance_per_ampere: float,
    steady_variance: float,
    seed: int,
    /,
) -> map: ...
def real_sum() -> map: ...
def launch(
    polarizations: int,
    power: float,
    block_samples: int,
    first_window: int,
    window: int,
    most_drift: float,
    warning: str,
    /,
) -> kernel: ...
def adaptive_fiber(
    *,
    frame: _Frame,
    taper: int,
    polarizations: int,
    quadratic_rad: float,
    cubic_rad: float,
    loss_nepers: float,
    kerr_rad_w: float,
    decay: float,
    tolerance: float,
    edge_leakage: float,
    fixed_steps: int,
    taps: _Table,
    warnings: Sequence[str],
) -> kernel: ...
def stretches(loss_nepers: float, decay: float, starts: _Table, stops: _Table, /) -> ndarray: ...
def flat_gain(polarizations: int, amplitude: float, /) -> map: ...
def held_out_phase_search(points: list[complex], phases: list[float], window: int, /) -> map: ...
def periodic_gain(gains: _Table, /) -> map: ...
def network(inputs: list[port], nodes: _Nodes, outputs: list[int], /) -> map: ...
def pipeline(inputs: list[port], nodes: _Nodes, outputs: list[int], /) -> kernel: ...
def overlapped(inner: kernel, /) -> kernel: ...
def chain(first: map, second: map, /) -> map: ...
def framer(pilots: _Table, closing: _Table, payload_symbols: int, /) -> kernel: ...
def synchronizer(
    shapes: tuple[int, _Table, _Table, float], pilots: _Table, closing: _Table, payload: int, /
) -> kernel: ...
def learner(
    sps: int, symbols: int, llrs_per_symbol: int, fit: Callable[[ndarray, ndarray], map | None], /
) -> kernel: ...

class interpolator:
    def __init__(self, rows: _Table, polarizations: int, /) -> None: ...
    def run(self, samples: ndarray, position: float, step: float, count: int, /) -> ndarray: ...

def resampler_agc(
    filter: interpolator, step: float, power: float, removes_dc: bool, shift: int, /
) -> kernel: ...
def frequency_finder(
    edges: _Table, reach: int, tone_reach: int, polarizations: int, branches: int, /
) -> kernel: ...
def clock_follower(
    filter: interpolator, length: int, tone_reach: int, branches: int, /
) -> kernel: ...
def widely_linear_filter(
    frame: _Frame, responses: _Table, shift_bins: int, polarizations: int, /
) -> map: ...

class alphabet:
    def __init__(self, points: _Table, priors: _Table, folds: int, /) -> None: ...

class tracked:
    fine_cycles_per_symbol: float
    phase_rad: float
    drift_ppm: float
    lock_snr_db: float

class lock_status:
    period: int
    is_change: bool
    state: Any  # the acquirer's LockState
    tracking: tracked | None
    slips: int

class equalizer_plan:
    def __init__(
        self,
        branches: int,
        taps: int,
        symbols: alphabet,
        clock: interpolator,
        misadjustment: float,
        most_rad_per_period: float,
        acquisition_periods: int,
        margin: int,
        pilot_spacing: int,
        report_periods: int,
        /,
    ) -> None: ...
    def try_lock(
        self, lock: Any, filtered: list[ndarray], periods: int, /
    ) -> tuple[ndarray, list[float], float, float]: ...
    def soft_decisions(self, points: ndarray, noise_variance: float, /) -> ndarray: ...

def equalizer(
    plan: equalizer_plan, acquire: Callable[[list[ndarray], int, bool, Any], Any], /
) -> kernel: ...
def phase_smoother(points: _Table, reach: int, /) -> map: ...

class xpm_canceller(kernel):
    def __init__(
        self,
        polarizations: int,
        symbols: alphabet,
        decays: _Table,
        terms: _Table,
        known: _Table,
        weights: _Table,
        variances: _Table,
        /,
    ) -> None: ...
    def learn(self, points: _Table, /) -> tuple[list[float], list[float]]: ...

class noise_estimator:
    def __init__(
        self, logs: _Table, side: int, cell: float, variances: _Table, axis: complex = 0, /
    ) -> None: ...

def soft_detector(
    points: _Table,
    priors: _Table,
    distances: _Table,
    variances: _Table,
    output: detector_output,
    estimator: noise_estimator | None = None,
    /,
) -> map: ...

most_packet_bytes: int
frame_overhead_bytes: int
length_bytes: int
gap_periods: int

class matcher:
    bytes: int
    def __init__(self, counts: _Table, /) -> None: ...
    def match(self, values: _Table, /) -> ndarray: ...
    def dematch(self, letters: _Table, /) -> ndarray: ...

class packer:
    is_idle: bool
    def __init__(self, session: int, /) -> None: ...
    def add(self, packet: bytes, /) -> None: ...

class frame_codec:
    bytes: int
    def __init__(
        self,
        known: _Table,
        header_periods: int,
        code: ldpc_code | None,
        iterations: int,
        shaper: matcher | None,
        letter_bits: int,
        source_places: _Table,
        label_places: _Table,
        smoother: map,
        detector: map,
        axes: _Table,
        /,
    ) -> None: ...
    def next_frame(self, queue: packer, /) -> ndarray: ...

def modem_transmitter(codec: frame_codec, modulator: kernel, /) -> kernel: ...
def modem_receiver(
    resampler: kernel,
    equalizer: kernel,
    codec: frame_codec,
    window_frames: int,
    no_frame_warning: str,
    /,
) -> kernel: ...

class snr_reading:
    snr_db: float
    snr_margin_db: float

def snr_meter(
    points: list[complex], polarizations: int, window: int, margin: int, display: snr_reading, /
) -> kernel: ...
def confidence_interval(errors: int, symbols: int) -> tuple[float, float]: ...

most_blocks: int

def block_length(symbols: int, /) -> int: ...
def block_errors(sent: ndarray, decided: ndarray, starts: ndarray, /) -> ndarray: ...
def block_moments(
    points: _Table, polarizations: int, sent: ndarray, y: ndarray, starts: ndarray, /
) -> ndarray: ...
def error_intervals(
    total: tuple[int, int, int], blocks: ndarray, bits_per_symbol: int, is_slow: bool, /
) -> tuple[tuple[float, float], tuple[float, float]]: ...
def margin_of_mean(sums: ndarray, weights: ndarray, is_slow: bool, /) -> float: ...
def are_errors_correlated(errors: ndarray, symbols: ndarray, /) -> bool: ...
def is_phase_slow(blocks: ndarray, /) -> bool: ...
def gain_variance(blocks: ndarray, /) -> float: ...
def snr_margin_db(blocks: ndarray, is_scaled: bool, is_slow: bool, /) -> float: ...
def moments(points: _Table, polarizations: int, sent: ndarray, y: ndarray, /) -> list[float]: ...
def snr_db(moments: Sequence[float], /) -> float: ...
def point_moments(polarizations: int, sent: ndarray, y: ndarray, starts: ndarray, /) -> ndarray: ...
def scaled_snr_db(moments: Sequence[float], /) -> float: ...
def gains(moments: Sequence[float], /) -> list[complex]: ...
def limit_threads(most: int, /) -> None: ...
def usable_cores() -> int: ...
def cgroup_cores(root: str, /) -> int: ...
def simd_targets() -> list[str]: ...
def simd_target() -> str: ...
def use_simd_target(name: str, /) -> None: ...

class kerr_regression:
    def __init__(
        self,
        frame: tuple[int, int],
        polarizations: int,
        nodes: int,
        echoes: int,
        pulse: _Table,
        first_rad: tuple[float, float],
        step_rad: tuple[float, float],
        /,
    ) -> None: ...
    def run(
        self, sent: ndarray, received: ndarray, kerr_rad: _Table, /
    ) -> tuple[ndarray, ndarray, ndarray]: ...

class point_tap(kernel):
    def __init__(
        self, piece: int, listen: Callable[[int, ndarray, ndarray, bool], None], /
    ) -> None: ...

class dispersion_estimator(kernel):
    def __init__(
        self,
        polarizations: int,
        window: int,
        basis: Sequence[float],
        estimate: Callable[[ndarray], tuple[float, map] | None],
        /,
    ) -> None: ...

def coupled_channel(
    frame: _Frame,
    sps: int,
    polarizations: int,
    pulses: Sequence[_Table],
    neighbours: Sequence[tuple[map, _Table, int]],
    clocks: Sequence[tuple[float, _Table, _Table, _Table]],
    steps: _Table,
    xpm_terms: _Table,
    plates: _Table,
    seed: int,
    responses: Sequence[tuple[_Table, _Table]],
    joneses: Sequence[_Table],
    /,
) -> map: ...

class ldpc_code:
    def __init__(self, length: int, row_starts: ndarray, columns: ndarray, /) -> None: ...
    @property
    def length(self) -> int: ...
    @property
    def information_positions(self) -> ndarray: ...
    def encode(self, bits: ndarray, /) -> ndarray: ...
    def decode(self, llrs: ndarray, iterations: int, /) -> tuple[ndarray, ndarray, ndarray]: ...

def ldpc_encoder(code: ldpc_code, /) -> kernel: ...
def ldpc_decoder(code: ldpc_code, iterations: int, /) -> kernel: ...
