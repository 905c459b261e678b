# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way of installing, used from outside the checkout."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, SIGMAS

PYTHON = "/usr/bin/python3"


@pytest.fixture
def build():
    return Path(os.environ["KERR_BUILD_DIR"])


@pytest.fixture
def shell(tmp_path):
    """Runs a command as a user who has never seen the checkout."""
    shutil.copy(ROOT / "tests/install/check.sh", tmp_path)
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH")}
    clean["PATH"] = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

    def run(*command, status=0, **environment):
        environment = {**clean, **{name: str(value) for name, value in environment.items()}}
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout + result.stderr

    return run


@pytest.fixture
def private_system(shell, tmp_path):
    scratch = tmp_path / "overlay"
    scratch.mkdir()
    command = [
        "unshare",
        "--mount",
        "bash",
        ROOT / "tests/install/in_private_system.sh",
        scratch,
        ROOT,
    ]
    if subprocess.run([*command, "true", "true"], capture_output=True).returncode:
        pytest.skip("a trial installation into the system needs root, and mount namespaces")
    return lambda install, check: shell(*command, install, check)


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


def test_the_default_prefix(private_system, build):
    assert "/usr/local/lib" in private_system(
        f"cmake --install '{build}'", f"bash check.sh {PYTHON} gr_kerr"
    )


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    config = Path(os.environ["KERR_BUILD_DIR"], "CPackConfig.cmake")
    subprocess.run(["cpack", "--config", config, "-B", folder], check=True)
    return next(folder.glob("*.deb"))


def test_the_debs_contents(shell, deb):
    depends = shell("dpkg-deb", "--field", deb, "Depends")
    for package in ("libgnuradio-runtime", "libhwy", "libfftw3", "python3-scipy", "python3 (<<"):
        assert package in depends
    assert "./usr/lib/python3/dist-packages/gnuradio/kerr/__init__.py" in shell(
        "dpkg-deb", "-c", deb
    )


def test_installing_the_deb(private_system, deb):
    assert "/usr/lib/python3/dist-packages" in private_system(
        f"dpkg --install '{deb}'", f"bash check.sh {PYTHON} gr_kerr"
    )


def test_pip(shell, tmp_path):
    clone, venv = tmp_path / "clone", tmp_path / "venv"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".git", "build*"))
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "copy"]):
        shell("git", "-C", clone, *command)
    shell(PYTHON, "-m", "venv", "--system-site-packages", venv)
    shell(venv / "bin/pip", "install", f"git+file://{clone}", CMAKE_BUILD_PARALLEL_LEVEL=2)
    shutil.rmtree(clone)
    assert shell(venv / "bin/python", "-c", "import numpy; print(numpy.__file__)").startswith(
        "/usr/"
    )
    blocks = venv / "share/gnuradio/grc/blocks"
    shell("bash", "check.sh", venv / "bin/python", venv / "bin/gr_kerr", GRC_BLOCKS_PATH=blocks)


def test_a_cpp_program(shell, prefix):
    shell(
        "cmake",
        "-S",
        ROOT / "tests/install/consumer",
        "-B",
        "consumer",
        "-G",
        "Ninja",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    shell("cmake", "--build", "consumer")
    expected = math.erfc(math.sqrt(2)) / 2
    assert abs(float(shell("consumer/consumer")) - expected) < SIGMAS * math.sqrt(expected / 1e6)


def test_a_failed_import_explains_itself(shell, prefix):
    package = packages_in(prefix) / "gnuradio/kerr"
    native = next(package.glob("_native*.so"))
    native.write_bytes(
        native.read_bytes().replace(b"pybind11_internals_v", b"pybind11_internals_w")
    )
    assert "ABI mismatch" in shell(prefix / "bin/gr_kerr", "doctor", status=1)

    assert "does not see GNU Radio" in shell(PYTHON, "-S", prefix / "bin/gr_kerr", status=1)

    record = package / "_build.py"
    record.write_text(record.read_text().replace('"{}.{}"'.format(*sys.version_info), '"3.99"'))
    assert "was built for Python 3.99" in shell(prefix / "bin/gr_kerr", status=1)
