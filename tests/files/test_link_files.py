# SPDX-License-Identifier: GPL-3.0-or-later
"""A link in a TOML file: `Link.save`, `Link.load` and --link."""

import json
import re
import warnings
from pathlib import Path

import gr_kerr as kerr
import numpy as np
import pytest
from gr_kerr._files.entry_paths import rebased
from gr_kerr._files.link_file import LinkFile
from helpers import ROOT, refusal, succeeds

NAMES = ['a "b"', "Göteborg → 東京", "it's # no [comment]", "back\\slash\ttab\nline\x7f", "😀 = 1"]
SMALL = kerr.Link.preset("long-haul", spans=1, interferers=1, sps=2, power_dbm=1.5)


def random_link(rng):
    def number(least, most):
        value = rng.uniform(least, most)
        return rng.choice([value, float(f"{value:.3g}")])

    def some(**values):
        return {key: value for key, value in values.items() if rng.random() < 0.5}

    def points():
        return rng.normal(size=8) + 1j * rng.normal(size=8) * rng.integers(2)

    def name():
        return str(rng.choice(NAMES))

    def per_channel(least, most):
        return rng.uniform(least, most, count) if rng.random() < 0.5 else number(least, most)

    def entry():
        fiber = some(span_km=number(1, 60), dispersion_ps_nm_km=number(-20, 20))
        return some(name=name()) | rng.choice(
            [
                fiber,
                {"element": "fiber", **fiber, **some(raman_gain_db=number(1, 9))},
                {"element": "amplifier", **some(gain_db=per_channel(0, 9), tilt_db=number(-1, 1))},
                {"element": "attenuator", "loss_db": per_channel(0, 3)},
                {"element": "filter", "bandwidth_hz": number(40e9, 90e9)},
                {"element": "noise", "osnr_db": per_channel(20, 40)},
            ]
        )

    def channel(k):
        keys = some(symbol_rate=number(20e9, 40e9), rolloff=number(0.1, 0.3))
        keys |= some(power_offset_db=number(-3, 3), constellation=points())
        return {"offset_hz": k * 75e9 + number(-1e9, 1e9), **keys}

    count = int(rng.integers(1, 20))
    end = [{"element": "converter", "name": name(), "bits": 5}, {"element": "iq_imbalance"}]
    fields = some(
        power_dbm=number(-5, 5),
        symbol_rate=number(10e9, 40e9),
        span_km=number(10, 80),
        spans=rng.integers(5),
        beta2_ps2_km=number(-22, 22),
        slope_ps_nm2_km=rng.choice([0, 0.058]),
        linewidth_hz=number(0, 1e-5),
        own_channel=rng.integers(count),
        interferer_power_dbm=0,
        interferer_constellation=points(),
        route=[entry() for _ in range(rng.integers(1, 4))],
        channels=[channel(k) for k in rng.permutation(count)],
        transmitter=end,
        front_end=end[::-1],
    )
    fields |= rng.choice([{}, {"priors": rng.random(8)}, {"entropy_bits": 2.99}])
    pulse = "rrc" if "channels" in fields else [rng.random(40), "gaussian", "rrc"][rng.integers(3)]
    return kerr.Link(**fields, constellation=points(), pulse=pulse, sps=8, interferers=count - 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_link_comes_back_equal(tmp_path):
    rng, path = np.random.default_rng(27), tmp_path / "link.toml"
    for link in [kerr.Link(), kerr.Link.preset("c-band"), *(random_link(rng) for _ in range(100))]:
        link.save(path)
        assert kerr.Link.load(path) == link
        lines = path.read_text().split("\n")
        for key_path, number in LinkFile.read(path).lines.items():
            if isinstance(key := key_path[-1], str):
                assert lines[number - 1].startswith((f"{key} = ", f"[[{key}]]"))


def test_a_saved_link_loads_without_a_warning(tmp_path):
    link = SMALL.replace(route=[{}] * 3, channels=[{"offset_hz": k * 5e10} for k in range(4)])
    link.save(tmp_path / "link.toml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        kerr.Link.load(tmp_path / "link.toml")


def test_the_stored_sample_keeps_its_meaning():
    assert kerr.Link.load(ROOT / "tests/stored/v4/link.toml") == kerr.Link.preset(
        "long-haul",
        constellation=[1, -1, 1j, -0.5j],
        priors=[3, 3, 2, 1],
        route=[
            {"span_km": 60},
            {"element": "fiber", "name": "Borås → Göteborg", "dispersion_ps_nm_km": 4},
            {"element": "amplifier", "gain_db": [16, 16.5]},
        ],
        channels=[{"offset_hz": -25e9}, {"offset_hz": 37.5e9, "constellation": "qpsk"}],
        transmitter=[{"element": "converter", "name": "dac", "bits": 6}],
        front_end=[{"element": "lowpass", "bandwidth_hz": 20e9}],
    )


def written(folder, text, name="link.toml"):
    (path := folder / name).write_text(text, encoding="utf-8")
    return path


def test_a_hand_written_file_with_files_beside_it(tmp_path):
    written(tmp_path, "re,im,prior\n1,0,3\n-1,0,2\n", "two.csv")
    written(tmp_path, "span_km\n70\n90\n", "route.csv")
    text = """
        constellation = "two.csv"
        'dispersion_ps_nm_km' = 17  # D
        route = 'route.csv'
        channels = [{offset_hz = 0}, {offset_hz = 5e10, constellation = ["1+1i", -1, [0, 2]]}]
    """
    assert kerr.Link.load(written(tmp_path, text)) == kerr.Link(
        constellation=[1, -1],
        priors=[3, 2],
        dispersion_ps_nm_km=17,
        route=[{"span_km": 70}, {"span_km": 90}],
        channels=[{"offset_hz": 0}, {"offset_hz": 5e10, "constellation": [1 + 1j, -1, 2j]}],
    )


def test_a_function_is_named_from_the_files_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    entry = {"element": "code/mine.py:clip"}
    stored = rebased(entry, Path(), Path("links"))
    assert stored == {"element": "../code/mine.py:clip"}
    (tmp_path / "links").mkdir()
    path = written(tmp_path / "links", f"[[transmitter]]\nelement = '{stored['element']}'")
    assert LinkFile.read(path).fields == {"transmitter": [entry]}


FIBER = '[[route]]\nelement = "fiber"\nname = """a\n[[route]]"""\n'  # four lines


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "states nothing"),
        ("sps = 2\npulse = rrc", "line 2: pulse: is not valid TOML: .*needs quotes"),
        ("\nloss_db_km = 0,2\n", "line 2: loss_db_km: is not valid TOML: .*as 0.5"),
        ("span_km = 80 km\n", "line 1: span_km: is not valid TOML: .*no unit"),
        ("sps = 2\nsps = 3\n", "line 2: sps: .*given twice"),
        ("priors = [1,\n2", "line 2: is not valid TOML"),
        ("sps = " + "[" * 5000, "is nested too deeply"),
        ("sps = 2020-01-01 10:00:00", "line 1: sps: a date"),
        ("format_version = 2\nnew = 1", "line 1: format_version: is 2, .*upgrade"),
        ("\npolarisations = 2", "line 2: polarisations: .*did you mean polarizations"),
        ("[route]\nspan_km = 3", r"line 1: route: .*\[\[route\]\]"),
        (FIBER + "spn_km = 3", "line 5: spn_km: is not a key of the element fiber; .*span_km"),
        (FIBER + "sps = 3", "line 5: sps: .*above the first table"),
        (FIBER + FIBER + "span_km = -1", "line 9: route: element 2: span_km: must be a number"),
        (FIBER + "[[route]]\nelement = 'edfa'", "line 6: route: element 2: element: 'edfa'"),
        (FIBER + "[[route]]\nelement = []", "line 6: route: element 2: element: "),
        (FIBER + "[[route]]\nelement = 'pdl'", "line 5: route: element 2: pdl_db: must be given"),
        ("route = [\n{},\n{element='pdl', pdl_db=1}]", "line 3: .*pdl_db: needs polarizations"),
        ("route = [{},\n3]", "line 2: route: span 2: must be a mapping"),
        ("channels = [{offset_hz=0},\n{offset_hz=0}]", "line 2: channels: channel 1: offset_hz"),
        ("[[front_end]]\nelement='converter'\nbits=0", "line 3: front_end: element 1: bits"),
        ("sps = 4\npmd_ps_sqrt_km = 0.1", "line 2: pmd_ps_sqrt_km: needs polarizations"),
        ("sps = 4\nloss_db_km = 20", "line 2: span_km, loss_db_km: a span loses"),
        ("sps = '4'", "line 1: sps: must be a whole number"),
        ("\nconstellation = [[1, 2, 3]]", "line 2: constellation: .* is not a point"),
        ("\nroute = 'none.csv'", "line 2: route: .*none.csv: No such file"),
    ],
    ids=lambda value: value[:30],
)
def test_an_error_names_the_line_and_the_key(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"^{re.escape(str(tmp_path))}/link.toml: {message}"):
        kerr.Link.load(written(tmp_path, text))


