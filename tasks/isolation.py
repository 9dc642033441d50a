"""Parsing users' files in child processes, so that a file which crashes its parser takes nothing else down."""

import faulthandler
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil

from piperel.data.errors import InputError, OperationError

_MOST_SECONDS = 1800
_MOST_IDLE_BYTES = 500_000_000
_KILLED_FROM_OUTSIDE = (-9, -15)


class _Children:
    """Children are started at need and used again. Threads may share them, and closing ends all, busy or not.

    Unlike a process pool's workers, they do not import the caller's script, and one's death is one call's error.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._children: list[_Child] = []
        self._idle: list[_Child] = []

    def run(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        with self._lock:
            if not self._idle:
                self._children.append(_Child())
                self._idle.append(self._children[-1])
            child = self._idle.pop()
        error, result = child.ask(function, arguments)
        if child.is_bloated():
            child.end()
        else:
            self._idle.append(child)
        if error:
            raise error
        return result

    def close(self) -> None:
        with self._lock:
            self._idle.clear()
            while self._children:
                self._children.pop().end()


class _Child:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  (closed by `end`)
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        self._process: Any = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=self._errors, start_new_session=True
        )

    def ask(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            pickle.dump((function, arguments), self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = self._process.wait()
        if status in _KILLED_FROM_OUTSIDE:
            raise RuntimeError("the process that read it was killed, perhaps for lack of memory")
        self._errors.seek(0)
        said = self._errors.readline(200).decode(errors="replace").strip()
        raise InputError(
            f"the file crashed or stalled its reader ({said or f'status {status}'}); "
            "it may be damaged, so save it afresh, as CSV if you can"
        )

    def is_bloated(self) -> bool:
        try:
            return bool(psutil.Process(self._process.pid).memory_info().rss > _MOST_IDLE_BYTES)
        except psutil.Error:
            return True

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout, self._errors):
            with suppress(OSError):
                stream.close()


_children = _Children()
apart = _children.run  # call a function in a child process
end_children = _children.close


def _answer_calls() -> None:
    """The child's life. It ends when its input closes, so it outlives no parent."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nothing that a library prints may get among the answers
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        faulthandler.dump_traceback_later(_MOST_SECONDS, exit=True)
        pickle.dump(_answer(), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        faulthandler.cancel_dump_traceback_later()


def _answer() -> tuple[Exception | None, Any]:
    try:
        function, arguments = pickle.load(sys.stdin.buffer)
        return None, function(*arguments)
    except (InputError, OperationError) as error:
        return error, None
    except BaseException as error:  # a panic in a compiled parser is no Exception, and may not pickle
        failure = RuntimeError(f"{type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        return failure, None


if __name__ == "__main__":
    _answer_calls()
