# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the manual's code blocks, and runs them. docs/developing.md describes the markers."""

import contextlib
import ctypes
import fcntl
import os
import re
import shlex
import shutil
import signal
import socket
import struct
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CAPTURE = ROOT.parent / "shared" / "capture"
SCALED_DOWN = ROOT / "tests" / "support" / "scaled_down"
GRC_CACHE = ".cache/grc_gnuradio"
PAGE_TIMEOUT_S = 500

RUNNABLE, DATA = ("sh", "python"), ("", "text", "csv", "json")
NEVER_RUN = ("radio", "benchmark")
RUN_ELSEWHERE = {"install": "install/test_*.py", "cluster": "support/dask_cluster.py"}

_PARTS = re.compile(
    r"(?:^ *<!-- test: (?P<marker>[^\n]*?) -->\n+)?"
    r"^ *(?P<fence>```+|~~~+) *(?P<language>[^\n]*)\n(?P<code>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)
_COMMAND = r"(?:\$ |>>> |gr_kerr |\./run |sudo |from \S+ import |import |.*\bkerr\.\w+\()"

# The suite cannot run itself, so there `./run test` only collects.
_RUN = f"""#!/bin/bash
root={shlex.quote(str(ROOT))}
if [[ $1 == test ]]; then cd "$root" && exec ./run "$@" --collect-only -qq; fi
exec "$root/run" "$@"
"""


@dataclass(frozen=True)
class Block:
    page: Path
    line: int
    language: str
    marker: str
    code: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"

    @property
    def runs_with_its_page(self):
        wanted = {"": True, "capture": CAPTURE.is_dir()}.get(self.marker, False)
        return wanted and self.language in RUNNABLE


def blocks_of(page):
    """Raises ValueError for anything that would let an example go untested."""
    text, blocks = page.read_text(), []
    for part in _PARTS.finditer(text):
        line = text.count("\n", 0, part.start("fence")) + 1
        code = textwrap.dedent(part["code"])
        blocks.append(Block(page, line, part["language"].strip(), part["marker"] or "", code))
        _check(blocks[-1])
    if stray := re.search(rf"<!--|^ *(```|~~~)|\n\n {{4,}}{_COMMAND}", _PARTS.sub("", text), re.M):
        raise ValueError(f"{page.name}: {stray[0].strip()!r} is not part of a fenced block")
    return blocks


def _check(block):
    if test := RUN_ELSEWHERE.get(block.marker.partition(" ")[0]):
        sources = "".join(path.read_text() for path in (ROOT / "tests").glob(test))
        if f'marked("{block.marker}")' not in sources:
            raise ValueError(f"{block}: {test} does not ask for {block.marker!r}")
    elif block.marker not in ("", "capture", *NEVER_RUN):
        raise ValueError(f"{block}: unknown marker {block.marker!r}")
    elif block.language not in RUNNABLE and (
        block.language not in DATA or re.search(f"^{_COMMAND}", block.code, re.M)
    ):
        raise ValueError(f"{block}: nothing tests this block; make it sh or python")


def marked(marker):
    """The code of the one block that has this marker."""
    pages = [page for page in PAGES if f"test: {marker} " in page.read_text()]
    (code,) = [block.code for page in pages for block in blocks_of(page) if block.marker == marker]
    return code


def strict(commands):
    """A script that stops at the first failure. `set -e` alone overlooks one before `&&`."""
    checked = re.sub(r"(?m)^.*&&(.*\\\n)*.*[^\\&|\n]$", r"\g<0>\n(exit $?)", commands)
    return f"set -exo pipefail\n{checked}"


def scaled_down(environment):
    path = [str(SCALED_DOWN), *filter(None, [environment.get("PYTHONPATH")])]
    return {**environment, "PYTHONPATH": os.pathsep.join(path), "MPLBACKEND": "agg"}


def share_grc_cache(home):
    """In an empty HOME, GRC would spend ten seconds on GNU Radio's own block definitions."""
    with contextlib.suppress(FileNotFoundError):
        shutil.copytree(Path.home() / GRC_CACHE, home / GRC_CACHE)


def run_page(page, scratch, display=""):
    """Runs a page's blocks in order in scratch/work, and returns the exit status and the output."""
    work, log = scratch / "work", scratch / "log"
    work.mkdir()
    (work / "run").write_text(_RUN)
    (work / "run").chmod(0o755)
    if CAPTURE.is_dir():
        (scratch / "shared").mkdir()
        (scratch / "shared" / "capture").symlink_to(CAPTURE)
    share_grc_cache(scratch)
    outer = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST_", "WAYLAND_"))}
    environment = scaled_down({**outer, "DISPLAY": display, "HOME": str(scratch)})
    # The installed launcher names the system's Python, which cannot see the packages of ./run.
    (scratch / "bin").mkdir()
    (scratch / "bin" / "gr_kerr").write_text(
        f'#!/bin/bash\nPATH=${{PATH#*:}}\nexec "{sys.executable}" "$(command -v gr_kerr)" "$@"\n'
    )
    (scratch / "bin" / "gr_kerr").chmod(0o755)
    environment["PATH"] = f"{scratch / 'bin'}:{environment['PATH']}"
    with log.open("w") as output:
        reader = subprocess.Popen(
            [sys.executable, "-u", __file__, page],
            cwd=work,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    with contextlib.suppress(subprocess.TimeoutExpired):
        reader.wait(PAGE_TIMEOUT_S)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(reader.pid, signal.SIGKILL)  # and whatever the page left in the background
    return reader.wait(), log.read_text(errors="replace")


def _use_a_private_loopback():
    """Where that is allowed, an example's fixed port meets no other program's."""
    clone_newnet, set_interface_flags, up = 0x40000000, 0x8914, 1
    if ctypes.CDLL(None).unshare(clone_newnet) == 0:
        with socket.socket() as handle:
            fcntl.ioctl(handle, set_interface_flags, struct.pack("16sH22x", b"lo", up))


def _follow(page):
    namespace = {"__name__": "__main__"}  # a page's Python is one notebook
    for block in blocks_of(page):
        if not block.runs_with_its_page:
            continue
        print(f"--- {block}")
        if block.language == "python":
            exec(compile("\n" * block.line + block.code, block.page, "exec"), namespace)
        elif status := subprocess.run(["bash", "-c", strict(block.code)]).returncode:
            sys.exit(f"{block}: exit status {status}")


if __name__ == "__main__":
    _use_a_private_loopback()
    _follow(Path(sys.argv[1]))
