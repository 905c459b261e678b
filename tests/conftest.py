# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import gc
import os
import subprocess
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill the cores

import sanitizer_builds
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
    # Late, so that they are built by then; but not last, or one worker would end alone.
    late = [item for item in items if _is_sanitized(item)]
    items[:] = [item for item in items if not _is_sanitized(item)]
    place = len(items) * 9 // 10
    items[place:place] = late


def _is_sanitized(item):
    return item.path.name == "test_sanitizers.py"


@pytest.fixture(scope="session", autouse=True)
def _early_builds(request, tmp_path_factory):
    """A failure here is left for their tests, which build again, to show."""
    is_first_worker = os.environ.get("PYTEST_XDIST_WORKER") == "gw0"
    builds = []
    for item in filter(_is_sanitized, request.session.items if is_first_worker else ()):
        sanitizers = item.callspec.params["sanitizers"]
        folder = sanitizer_builds.folder_of(sanitizers, tmp_path_factory)
        command = ["nice", "-n", "19", *sanitizer_builds.command(sanitizers, folder, jobs=1)]
        builds.append(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT)
        )
    yield
    for build in builds:
        build.poll()  # one that an early end has left finishes by itself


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
