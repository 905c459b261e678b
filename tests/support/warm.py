# SPDX-License-Identifier: GPL-3.0-or-later
"""Forks each gr_kerr command from a process that has done its imports, which outlast most commands.

A command still has a process of its own, starts in the installed launcher, and ends as Python does.
"""

import atexit
import ctypes
import functools
import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path


@functools.cache
def _server(environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    server = subprocess.Popen([sys.executable, __file__], env=dict(environment), text=True, **pipes)
    atexit.register(lambda: (server.kill(), server.communicate()))
    return server


def run(command, timeout, cwd="."):
    """As subprocess.run, with the output as text, for [python, launcher, *arguments]."""
    server = _server(frozenset(e for e in os.environ.items() if e[0] != "PYTEST_CURRENT_TEST"))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [os.path.join(folder, name) for name in ("stdout", "stderr")]
        request = [command[1:], os.path.abspath(cwd), outputs, timeout]
        print(json.dumps(request), file=server.stdin, flush=True)
        status = int(server.stdout.readline())
        if status == -signal.SIGALRM:
            raise subprocess.TimeoutExpired(command, timeout)
        return subprocess.CompletedProcess(command, status, *(Path(o).read_text() for o in outputs))


def _serve():
    """Returns in each child, with its request. The parent ends when the tests do."""
    import matplotlib.backends.backend_agg
    import matplotlib.figure  # noqa: F401
    from gr_kerr import _cli, _slow_scipy

    list(_cli.commands.commands.values())
    _slow_scipy.preload()
    gc.freeze()  # or each child's collector would touch, and so copy, every page
    for line in sys.stdin:
        if not (child := os.fork()):
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


if __name__ == "__main__":
    del sys.path[0]  # a command must not see the tests' modules
    sys.argv, cwd, outputs, timeout = _serve()
    for stream, path in enumerate([os.devnull, *outputs]):
        with open(path, "w" if stream else "r") as file:
            os.dup2(file.fileno(), stream)
    os.chdir(cwd)
    signal.alarm(timeout)
    # Once Python has ended, GNU Radio's destructors would wait for threads that the parent has.
    libc = ctypes.CDLL(None)
    libc.on_exit(libc._exit, None)
    runpy.run_path(sys.argv[0], run_name="__main__")