def test_so_does_a_warning_and_only_once(tmp_path):
    with pytest.warns(UserWarning, match="wrong unit") as caught:
        kerr.Link.load(written(tmp_path, f"spacing_hz = 50\n{FIBER}gamma_per_w_km = 0.0013"))
    assert [re.findall(r"line \d+", str(each.message)) for each in caught] == [
        ["line 1"],
        ["line 6"],
    ]


def test_changes_displace_what_the_file_says_in_another_way(tmp_path):
    text = "dispersion_ps_nm_km = 17\nentropy_bits = 3\n[[route]]\nname = 'a'\nspan_km = 9"
    file = LinkFile.read(written(tmp_path, text))
    changes = {"beta2_ps2_km": -5, "priors": [1] * 16, "spans": 0}
    assert file.link(changes) == kerr.Link(**changes)
    assert file.link({"a.span_km": 7}).route == ({"name": "a", "span_km": 7},)
    with pytest.warns(UserWarning, match="^span_km: is ignored"):
        file.link({"span_km": 50})
    with pytest.raises(ValueError, match=r"^sps: must be"):
        file.link({"sps": 0})


def swept(folder, *flags):
    succeeds(
        "sweep",
        *flags,
        "--symbols",
        1024,
        "--training-symbols",
        1024,
        "--receivers",
        "edc",
        "--out",
        folder,
    )
    return kerr.SweepResults.load(folder)


