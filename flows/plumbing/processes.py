"""Leaving no process behind."""

import atexit
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

import psutil

# Its input closes when this process ends, in whatever way.
_GUARD = "import os, signal, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), signal.SIGTERM)"


def end_if_killed(pid: int) -> Callable[[], None]:
    """End a child should this process be killed before it can do so itself. Returns a function that calls this off."""
    command = [sys.executable, "-I", "-S", "-c", _GUARD, str(pid)]
    silent = subprocess.DEVNULL
    guard = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, start_new_session=True)

    def call_off() -> None:
        guard.kill()
        guard.wait()

    atexit.register(call_off)
    return call_off


@contextmanager
def spared_by_ctrl_c() -> Iterator[None]:
    """Children started here leave Ctrl-C to this process, which needs them to end in good order."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # its start would unblock the signal again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def end_all(processes: list[psutil.Process], grace_seconds: float = 5) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    for process in psutil.wait_procs(processes, timeout=grace_seconds)[1]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
