# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures for a paper: their size, fonts and words, and several sweeps in one."""

import itertools
import re

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._figure_size import Size
from gr_kerr._model import route_entries, transceiver_entries
from gr_kerr._model.band_budget import band_budget
from gr_kerr._model.elements import ELEMENTS
from gr_kerr._model.line_budget import line_budget
from gr_kerr._model.link_fields import KEYWORDS
from gr_kerr._plots import budget_figure, differences, scatter_figure, words
from gr_kerr._plots.kinds import PRE_FEC_KINDS
from gr_kerr._plots.subject import Subject
from gr_kerr._plots.title import title
from gr_kerr._scoring.row import Row
from gr_kerr._sweep import points
from gr_kerr._sweep.plan import NUMERIC_FIELDS, Plan
from gr_kerr._sweep.results import save
from helpers import refusal, succeeds
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from matplotlib.text import Text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LINK = kerr.Link.preset("long-haul", spans=1, interferers=0, sps=2, power_dbm=-15)
FEW = {"symbols": 1024, "errors": 0, "training_symbols": 512, "channel": "coupled"}
LINE = [
    {"element": "fiber", "span_km": 50},
    {"element": "amplifier", "name": "edfa", "gain_db": 10},
    {"element": "filter", "name": "wss", "bandwidth_hz": 50e9},
]


def texts_drawn(figure, dpi, monkeypatch):
    """Each text that is drawn, with its extent."""
    drawn, draw = [], Text.draw
    figure.set_dpi(dpi)
    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, to: (drawn.append(text), draw(text, to)))
        (canvas := FigureCanvasAgg(figure)).draw()
    shown = [text for text in drawn if text.get_visible() and text.get_text()]
    return [(text, text.get_window_extent(canvas.get_renderer())) for text in shown]


def check_legible(figure, dpi, monkeypatch):
    texts, page = texts_drawn(figure, dpi, monkeypatch), figure.bbox
    for text, box in texts:
        assert text.get_fontsize() >= 7, text
        assert page.contains(*box.min), text
        assert page.contains(*box.max), text
        assert not any(box.overlaps(axes.bbox) for axes in figure.axes), text
    for (a, of_a), (b, of_b) in itertools.combinations(texts, 2):
        assert not of_a.padded(-0.004 * dpi).overlaps(of_b), (a, b)
    for axes in figure.axes:
        assert min(axes.bbox.size) > 0.8 * dpi
        if legend := axes.get_legend():
            assert page.contains(*legend.get_window_extent().min)


def legend_of(figure):
    return [" ".join(text.get_text().split()) for text in figure.axes[0].get_legend().texts]


VARIED = {
    "symbol_rate": [31.25e9, 40e9, 43.125e9],
    "constellation": ["qpsk", "8psk", "8qam", "16qam", "32qam", "64qam", "256qam", "4pam"],
    "seed": [1, 2, 2**64 - 1],
    "transceiver_snr_db": [12, 14],
    "wavelength_nm": [1550.001, 1550.002],
    "interferer_power_dbm": [-20, -18],
    "edfa.noise_figure_db": [4, 5.5],
    "wss.bandwidth_hz": [37.5e9, 4e12],
}


@pytest.mark.parametrize("seed", range(8))
def test_nothing_is_cut_off_or_covered(seed, monkeypatch):
    """Between them the seeds take every field as the axis, and every kind."""
    rng, names = np.random.default_rng(seed), [*VARIED]
    other = names[(seed + rng.integers(1, len(names))) % len(names)]
    vary = {names[seed]: VARIED[names[seed]], other: VARIED[other][:2]}
    link = LINK.replace(route=LINE, osnr_db=rng.choice([None, 14.25]), transceiver_snr_db=13)
    receivers = ["edc", "mfs-md", "mfs-pr"][: rng.integers(1, 4)]
    results = kerr.sweep(
        link, [-15, -12][: rng.integers(1, 3)], vary=vary, receivers=receivers, **FEW
    )
    kind = [*PRE_FEC_KINDS][seed % len(PRE_FEC_KINDS)]
    threshold = {"ber": 2e-2, "q": 2e-2, "ngmi": 0.9}.get(kind)
    for size, dpi in ((3.5, 400), ([None, 2.5, (7, 4)][seed % 3], 72)):
        figure = results.plot(kind=kind, threshold=threshold, x=names[seed], size=size)
        assert figure.get_figwidth() == np.ravel(size or 7.6)[0]
        check_legible(figure, dpi, monkeypatch)
        assert not [text for text in legend_of(figure) if re.search(r"[_=]|\de\+", text)]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("sweeps")
    for name, rate in (("slow", 32e9), ("fast", 42.5e9)):
        link = LINK.replace(symbol_rate=rate)
        results = kerr.sweep(link, [-18, -15], vary={"transceiver_snr_db": [12, 15]}, **FEW)
        (root / name).mkdir()
        save(results, root / name)
    return root / "slow", root / "fast"


