"""Runs a program within a time limit, so that neither it nor anything that it starts is left behind."""

import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from threading import Thread
from typing import IO

_POLL_SECONDS = 0.5
# The watchdog leads the program's process group, and kills the group when its standard input closes. The
# system closes that however this process ends, even by SIGKILL.
_WATCHDOG = ["/bin/sh", "-c", "read line; kill -s KILL 0"]


def run(
    arguments: Sequence[str], given: IO[bytes] | bytes, environment: Mapping[str, str], seconds: float
) -> subprocess.CompletedProcess[bytes]:
    """Run a program with `given` as its input. Raises OSError if it cannot start, or TimeoutExpired."""
    deadline, pipe = time.monotonic() + seconds, subprocess.PIPE
    source = pipe if isinstance(given, bytes) else given
    with ExitStack() as stack:
        watchdog = stack.enter_context(subprocess.Popen(_WATCHDOG, stdin=pipe, process_group=0))
        child = stack.enter_context(
            subprocess.Popen(
                arguments, stdin=source, stdout=pipe, stderr=pipe, env=environment, process_group=watchdog.pid
            )
        )
        stack.callback(child.kill)  # in case it has left the group
        stack.callback(watchdog.communicate)
        # After a timeout, `communicate` writes no more of its input, so a slow program would wait for ever.
        if child.stdin and given:
            Thread(target=_write, args=(child.stdin, given), daemon=True).start()
            child.stdin = None
        while time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                output, errors = child.communicate(timeout=_POLL_SECONDS)
                return subprocess.CompletedProcess(arguments, child.returncode, output, errors)
            if child.poll() is not None and watchdog.returncode is None:
                watchdog.communicate()  # something that the program started still holds its output open
        raise subprocess.TimeoutExpired(arguments, seconds)


def _write(stream: IO[bytes], data: bytes) -> None:
    with suppress(BrokenPipeError), stream:  # the program's exit code tells why
        stream.write(data)
