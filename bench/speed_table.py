# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/speed.md, from one run: ./run bench --table."""

import math
import multiprocessing
import os
import platform
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from comparison import Comparison, Peers
from gnuradio import gr
from gr_kerr import _build, _native
from timing import CORES

# The comparisons in it, by their names in __main__.py.
NAMES = (
    "manakov",
    "dbp",
    "coupled-5",
    "coupled-numpy",
    "optics-ofdm",
    "coherent",
    "xpm",
    "profile-numpy",
    "ldpc-rates",
    "ldpc-speed",
    "modem-receiver",
    "channel",
    "receivers",
    "two-polarizations",
    "detectors",
    "flowgraph",
    "sweep",
    "commands",
)
HEADER = "| Work | gr-kerr | Peer | Its rate | Ratio | Notes |\n|---|--:|---|--:|--:|---|"
_PAGE = Path(__file__).resolve().parents[1] / "docs" / "speed.md"
_SECTION = re.compile(r"(?s)(?<=\n## Rates\n\n).*?(?=\n\n## )")
_MOST_SECONDS = 300  # for one comparison, so that a hang costs only its rows

Measure = Callable[[Peers], Iterator[Comparison]]


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def lines_of(rounds: Iterable[Iterable[Comparison]]) -> Iterator[str]:
    """Of several rounds, each row is that with the median ratio."""
    for rows in zip(*rounds, strict=True):
        ranked = sorted(rows, key=lambda row: row.rate / (row.peer_rate or 1))
        row, beside = ranked[len(rows) // 2], ["", "", ""]
        if row.peer_rate:
            low, ratio, high = (_number(r.rate / r.peer_rate) for r in (ranked[0], row, ranked[-1]))
            spread = f" ({low} to {high})" * (len(rows) > 1)
            beside = [row.peer, _number(row.peer_rate), ratio + spread]
        cells = " | ".join([row.work, f"{_number(row.rate)} {row.unit}", *beside, row.note])
        yield re.sub(r" -(?=\d)", " \N{MINUS SIGN}", f"| {cells} |")


def machine(peers: Peers) -> str:
    listing = subprocess.check_output(["lscpu"], text=True, env={**os.environ, "LC_ALL": "C"})
    facts = dict(re.findall(r"(?m)^\s*([^:\n]+):\s*(.*)$", listing))
    cpu = facts.get("Model name", "an unknown CPU")
    if "CPU family" in facts:  # a virtual machine's name may not tell the generation
        cpu += f" (family {facts['CPU family']}, model {facts['Model']})"
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return (
        f"gr-kerr {_build.VERSION} on {len(CORES)} cores of {cpu} with {_native.simd_target()}, "
        f"under {system}, {_build.COMPILER.replace('GNU', 'GCC')} and GNU Radio {gr.version()}.\n"
        f"The peers are {peers.run('opticommpy.versions')['answer']}."
    )


def _send_lines(measure: Measure, peers: Peers, rounds: int, pipe: Any) -> None:
    os.setpgid(0, 0)  # so that its peer can be ended with it
    try:
        pipe.send([*lines_of([[*measure(peers)] for _ in range(rounds)])])
    except (Exception, SystemExit) as failure:
        pipe.send(str(failure) or repr(failure))
        raise


def _measured(measure: Measure, peers: Peers, rounds: int) -> list[str] | str:
    """Its lines, or why there are none. It has a process of its own, which may crash."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send_lines, args=(measure, peers, rounds, sender))
    child.start()
    sender.close()
    try:
        if not receiver.poll(_MOST_SECONDS * rounds):
            return f"it took over {_MOST_SECONDS * rounds} s"
        answer = receiver.recv()
        child.join(5)
        return answer
    except EOFError:
        return "its process died"
    finally:
        assert child.pid
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.join()


def run(measures: Mapping[str, Measure], peers: Peers, rounds: int, writes_page: bool) -> None:
    lines, failed, started = [machine(peers), "", HEADER], [], time.monotonic()
    print(*lines, sep="\n", flush=True)
    for name, measure in measures.items():
        begun = time.monotonic()
        if isinstance(found := _measured(measure, peers, rounds), str):
            failed.append(name)
            found = [f"| `{name}` | | | | | Failed: {' '.join(found.replace('|', ' ').split())} |"]
        print(*found, sep="\n", flush=True)
        print(f"bench: {name} took {math.ceil(time.monotonic() - begun)} s", file=sys.stderr)
        lines += found
    if writes_page:
        text, count = _SECTION.subn(lambda _: "\n".join(lines), _PAGE.read_text())
        if count != 1:
            raise SystemExit(f"bench: {_PAGE} has no section Rates with another after it")
        _PAGE.write_text(text)
        minutes = (time.monotonic() - started) / 60
        print(f"bench: wrote docs/speed.md after {minutes:.1f} minutes", file=sys.stderr)
    if failed:
        raise SystemExit(f"bench: failed: {', '.join(failed)}")
