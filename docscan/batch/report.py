"""The report: one JSON line for each page, or for a file that gave none."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from docscan.batch.inputs import STREAM, FileId, file_id, file_id_at
from docscan.batch.results import Result
from docscan.batch.streams import STDOUT
from docscan.errors import OutputError, UsageError
from docscan.formats.signatures import INPUT_SUFFIXES

IMAGE_SUFFIXES = (*INPUT_SUFFIXES, ".svg")


def check_report(path: str, inputs: frozenset[FileId], streaming: bool) -> None:
    """Refuse a report that would be appended to a scan or a result, as `--report *.tif` asks."""
    identity = file_id_at(path)
    if identity in inputs:
        raise UsageError(f"{path} is an input, and cannot take the report; name another file")
    if path.lower().endswith(IMAGE_SUFFIXES):
        raise UsageError(f"{path} is a name for a scan; give --report one such as report.jsonl")
    if path == STREAM:
        raise UsageError("--report takes a file; for standard output, give /dev/stdout")
    if streaming and path != os.devnull and identity == file_id(os.fstat(STDOUT)):
        raise UsageError(f"{path} takes the result, and cannot take the report too; name another file")


class Report:
    def __init__(self, path: str, output_folder: str) -> None:
        self._path = path
        try:
            if output_folder and os.path.abspath(output_folder) == os.path.abspath(os.path.dirname(path)):
                os.makedirs(output_folder, exist_ok=True)
            self._file = open(path, "ab", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise UsageError(f"{path}: cannot open the report: {error.strerror}") from None

    def append(self, result: Result) -> None:
        """One write for all of a file's lines keeps them together when runs overlap."""
        data = "".join(json.dumps(line) + "\n" for line in _lines(result)).encode()
        written = 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            with suppress(OSError):  # half a line, on a disk that filled up, would spoil the next one too
                if written:
                    self._file.truncate(self._file.tell() - written)
            raise OutputError(f"{self._path}: cannot write the report: {error.strerror}") from None

    def close(self) -> None:
        self._file.close()


def _lines(result: Result) -> Iterator[dict[str, Any]]:
    if result.status in ("skipped", "failed"):
        why = {"reason" if result.status == "skipped" else "error": result.message}
        yield {"input": result.input, "page": result.page, "status": result.status, **why, "findings": {}}
    for page in result.pages:
        yield {
            "input": result.input,
            "page": page.page,
            "status": page.status,
            **({"output": page.output} if page.output else {}),
            "seconds": round(page.seconds, 3),
            "findings": dict(page.findings),
        }
