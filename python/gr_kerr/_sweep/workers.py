# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's tasks run: on local threads, or on a Dask cluster."""

import concurrent.futures as futures
import copyreg
import io
import logging
import pickle
import threading
import time
from collections.abc import Callable, Collection
from typing import Any

from .. import _native
from .._build import VERSION
from .._receivers.user_code import Code

_CONNECT_TIMEOUT_S = 5
_FIRST_WORKER_TIMEOUT_S = 10
_NO_WORKER_TIMEOUT_S = 60

_this_thread = threading.local()


def give_up_if_unwanted() -> None:
    """For a long task to call between its parts, as closing local workers waits for it."""
    if (closed := getattr(_this_thread, "closed", None)) and closed.is_set():
        raise futures.CancelledError


def _start_thread(threads: int, closed: threading.Event) -> None:
    _native.limit_threads(threads)
    _this_thread.closed = closed


def _successes_first(done: Collection[Any]) -> Collection[Any]:
    """A failure waits for the next call, so that what has finished beside it is still counted."""
    return [future for future in done if not future.exception()] or done


class LocalWorkers:
    """Threads suffice, because the kernels release the GIL."""

    is_local = True

    def __init__(self, jobs: int | None) -> None:
        threads = jobs or _native.usable_cores()
        self.slots = threads + (threads > 1)  # one waits in line, so that no thread idles
        self._closed = closed = threading.Event()
        self._pool = futures.ThreadPoolExecutor(threads, "sweep", _start_thread, (threads, closed))

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        return self._pool.submit(task, *arguments)

    def wait(self, running: Collection[Any]) -> dict[Any, Any]:
        """The results of the tasks that have finished, which may be none."""
        done = futures.wait(running, 1, futures.FIRST_COMPLETED).done
        return {future: future.result() for future in _successes_first(done)}

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)


def _remote_functions() -> tuple[Callable[[bytes], Any], Callable[[], str]]:
    """Local functions travel by value, so neither needs gr-kerr in order to arrive."""
    needed = VERSION

    def complaint() -> str:
        """Why this worker may not take part, or nothing if it may."""
        try:
            import gr_kerr
        except ImportError as failure:
            state = f"cannot import gr_kerr ({failure})"
        else:
            if gr_kerr.__version__ == needed:
                return ""
            state = f"has gr-kerr {gr_kerr.__version__}"
        return f"{state}; it needs {needed}"

    def call(payload: bytes) -> Any:
        import pickle
        import warnings

        from distributed import get_worker

        if fault := complaint():  # in every task, because a worker can join at any time
            raise ValueError(f"scheduler: worker {get_worker().address} {fault}")
        warnings.filterwarnings("ignore", module="gr_kerr")  # the user has seen them
        from gr_kerr import _native

        _native.limit_threads(1)  # Dask hands out the cores
        task, arguments = pickle.loads(payload)
        try:
            return pickle.dumps(task(*arguments))
        except ValueError as failure:
            # A user's receiver may have caused it with a class that only this worker has.
            failure.__cause__ = failure.__context__ = None
            raise

    return call, complaint


class DaskWorkers:
    """Dask itself runs a task again if its worker dies."""

    is_local = False

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ValueError("scheduler: needs Dask; pip install distributed") from None
        self._address, self._distributed = address, distributed
        self._call, complaint = _remote_functions()
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # failures are raised instead
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError, TypeError, AssertionError) as cause:
            raise ConnectionError(f"scheduler: cannot reach {address} ({cause})") from None
        try:
            self._staffed_at_s = time.monotonic()
            while not self._count_slots(_FIRST_WORKER_TIMEOUT_S):
                time.sleep(0.2)
            for worker, fault in self._client.run(complaint).items():
                if fault:
                    raise ValueError(f"scheduler: worker {worker} {fault}")
        except BaseException:
            self.close()
            raise

    def _count_slots(self, patience_s: float) -> int:
        if self._client.status != "running":
            raise ConnectionError(f"scheduler: lost the connection to {self._address}")
        threads = sum(self._client.nthreads().values())
        self._counted_at_s = time.monotonic()
        if threads:
            self._staffed_at_s = self._counted_at_s
        elif self._counted_at_s - self._staffed_at_s > patience_s:
            raise ConnectionError(f"scheduler: {self._address} has no workers")
        self.slots = 3 * max(threads, 1)  # enough in flight to hide the round trip
        return threads

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        pickler = pickle.Pickler(payload := io.BytesIO())
        pickler.dispatch_table = {**copyreg.dispatch_table, Code: Code.for_a_worker}
        pickler.dump((task, arguments))
        return self._client.submit(self._call, payload.getvalue(), pure=False)

    def wait(self, running: Collection[Any]) -> dict[Any, Any]:
        try:
            if time.monotonic() - self._counted_at_s > 2:
                self._count_slots(_NO_WORKER_TIMEOUT_S)
            time.sleep(0.005)
            results = {}
            done = [future for future in running if future.done()]
            # As in `_successes_first`, but Dask's `exception` would wait for a lost result.
            for future in [future for future in done if future.status == "finished"] or done:
                try:
                    results[future] = pickle.loads(future.result(timeout=1))
                except self._distributed.TimeoutError:  # not the built-in one before Python 3.11
                    continue  # its worker died holding the result, and it is being run again
            return results
        except ImportError as cause:
            raise ValueError(f"scheduler: a worker cannot import gr_kerr ({cause})") from None
        except self._distributed.KilledWorker:
            raise ConnectionError("scheduler: workers keep dying; see their logs") from None
        except (futures.CancelledError, OSError) as cause:
            if str(cause).startswith("scheduler:"):
                raise
            raise ConnectionError(f"scheduler: lost the connection to {self._address}") from None

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_TIMEOUT_S)


Workers = LocalWorkers | DaskWorkers
