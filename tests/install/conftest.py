# SPDX-License-Identifier: GPL-3.0-or-later
import os
import shutil
import subprocess
from pathlib import Path

import manual
import pytest
from helpers import ROOT


@pytest.fixture
def build():
    return Path(os.environ["KERR_BUILD_DIR"])


@pytest.fixture
def shell(tmp_path):
    """Runs a command as a user who has never seen the checkout."""
    shutil.copy(ROOT / "tests/install/check.sh", tmp_path)
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH")}
    clean["PATH"] = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
    # pip would compile all of SciPy and Matplotlib. Python compiles the few files that it imports.
    clean["PIP_COMPILE"] = "no"
    clean.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(*command, status=0, **environment):
        environment = {**clean, **{name: str(value) for name, value in environment.items()}}
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout + result.stderr

    return run


@pytest.fixture
def typed(tmp_path):
    """Makes a script of the manual's commands, which types them in a clone and then hides it."""
    copy, clone = tmp_path / "copy", tmp_path / "clone"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "build*"))
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in ["init"], ["add", "."], [*author, "commit", "-m", "copy"], ["clone", ".", clone]:
        subprocess.run(["git", "-C", copy, *command], check=True, capture_output=True)
    shutil.rmtree(copy)
    (objects := tmp_path / "objects").mkdir()
    launcher = ROOT / "tests/install/reuse_objects.py"

    def script(commands, apt="--yes"):
        return "\n".join(
            [
                f"export KERR_OBJECTS='{objects}' CMAKE_CXX_COMPILER_LAUNCHER='{launcher}'",
                f'sudo() {{ "$@"; }}; apt() {{ command apt {apt} --no-upgrade "$@"; }}',
                "cd clone",
                manual.strict(commands.replace("~/", f"{tmp_path}/")),
                "cd .. && mv clone hidden",
            ]
        )

    return script
