# SPDX-License-Identifier: GPL-3.0-or-later
"""Running flowgraphs and commands, and judging counts."""

import csv
import os
import socket
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path
from shutil import which

import numpy as np
import pmt
import warm
from gnuradio import blocks, gr, kerr

ROOT = Path(__file__).resolve().parents[2]
SIX = ("mfs-md", "mfs-pr", "mfs-map", "ss-map", "mxm-md", "mxm-ts")
# A correct count lies outside this many standard errors with probability 7e-6.
SIGMAS = 4.5
NO_DISPLAY = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "QT_QPA_PLATFORM"}
_KINDS = {np.uint8: "b", np.float32: "f", np.complex64: "c"}


def quiet_link(**fields):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return kerr.Link(**fields)


def finish(top, max_items=100_000_000):
    """Runs a flowgraph, which must end by itself."""
    runner = threading.Thread(target=top.run, args=(max_items,), daemon=True)
    runner.start()
    runner.join(120)
    hung = runner.is_alive()
    if hung:
        top.stop()
    assert not hung, "the flowgraph did not end"


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)


def source(array, tags=(), repeat=False):
    array = np.asarray(array)
    marks = [
        gr.python_to_tag((at, pmt.intern("mark"), pmt.from_long(at), pmt.PMT_F)) for at in tags
    ]
    make = getattr(blocks, f"vector_source_{_KINDS[array.dtype.type]}")
    return make(array.ravel().tolist(), repeat, array.shape[1] if array.ndim > 1 else 1, marks)


def sink_for(block, dtype, port=0):
    length = block.output_signature().sizeof_stream_item(port) // np.dtype(dtype).itemsize
    return getattr(blocks, f"vector_sink_{_KINDS[dtype]}")(length), length


def through(block, *inputs, dtype=np.complex64, outputs=1, max_items=100_000_000):
    """What a block, or a list of them in series, makes of some arrays."""
    series = block if isinstance(block, list) else [block]
    top = gr.top_block()
    for port, array in enumerate(inputs):
        top.connect(source(array), (series[0], port))
    if len(series) > 1:
        top.connect(*series)
    dtypes = dtype if isinstance(dtype, tuple) else (dtype,) * outputs
    sinks = [sink_for(series[-1], kind, port) for port, kind in enumerate(dtypes)]
    for port, (sink, _) in enumerate(sinks):
        top.connect((series[-1], port), sink)
    finish(top, max_items)
    arrays = [
        np.array(sink.data(), kind).reshape((-1, length) if length > 1 else -1)
        for (sink, length), kind in zip(sinks, dtypes, strict=True)
    ]
    return arrays if len(arrays) > 1 else arrays[0]


class Chain:
    """Transmitters, a channel, receivers and probes, wired as the sweep wires them."""

    def __init__(self, link, names, symbols=None, seed=0, channel=kerr.memoryless_channel):
        self.top = gr.top_block()
        self.channel = channel(link, seed)
        self.blocks = [self.channel]
        for c in range(1 + link.interferers):
            pair = kerr.symbol_source(link, seed, channel=c), kerr.modulator(link, channel=c)
            last = blocks.copy(1) if symbols is None else blocks.head(1, symbols)
            self.top.connect(pair[0], last, pair[1], (self.channel, c))
            self.blocks += pair
            if c == 0:
                self.sent = last
        self.probes = {name: kerr.ser_probe() for name in names}
        for name, probe in self.probes.items():
            self.blocks.append(kerr.receiver(link, name))
            self.top.connect(self.channel, self.blocks[-1], (probe, 1))
            self.top.connect(self.sent, probe)


def messages(debug):
    return [pmt.to_python(debug.get_message(k)) for k in range(debug.num_messages())]


def error_db(actual, expected):
    return 10 * np.log10(np.sum(abs(actual - expected) ** 2) / np.sum(abs(expected) ** 2) + 1e-30)


def z_score(errors, symbols, other_errors, other_symbols):
    """Of a two-sample binomial test."""
    pooled = (errors + other_errors) / (symbols + other_symbols)
    spread = np.sqrt(pooled * (1 - pooled) * (1 / symbols + 1 / other_symbols))
    return (errors / symbols - other_errors / other_symbols) / spread if spread else 0.0


def reference_counts(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return {
            (float(row["power_dbm"]), row["receiver"]): (int(row["errors"]), int(row["symbols"]))
            for row in csv.DictReader(file)
        }


def gr_kerr_command(*arguments):
    return [sys.executable, which("gr_kerr"), *map(str, arguments)]


def gr_kerr(*arguments, **options):
    command = gr_kerr_command(*arguments)
    if options.keys() <= {"cwd"}:
        return warm.run(command, timeout=300, **options)
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def succeeds(*arguments, **options):
    result = gr_kerr(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def refusal(*arguments, **options):
    """The one line that a command fails with."""
    result = gr_kerr(*arguments, **options)
    assert result.returncode > 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def peak_megabytes(*arguments):
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    return int(output.split()[-1]) / 1000


def assert_fits_a_hall(size, contents, captions):
    """A title bar and a task bar leave 1340 x 690 of 1366 x 768. Larger contents would scroll."""
    assert contents[0] <= size[0] <= 1340
    assert contents[1] <= size[1] <= 690
    assert any("Try" in text for text in captions)


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
