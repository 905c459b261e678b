# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C during imports. The process signals itself as it comes to a chosen module."""

import os
import subprocess
import sys

import pytest
from helpers import gr_kerr_command

HOOK = """
import os, signal, sys

class Hook:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                {reaction}

signal.signal(signal.SIGINT, signal.{handler})
sys.meta_path.insert(0, Hook())
"""
DISGUISE = "raise ImportError('initialization failed') from None"  # as an extension module does
PIPS_LAUNCHER = "import sys\nfrom gr_kerr._cli import main\nsys.exit(main())\n"


@pytest.fixture
def interrupted(tmp_path):
    def run(command, module, reaction="raise", handler="default_int_handler"):
        hook = HOOK.format(module=module, reaction=reaction, handler=handler)
        (tmp_path / "sitecustomize.py").write_text(hook)
        path = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}"}
        return subprocess.run(command, env=os.environ | path, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("module", ["gr_kerr._build", "gr_kerr._native", "numpy"])
def test_every_launcher_says_only_that_it_was_interrupted(interrupted, tmp_path, module):
    (tmp_path / "gr_kerr").write_text(PIPS_LAUNCHER)
    for launcher in gr_kerr_command()[1:], ["-m", "gr_kerr"], ["-mgr_kerr"], [tmp_path / "gr_kerr"]:
        result = interrupted([sys.executable, *launcher, "sweep", "-h"], module, DISGUISE)
        assert (result.returncode, result.stderr) == (130, "gr_kerr: interrupted\n")


@pytest.mark.parametrize("module", ["gr_kerr", "click", "gnuradio.kerr._ser_probe"])
def test_before_the_package_and_after_it(interrupted, module):
    result = interrupted(
        gr_kerr_command("doctor"), module, "raise" if module == "gr_kerr" else DISGUISE
    )
    assert (result.returncode, result.stderr.strip()) == (130, "gr_kerr: interrupted")


@pytest.mark.parametrize("reaction", [DISGUISE, "pass"])
@pytest.mark.parametrize("module", ["numpy", "scipy.special"])  # at the import, and at a first use
def test_a_program_gets_its_keyboard_interrupt(interrupted, module, reaction):
    script = "try: import gr_kerr; gr_kerr.sweep\nexcept KeyboardInterrupt: print('caught')"
    assert interrupted([sys.executable, "-c", script], module, reaction).stdout == "caught\n"


@pytest.mark.parametrize("reaction", ["raise", DISGUISE])
@pytest.mark.parametrize("module", ["mako", "gnuradio.kerr", "gnuradio.eng_arg"])
def test_while_a_demo_is_compiled_and_built(interrupted, module, reaction):
    result = interrupted(gr_kerr_command("demo", "minimal"), module, reaction)
    assert (result.returncode, result.stderr.strip()) == (130, "gr_kerr: interrupted")


def test_an_ignored_signal_stays_ignored(interrupted):
    assert interrupted(gr_kerr_command("--version"), "numpy", handler="SIG_IGN").returncode == 0


def test_an_import_leaves_the_handler_as_it_was(interrupted):
    script = "import signal, gr_kerr; assert signal.getsignal(2) is signal.default_int_handler"
    assert interrupted([sys.executable, "-c", script], None).returncode == 0
