# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way of installing with GNU Radio, typed from docs/install.md, and used from elsewhere."""

import math
import shutil
import subprocess
import sys

import manual
import pytest
from helpers import ROOT, SIGMAS

PYTHON = "/usr/bin/python3"
NEEDS_ROOT = "a trial installation into the system needs root, and mount namespaces"


@pytest.fixture
def private_system(shell, tmp_path):
    """Installs on a throw-away overlay and checks the result. None where that is not allowed."""
    scratch = tmp_path / "overlay"
    scratch.mkdir()
    script = ROOT / "tests/install/in_private_system.sh"
    command = ["unshare", "--mount", "bash", script, scratch, ROOT]
    if subprocess.run([*command, "true", "true"], capture_output=True).returncode:
        return None
    return lambda install: shell(*command, install, f"bash check.sh {PYTHON} gr_kerr")


@pytest.fixture
def prefix(shell, build, tmp_path):
    """Installed under one name and then moved, so nothing can rely on where it was."""
    shell("cmake", "--install", build, "--prefix", tmp_path / "first")
    return (tmp_path / "first").rename(tmp_path / "moved prefix")


def packages_in(prefix):
    return next(prefix.glob("lib/python3*/dist-packages"))


def test_another_prefix(shell, prefix):
    advice = shell(prefix / "bin/gr_kerr", "doctor", status=1)
    paths = {
        "PYTHONPATH": packages_in(prefix),
        "GRC_BLOCKS_PATH": prefix / "share/gnuradio/grc/blocks",
    }
    for name, path in paths.items():
        assert f"export {name}='{path}'" in advice
    shell("bash", "check.sh", PYTHON, prefix / "bin/gr_kerr", **paths)
    assert str(ROOT) not in shell("ldd", next(prefix.rglob("_native*.so")))


def test_the_dependencies_exist(shell, typed):
    script = typed(manual.marked("install dependencies"), apt="--simulate")
    assert "gnuradio-dev" in shell("bash", "-c", script)


def test_the_default_prefix(private_system, typed):
    if not private_system:
        pytest.skip(NEEDS_ROOT)
    assert " in /usr/local/lib" in private_system(typed(manual.marked("install cmake")))


def test_the_debian_package(shell, private_system, typed, tmp_path):
    commands = manual.marked("install deb")
    if private_system:
        assert " in /usr/lib/python3/dist-packages" in private_system(typed(commands))
    else:
        shell("bash", "-c", typed(commands, apt="--simulate"))
    (deb,) = tmp_path.glob("hidden/build/*.deb")
    depends = shell("dpkg-deb", "--field", deb, "Depends")
    for package in ("libgnuradio-runtime", "libhwy", "libfftw3", "python3-scipy", "python3 (<<"):
        assert package in depends
    contents = shell("dpkg-deb", "-c", deb)
    assert "./usr/lib/python3/dist-packages/gnuradio/kerr/__init__.py" in contents
    assert "/gr_kerr/__pycache__/__init__.cpython-" in contents  # so removal takes it too
    assert "/libgnuradio-kerr.so.0.2 " in contents  # what programs are linked to
    if not private_system:
        pytest.skip(f"the package is right, but {NEEDS_ROOT}")


def test_pip(shell, typed, display, tmp_path):
    venv = tmp_path / "kerr"
    window = {"DISPLAY": display, "GRC_PREFS_PATH": tmp_path / "grc.conf", **manual.scaled_down({})}
    script = typed(manual.marked("install pip"))
    assert "Traceback" not in shell("bash", "-c", script, CMAKE_BUILD_PARALLEL_LEVEL=2, **window)
    shell(venv / "bin/python", "-c", "import sigmf")
    assert shell(venv / "bin/python", "-c", "import numpy; print(numpy.__file__)").startswith(
        "/usr/"
    )
    blocks = venv / "share/gnuradio/grc/blocks"
    shell("bash", "check.sh", venv / "bin/python", venv / "bin/gr_kerr", GRC_BLOCKS_PATH=blocks)


def test_a_cpp_program(shell, prefix, tmp_path):
    source = shutil.copytree(ROOT / "tests/install/consumer", tmp_path / "source")
    (source / "manual.cmake").write_text(manual.marked("install c++"))
    shell("cmake", "-S", source, "-B", "consumer", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell("cmake", "--build", "consumer")
    expected = math.erfc(math.sqrt(2)) / 2
    assert abs(float(shell("consumer/app")) - expected) < SIGMAS * math.sqrt(expected / 1e6)


def test_a_failed_import_explains_itself(shell, prefix):
    package = packages_in(prefix) / "gr_kerr"
    for module in packages_in(prefix).rglob("*.so"):
        module.write_bytes(module.read_bytes().replace(b"11_internals_v", b"11_internals_w"))
    assert "ABI mismatch" in shell(prefix / "bin/gr_kerr", "doctor", status=1)

    assert "does not see GNU Radio" in shell(PYTHON, "-S", prefix / "bin/gr_kerr", status=1)

    (module,) = package.glob("_native*.so")
    module.rename(package / "_native.cpython-399.so")
    record = package / "_build.py"
    record.write_text(record.read_text().replace('"{}.{}"'.format(*sys.version_info), '"3.99"'))
    assert "was built for Python 3.99" in shell(prefix / "bin/gr_kerr", status=1)
