# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import gc
import os
import subprocess
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill the cores

from gr_kerr import _native

_QUICK = (
    "blocks/test_arrays.py",
    "blocks/test_probe.py",
    "blocks/test_snr_probe.py",
    "captures/test_sample_files.py",
    "coherent/test_coherent.py",
    "design/test_manakov.py",
    "design/test_pulses.py",
    "files/test_constellation_files.py",
    "flowgraphs/test_blocks.py",
    "flowgraphs/test_grc_blocks.py",
    "kernels/test_kernels.py",
    "model/test_link.py",
    "optics/test_closed_forms.py",
    "package/test_layers.py",
    "recordings/test_stored.py",
    "recordings/test_stored_recordings.py",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="a part, on the best SIMD target")


def _keep_freed_memory():
    """glibc would hand each large array back to the kernel, and fault the next one in page by page.
    It holds for this process alone, so a command whose memory is measured runs as a user's does."""
    trim_threshold, mmap_threshold = -1, -3  # from malloc.h
    libc = ctypes.CDLL(None)
    libc.mallopt(mmap_threshold, 2**25)  # the most that it takes
    libc.mallopt(trim_threshold, 2**28)


def pytest_configure(config):
    _keep_freed_memory()
    if config.getoption("quick"):  # by path, so that a file that has moved is an error
        config.args[:] = [str(Path(__file__).parent / name) for name in _QUICK]


def pytest_collection_modifyitems(config, items):
    def is_quick(item):
        target = item.callspec.params.get("simd") if hasattr(item, "callspec") else None
        return target in (None, _native.simd_targets()[0])

    if config.getoption("quick"):
        items[:] = filter(is_quick, items)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests last, so no collection need walk them


@pytest.fixture(params=_native.simd_targets())
def simd(request):
    """Runs a test on every SIMD target that this CPU has."""
    _native.use_simd_target(request.param)
    assert _native.simd_target() == request.param
    yield
    _native.use_simd_target("")


@pytest.fixture(scope="session")
def display():
    """The DISPLAY of a virtual screen."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield ":" + server.stdout.readline().decode().strip()
        server.terminate()


@pytest.fixture(scope="session")
def platform():
    """GNU Radio Companion's library of blocks."""
    from canvas import make_platform

    return make_platform()
