# SPDX-License-Identifier: GPL-3.0-or-later
"""The power profile, on lines that NumPy has propagated. bench/power_profile.py has long runs."""

import functools
import tracemalloc
import warnings

import gr_kerr as kerr
import numpy as np
import pytest
import sensed_lines as lines
from gr_kerr._model.link import line_of, signal_of
from gr_kerr._sensing.gathering import Gatherer
from gr_kerr._sensing.layout import Layout
from gr_kerr._sensing.trace import profile_of
from helpers import ROOT, refusal, succeeds

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LINK = lines.nyquist_link(spans=2)
LOSS = (76.5, 2.0)


@functools.cache
def line(link=LINK, losses=(), periods=2**15):
    pieces = lines.pieces_of(link, losses)
    sent, field = lines.propagated(link, pieces, periods, np.random.default_rng(0), 2)
    return pieces, sent, field, lines.matched(link, pieces, field)


def from_points(points, sent, link=LINK, **keywords):
    return kerr.power_profile(points, link, sent=sent, sps=1, **keywords)


def errors_db(found, pieces):
    return found.power_dbm - lines.true_dbm(pieces, len(found.km))


def rms_db(found, pieces):
    is_high = lines.true_dbm(pieces, len(found.km)) > pieces[0].dbm - 6
    return np.sqrt(np.mean(errors_db(found, pieces)[is_high] ** 2))


def assert_is_the_loss(found, km, db):
    assert len(found.losses) == 1
    assert abs(found.losses[0][0] - km) < found.step_km
    assert abs(found.losses[0][1] - db) < 0.5


@pytest.mark.parametrize("pols", [1, 2])
def test_the_kernel_equals_numpy(simd, pols):
    link, rng = lines.nyquist_link(spans=1, polarizations=pols), np.random.default_rng(pols)
    layout = Layout(signal_of(link), line_of(link), None)
    x = rng.choice(link.points, (layout.frame, pols))
    y, rad = 3j * lines.noisy(x, 15, rng), rng.uniform(0, 0.03, layout.nodes)
    gram, scores, periods = layout.kernel.run(x, y, rad)
    km = (np.arange(layout.nodes) - (layout.nodes - 1) / 2) * 1e24 / (np.pi * 21.7 * 64e9**2)
    kept = slice(layout.overlap, -layout.overlap)
    twin = lines.gram_in_numpy(link, x.T, y.T, 30 + km * layout._pitch, rad, kept=kept)
    own = [*range(layout.nodes), -1]
    assert abs(gram[own][:, own] - twin).max() < 1e-4 * twin.max()
    assert (scores.tolist(), periods.tolist()) == ([gram[-1].tolist()], [layout.hop])


def test_behind_lasers_and_rotation_it_reads_the_power_and_the_loss():
    link, rng = lines.nyquist_link(), np.random.default_rng(1)
    pieces, sent, field, _ = line(link, (LOSS,), 107_520)
    found = kerr.power_profile(
        lines.impaired(link, lines.noisy(field, 22, rng, 2), rng), link, sent=sent
    )
    assert found.km == pytest.approx(np.arange(2.5, 240, 5))
    assert rms_db(found, pieces) < 0.25
    assert_is_the_loss(found, *LOSS)


def test_the_links_powers_and_spans_are_not_assumed():
    _, sent, field, _ = line(losses=(LOSS,))
    capture = lines.noisy(field, 28, np.random.default_rng(2), 2)
    wrong = LINK.replace(power_dbm=-3, spans=3, span_km=40, loss_db_km=0.23)
    found, misled = (kerr.power_profile(capture, link, sent=sent) for link in (LINK, wrong))
    assert misled.power_dbm == pytest.approx(found.power_dbm, abs=0.01)
    assert_is_the_loss(misled, *LOSS)


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_the_dispersion_need_be_known_only_roughly(share):
    """Taken on trust, 1 % too much leaves the last 2.4 km dark, and 0.2 dB of error elsewhere."""
    link = lines.nyquist_link()
    pieces, sent, field, _ = line(link, (LOSS,), 107_520)
    found = kerr.power_profile(field[:60_000], link.replace(beta2_ps2_km=-21.7 * share), sent=sent)
    assert rms_db(found, pieces) < 0.1
    assert_is_the_loss(found, *LOSS)


