"""Runs jobs on local processes or on a Dask cluster, and yields each record as it ends."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from ttcsched.model.errors import InputError, InputWarning
from ttcsched.study.runs import Job, Record, execute

_MOST_ON_WINDOWS = 61


def run_locally(jobs: Sequence[Job], workers: int) -> Iterator[Record]:
    """Run jobs in processes. If one dies, the jobs that were under way are tried alone to find which it was."""
    waiting = deque(jobs)
    while waiting:
        suspects: list[Job] = []
        yield from _until_broken(waiting, workers, suspects)
        for job in suspects:
            guilty: list[Job] = []
            yield from _until_broken(deque([job]), 1, guilty)
            yield from (Record(*job.key, error="the run's process died") for job in guilty)


def _until_broken(waiting: deque[Job], workers: int, suspects: list[Job]) -> Iterator[Record]:
    """Run jobs until none is waiting or a process dies. Those that were under way then join the ``suspects``."""
    workers = min(workers, len(waiting))
    context = multiprocessing.get_context("spawn")
    try:
        pool = ProcessPoolExecutor(workers, context, _follow_parent)
    except ValueError:
        workers = _MOST_ON_WINDOWS
        pool = ProcessPoolExecutor(workers, context, _follow_parent)
    running: dict[Future[Record], Job] = {}
    try:
        if pool.submit(int).exception():
            raise RuntimeError(
                'worker processes cannot start; a script must run its study under if __name__ == "__main__"'
            )
        while running or (waiting and not suspects):
            try:
                while waiting and not suspects and len(running) <= workers:
                    running[pool.submit(execute, waiting[0])] = waiting[0]
                    waiting.popleft()
            except BrokenProcessPool:
                if not running:
                    return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                if future.exception():
                    suspects.append(job)
                else:
                    yield future.result()
    finally:
        if running:
            for process in list(pool._processes.values()):
                process.terminate()
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Make a worker leave Ctrl-C to the study, and end when the study does, even if that is killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", InputWarning)  # The study gave them when it read the scenarios.
    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Record]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('a cluster needs Dask; install the extra with pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        waiting = deque(jobs)
        running = dict[object, Job]()
        finished = as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < 2 * max(sum(client.nthreads().values()), 1):
                future = client.submit(execute, waiting[0], pure=False)
                running[future] = waiting.popleft()
                finished.add(future)
            future = next(finished)
            job = running.pop(future)
            if future.status == "error" and type(future.exception()).__name__ == "KilledWorker":
                yield Record(*job.key, error="the run's process died")
            else:
                yield future.result()
