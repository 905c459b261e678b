# SPDX-License-Identifier: GPL-3.0-or-later
"""The sanitizers' builds. In a whole run they start early, in the time that other tests wait."""

import os

from helpers import ROOT

SANITIZERS = ["address,undefined", "thread"]


def folder_of(sanitizers, tmp_path_factory):
    """The same in all of a run's workers."""
    own = tmp_path_factory.getbasetemp()
    return (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / sanitizers.split(",")[0]


def command(sanitizers, folder, jobs):
    """It waits for another build of that folder, and then does what is left."""
    script = 'cmake -S "$0" -B "$1" -G Ninja -DSANITIZERS="$2" && cmake --build "$1" -j "$3"'
    arguments = [ROOT / "tests/native", folder, sanitizers, jobs]
    return [*map(str, ["flock", f"{folder}.lock", "sh", "-c", script, *arguments])]
