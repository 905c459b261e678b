# SPDX-License-Identifier: GPL-3.0-or-later
"""Acting on a running flowgraph at a known place in its input."""

import threading
import time
from contextlib import contextmanager

import numpy as np
from gnuradio import gr
from helpers import sink_for, wait_until


@contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


class Gate(gr.sync_block):
    """A source of an array, which waits at `pause` until it is opened."""

    def __init__(self, array, pause):
        super().__init__("gate", None, [(array.dtype, array.shape[1:])])
        self.array, self.limit, self.sent, self.ended = array, pause, 0, threading.Event()

    def work(self, _, outputs):
        if self.sent == len(self.array):
            self.ended.set()
            return -1
        count = min(len(outputs[0]), self.limit - self.sent)
        if count == 0:
            time.sleep(0.002)
        outputs[0][:count] = self.array[self.sent :][:count]
        self.sent += count
        return count


def interrupted(block, arrays, pause, action):
    """The block's output, if `action(top)` comes once it has read `pause` items."""
    top, gates = gr.top_block(), [Gate(array, pause) for array in arrays]
    sink, length = sink_for(block, np.complex64)
    for port, gate in enumerate(gates):
        top.connect(gate, (block, port))
    top.connect(block, sink)
    top.start()
    try:
        wait_until(lambda: block.nitems_read(0) == pause)
        action(top)
        for gate in gates:
            gate.limit = len(gate.array)
        assert all(gate.ended.wait(60) for gate in gates)
    except BaseException:
        top.stop()
        raise
    finally:
        top.wait()
    return np.array(sink.data(), np.complex64).reshape((-1, length) if length > 1 else -1)
