"""Writing an output so that it appears whole or not at all, and only one run at a time does."""

import fcntl
import os
import pickle
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO

from docscan.batch.planning.inputs import file_id, file_id_at
from docscan.batch.planning.stamp import Stamp, hash_texts
from docscan.batch.planning.target import Clearance, Target
from docscan.batch.signals import undisturbed
from docscan.errors import OutputError
from docscan.formats.base import Writer
from docscan.options.settings import OutputSettings

PREFIX = ".docscan-"
SUFFIX = ".partial"
SET_SUFFIX = ".set"
ACCESS_LIST = "system.posix_acl_access"
OWNER_MAY_USE = stat.S_IRUSR | stat.S_IWUSR


class Busy(Exception):
    """Another run holds the lock."""


class Partial:
    """An output under way. Where each page gets its own file, the pages wait in the partial file."""

    def __init__(
        self, file: BinaryIO, path: str, target: Target, settings: OutputSettings, beside: list[BinaryIO]
    ) -> None:
        self._file, self.path, self._target, self._settings = file, path, target, settings
        self._writer = target.writer(file, settings) if target.writer.multipage else None
        self._finished: list[str] = []
        self._beside = [
            (writer(other, settings), other) for writer, other in zip(target.beside, beside, strict=True)
        ]
        self.pages = 0

    def add(self, encoded: list[Any]) -> None:
        """A page, as the output's writer and those beside it have coded it."""
        own, *others = encoded
        if self._writer:
            self._writer.add(own)
        else:
            pickle.dump(own, self._file)
        for (writer, _), other in zip(self._beside, others, strict=True):
            writer.add(other)
        self.pages += 1

    def finish(self, stamp: Stamp) -> None:
        """Bring every byte to the disk, still under hidden names."""
        text = str(stamp if self._writer else stamp._replace(files=self.pages))

        def finish(writer: Writer, file: BinaryIO, path: str) -> None:
            writer.finish(text)
            sync(file)
            self._finished.append(path)

        if self._writer:
            finish(self._writer, self._file, self.path)
        else:
            self._file.seek(0)
            for number in range(self.pages):
                with _member(self.path, str(number)) as member:
                    writer = self._target.writer(member, self._settings)
                    writer.add(pickle.load(self._file))
                    finish(writer, member, member.name)
        for writer, file in self._beside:
            finish(writer, file, file.name)

    @property
    def last_file(self) -> str:
        return self._finished[-1]

    def publish(self, clearance: Clearance) -> None:
        """Put the finished files in place."""
        names = self._target.names(self.pages)
        older = [
            name for name in (*names, *clearance.keep_as_backup, *clearance.remove) if os.path.isfile(name)
        ]
        with undisturbed():
            for finished, name in zip(self._finished, names, strict=True):
                if older:
                    _take_access(finished, name if os.path.isfile(name) else older[0])
            for name, backup in clearance.keep_as_backup.items():
                os.rename(name, backup)
            for name in clearance.remove:
                os.unlink(name)
            for finished, name in zip(self._finished, names, strict=True):
                os.replace(finished, name)
        with suppress(OSError):  # some network file systems cannot sync a folder
            folder = os.open(os.path.dirname(self.path) or ".", os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


@contextmanager
def begin(target: Target, settings: OutputSettings) -> Iterator[Partial]:
    """Take the output's lock, or raise Busy. Whatever is not published is removed at the end."""
    path = _partial_path(target.path)
    with _locked(path) as file, ExitStack() as stack:
        file.truncate()
        _take_access(path, target.path, OWNER_MAY_USE)  # what is private stays so while it is redone
        shutil.rmtree(path + SET_SUFFIX, ignore_errors=True)
        beside = [_member(path, writer.suffix) for writer in target.beside]
        for other in beside:
            stack.callback(_close, other)
        yield Partial(file, path, target, settings, beside)


def _member(path: str, name: str) -> BinaryIO:
    """One of an output's further files, in a hidden folder that only its owner may enter."""
    os.makedirs(path + SET_SUFFIX, stat.S_IRWXU, exist_ok=True)
    return open(os.path.join(path + SET_SUFFIX, name), "x+b")


def _close(file: BinaryIO) -> None:
    with suppress(OSError):  # on a full disk, flushing what is being thrown away fails again
        file.close()


def write_whole(path: str, data: bytes) -> None:
    """The same care for a single file that is already in memory."""
    try:
        with _locked(partial := _partial_path(path)) as file:
            file.truncate()
            file.write(data)
            sync(file)
            _take_access(partial, path)
            os.replace(partial, path)
    except Busy:
        raise OutputError(f"another run is writing {path}") from None
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None


def _partial_path(path: str) -> str:
    folder, name = os.path.split(path)
    os.makedirs(folder or ".", exist_ok=True)
    return os.path.join(folder, PREFIX + hash_texts([name]) + SUFFIX)  # a hash fits however long the name is


def leftovers(folders: Iterable[str]) -> Iterator[str]:
    """The hidden files in these folders, of runs that are under way or were killed."""
    for folder in folders:
        with suppress(OSError):
            yield from (
                os.path.join(folder, name) for name in os.listdir(folder or ".") if name.startswith(PREFIX)
            )


def sweep(paths: Iterable[str]) -> None:
    """Remove the partial files that no run holds."""
    for path in paths:
        if path.endswith(SUFFIX):
            with suppress(Busy, OSError), _locked(path):
                pass


@contextmanager
def _locked(path: str) -> Iterator[BinaryIO]:
    file = lock(path)
    try:
        yield file
    finally:
        with undisturbed():
            if _is_at(file, path):  # once published, the name may be another run's
                shutil.rmtree(path + SET_SUFFIX, ignore_errors=True)
                os.unlink(path)
            _close(file)


def lock(path: str, wait: bool = False) -> BinaryIO:
    while True:
        file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "r+b")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            file.close()
            raise Busy from None
        if _is_at(file, path):
            return file
        file.close()  # its owner published or removed it between our open and our lock


def _is_at(file: BinaryIO, path: str) -> bool:
    return file_id(os.fstat(file.fileno())) == file_id_at(path)


def sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _take_access(path: str, older: str, extra_mode: int = 0) -> None:
    """Give a file the mode, owner and access list of the one that it replaces, as far as we may."""
    with suppress(OSError):
        status = os.stat(older)
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, *owner)
        with suppress(OSError, AttributeError):  # only Linux has the call
            os.setxattr(path, ACCESS_LIST, os.getxattr(older, ACCESS_LIST))
        os.chmod(path, stat.S_IMODE(status.st_mode) | extra_mode)