def test_it_names_a_dispersion_that_is_far_off_and_a_large_dgd():
    _, sent, field, _ = line()
    late = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(field), 0.5), [0, 0.6]))
    capture = np.fft.ifft(np.fft.fft(field, axis=0) * late, axis=0)[:30_000] @ [[1, 1], [1, -1]]
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        kerr.power_profile(capture, LINK.replace(span_km=63), sent=sent)
    said = " ".join(str(each.message) for each in caught)
    assert "has 2,04" in said  # 120 km of 17.01 ps/nm/km
    assert "a DGD of 0.60 symbols" in said


def test_a_transmitters_own_distortion_is_no_loss():
    link, rng = LINK.replace(spans=1), np.random.default_rng(9)
    burst = lines.Piece(0.01, 26, beta2_ps2_km=0)  # as much Kerr phase as the first kilometre
    pieces = [burst, *lines.pieces_of(link)]
    sent, field = lines.propagated(link, pieces, 2**14, rng, 1)
    with pytest.warns(UserWarning, match="the transmitter's own"):
        found = from_points(lines.noisy(lines.matched(link, pieces, field), 40, rng), sent, link)
    assert found.losses == []


def test_a_true_loss_in_the_first_kilometre_is_still_listed():
    _, sent, _, points = line(losses=((1, 6),), periods=2**14)
    with pytest.warns(UserWarning, match="a drop at the very start"):
        assert_is_the_loss(from_points(points, sent), 1, 6)


def test_a_loss_into_the_noise_is_called_a_bound():
    _, sent, _, points = line(losses=((80, 30),), periods=2**14)
    with pytest.warns(UserWarning, match="after (79|80|81) km, so the loss there is a lower bound"):
        found = from_points(lines.noisy(points, 30, np.random.default_rng(10)), sent)
    ((_, db),) = found.losses
    assert 5 < db < 30


def test_its_margins_hold_and_a_clean_line_has_no_loss():
    """Neighbouring steps' errors are correlated, so 480 count as 160: 4.5 deviations are 8 %."""
    (pieces, sent, _, points), rng = line(), np.random.default_rng(3)
    runs = [from_points(lines.noisy(points, 22, rng)[:16_000], sent) for _ in range(20)]
    assert not any(found.losses for found in runs)
    errors, margins = np.array(
        [(errors_db(found, pieces), found.margin_db) for found in runs]
    ).transpose(1, 0, 2)
    assert np.mean(abs(errors) <= margins) > 0.87
    is_seen = np.isfinite(margins)
    assert np.mean(abs(errors[is_seen]) <= margins[is_seen] / 4) < 0.7  # 0.38 if they are exact


def test_its_margins_allow_for_the_receivers_loops_with_one_polarisation():
    """With no noise they are all that there is, so the margins must hold at every step."""
    link = LINK.replace(polarizations=1)
    pieces, sent, field, _ = line(link)
    found = kerr.power_profile(field, link, sent=sent)
    assert (abs(errors_db(found, pieces)) < found.margin_db).all()


@pytest.mark.parametrize("seed", range(4))
def test_random_routes_of_unlike_fibres(seed):
    rng = np.random.default_rng(seed)
    link, pieces, losses = lines.random_line(rng, seed % 2, (6, 8))
    step_km = 1.6 * (64e9 / link.symbol_rate) ** 2
    sent, field = lines.propagated(link, pieces, 2**14, rng, step_km)
    found = from_points(lines.noisy(lines.matched(link, pieces, field), 40, rng), sent, link)
    assert rms_db(found, pieces) < 0.25
    assert len(found.losses) == len(losses)
    for loss in losses:
        assert_is_the_loss(found, *loss)