def test_a_sweep_is_about_the_files_power_and_counts_what_flags_would(tmp_path):
    SMALL.save(path := tmp_path / "link.toml")
    results = swept(tmp_path / "a", "--link", path, "--span-km", 70)
    assert [row.power_dbm for row in results.rows] == [k + 1.5 for k in range(-4, 5)]
    link = SMALL.replace(span_km=70)
    direct = kerr.sweep(
        link, [1.5], receivers="edc", symbols=1024, training_symbols=1024, channel="coupled"
    )
    assert results.rows[4].snr_db == pytest.approx(direct.rows[0].snr_db, abs=1e-3)
    varied = swept(tmp_path / "b", "--link", path, "--vary", "spans=1,3")
    assert [row.power_dbm for row in varied.rows] == [1.5, 1.5]
    assert varied.rows[0].snr_db > varied.rows[1].snr_db + 3
    assert "give one of them" in refusal("sweep", "--link", path, "--preset", "c-band")


def test_record_and_decode(tmp_path):
    def link_of(*flags):
        succeeds("decode", *flags, "--out", tmp_path / "out", "--overwrite")
        return json.loads((tmp_path / "out/ser.json").read_text())["link"]

    link = SMALL.replace(constellation="qpsk", route=[{"span_km": 50}])
    link.save(path := tmp_path / "link.toml")
    succeeds("record", tmp_path / "r", "--link", path, "--symbols", 30_000, "--no-compensate")
    assert kerr.Link(**link_of(tmp_path / "r")) == link
    # The file is the whole link, so the metadata's route does not show through.
    (other := link.replace(route=None, spans=1, span_km=50)).save(path)
    found = link_of(tmp_path / "r", "--link", path, "--gamma-per-w-km", 1)
    assert kerr.Link(**found) == other.replace(gamma_per_w_km=1)

    # --auto finds what a file leaves out, and keeps what it states, even as the default.
    np.save(tmp_path / "x.npy", np.fromfile(tmp_path / "r.sigmf-data", "c8").reshape(-1, 2))
    partial = written(tmp_path, "symbol_rate = 32e9\nrolloff = 0.1\nspan_km = 50")
    flags = tmp_path / "x.npy", "--auto", "--link", partial, "--out", tmp_path / "auto"
    found = succeeds("decode", *flags).splitlines()[0]
    assert "--polarizations 2" in found
    assert "--constellation qpsk" in found
    assert float(found.split("--dispersion-ps-nm-km ")[1].split()[0]) == pytest.approx(17, abs=1)
    assert "--rolloff" not in found
    assert "--symbol-rate" not in found
    text = """
        channels = [{offset_hz = 0, symbol_rate = 32e9}]
        dispersion_ps_nm_km = 17
        route = [{span_km = 50}, {element = "attenuator", loss_db = [1]}]
        pulse = "rrc"
    """
    written(tmp_path, text)
    found = succeeds("decode", *flags, "--overwrite").splitlines()[0]
    assert not re.search("--span|--dispersion|--symbol-rate", found)


