# SPDX-License-Identifier: GPL-3.0-or-later
"""The fibre and the stock FFT blocks share one planner. Each case needs a process of its own."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import ctypes, hashlib, os, numpy as np
from gnuradio import fft, kerr
from gr_kerr._design import frames, wdm
from gr_kerr._model.link import line_of, signal_of
LINK = kerr.Link(sps=32, interferers=0, beta2_ps2_km=-2)
FRAME = frames.dispersion_frame(line_of(LINK).dispersion, LINK.sample_rate).length

def stock():
    for forward in (True, False):
        fft.fft_vcc(FRAME, forward, [])

def other_library():
    # It plans our very transform, by timing.
    fftw, length = ctypes.CDLL("libfftw3f.so.3"), FRAME
    fftw.fftwf_malloc.restype = ctypes.c_void_p
    buffers = [ctypes.c_void_p(fftw.fftwf_malloc(8 * length)) for _ in range(2)]
    for sign in (-1, 1):
        fftw.fftwf_plan_dft_1d(length, *buffers, sign, 1)  # FFTW_MEASURE | FFTW_DESTROY_INPUT

def ours():
    kerr.fiber(LINK)
    stream = wdm.dispersion_filter(line_of(LINK).dispersion, signal_of(LINK)).open()
    (output,) = stream.push([np.exp(1j * np.arange(5000) ** 2).astype(np.complex64)])
    assert len(output) > 1000
    print(hashlib.sha256(output).hexdigest())
"""


def run(home, script):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("XDG_")}
    (home / ".cache").mkdir(exist_ok=True)
    result = subprocess.run(
        [sys.executable, "-c", PRELUDE + script],
        env={**environment, "HOME": str(home)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    assert "wisdom" not in result.stdout + result.stderr
    return result.stdout.split()


def wisdom_in(home):
    (file,) = home.rglob("*fftw_wisdom")
    return {line.strip() for line in file.read_text().splitlines()}


@pytest.fixture(scope="module")
def wise_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    run(home, "stock(); fft.fft_vcc(96, True, [])")
    return home


def test_the_users_wisdom_survives_a_fibre_made_first(wise_home):
    before = wisdom_in(wise_home)
    run(wise_home, "ours(); stock()")
    assert wisdom_in(wise_home) == before


def test_results_do_not_depend_on_wisdom(wise_home):
    digests = run(wise_home, "stock(); ours(); other_library(); ours()")
    assert digests == run(wise_home, "ours()") * 2


def test_a_stock_blocks_thread_count_is_not_inherited(wise_home):
    count = "print(len(os.listdir('/proc/self/task')))"
    before, _, after = run(
        wise_home, f"fft.fft_vcc(8, True, [], False, 4); {count}; ours(); {count}"
    )
    assert before == after