@pytest.mark.parametrize(
    "fields",
    [
        {"constellation": "64qam", "entropy_bits": 5},
        {"constellation": (1, -1, 2j, -2j, 0.3 + 0.2j, -0.3 - 0.2j), "polarizations": 1},
        {"constellation": "qpsk", "rolloff": 0.7, "beta2_ps2_km": 21.7},
        {"power_dbm": 12},  # where the first-order model is 0.3 dB out
    ],
    ids=lambda fields: "-".join(fields),
)
def test_without_noise_it_is_all_but_exact(fields):
    link = LINK.replace(**fields)
    pieces, sps = lines.pieces_of(link), 4 if link.rolloff > 0.5 else 2
    sent, field = lines.propagated(link, pieces, 2**14, np.random.default_rng(4), 1, sps)
    found = from_points(lines.matched(link, pieces, field, sps), sent, link, step_km=7)
    assert (rms_db(found, pieces) < 0.08, found.losses) == (True, [])


@pytest.mark.parametrize("step_km", [24, 40])
def test_a_long_step_hides_no_loss(step_km):
    losses = (15, 2.0), LOSS
    pieces, sent, _, points = line(losses=losses, periods=2**14)
    found = from_points(points, sent, step_km=step_km)
    assert abs(errors_db(found, pieces)).max() < 0.05
    assert np.array(found.losses) == pytest.approx(np.array(losses), abs=0.5)


def test_a_loss_that_the_link_states_is_not_reported():
    _, sent, _, points = line(losses=(LOSS,))
    for stated_db, losses in ((2, 0), (0.7, 1)):
        span = (
            {"element": "fiber", "span_km": 16.5},
            {"element": "attenuator", "loss_db": stated_db},
        )
        link = lines.nyquist_link(route=[{"span_km": 60}, *span, {"span_km": 43.5}])
        found = from_points(points[:12_000], sent, link)
        assert [db for _, db in found.losses] == pytest.approx([2 - stated_db] * losses, abs=0.2)


def test_noise_on_a_stated_loss_is_no_new_loss():
    """Late in a span its size scatters by more than the least that is listed."""
    (_, sent, _, points), rng = line(losses=((35, 4.0),), periods=2**14), np.random.default_rng(0)
    span = {"element": "fiber", "span_km": 35}, {"element": "attenuator", "loss_db": 4}
    link = lines.nyquist_link(route=[*span, {"span_km": 25}, {"span_km": 60}])
    assert not any(from_points(lines.noisy(points, 24, rng), sent, link).losses for _ in range(10))


@pytest.mark.parametrize("km", [0, 60])
def test_a_loss_at_a_spans_start_shows_against_the_other_spans(km):
    _, sent, _, points = line(losses=((km, 2.0),), periods=2**14)
    assert_is_the_loss(from_points(points, sent), km, 2)


def test_a_loss_just_after_an_amplifier_is_sized_by_its_span_or_is_doubted():
    """Its own jump came out as anything from 1.5 to 5 dB."""
    (_, sent, _, points), rng = line(losses=((62.5, 2.0),), periods=2**14), np.random.default_rng(0)
    captures = [lines.noisy(points, 35, rng) for _ in range(4)]
    for capture in captures:
        assert_is_the_loss(from_points(capture, sent), 62.5, 2)
    with pytest.warns(UserWarning, match="loss at 6. km(, but cannot tell| only to within)"):
        unaided = [from_points(each, sent, LINK.replace(spans=1, span_km=120)) for each in captures]
    assert all(bool(found.warnings) == bool(found.losses) for found in unaided)


def test_a_loss_just_after_the_launch_is_sized_by_its_span():
    (_, sent, _, points), rng = line(losses=((1.8, 2.0),), periods=2**14), np.random.default_rng(0)
    warnings.filterwarnings("ignore", ".*a drop at the very start")  # if it is placed under 1.4 km
    for _ in range(6):
        assert_is_the_loss(from_points(lines.noisy(points, 33, rng), sent), 1.8, 2)


def test_a_clear_jump_outweighs_a_span_that_starts_high():
    pieces = [lines.Piece(60, 6), lines.Piece(4.5, 9), lines.Piece(55.5, 9 - 0.9 - 4)]
    sent, field = lines.propagated(LINK, pieces, 2**14, np.random.default_rng(0), 1.5)
    assert_is_the_loss(from_points(lines.matched(LINK, pieces, field), sent), 64.5, 4)


