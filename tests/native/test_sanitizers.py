# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess

import pytest
import sanitizer_builds


@pytest.mark.timeout(1200)  # it compiles every kernel, for every SIMD target
@pytest.mark.parametrize("sanitizers", sanitizer_builds.SANITIZERS)
def test_the_kernels_under(sanitizers, tmp_path_factory):
    folder = sanitizer_builds.folder_of(sanitizers, tmp_path_factory)
    subprocess.run(sanitizer_builds.command(sanitizers, folder, jobs=2), check=True)
    # GCC 12's sanitizers can fail to start where addresses are widely randomised.
    can_fix_addresses = subprocess.run(["setarch", "-R", "true"]).returncode == 0
    command = [*["setarch", "-R"] * can_fix_addresses, folder / "kernel_stress"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "survived\n", "")
