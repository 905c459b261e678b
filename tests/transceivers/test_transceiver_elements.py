# SPDX-License-Identifier: GPL-3.0-or-later
"""Each element against NumPy, and the same numbers by every way in."""

import numpy as np
import pytest
from gnuradio import blocks, gr, kerr
from gr_kerr._receivers.entry import View
from gr_kerr._simulation.channel_models import channel_named
from gr_kerr._simulation.simulation import Simulation, Tap
from helpers import error_db, through, wait_until
from scipy import special
from transceivers import (
    BACK_TO_BACK,
    FIBRE,
    RATE,
    applied,
    element,
    filtered,
    random_elements,
    rms,
    sent_and_field,
)

INNER = slice(1000, -1000)
IDLE = [element("iq_imbalance")]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("end", ["transmitter", "front_end"])
def test_random_elements_match_numpy(end, seed):
    """The two drives differ as the rms of two draws does, by 0.5 %, of a distortion of -15 dB."""
    rng = np.random.default_rng(seed)
    ideal = BACK_TO_BACK.replace(polarizations=1 + seed % 2, power_dbm=rng.uniform(-20, 10))
    link = ideal.replace(**{end: (elements := random_elements(rng))})
    sent, field = sent_and_field(ideal, 20_000)
    expected = field
    for entry in elements:
        expected = applied(entry, expected, end == "transmitter")
    if end == "transmitter":
        actual = kerr.modulator(link).process(sent)
        assert 20 * np.log10(rms(actual) / rms(field)) == pytest.approx(0, abs=0.04)
        expected *= rms(actual) / rms(expected)
    else:
        actual = kerr.coupled_channel(link).process(field)
    assert error_db(actual[INNER], expected[INNER]) < -50


@pytest.mark.parametrize(("bits", "clip_db"), [(1, 3), (3, 10), (6, 6), (12, 14)])
def test_a_converter_rounds_to_the_middles_of_its_cells(bits, clip_db):
    link = BACK_TO_BACK.replace(front_end=[element("converter", bits=bits, clip_db=clip_db)])
    link = link.replace(spacing_hz=2 * link.symbol_rate)  # so that the channel's filter passes all
    _, field = sent_and_field(link)
    actual = kerr.coupled_channel(link).process(field).view(np.float32)
    cell = 2 * 10 ** (clip_db / 20) * np.sqrt(link.power_w / 4) / 2**bits
    levels = np.clip(np.floor(field.view(np.float32) / cell), -(2**bits) / 2, 2**bits / 2 - 1)
    # Rounding may tip a value that is on a cell's edge.
    assert np.mean(abs(actual / cell - levels - 0.5) > 0.01) < 1e-3


def test_an_idle_rail_stays_dark_and_does_not_count_in_the_rms():
    elements = [element("converter", bits=4, clip_db=0)]
    link = BACK_TO_BACK.replace(constellation="bpsk", front_end=elements)
    _, field = sent_and_field(link)
    actual = kerr.memoryless_channel(link.replace(polarizations=1)).process(field[:, 0])
    assert not actual.imag.any()
    assert actual.real.max() == pytest.approx(15 / 16 * np.sqrt(link.power_w), rel=1e-4)


ROUTE = [
    {"element": "attenuator", "loss_db": 25},
    {"element": "amplifier", "gain_db": 18, "noise_figure_db": 15},
    {"element": "filter", "bandwidth_hz": 30e9},
]


@pytest.mark.parametrize(
    ("block", "fields", "options"),
    [
        (kerr.split_step_channel, {"osnr_db": 5}, {}),
        (kerr.split_step_channel, {"osnr_db": 5}, {"noise": False}),
        (kerr.coupled_channel, {"osnr_db": 5}, {}),
        (kerr.split_step_channel, {"route": ROUTE, "power_dbm": -12}, {}),
        (
            kerr.split_step_channel,
            {"interferers": 2, "spacing_hz": 37.5e9, "interferer_power_dbm": 4, "sps": 6},
            {"bandwidth_hz": 60e9, "make_neighbours": True},
        ),
        (kerr.coupled_channel, {"transmitter": [element("lowpass", bandwidth_hz=6e9)]}, {}),
        (kerr.coupled_channel, {"frequency_offset_hz": 8e9}, {}),
    ],
)
def test_a_converters_range_follows_the_rms_of_its_real_input(block, fields, options):
    """24,000 samples of each polarisation know their rms to 0.3 %, and the probe to 0.2 %."""
    lowpass = element("lowpass", bandwidth_hz=22e9)
    link = FIBRE.replace(**{"sps": 4, "power_dbm": 0, "front_end": [lowpass]} | fields)
    _, field = sent_and_field(link, 12_000)
    before, after = (
        block(each, compensate=False, output_sps=2, **options).process(field)
        for each in (link, link.replace(front_end=[lowpass, element("converter", bits=1)]))
    )
    assert 2 * after.real.max() / rms(before) == pytest.approx(10**0.5, rel=0.015)


