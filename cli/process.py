"""Making the process fit to run, whatever state a daemon or a script has started it in."""

import io
import os
import resource
import signal
import sys
from contextlib import suppress
from typing import Any

STDIN, STDOUT, STDERR = 0, 1, 2
OPEN_FILES = 1 << 16


class _Messages(io.FileIO):
    """Drops what it cannot write, for a closed terminal or a full log must not stop the work."""

    def write(self, data: Any) -> int:
        with suppress(OSError):
            if written := super().write(data):
                return written
        return len(data)


class Ending:
    """Ends the process without taking its modules apart, which is a twentieth of a one-page command."""

    code: object = None

    def __call__(self) -> None:
        if isinstance(self.code, int):
            with suppress(OSError):  # then Python's own ending reports it
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()
                os._exit(self.code)


def prepare() -> None:
    _hold_closed_streams()
    messages = io.BufferedWriter(_Messages(STDERR, "w", closefd=False))
    encoding = sys.stderr.encoding if sys.stderr else None
    sys.stderr = io.TextIOWrapper(messages, encoding, "backslashreplace", line_buffering=True)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it is ignored, a worker leaves no exit code
    _allow_open_files()


def abandon_standard_output() -> None:
    """Else Python tries once more to write it on the way out, and changes the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), STDOUT)


def _hold_closed_streams() -> None:
    """Else the next file to be opened would get the stream's number, and what is written to the stream."""
    for number in (STDIN, STDOUT, STDERR):
        try:
            os.fstat(number)
        except OSError:  # opened the wrong way round, it still fails when it is used
            os.set_inheritable(os.open(os.devnull, os.O_WRONLY if number == STDIN else os.O_RDONLY), True)


def _allow_open_files() -> None:
    """Each worker takes four, so the usual 1,024 are too few for a large machine or a cluster."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 < soft < OPEN_FILES:
        with suppress(OSError, ValueError):
            wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
