"""Runs the Tesseract command."""

import ctypes
import os
import signal
import subprocess
from collections.abc import Callable, Sequence
from tempfile import TemporaryFile
from typing import IO
from xml.etree.ElementTree import ParseError

import cv2

from docscan.errors import PageError, PipelineError
from docscan.ocr.hocr import read_words
from docscan.ocr.legible import Legible
from docscan.page.words import Word

_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h
_NOT_LANGUAGES = {"osd", "equ"}  # listed among them, but cannot read words
_FIND_BLOCKS, _ONE_BLOCK = "3", "6"
_UNCOMPRESSED = 1
_OWN_INPUT = "/proc/self/fd/0"


def check_installed(languages: Sequence[str]) -> None:
    try:
        listing = _run(["--list-langs"]).decode(errors="replace")
    except PageError as error:
        raise PipelineError(str(error)) from None
    installed = sorted(set(listing.splitlines()[1:]) - _NOT_LANGUAGES)
    if missing := [name for name in languages if name not in installed]:
        packages = " ".join(f"tesseract-ocr-{name.lower().replace('_', '-')}" for name in missing)
        raise PipelineError(
            f"Tesseract has no language {', '.join(missing)}; install it (on Debian or Ubuntu: "
            f"apt install {packages}), or choose from those it has: {', '.join(installed) or 'none'}"
        )


def recognise(image: Legible, languages: Sequence[str], is_one_block: bool) -> tuple[Word, ...]:
    """The words, in reading order."""
    layout = _ONE_BLOCK if is_one_block else _FIND_BLOCKS
    options = ["-l", "+".join(languages), "--dpi", str(round(image.dpi)), "--psm", layout]
    # To try each doubtful line as a negative too takes longer.
    options += ["-c", "tessedit_create_hocr=1", "-c", f"tessedit_do_invert={image.has_negative:d}"]
    with _nameless_file() as file:
        file.write(cv2.imencode(".tif", image.grey, [cv2.IMWRITE_TIFF_COMPRESSION, _UNCOMPRESSED])[1].data)
        file.seek(0)
        # Under the name `stdin` it is read a byte at a time, which takes a tenth of the whole.
        name = _OWN_INPUT if os.path.exists(_OWN_INPUT) else "stdin"
        hocr = _run([name, "stdout", *options], file)
    try:
        return tuple(read_words(hocr))
    except ParseError as error:
        raise PageError(f"Tesseract's answer is not hOCR ({error}); use Tesseract 4 or later") from None


def _nameless_file() -> IO[bytes]:
    return open(os.memfd_create("page"), "w+b") if hasattr(os, "memfd_create") else TemporaryFile()


def _run(arguments: list[str], given: IO[bytes] | int = subprocess.PIPE) -> bytes:
    try:
        done = subprocess.run(
            ["tesseract", *arguments],
            stdin=given,
            capture_output=True,
            env=os.environ | {"OMP_THREAD_LIMIT": "1"},
            preexec_fn=_dying_with_this_process(),
            check=False,
        )
    except OSError as error:
        raise PageError(
            f"cannot run tesseract ({error.strerror}); install Tesseract "
            "(on Debian or Ubuntu: apt install tesseract-ocr; on macOS: brew install tesseract)"
        ) from None
    said = " ".join(done.stderr.decode(errors="replace").split())
    if done.returncode < 0:
        raise PageError(f"Tesseract was stopped ({signal.strsignal(-done.returncode)}) {said}".strip())
    # With one good language it would go on, and misread the words of the others.
    if done.returncode or "Failed loading language" in said:
        raise PageError(f"Tesseract failed: {said or f'exit code {done.returncode}'}")
    return done.stdout


def _dying_with_this_process() -> Callable[[], None] | None:
    """What a child calls so that Linux kills it when we die. Elsewhere it ends with the page in hand."""
    prctl, parent = getattr(ctypes.CDLL(None), "prctl", None), os.getpid()
    if prctl is None:
        return None

    def arrange() -> None:
        prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    return arrange
