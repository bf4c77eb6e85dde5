"""Calling a reader in another process, which damaged bytes may end.

A wrong length in a Parquet file or a workbook makes the native readers ask for terabytes and abort,
and a looped chain of sectors keeps xlrd going without end. Neither can be caught. One process
serves all the files of a run, as starting it takes longer than reading most of them.
"""

import atexit
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil

from varflow.core.errors import InputError, VarflowError

T = TypeVar("T")

LONGEST_SECONDS = 900
_WATCH_SECONDS = 0.2
# A reader may use this much, and so many times the size of a file, which may be well compressed.
BASE_BYTES, _BYTES_A_BYTE = 4 * 1024**3, 5000
# After a large file the process is ended, to give its memory back.
_IDLE_BYTES = 300 * 1024**2


class Unreadable(Exception):
    """The reader failed, crashed or had to be stopped."""


class _Reader:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # A panic prints a trace of its own.
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        assert self.process.stdin is not None and self.process.stdout is not None
        self._requests, self._answers = self.process.stdin, self.process.stdout
        if not self._answers.read(1):
            self.stop()
            raise VarflowError(
                f"The process that reads Parquet and Excel files did not start. To see why: "
                f"{sys.executable} -m {__name__}"
            )

    def ask(self, request: object, most_bytes: int) -> Any:
        answered = threading.Event()
        threading.Thread(target=self._watch, args=(answered, most_bytes), daemon=True).start()
        try:
            pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
            return pickle.load(self._answers)
        finally:
            answered.set()

    def memory(self) -> int:
        with suppress(psutil.Error):
            return int(psutil.Process(self.process.pid).memory_info().rss)
        return 0

    def _watch(self, answered: threading.Event, most_bytes: int) -> None:
        for _ in range(round(LONGEST_SECONDS / _WATCH_SECONDS)):
            if answered.wait(_WATCH_SECONDS):
                return
            if self.memory() > most_bytes:
                break
        self.process.kill()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self._answers.close()
        with suppress(OSError):
            self._requests.close()


_turn = threading.Lock()
_readers: dict[int, _Reader] = {}


def isolated(read: Callable[..., T], content: bytes, *arguments: object) -> T:
    """``read(content, *arguments)``. Any fault but an InputError is raised as Unreadable."""
    with _turn:
        reader = _readers.get(os.getpid())
        if reader is None or reader.process.poll() is not None:
            _stop()
            reader = _readers[os.getpid()] = _Reader()
        try:
            most_bytes = BASE_BYTES + _BYTES_A_BYTE * len(content)
            result, error = reader.ask((read, (content, *arguments)), most_bytes)
        except (EOFError, OSError, pickle.UnpicklingError):
            _stop()
            raise Unreadable("it stopped the reader") from None
        except BaseException:
            _stop()
            raise
        if reader.memory() > _IDLE_BYTES:
            _stop()
    if error is not None:
        raise error
    return result


@atexit.register
def _stop() -> None:
    """A forked process leaves its parent's reader alone."""
    if reader := _readers.pop(os.getpid(), None):
        reader.stop()


def _serve() -> None:
    """Until the requests end, as they do however the parent does."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    _be_expendable()
    # As `__main__`, this module's own class would not be the one that the parent catches.
    from varflow.sources.formats import isolation

    # Before the first file, so that a broken installation is not blamed on that.
    importlib.import_module("varflow.sources.formats.workbooks")
    answers.write(b"!")
    answers.flush()
    requests = os.fdopen(sys.stdin.fileno(), "rb")
    while requests.peek(1):
        read, arguments = pickle.load(requests)
        try:
            answer = pickle.dumps((read(*arguments), None), pickle.HIGHEST_PROTOCOL)
        except InputError as error:
            answer = pickle.dumps((None, error))
        # The libraries meet damage with errors of every kind, and a panic is not even an Exception.
        except BaseException as error:
            answer = pickle.dumps((None, isolation.Unreadable(type(error).__name__)))
        answers.write(answer)
        answers.flush()


def _be_expendable() -> None:
    """It leaves no core dump, and is the first that Linux ends when memory runs out."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    _serve()