def test_three_ceilings_are_three_curves_against_power():
    results = kerr.sweep(LINK, [-18, -15], vary={"transceiver_snr_db": [12, 15, 18]}, **FEW)
    (axes,) = results.plot(kind="snr", x="power").axes
    lines = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    for db in (12, 15, 18):
        rows = [row for row in results.rows if row.transceiver_snr_db == db]
        assert lines[f"EDC, transceiver SNR {db} dB"] == [[r.power_dbm, r.snr_db] for r in rows]
    limits = [line.get_ydata()[0] for line in axes.lines if line.get_label() == "Linear limit"]
    ase = LINK.n0 * 64e9 / (1e-3 * 10**-1.8)
    assert limits == pytest.approx([-10 * np.log10(ase + 10 ** (-db / 10)) for db in (12, 15, 18)])
    with pytest.raises(ValueError, match=r"x: 'spans' is not one of .*: power, transceiver_snr_db"):
        results.plot(x="spans")


def test_sweeps_are_compared_by_what_differs(folders, tmp_path):
    slow, fast = map(kerr.SweepResults.load, folders)
    figure = slow.plot(kind="snr", others=[fast])
    assert legend_of(figure)[:2] == ["EDC, 32 GBd", "EDC, 42.5 GBd"]
    assert figure.axes[0].lines[1].get_ydata().tolist() == [r.snr_db for r in fast.rows[1::2]]
    assert legend_of(slow.plot(others=fast, labels=["A", "$B"]))[:2] == ["EDC, A", r"EDC, \$B"]
    said = succeeds(
        "plot", *folders, "--x=power", "--threshold=0.8", "--size=3.5x3.5", cwd=tmp_path
    )
    assert said.count("Against an NGMI of 0.8, in ") == 2
    assert imread(tmp_path / "ngmi.png").shape[:2] == (1400, 1400)
    assert "must be 2 different" in refusal("plot", *folders, "--label=A", cwd=tmp_path)
    assert "inches" in refusal("plot", folders[0], "--size=8cm")
    other = kerr.sweep(LINK, vary={"spans": [1, 2]}, **FEW)
    with pytest.raises(ValueError, match="slow is against transceiver_snr_db, sweep 2 is against"):
        slow.plot(others=other)


def test_a_height_that_is_too_low_is_raised_with_a_warning(folders, monkeypatch):
    with pytest.warns(RuntimeWarning, match="needs a height of"):
        figure = kerr.SweepResults.load(folders[0]).plot(size=(3.5, 1))
    check_legible(figure, 200, monkeypatch)


@pytest.mark.parametrize(
    ("link", "size"),
    [
        (kerr.Link.preset("c-band", transceiver_snr_db=20, spans=100), Size(3.5)),
        (LINK.replace(route=LINE), Size(2.5)),
        (LINK.replace(route=LINE[1:], interferers=2), None),
    ],
)
def test_nothing_of_a_budget_is_cut_off_or_covered(link, size, monkeypatch):
    check_legible(
        budget_figure.draw(line_budget(link), band_budget(link), 0, size), 200, monkeypatch
    )


def test_no_pdf_has_type_3_fonts(folders, tmp_path):
    results = kerr.SweepResults.load(folders[0])
    results.plot(tmp_path / "sweep.pdf").savefig(tmp_path / "again.pdf")
    succeeds("scatter", "--symbols=50", "--power=0", "--out", tmp_path / "scatter.pdf")
    for path in ("sweep.pdf", "again.pdf", "scatter.pdf"):
        data = (tmp_path / path).read_bytes()
        assert (b"/Type3" in data, b"/FontFile2" in data) == (False, True)


def subject(name="", settings=None, vary=None, **fields):
    plan = Plan.of(LINK.replace(**fields), vary or {}, powers_dbm=[0], **FEW | (settings or {}))
    return Subject(plan, [Row(0.0, *[None] * 11)], name)


def changed(place, **keys):
    return [{**entry, **keys} if k == place else entry for k, entry in enumerate(LINE)]


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        ({}, {"spans": 0}, ["1 span", "back to back"]),
        ({}, {"constellation": "qpsk"}, ["16QAM", "QPSK"]),
        ({}, {"linewidth_hz": 1e5}, ["linewidth 0 Hz", "linewidth 100 kHz"]),
        ({}, {"settings": {"seed": 4}}, ["seed 0", "seed 4"]),
        ({}, {"settings": {"receivers": "dbp:1"}}, ["", ""]),
        ({}, {"settings": {"symbols": 2048}}, ["1,024 symbols", "2,048 symbols"]),
        ({"name": "old"}, {"name": "new"}, ["old", "new"]),
        ({}, {"vary": {"osnr_db": (9, 12)}}, ["no noise loading", ""]),
        ({}, {"route": LINE}, ["1 \N{MULTIPLICATION SIGN} 80 km", "50 km in 1 span"]),
        ({"route": LINE}, {"route": LINE[:2]}, ["1 filter", "0 filters"]),
        (
            {"route": LINE},
            {"route": changed(2, edge_hz=8e9)},
            ["wss edge 10 GHz", "wss edge 8 GHz"],
        ),
        (
            {"route": [{}, {}]},
            {"route": [{}, {"span_km": 9}]},
            ["span 2 length 80 km", "span 2 length 9 km"],
        ),
        (
            {},
            {"transmitter": [{"element": "converter", "bits": 4}]},
            ["ideal transmitter", "transmitter with converter"],
        ),
    ],
)
def test_the_legend_says_what_differs(first, second, labels):
    assert differences.labels_of([subject(**first), subject(**second)], "power_dbm") == labels