@pytest.mark.parametrize("sps", [3, 8])
def test_other_rates_lose_nothing(sps):
    """The resamplers are good to -80 dB, and a pulse that is cut short to about -55."""
    ideal = FIBRE.replace(sps=sps, rolloff=0.5, frequency_offset_hz=2e9)
    link = ideal.replace(transmitter=IDLE, front_end=IDLE)
    (_, actual), (_, expected) = map(sent_and_field, (link, ideal))
    assert error_db(actual, expected) < -50
    # Of the ends too, where the dispersed tails have left the stream.
    outputs = (
        kerr.split_step_channel(each, noise=False).process(expected) for each in (link, ideal)
    )
    assert error_db(*outputs) < -40


@pytest.mark.parametrize("block", [kerr.split_step_channel, kerr.coupled_channel])
def test_the_front_end_comes_before_the_compensator(block):
    entry = element("iq_imbalance", gain_db=2, phase_rad=0.2, skew_s=5e-12)
    _, field = sent_and_field(FIBRE)
    expected = applied(entry, block(FIBRE, noise=False, compensate=False).process(field), False)
    expected = filtered(expected, lambda hz: np.exp(0.5j * 21.7e-24 * 160 * (2 * np.pi * hz) ** 2))
    actual = block(FIBRE.replace(front_end=[entry]), noise=False).process(field)
    assert error_db(actual[INNER], expected[INNER]) < -50


@pytest.mark.parametrize(
    "run",
    [
        lambda link, fields: kerr.split_step_channel(link).process(*fields, all_outputs=True),
        lambda link, fields: kerr.split_step_channel(link, compensate=False).process(
            *fields, all_outputs=True
        ),
        lambda link, fields: kerr.memoryless_channel(link).process(*fields, all_outputs=True),
        lambda link, fields: kerr.wdm_demux(link, output_sps=2).process(
            sum(fields), all_outputs=True
        ),
    ],
)
def test_only_the_channel_under_test_passes_the_front_end_and_only_once(run):
    ideal = FIBRE.replace(interferers=1, sps=4, polarizations=1, noise_figure_db=-100)
    halving = [element(lambda samples, link, sps: samples / 2)]
    fields = [sent_and_field(ideal, seed=seed)[1] for seed in (0, 1)]
    actual, expected = run(ideal.replace(front_end=halving), fields), run(ideal, fields)
    assert error_db(2 * actual[0][INNER], expected[0][INNER]) < -45
    assert error_db(actual[1], expected[1]) < -60


def test_only_channel_0_passes_the_transmitter_and_pulse_shaper_agrees():
    ideal = BACK_TO_BACK.replace(interferers=1, sps=4)
    link = ideal.replace(transmitter=random_elements(np.random.default_rng(1)))
    sent, field = sent_and_field(link)
    assert error_db(kerr.pulse_shaper(link).process(link.points[sent]), field) < -100
    assert np.array_equal(
        *(kerr.modulator(each, channel=1).process(sent) for each in (link, ideal))
    )


def levelled(samples, link, sps):
    """It depends on where its chunks lie."""
    return samples / np.std(samples) * np.sqrt(link.power_w)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("split-step", {"sps": 4}),
        ("coupled", {"frequency_offset_hz": 1e9}),
        ("memoryless", {"polarizations": 1, "beta2_ps2_km": 0, "sps": 3}),
        ("memoryless", {"polarizations": 1, "beta2_ps2_km": 0, "pulse": "gaussian"}),
    ],
)
def test_a_simulation_from_anywhere_arrays_and_a_flowgraph_agree(kind, fields):
    elements = [*random_elements(np.random.default_rng(2)), element(levelled)]
    link = FIBRE.replace(transmitter=elements, front_end=elements, osnr_db=20, **fields)
    link = link.replace(noise_figure_db=-100)
    sent, field = sent_and_field(link, 14_000, seed=3)
    block = getattr(kerr, f"{kind.replace('-', '_')}_channel")
    expected = block(link, 3).process(field)
    flowed = through([kerr.modulator(link), block(link, 3)], sent, max_items=4096)
    assert np.array_equal(flowed, expected)

    def simulation():
        return Simulation(link, channel_named(kind)(), 3, len(sent), [Tap(view=View.COMPENSATED)])

    part = simulation().read(5000, 7000)[1]
    assert np.array_equal(part, simulation().read(0, 14_000)[1][5000 * link.sps : 7000 * link.sps])
    assert error_db(part, expected[5000 * link.sps : 7000 * link.sps]) < -60


def test_decode_reads_back_the_iq_faults_of_both_ends(tmp_path):
    """Within the report's own tolerances."""
    faults = {"tx": (1.0, -0.08, 3e-12), "rx": (-0.7, 0.1, -4e-12)}
    sending, receiving = (
        [element("iq_imbalance", gain_db=gain, phase_rad=phase, skew_s=skew)]
        for gain, phase, skew in faults.values()
    )
    link = FIBRE.replace(transmitter=sending, front_end=receiving, frequency_offset_hz=3e8)
    sent, field = sent_and_field(link := link.replace(constellation="qpsk", osnr_db=22), 16_000)
    samples = kerr.split_step_channel(link, compensate=False).process(field)
    found = kerr.decode(samples, link, sent=sent, receivers="coherent").impairments
    for end, (gain, phase, skew) in faults.items():
        for name in (f"{end}_x", f"{end}_y"):
            assert found[f"{name}_iq_gain_db"] == pytest.approx(gain, abs=0.1)
            assert found[f"{name}_quadrature_error_deg"] == pytest.approx(np.degrees(phase), abs=1)
            assert found[f"{name}_iq_skew_s"] == pytest.approx(skew, abs=0.02 / RATE)