@pytest.mark.parametrize("conjugates", [(True, True), (False, True)])
def test_it_finds_the_sign_convention(conjugates):
    pieces, sent, _, points = line()
    mirror = abs(LINK.points.conj()[:, None] - LINK.points).argmin(axis=1)
    theirs = np.where(conjugates, points.conj(), points), np.where(conjugates, mirror[sent], sent)
    assert rms_db(from_points(theirs[0][:12_000], theirs[1]), pieces) < 0.05


def test_it_passes_over_a_dropout_and_a_jump():
    (pieces, sent, field, _), rng = line(), np.random.default_rng(5)
    capture = lines.noisy(np.tile(field, (2, 1)), 30, rng, 2)
    capture[50_000:58_000] = lines.noisy(np.zeros((8000, 2)), 30, rng, 2)
    capture = np.delete(capture, slice(54_000, 55_001), axis=0)
    found = kerr.power_profile(capture, LINK, sent=sent, period=sent.size)
    assert rms_db(found, pieces) < 0.15
    assert (found.losses, 100_000 < found.symbols < 124_000) == ([], True)


@pytest.mark.parametrize("dark", [2000, 2004, 3011])
def test_an_outage_does_not_move_the_trace(dark):
    """Its new lock may start anywhere in a block, and the receiver's block gives zeros in it."""
    link = LINK.replace(polarizations=1)
    pieces, sent, field, _ = line(link, periods=2**14)
    capture, probe = field.ravel().copy(), kerr.profile_probe(link)
    capture[7000 : 7000 + dark] = 0
    with pytest.warns(UserWarning, match="had no lock"):
        outputs = kerr.coherent_receiver(link, sent.ravel()).process(capture, all_outputs=True)
    probe.process(*outputs)
    whole, broken = (kerr.power_profile(each, link, sent=sent) for each in (field, capture))
    for found in (broken, probe.profile()):
        assert abs(np.median(errors_db(found, pieces) - errors_db(whole, pieces))) < 0.03


def test_its_memory_does_not_grow():
    link = lines.nyquist_link(spans=1, span_km=20, polarizations=1)
    _, sent, _, points = line(link, periods=2**15)
    gatherer, held = Gatherer(Layout(signal_of(link), line_of(link), None)), []
    tracemalloc.start()
    for _ in range(16):
        gatherer.push(link.points[sent].ravel(), points.ravel())
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[8:]) < 1.1 * max(held[:8])
    assert profile_of(gatherer, link).symbols > 15 * 2**15


@pytest.mark.parametrize(
    ("fields", "told", "said"),
    [
        ({"power_dbm": -30}, {}, "no Kerr effect"),
        ({"power_dbm": -10}, {}, "may be missed anywhere"),
        ({"power_dbm": 16, "constellation": "qpsk"}, {}, "lower the power"),
        ({}, {"transmitter": [{"element": "lowpass", "bandwidth_hz": 30e9}]}, "filters"),
        ({}, {"span_km": 45}, "check the link's length"),
    ],
)
def test_it_warns_where_it_cannot_be_trusted(fields, told, said):
    link = LINK.replace(**fields)
    _, sent, _, points = line(link, periods=2**13)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        from_points(lines.noisy(points, 35, np.random.default_rng(6)), sent, link.replace(**told))
    assert any(said in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"step_km": 2}, "step_km: 2 km is finer .* 3.59 km or more"),  # 1 / (pi beta2 R^2)
        ({"step_km": 100}, "step_km: must be at most 40"),
        ({"step_km": np.nan}, "step_km"),
        ({"beta2_ps2_km": -1}, "too low .* no step under 78 km"),
        ({"beta2_ps2_km": 0}, "too low"),
        ({"route": [{}, {"beta2_ps2_km": 0}]}, "too low"),
        ({"route": [{}, {"beta2_ps2_km": 100, "span_km": 10}]}, "managed"),
        ({"gamma_per_w_km": 0}, "gamma_per_w_km"),
        ({"spans": 0}, "no fibre"),
        ({"spans": 200}, "limit is 2,048"),
        ({"sent": None}, "needs the sent symbols"),
        ({"receivers": "dbp:2"}, "receivers"),
        ({"fec": "dvb-s2:3/4"}, "fec: does not apply"),
        ({}, r"too few points .* needs [\d,]+ in a row"),
    ],
)
def test_refusals(keywords, said):
    _, sent, _, points = line()
    with pytest.raises(ValueError, match=said):
        kerr.power_profile(points[:3000], LINK, **{"sent": sent, "sps": 1} | keywords)


