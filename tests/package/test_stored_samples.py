# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of released formats are what those releases wrote, so no rename may touch them."""

import hashlib

import pytest
from helpers import ROOT

DIGESTS = {"v1": "cfb65a6809cd6b57", "v2": "49f97d230b324005", "v3": "dc92555329e51e1c"}


@pytest.mark.parametrize("version", DIGESTS)
def test_they_have_not_changed(version):
    paths = sorted(
        path for path in (ROOT / "tests" / "stored" / version).rglob("*") if path.is_file()
    )
    assert (
        hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]
        == DIGESTS[version]
    )