def test_an_adcs_snr_behind_dispersion_is_that_of_a_gaussian_input():
    """The error is white over 2 sps, so the matched filter passes half. A fiftieth of it is rare
    clipping, and in all it scatters by about 0.05 dB."""
    bits, clip = 4, 10 ** (10 / 20)
    edges = np.linspace(-clip, clip, 2**bits + 1)
    levels, edges = (edges[1:] + edges[:-1]) / 2, np.r_[-np.inf, edges[1:-1], np.inf]
    gain = -levels @ np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi)
    expected_db = 10 * np.log10(2 * gain**2 / (levels**2 @ np.diff(special.ndtr(edges)) - gain**2))
    link = FIBRE.replace(
        spans=20, noise_figure_db=-100, front_end=[element("converter", bits=bits)]
    )
    for channel in ("split-step", "coupled"):
        (row,) = kerr.sweep(link, [0], channel=channel, symbols=32_768).rows
        assert row.snr_db == pytest.approx(expected_db, abs=0.2)


def test_the_elements_change_in_a_running_flowgraph_but_do_not_come_or_go():
    link = BACK_TO_BACK.replace(polarizations=1, transmitter=IDLE, front_end=IDLE)
    marking = [element(lambda samples, *_: 0 * samples + 7)]
    changed = link.replace(transmitter=random_elements(np.random.default_rng(0)), front_end=marking)
    modulator, block = kerr.modulator(link), kerr.split_step_channel(link)
    top, probe = gr.top_block(), blocks.probe_signal_c()
    top.connect(kerr.symbol_source(link), modulator, block, probe)
    top.start()
    try:
        wait_until(probe.level)
        modulator.set_link(changed)
        block.set_link(changed)
        wait_until(lambda: probe.level() == 7)
    finally:
        top.stop()
        top.wait()
    for end in ("transmitter", "front_end"):
        with pytest.raises(ValueError, match=f"{end}: cannot change between ideal and"):
            block.set_link(link.replace(**{end: None}))


@pytest.mark.filterwarnings("error")
def test_a_coarse_dac_is_the_links_own_signal_to_the_channel():
    transmitter = [element("converter", bits=2)]
    link = FIBRE.replace(gamma_per_w_km=1.3, sps=6, interferers=1, transmitter=transmitter)
    _, field = sent_and_field(link := link.replace(power_dbm=-4), 3000)
    other = kerr.modulator(link, channel=1).process(kerr.symbol_source(link, 1).process(6000))
    kerr.split_step_channel(link).process(field, other)
    with pytest.warns(UserWarning, match="has a spectrum that reaches"):
        kerr.split_step_channel(link.replace(transmitter=None), make_neighbours=True).process(field)


def test_a_limiter_is_named_when_it_lifts_the_snr_above_the_linear_limit():
    link = BACK_TO_BACK.replace(pulse="rectangular", constellation="qpsk", polarizations=1)
    link = link.replace(osnr_db=16, front_end=[element("converter", bits=1)])
    with pytest.warns(UserWarning, match="above the linear limit.*front_end is not linear"):
        kerr.sweep(link, [0], receivers="mfs-md", symbols=8192)


@pytest.mark.parametrize(
    ("fields", "options", "said"),
    [
        ({"pulse": "gaussian", "sps": 8, "transmitter": IDLE}, {}, "transmitter, pulse: .* hold"),
        (
            {"pulse": "rectangular", "sps": 1, "front_end": IDLE, "spacing_hz": RATE},
            {},
            "front_end, sps",
        ),
        (
            {"sps": 8, "frequency_offset_hz": 20e9, "front_end": IDLE},
            {},
            "front_end, frequency_off",
        ),
        ({"front_end": IDLE}, {"receivers": "dbp-full"}, "front_end: dbp-full needs the whole"),
        (
            {"pulse": "gaussian", "polarizations": 1, "beta2_ps2_km": 0, "transmitter": IDLE},
            {"method": "importance"},
            "importance needs ideal transceivers",
        ),
        (
            {"transmitter": [element("lowpass", bandwidth_hz=20e6)]},
            {},
            "transmitter: element 1: bandwidth_hz: needs a memory",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_what_cannot_be_right_is_refused_by_name(fields, options, said):
    with pytest.raises(ValueError, match=said):
        kerr.sweep(FIBRE.replace(**fields), [0], symbols=4096, **options)


def test_a_value_in_the_wrong_unit_is_warned_of():
    with pytest.warns(
        UserWarning, match="front_end: element 1: skew_s: 3 looks to be in the wrong"
    ):
        FIBRE.replace(front_end=[element("iq_imbalance", skew_s=3)])
