# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr and gnuradio.kerr are one copy of the code. The wheel's own tests are in install/."""

import pickle
import subprocess
import sys

import gr_kerr
import pytest
from gnuradio import kerr

CORE_FIRST = """
import sys
import gr_kerr

link = gr_kerr.Link(sps=16, interferers=0, power_dbm=-9)
source, *chain = gr_kerr.symbol_source(link), gr_kerr.modulator(link), gr_kerr.mfs_demod(link)
probe = gr_kerr.snr_probe(link, outputs="points")
assert not hasattr(probe, "_repr_html_")
chain[0].set_link(link.replace(power_dbm=-3))
sent = source.process(1000)
expected = chain[1].process(chain[0].process(sent))
gr_kerr.decode(chain[0].process(sent), link, sent=sent, receivers="mfs-md")
assert not [name for name in sys.modules if name.startswith(("gnuradio", "pmt", "PyQt"))]

from gnuradio import blocks, gr

top, head, sink = gr.top_block(), blocks.head(1, 1000), blocks.vector_sink_c()
chain[0].set_min_output_buffer(2**16)
top.connect(source, head, *chain, sink)
top.connect(head, probe, blocks.null_sink(gr.sizeof_gr_complex))
top.connect(chain[1], (probe, 1))
top.run()
assert sink.data() == expected.tolist()
assert probe.snr_db() > 100
"""


def test_every_name_of_the_core_is_the_same_object():
    assert set(kerr.__all__) - set(gr_kerr.__all__) == {"grc", "ser_probe"}
    assert all(getattr(kerr, name) is getattr(gr_kerr, name) for name in gr_kerr.__all__)


@pytest.mark.parametrize(
    "script",
    [
        "from gnuradio.kerr.optics import fiber",
        "import gnuradio.kerr.optics; fiber = gnuradio.kerr.optics.fiber",
        "from gnuradio.kerr import optics; fiber = optics.fiber",
    ],
)
def test_a_submodule_is_one_module_however_it_is_first_named(script):
    check = "import gr_kerr; assert fiber is gr_kerr.optics.fiber is not gr_kerr.fiber"
    subprocess.run([sys.executable, "-c", f"{script}; {check}"], check=True)


def test_blocks_made_before_gnu_radio_is_loaded_join_a_flowgraph():
    subprocess.run([sys.executable, "-c", CORE_FIRST], check=True)


def test_the_core_says_where_the_rest_is():
    with pytest.raises(ImportError, match=r"import it from gnuradio\.kerr"):
        from gr_kerr import ser_probe  # noqa: F401
    assert not hasattr(gr_kerr, "no_such_block")


def test_aliases_follow_the_order_of_making():
    first, second = kerr.modulator(kerr.Link()), kerr.modulator(kerr.Link())
    assert second.unique_id() > first.unique_id()


def test_a_pickle_with_the_earlier_module_names_opens():
    link = kerr.Link(power_dbm=3, route=[{"span_km": 60}])
    earlier = pickle.dumps(link, protocol=0).replace(b"cgr_kerr.", b"cgnuradio.kerr.")
    assert b"gnuradio.kerr._model.link" in earlier
    script = "import pickle, sys; print(repr(pickle.load(sys.stdin.buffer)))"
    opened = subprocess.check_output([sys.executable, "-c", script], input=earlier)
    assert opened.decode().strip() == repr(link)