def test_a_gamma_that_is_not_stated_is_warned_of():
    _, sent, _, points = line(periods=2**14)
    fields = {"pulse": "rrc", "polarizations": 2, "symbol_rate": 64e9, "beta2_ps2_km": -21.7}
    from_points(points, sent, None, span_km=120, gamma_per_w_km=1.3, **fields)
    with pytest.warns(UserWarning, match="gamma_per_w_km: is not stated"):
        from_points(points, sent, None, span_km=120, **fields)


def test_dispersion_of_the_wrong_sign_is_named():
    """The receiver locks all the same, as it takes the capture for a conjugate."""
    _, sent, field, _ = line(periods=2**14)
    with pytest.raises(ValueError, match="check the sign of the link's dispersion"):
        kerr.power_profile(field, LINK.replace(beta2_ps2_km=21.7), sent=sent)


def test_a_short_pattern_is_warned_of():
    _, sent, field, _ = line(periods=2**10)
    capture = lines.noisy(np.tile(field, (16, 1)), 30, np.random.default_rng(7), 2)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        kerr.power_profile(capture, LINK, sent=sent, period=sent.size)
    assert any("repeats every 2,048 symbols" in str(each.message) for each in caught)


def test_a_tiny_pattern_is_refused():
    sent = np.random.default_rng(7).integers(16, size=16)
    points = lines.noisy(LINK.points[np.tile(sent, 2000)], 30, np.random.default_rng(7))
    with pytest.raises(ValueError, match="repeat too soon"):
        from_points(points.reshape(-1, 2), sent, period=16)


def test_neighbours_and_pmd_on_the_coupled_channel(tmp_path):
    link = lines.nyquist_link(spans=2, interferers=4, spacing_hz=75e9, power_dbm=4)
    link.replace(linewidth_hz=1e5, pmd_ps_sqrt_km=0.1).save(tmp_path / "link.toml")
    succeeds("record", "wdm", "--link", "link.toml", "--symbols", "200000", cwd=tmp_path)
    found = kerr.power_profile(tmp_path / "wdm.sigmf-meta")
    assert (rms_db(found, lines.pieces_of(link)) < 0.25, found.losses) == (True, [])


def test_the_command(tmp_path):
    pieces, sent, field, _ = line(losses=(LOSS,))
    np.save(tmp_path / "scope.npy", lines.noisy(field, 30, np.random.default_rng(8), 2))
    np.save(tmp_path / "sent.npy", sent)
    LINK.save(tmp_path / "link.toml")
    command = "profile", "scope.npy", "--sent", "sent.npy", "--link", "link.toml", "--step-km", "10"
    assert " dB at 7" in succeeds(*command, cwd=tmp_path)
    table = np.genfromtxt(tmp_path / "scope-profile/profile.csv", delimiter=",", names=True)
    assert table["power_dbm"][::6] == pytest.approx(lines.true_dbm(pieces, 12)[::6], abs=0.2)
    assert table["loss_db"] == pytest.approx(2 * np.eye(12)[7], abs=0.5)
    stored = np.genfromtxt(ROOT / "tests/stored/v4/profile.csv", delimiter=",", names=True)
    assert table.dtype.names[: len(stored.dtype.names)] == stored.dtype.names
    for name in ("km", "link_dbm", "format_version"):
        assert table[name] == pytest.approx(stored[name], abs=1e-3)
    assert (tmp_path / "scope-profile/profile.png").stat().st_size > 10_000
    assert "--overwrite" in refusal(*command, cwd=tmp_path)
