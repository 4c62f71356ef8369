"""Finding the scans that the command's files, folders and patterns stand for."""

import fnmatch
import glob
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from docscan.batch.results import Result, Unread, failure
from docscan.errors import InputError, UsageError
from docscan.formats import registry
from docscan.formats.foreign import foreign_format, is_document

STREAM = "-"  # in place of a path: standard input or output

# Where file servers and desktops keep thumbnails, snapshots and what was deleted.
SYSTEM_FOLDERS = frozenset(
    {"@eadir", "#recycle", "#snapshot", "@sharesnap", "@recycle", "@recently-snapshot", "@__thumb"}
    | {"@transcode", "$recycle.bin", "recycler", "system volume information", "~snapshot", "lost+found"}
    | {"__macosx", "network trash folder"}
)
# What desktops and word processors leave in folders.
CLUTTER = re.compile(r"(eh)?thumbs\.db|desktop\.ini|~\$.*|icon\r", re.IGNORECASE)
UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp")

NUMBER = re.compile(r"([0-9]+)")
BACKUP = re.compile(r"\.~\d+~\Z")
MOMENT_SECONDS = 1
FRESH_SECONDS = 60  # a broken or empty file younger than this may be one that is still being written
ABANDONED_SECONDS = 3600  # a file that is named as unfinished, and unchanged for this long, is abandoned

FileId = tuple[int, int]  # device and inode: the same for every name of a file


def file_id(status: os.stat_result) -> FileId:
    return status.st_dev, status.st_ino


def file_id_at(path: str) -> FileId | None:
    try:
        return file_id(os.stat(path))
    except OSError:
        return None


@dataclass(frozen=True)
class Source:
    """An input file as it was at one moment. Two are equal if the file has not changed."""

    name: str  # the path as the user gave it
    path: str  # absolute, with links resolved
    relative: str  # its place below the output folder
    id: FileId
    size: int
    modified_ns: int
    placed_ns: int = field(compare=False)  # when it was last written, moved or otherwise touched
    in_folder: bool = False  # True if it was found in a folder, and not named on the command line
    seen: float = field(default_factory=time.monotonic, compare=False)

    @classmethod
    def look(cls, name: str, path: str, relative: str, in_folder: bool = False) -> "Source":
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError("not a regular file; give - to read from a pipe")
        return cls.of(status, name, path, relative, in_folder)

    @classmethod
    def of(cls, status: os.stat_result, name: str, path: str, relative: str, in_folder: bool) -> "Source":
        times = status.st_mtime_ns, status.st_ctime_ns
        return cls(name, path, relative, file_id(status), status.st_size, *times, in_folder)

    def now(self) -> "Source | None":
        """This very object if the file is unchanged, else its new state, or None if it is gone."""
        try:
            current = self.look(self.name, self.path, self.relative, self.in_folder)
        except (OSError, InputError):
            return None
        return self if current == self else current

    def is_as_found(self) -> bool:
        """Whether the file is unchanged. One that was found under a second ago is assumed to be."""
        return time.monotonic() - self.seen < MOMENT_SECONDS or self.now() is self

    def still_at(self, seconds: float) -> float:
        """The monotonic time at which it will have been unchanged for `seconds`."""
        # A modification time in the future counts as the moment when the file was found.
        return min(self.seen, time.monotonic() - (time.time() - self.modified_ns / 1e9)) + seconds


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts 2 before 10."""
    parts: list[str | int] = list(NUMBER.split(name.casefold()))
    parts[1::2] = map(int, parts[1::2])
    return parts, name


def find_inputs(
    arguments: Iterable[str], output_folder: str | None, exclude: Sequence[str] = ()
) -> Iterator[Source | Result]:
    """Every scan in the order given, and a result for each other file or path that cannot be looked at."""
    output = _resolve(output_folder) if output_folder else None
    real_folder = cache(lambda folder: os.path.join(_resolve(folder), ""))
    for argument in arguments:
        if status := _plain_file(argument):  # a shell may name thousands, and they share a few folders
            folder, base = os.path.split(argument)
            if not _is_excluded(argument, exclude):
                yield Source.of(status, argument, real_folder(folder) + base, base, in_folder=False)
            continue
        for name in _expand(argument):
            path = _resolve(name)
            matched = list(_matched_paths(name, argument))
            is_system = any(os.path.basename(each).lower() in SYSTEM_FOLDERS for each in matched)
            if is_system or any(_is_excluded(each, exclude) for each in (name, *matched)):
                continue
            if not os.path.isdir(name):
                yield _source(name, path if name else name, os.path.basename(name), in_folder=False)
            elif path != output:
                yield from _walk(name, path, "", output, exclude, frozenset())
            elif name == argument:
                raise UsageError(f"{name} is both an input and the output folder; give -o another folder")


def _plain_file(name: str) -> os.stat_result | None:
    try:
        status = os.lstat(name)
    except OSError:
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _is_excluded(name: str, patterns: Sequence[str]) -> bool:
    """Whether any pattern matches the last components of the path."""
    if not patterns:
        return False
    parts = os.path.abspath(name).split(os.sep)
    wanted = [os.path.normpath(pattern).split(os.sep) for pattern in patterns]
    fitting = (each for each in wanted if len(each) <= len(parts))
    return any(all(map(fnmatch.fnmatchcase, parts[-len(each) :], each)) for each in fitting)


def _matched_paths(name: str, pattern: str) -> Iterator[str]:
    """Yield a glob's match and its parent folders, except those that the pattern spelt out."""
    while name and not pattern.startswith(name):
        yield name
        name = os.path.dirname(name)


