# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps what Numba caches of a user's receiver apart from what it caches when the file is imported.

Numba finds its cache by a function's file, and imports the module that is named there. A receiver's
module cannot have its file's name: Numba would mix up the code of two files, or of two versions,
that share one. So its functions get a file of their own too.
"""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path


def module_name(path: str, source: bytes) -> str:
    digest = hashlib.sha256(os.fsencode(path) + b"\0" + source).hexdigest()
    return f"_gr_kerr_receiver_{digest[:16]}"


def code_file(path: str, source: bytes) -> str:
    """The file to compile it as. A copy lies in __pycache__, where users clear Numba's cache."""
    if not re.search(rb"numba|jit\b", source):
        return path
    name = f"{module_name(path, source)}.py"
    with suppress(OSError):  # the folder may be read-only, or on another machine
        (folder := Path(path).parent / "__pycache__").mkdir(exist_ok=True)
        return _written(folder / name, source)
    atexit.register(shutil.rmtree, spare := tempfile.mkdtemp(), ignore_errors=True)
    return _written(Path(spare, name), source)


def _written(file: Path, source: bytes) -> str:
    """An equal one is left alone, since Numba may go by its date."""
    if not (file.exists() and file.read_bytes() == source):
        file.write_bytes(source)
    return str(file)
