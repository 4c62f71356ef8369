"""Making one output, from the first look at its inputs to the rename.

A job is a generator that yields each future or time that it must wait for. So it reads as one straight
procedure, many run at once without threads, and closing one undoes whatever it had begun.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import islice, repeat
from typing import Any, NamedTuple, TypeVar

from docscan.batch.options import RunOptions
from docscan.batch.output import partial
from docscan.batch.output.report import Report
from docscan.batch.planning.inputs import FRESH_SECONDS, FileId, Source
from docscan.batch.planning.merge import made_from, not_merged
from docscan.batch.planning.stamp import Stamp, hash_file, hash_texts
from docscan.batch.planning.target import Clearance, NumberedFiles, Target
from docscan.batch.results import PageResult, Result, Status, failure
from docscan.batch.workers.pool import Pool, working_bytes
from docscan.batch.workers.tasks import Processed, process_page
from docscan.errors import FileError, InputError
from docscan.formats import list_pages
from docscan.formats.base import PageRef
from docscan.pipeline.steps import Pipeline

PAGES_AHEAD_PER_WORKER = 3
WATCH_SECONDS = 0.25
KEPT_NOTICE = "every page would have been dropped, so the first is kept"

T = TypeVar("T")
Waiting = Generator[Future[Any] | float, None, T]


@dataclass(frozen=True)
class Context:
    pipeline: Pipeline
    settings_hash: str
    options: RunOptions
    pool: Pool
    inputs: frozenset[FileId]
    on_progress: Callable[[float], None]  # called with each further fraction of an output that is done
    report: Report | None  # the report to which a job appends its own lines when it publishes
    notices: tuple[str, ...]  # the notices that apply to the whole run
    taken: set[Source] = field(default_factory=set)  # the inputs, as they were when their jobs began
    numbered: NumberedFiles = field(default_factory=NumberedFiles)


class _InputPage(NamedTuple):
    source: Source
    number: int
    ref: PageRef


class Job:
    def __init__(self, target: Target, context: Context) -> None:
        self._target, self._context = target, context
        self._options, self._pool = context.options, context.pool
        self._sources = [source.now() or source for source in target.sources]
        self._stamp = Stamp.of(self._sources, context.settings_hash)
        self._hashing: dict[Source, Future[str]] = {}
        self._ahead: deque[Future[Processed]] = deque()
        self._blamed: Source | None = None
        context.taken.update(self._sources)
        self._pages: dict[Source, list[PageResult]] = {source: [] for source in self._sources}
        self._progress = 0.0

    def run(self) -> Waiting[list[Result]]:
        """One result for each input."""
        try:
            return (yield from self._make())
        except partial.Busy:
            return self._all("skipped", message="another run is writing its output")
        except FileError as error:
            if isinstance(error, InputError) and self._blamed and self._is_fresh(self._blamed):
                yield from self._watch([self._blamed])
            return self._failed(str(error), error.page)
        except OSError as error:
            has_visible_name = error.filename2 and partial.PREFIX not in error.filename2
            name = error.filename2 if has_visible_name else self._target.path
            return self._failed(f"cannot write {name}: {error.strerror or error}", None)
        finally:
            unneeded: list[Future[Any]] = [*self._ahead, *self._hashing.values()]
            for future in unneeded:
                future.cancel()
            self._context.on_progress(1 - self._progress)

    def _make(self) -> Waiting[list[Result]]:
        if names := (yield from self._current_names()):
            changed = (yield from self._settle()) if self._options.strict else None
            return self._left(changed) if changed else self._all("current", outputs=tuple(names))
        pages = yield from self._list_pages()
        if self._options.dry_run:
            names = self._target.names(len(pages))
            yield from self._clearance(names)
            return self._all("planned", outputs=tuple(names))
        with partial.begin(self._target, self._context.pipeline.output) as output:
            if names := (yield from self._current_names()):  # another run may have just finished it
                return self._all("current", outputs=tuple(names))
            # Fail before the work if the name is taken, but under the lock, or another run may be writing it.
            if self._target.writer.multipage:  # else the names depend on the number of pages
                yield from self._clearance(self._target.names(1))
            yield from self._process(pages, output)
            yield from self._learn_content()
            output.finish(self._stamp)
            if changed := (yield from self._settle()):
                return self._left(changed)
            names = self._target.names(output.pages)
            clearance = yield from self._clearance(names)
            results, report = self._done(names, clearance), self._context.report
            with report.publishing(results, output) if report else nullcontext():
                output.publish(clearance)
            return results

    def _settle(self) -> Waiting[Source | None]:
        """Wait until the inputs have been unchanged for long enough. Return one that changed, or None."""
        watched = [source for source in self._sources if source.in_folder or self._options.strict]
        if fresh := [each for each in watched if each.still_at(self._options.settle) > time.monotonic()]:
            yield from self._watch(fresh)
            # A file that is filled through a memory map, or on a server with a coarse clock, keeps its time.
            for source in fresh if self._hashing and not self._changed() else ():
                hashing = self._pool.submit(hash_file, source.path, source=source)
                if (yield from self._await(hashing, source)) != self._hash_of(source):
                    return source
        return self._changed()

    def _watch(self, sources: list[Source]) -> Waiting[None]:
        """Wait until a source changes or all have settled. Waits count from discovery, so they overlap."""
        settle = self._options.settle
        # A broken file is watched for the full time, however old it claims to be.
        until = max(each.seen + settle if each is self._blamed else each.still_at(settle) for each in sources)
        while time.monotonic() < until and all(source.now() == source for source in sources):
            yield min(until, time.monotonic() + WATCH_SECONDS)

    def _is_fresh(self, source: Source) -> bool:
        return abs(time.time() - source.modified_ns / 1e9) < max(FRESH_SECONDS, self._options.settle)

    def _hash_of(self, source: Source) -> str:
        return self._hashing[source].result()

    def _current_names(self) -> Waiting[list[str]]:
        """The output's files if they are up to date, and are not to be redone."""
        existing = yield from self._existing()
        return [] if self._options.force else self._target.current_names(existing, self._stamp)

    def _existing(self) -> Waiting[dict[str, Stamp]]:
        existing = self._target.existing(self._context.numbered)
        is_unchanged = existing and all(old.same_file(self._stamp) for old in existing.values())
        if is_unchanged and not (self._stamp.content or self._options.force):
            self._stamp = self._stamp._replace(content=next(iter(existing.values())).content)
        if existing:
            yield from self._learn_content()
        return existing

    def _clearance(self, names: list[str]) -> Waiting[Clearance]:
        existing = yield from self._existing()
        # A merge that has only gained inputs is the same output. After a kill, its files' stamps may differ.
        for name, old in existing.items():
            if old.path != self._stamp.path and (part := made_from(self._sources, old)) and self._hashing:
                is_unchanged = old.content == hash_texts(map(self._hash_of, part))
                content = self._stamp.content if is_unchanged else old.content
                existing[name] = old._replace(path=self._stamp.path, content=content)
        return self._target.clearance(names, existing, self._stamp, self._context.inputs, self._options.force)

    def _start_hashing(self) -> None:
        if not (self._stamp.content or self._hashing):
            for source in self._sources:
                self._hashing[source] = self._pool.submit(hash_file, source.path, source=source)

    def _learn_content(self) -> Waiting[None]:
        self._start_hashing()
        if self._hashing:
            hashes = yield from self._for_each_source([self._hashing[source] for source in self._sources])
            self._stamp = self._stamp._replace(content=hash_texts(hashes))

    def _list_pages(self) -> Waiting[list[_InputPage]]:
        limit = self._options.max_pixels
        listings = [self._pool.submit(list_pages, each.path, limit, source=each) for each in self._sources]
        if not self._options.dry_run:
            self._start_hashing()
        pages: list[_InputPage] = []
        for source, refs in zip(self._sources, (yield from self._for_each_source(listings)), strict=True):
            pages += (_InputPage(source, number, ref) for number, ref in enumerate(refs, 1))
        return pages

    def _for_each_source(self, futures: list[Future[T]]) -> Waiting[list[T]]:
        answers = []
        for source, future in zip(self._sources, futures, strict=True):
            answers.append((yield from self._await(future, source)))
        return answers

    def _await(self, future: Future[T], source: Source, page: int | None = None) -> Waiting[T]:
        yield future
        try:
            return future.result()
        except FileError as error:
            self._blamed, error.page = source, error.page or page
            raise

    def _process(self, pages: list[_InputPage], output: partial.Partial) -> Waiting[None]:
        coming = map(self._submit, pages)
        self._ahead.extend(islice(coming, PAGES_AHEAD_PER_WORKER * self._pool.size))
        for page in pages:
            done = yield from self._await(self._ahead.popleft(), page.source, page.number)
            self._ahead.extend(islice(coming, 1))
            self._take(page, done, output)
            self._progress += 1 / len(pages)
            self._context.on_progress(1 / len(pages))
        if not output.pages:
            first = pages[0]
            done = yield from self._await(self._submit(first, may_drop=False), first.source, first.number)
            results = self._pages[first.source]
            results[:] = [result for result in results if result.page != first.number]
            done.results[0] = _with_notices(done.results[0], [KEPT_NOTICE])
            self._take(first, done, output)

    def _submit(self, page: _InputPage, may_drop: bool = True) -> Future[Processed]:
        pipeline, options = self._context.pipeline, self._options
        arguments = page.ref, page.number, pipeline, options.max_pixels, may_drop, options.reads_findings
        return self._pool.submit(process_page, *arguments, source=page.source, memory=working_bytes(page.ref))

    def _take(self, page: _InputPage, done: Processed, output: partial.Partial) -> None:
        for encoded in done.encoded:
            output.add(encoded)
        self._pages[page.source] += done.results

    def _changed(self) -> Source | None:
        return next((source for source in self._sources if source.now() != source), None)

    def _all(self, status: Status, **details: Any) -> list[Result]:
        return [Result(source.name, status, **details) for source in self._sources]

    def _left(self, changed: Source) -> list[Result]:
        who = "it" if len(self._sources) == 1 else changed.name
        message = f"{who} is still being written, or was moved; left for the next run"
        return self._all("skipped", message=message)

    def _done(self, names: list[str], clearance: Clearance) -> list[Result]:
        files: Iterator[str] = repeat(names[0]) if self._target.writer.multipage else iter(names)
        general = {source: list[str]() for source in self._sources}
        # A stamp cannot tell which input of a merge has changed, but it is likely the last to be touched.
        general[max(self._sources, key=lambda source: source.placed_ns)] += [
            f"the output of an earlier scan with this name is kept as {name}"
            if len(self._sources) == 1
            else f"an input has changed, so the earlier merge is kept as {name}"
            for name in clearance.keep_as_backup.values()
        ]
        first = general[self._sources[0]]
        for name, other in clearance.shared.items():
            first.append(f"{name} also lies beside {other}, but now has this output's words")
        first += self._context.notices
        results: list[Result] = []
        for source, pages in self._pages.items():
            pages.sort(key=lambda page: page.page)
            placed = [replace(page, output=next(files)) if page.status == "done" else page for page in pages]
            notices = (*_page_notices(pages), *general[source])
            placed[0] = _with_notices(placed[0], general[source])
            results.append(Result(source.name, "done", tuple(names), tuple(placed), notices))
        return results

    def _failed(self, message: str, page: int | None) -> list[Result]:
        if changed := self._changed():
            return self._left(changed)
        if self._blamed is None and len(self._sources) > 1:  # no input of a merge is to blame for its output
            path = self._target.path
            return [failure(path, message), *(not_merged(source, path) for source in self._sources)]
        blamed = self._blamed or self._sources[0]
        return [
            failure(source.name, message, page) if source is blamed else not_merged(source, blamed.name)
            for source in self._sources
        ]


def _with_notices(page: PageResult, notices: list[str]) -> PageResult:
    return replace(page, notices=(*page.notices, *notices))


def _page_notices(pages: list[PageResult]) -> Iterator[str]:
    """Each notice once, with the pages that have it."""
    numbers: dict[str, set[int]] = {}
    for page in pages:
        for notice in page.notices:
            numbers.setdefault(notice, set()).add(page.page)
    for notice, found in numbers.items():
        yield f"page {min(found)}{f' and {len(found) - 1} more' if len(found) > 1 else ''}: {notice}"