def test_every_field_and_key_has_words_and_a_unit():
    tables = [route_entries.keys_of(kind, KEYWORDS) for kind in ELEMENTS]
    tables += [*transceiver_entries.KEYS.values(), {n: KEYWORDS[n] for n in NUMERIC_FIELDS}]
    for key, field in (item for table in tables for item in table.items()):
        value, expected = {
            "Hz": (37.5e9, "37.5 GHz"),
            "Bd": (32e9, "32 GBd"),
            "s": (-2e-12, "\N{MINUS SIGN}2 ps"),
        }.get(field.unit, (3, "3"))
        text = words.phrase(key, field, value)
        assert expected in text
        assert not re.search(r"[_=^]|sqrt", text)


@pytest.mark.parametrize(
    ("fields", "vary", "expected"),
    [
        ({"route": LINE[1:]}, {}, "DP-16QAM, 0 interferers, 2 elements and no fibre"),
        ({"route": [{"name": "a"}]}, {"a.span_km": (9, 10)}, "0 interferers, 1 span, coupled, β"),
        ({"route": [{"name": "a"}]}, {"a.beta2_ps2_km": (9, 10)}, "80 km in 1 span, coupled$"),
        ({}, {"spans": (0, 2)}, "N \N{MULTIPLICATION SIGN} 80 km, coupled"),
        (
            {"channels": [{"offset_hz": 0, "symbol_rate": 64e9}, {"offset_hz": 1e11}]},
            {},
            "DP-16QAM, 64 GBd, 2 channels, 1 ",
        ),
        (
            {"channels": [{"offset_hz": 0, "constellation": "qpsk"}, {"offset_hz": 1e11}]},
            {"own_channel": (0, 1)},
            "^Two polarisations, 32 GBd, 2 channels, 1 ",
        ),
    ],
)
def test_the_title_holds_for_every_link_that_is_drawn(fields, vary, expected):
    cases = subject(vary=vary, **fields).plan.cases
    assert re.search(expected, title([c.link for c in cases], [c.channel_model for c in cases]))


@pytest.mark.parametrize(
    ("fields", "receiver"),
    [
        ({"route": [*LINE[:2], {"element": "attenuator", "loss_db": 13}]}, "edc"),
        ({"linewidth_hz": 1e5, "frequency_offset_hz": 2e8, "pmd_ps_sqrt_km": 0.5}, "coherent"),
    ],
)
def test_a_coherent_links_points_lie_about_the_constellation(fields, receiver, monkeypatch):
    """The noise of 3,001 points is known to 0.08 dB rms, and the bound is 4.5 times that. The
    adaptive receiver may cost 0.3 dB more."""
    link = LINK.replace(**fields, osnr_db=22, power_dbm=-8)
    settings = points.settings_for(link, None, 3001, powers_dbm=[-8], channel="coupled")
    (cloud,) = points.clouds(settings, -8, 3001)
    assert (cloud.receiver, len(cloud.points)) == (receiver, 3001)
    snr_db = -10 * np.log10(np.mean(abs(cloud.points - link.points[cloud.sent]) ** 2))
    limit_db = 22 + 10 * np.log10(12.5 / 32)
    assert limit_db - 0.36 - 0.3 * (receiver == "coherent") < snr_db < limit_db + 0.36
    for columns, size in ((1, Size(3.5, 2.5)), (5, Size(3.5))):
        check_legible(scatter_figure.draw([[cloud]] * columns, size), 200, monkeypatch)


def test_scatter_refuses_a_receiver_with_no_points(tmp_path):
    flags = ["--receivers=ss-map", "--power=0", "--symbols=99"]
    assert "ss-map decides on no single point" in refusal("scatter", *flags, cwd=tmp_path)


def test_the_legend_names_a_line_ahead_of_small_differences():
    small = {"symbol_rate": 31e9, "gamma_per_w_km": 1.31, "wavelength_nm": 1551}
    labels = differences.labels_of(
        [subject(route=LINE), subject(route=2 * LINE, **small)], "power_dbm"
    )
    assert [label.split(",")[0] for label in labels] == ["50 km in 1 span", "100 km in 2 spans"]


def test_the_budget_ends_with_the_noise_loading():
    assert [(each.kind, each.osnr_db) for each in line_budget(LINK.replace(osnr_db=12))][-1] == (
        "noise loading",
        12,
    )
