# SPDX-License-Identifier: GPL-3.0-or-later
"""The rest of `doctor` is tested on real installations, in install/."""

import pytest
from gnuradio import gr
from gr_kerr._cli import doctor
from gr_kerr._install import blocks_folder


class Without:
    def __init__(self, version, version_parts=None, name=None, prefs=None):
        self.block_paths = [str(blocks_folder())]


class WithPrefix:
    def __init__(self, version, install_prefix, version_parts=None, name=None, prefs=None):
        self.block_paths = [str(blocks_folder())] * (install_prefix == gr.prefix())


@pytest.mark.parametrize("config", [Without, WithPrefix])
def test_it_asks_either_kind_of_grc_for_its_blocks(monkeypatch, config):
    monkeypatch.setattr("gnuradio.grc.core.Config.Config", config)
    monkeypatch.setattr(doctor, "_output", lambda *_: "")
    (finding,) = (each for each in doctor._visibility() if each.subject == "GRC blocks")
    assert not finding.fix