def test_scatter(tmp_path):
    kerr.Link(sps=16).save(path := tmp_path / "link.toml")
    succeeds("scatter", "--link", path, "--symbols", 100, "--power", 0, "--out", tmp_path / "s.svg")
    assert "line 1: sps" in refusal("scatter", "--link", written(tmp_path, "sps = 0"))


def test_stated_priors_stay_with_another_constellation_and_a_files_own_do_not(tmp_path):
    stated = LinkFile.read(written(tmp_path, "constellation = '4pam'\npriors = [4, 1, 1, 4]"))
    assert stated.link({"constellation": "qpsk"}).probabilities == pytest.approx(
        [0.4, 0.1, 0.1, 0.4]
    )
    with pytest.raises(ValueError, match="line 2: priors: has 4 entries"):
        stated.link({"constellation": "16qam"})
    written(tmp_path, "real,imag,prior\n1,0,3\n-1,0,1\n", "two.csv")
    named = LinkFile.read(written(tmp_path, "constellation = 'two.csv'"))
    assert named.link().probabilities == pytest.approx([0.75, 0.25])
    assert named.link({"constellation": "bpsk"}).priors is None


def test_a_change_that_the_plan_keeps_from_the_channel_under_test_warns(tmp_path):
    text = "channels = [{offset_hz = 0, constellation = 'qpsk'}, {offset_hz = 5e10}]"
    file = LinkFile.read(written(tmp_path, text))
    with pytest.warns(UserWarning, match="^constellation: is ignored by the channel under test"):
        file.link({"constellation": "64qam"})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(file.link({"constellation": "64qam", "own_channel": 1}).points) == 64


def test_the_first_varied_value_does_not_settle_the_link_for_the_others(tmp_path):
    routed = written(tmp_path, "route = [{span_km = 80}]", "routed.toml")
    assert "has a route" in refusal("sweep", "--link", routed, "--vary", "spans=0,1")
    path = written(tmp_path, "sps = 32\npower_dbm = -5")
    results = swept(tmp_path / "a", "--link", path, "--vary", "dispersion_ps_nm_km=0,17")
    assert {case.channel for case in results._plan.cases} == {"split-step"}
