# SPDX-License-Identifier: GPL-3.0-or-later
"""Names are imported at their first use, and nothing else may tell."""

import ast
import importlib
import subprocess
import sys

import gr_kerr
import pytest
from helpers import ROOT

FORK_DURING_AN_IMPORT = """
import os, signal, sys, threading
import gr_kerr

class Watch:
    def find_spec(self, name, *_):
        if name == "gr_kerr._model.link_fields":
            started.set()

started = threading.Event()
sys.meta_path.insert(0, Watch())
threading.Thread(target=lambda: gr_kerr.sweep).start()
started.wait()
if not (child := os.fork()):
    signal.alarm(60)
    os._exit(0 if callable(gr_kerr.sweep) else 1)
assert os.waitpid(child, 0)[1] == 0
"""
RECEIVING = """
import sys
from gnuradio import blocks, gr, kerr

link = kerr.Link.preset("long-haul", spans=1, interferers=0, sps=2, osnr_db=25)
top, receiver, sink = gr.top_block(), kerr.coherent_receiver(link), blocks.vector_sink_b()
chain = kerr.modulator(link), kerr.split_step_channel(link), receiver
top.connect(kerr.symbol_source(link), blocks.head(1, 50_000), *chain, sink)
before = set(sys.modules)
top.run()
assert len(set(sink.data())) > 1
late = {name for name in set(sys.modules) - before if name.startswith(("gr_kerr", "scipy"))}
assert not late, late
"""


def python(script):
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_a_type_checker_sees_the_names_that_a_program_gets():
    tree = ast.parse((ROOT / "python/gr_kerr/__init__.py").read_text())
    typed = next(node for node in tree.body if isinstance(node, ast.If))
    homes = {alias.name: node.module for node in typed.body for alias in node.names}
    assert {*homes, "__version__"} == set(gr_kerr.__all__)
    for name, module in homes.items():
        home = importlib.import_module(f"gr_kerr.{module or name}")
        assert getattr(gr_kerr, name) is (getattr(home, name) if module else home)


@pytest.mark.parametrize("package", ["gr_kerr", "gnuradio.kerr"])
def test_dir_and_a_star_give_every_name_before_its_first_use(package):
    python(
        f"import {package} as kerr; assert set(kerr.__all__) <= set(dir(kerr))\n"
        f"from {package} import *; assert set(kerr.__all__) <= set(globals())"
    )


def test_any_name_may_be_the_first():
    python(
        "import os, gr_kerr, numpy, scipy.special, scipy.ndimage, scipy.fft\n"
        "for name in {home: name for name, home in gr_kerr._HOMES.items()}.values():\n"
        "    if not (child := os.fork()): getattr(gr_kerr, name); os._exit(0)\n"
        "    assert os.waitpid(child, 0)[1] == 0"
    )


@pytest.mark.parametrize(
    ("missing", "use"), [("scipy", "pass"), ("scipy.special", "gr_kerr.sweep")]
)
def test_a_missing_package_is_explained_early_or_late(missing, use):
    said = python(
        f"import sys; sys.modules[{missing!r}] = None\n"
        f"try: import gr_kerr; {use}\nexcept ImportError as failure: print(failure)"
    )
    assert said.startswith("gr-kerr needs scipy: ")


def test_a_child_forked_during_another_threads_import_can_import():
    python(FORK_DURING_AN_IMPORT)


def test_a_schedulers_thread_has_nothing_left_to_import():
    python(RECEIVING)
