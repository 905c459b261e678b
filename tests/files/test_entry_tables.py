# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of elements, of channels, and of a transceiver's ends."""

import json

import gr_kerr as kerr
import pytest
from gr_kerr._files.entry_table import read_table
from helpers import succeeds

ROUTE = [
    {"element": "fiber", "name": "Göteborg, west", "span_km": 80.5},
    {"element": "amplifier"},
    {"name": "plain", "span_km": 60},
    {"element": "amplifier", "gain_db": (1.5, 2.0)},
]


def table(tmp_path, text, name="table.csv"):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        'element,name,span_km,gain_db\nfiber,"Göteborg, west",80.5\namplifier\n,plain,60\n'
        'amplifier,,,"[1.5, 2]"\n',
        "Our line\nElement;Name;Span km;Gain dB;Note\nFiber;Göteborg, west;80,5;;old\nAmplifier\n"
        ";plain;60\namplifier;;;[1,5 2]\n",
    ],
)
def test_a_route_of_elements(tmp_path, text):
    assert read_table(table(tmp_path, text), "route") == ROUTE


def test_in_a_table_of_spans_alone_the_name_is_still_a_remark(tmp_path):
    path = table(tmp_path, "name,name,span_km\nA,B,80\n")
    assert read_table(path, "route") == [{"span_km": 80}]


def test_a_channels_constellation_is_found_beside_its_table(tmp_path):
    table(tmp_path, "re,im\n1,0\n-1,0\n0,2\n", "three.csv")
    path = table(tmp_path, "channel,offset_hz,constellation\n0,-5e10,QPSK\n1,0\n2,6e10,three.csv\n")
    assert read_table(path, "channels") == [
        {"offset_hz": -5e10, "constellation": "qpsk"},
        {"offset_hz": 0},
        {"offset_hz": 6e10, "constellation": (1, -1, 2j)},
    ]


@pytest.mark.parametrize(
    ("field", "text", "message"),
    [
        ("route", "span_km,gain_db\n80,3\n", "line 2: 'gain_db' .* needs the element amplifier"),
        ("route", "element,span_km\nedfa,\n", "line 2: element: 'edfa' is not one of"),
        ("route", "element,span_km\namplifier,80\n", "line 2: 'span_km' is not one of"),
        ("route", "element,loss_db\nattenuator\n", "line 2: loss_db: must be given"),
        ("route", "element,loss_db\nattenuator,[1 x]\n", "line 2: loss_db: .* list of numbers"),
        ("route", "element,span_km\nfiber,[1 2]\n", "line 2: span_km: must be a number"),
        ("route", "element,name\n,A\n", "line 2: has no number"),
        ("channels", "symbol_rate\n32e9\n", "line 2: offset_hz: must be given"),
        ("channels", "offset_hz,power_dbm\n0,1\n", "line 1: the column 'power_dbm'"),
        ("channels", "offset_hz,constellation\n0,p.csv\n", "line 2: constellation: p.csv has pri"),
        ("channels", "offset_hz,constellation\n0,q.csv\n", "line 2: constellation: .*No such file"),
        ("transmitter", "bits\n6\n", "has no header; its first line must name the column element"),
        ("front_end", "element,bits\nconverter,6.5\n", "line 2: bits: must be a whole number"),
    ],
)
def test_a_bad_table_names_its_line(tmp_path, field, text, message):
    table(tmp_path, "re,im,prior\n1,0,3\n-1,0,2\n", "p.csv")
    with pytest.raises(ValueError, match=f"table.csv: {message}"):
        read_table(table(tmp_path, text), field)


def test_each_list_has_a_flag(tmp_path):
    texts = {
        "route": "element,span_km\nfiber,40\namplifier\n",
        "channels": "offset_hz\n-25e9\n25e9\n",
        "transmitter": "element,name,bits\nconverter,dac,6\n",
        "front-end": "element,bandwidth_hz\nlowpass,20e9\n",
    }
    flags = [x for name, text in texts.items() for x in (f"--{name}", table(tmp_path, text, name))]
    succeeds("record", tmp_path / "r", "--preset", "long-haul", "--symbols", 200, *flags)
    stored = json.loads((tmp_path / "r.sigmf-meta").read_text())["global"]["kerr:link"]
    assert kerr.Link(**stored) == kerr.Link.preset(
        "long-haul",
        route=[{"element": "fiber", "span_km": 40}, {"element": "amplifier"}],
        channels=[{"offset_hz": -25e9}, {"offset_hz": 25e9}],
        transmitter=[{"element": "converter", "name": "dac", "bits": 6}],
        front_end=[{"element": "lowpass", "bandwidth_hz": 20e9}],
    )