def _resolve(name: str) -> str:
    try:
        return os.path.realpath(name)
    except FileNotFoundError:
        raise UsageError(f"cannot find {name}: the working folder was deleted; change to another") from None


def _expand(argument: str) -> list[str]:
    """Expand a pattern that the shell left alone. One whose folder is missing stays, to fail by name."""
    folder, pattern = argument, ""
    while folder and not os.path.lexists(folder):
        folder, last = os.path.split(folder)
        pattern = os.path.join(last, pattern) if pattern else last
    if not re.search(r"[*?]|\[.+\]", pattern.split(os.sep)[0]):
        return [argument]
    if not os.access(folder or ".", os.R_OK | os.X_OK) or not os.path.isdir(folder or "."):
        return [argument]
    matches = glob.glob(pattern, root_dir=folder or None)
    return [os.path.join(folder, match) for match in sorted(matches, key=natural_order)]


def _source(name: str, path: str, relative: str, in_folder: bool) -> Source | Result:
    try:
        return Source.look(name, path, relative, in_folder)
    except FileNotFoundError:
        return failure(name, "no such file or folder; check the name, and that its disk is mounted")
    except OSError as error:
        return failure(name, f"cannot be read: {error.strerror}")
    except InputError as error:
        return failure(name, str(error))


def _walk(
    name: str, path: str, relative: str, output: str | None, exclude: Sequence[str], above: frozenset[str]
) -> Iterator[Source | Result]:
    try:
        with os.scandir(path) as listing:
            entries = sorted(listing, key=lambda entry: natural_order(entry.name))
    except OSError as error:
        yield failure(name, f"cannot read the folder: {error.strerror}")
        return
    above |= {path}
    name, relative = os.path.join(name, ""), os.path.join(relative, "")
    for entry in entries:
        real = os.path.realpath(entry.path) if (is_link := entry.is_symlink()) else entry.path
        found = name + entry.name, real, relative + entry.name
        if entry.name.startswith(".") or entry.name.lower() in SYSTEM_FOLDERS:
            continue
        leads_into_output = is_link and output and _within(output, real) and not _within(output, path)
        if real == output or leads_into_output or _is_excluded(found[0], exclude):
            continue
        # The listing knows a folder even where it cannot be looked at, and that one must fail by name.
        if entry.is_dir(follow_symlinks=False) or (is_link and os.path.isdir(real)):
            if not any(_within(real, folder) for folder in above):  # else a link leads back up
                yield from _walk(*found, output, exclude, above)
        elif registry.suffix_of(entry.name) in registry.INPUT_SUFFIXES:
            yield _source(*found, in_folder=True)
        elif os.path.isfile(real) and not BACKUP.search(entry.name) and not CLUTTER.fullmatch(entry.name):
            yield from _by_content(*found)


def _by_content(name: str, path: str, relative: str) -> Iterator[Source | Result]:
    """Classify by its first bytes a file whose extension is not a scan's, such as `fax.001`."""
    try:
        with open(path, "rb") as file:
            start, status = file.read(registry.SIGNATURE_BYTES), os.fstat(file.fileno())
    except FileNotFoundError:
        return
    except OSError as error:
        yield Unread(name, "skipped", message=f"cannot be read, and may be a scan: {error.strerror}")
        return
    is_numbered = registry.suffix_of(name)[1:].isdigit()
    is_scan = registry.is_readable(name, start) or (is_numbered and registry.reader_for(start))
    age = time.time() - status.st_mtime
    is_unfilled = not start.strip(b"\0") and (start or is_numbered) and age < FRESH_SECONDS
    is_unfinished = is_scan and name.lower().endswith(UNFINISHED_SUFFIXES)
    if is_unfilled or (is_unfinished and time.time() - status.st_ctime < ABANDONED_SECONDS):
        yield Result(name, "skipped", message="it seems to be still being written; left for the next run")
    elif is_unfinished:
        message = "its name says that it is unfinished; if it is whole, rename it"
        yield Unread(name, "skipped", message=message)
    elif is_scan:
        yield _source(name, path, relative, in_folder=True)
    elif remedy := foreign_format(name, start):
        yield Unread(name, "skipped", message=remedy)
    elif start:
        message = "not a scan, so it has no output; move it, or leave it out with --exclude"
        yield Unread(
            name, "skipped", message=message, kind="document" if is_document(name, start) else "other"
        )


def _within(folder: str, path: str) -> bool:
    return (path + os.sep).startswith(folder.rstrip(os.sep) + os.sep)
