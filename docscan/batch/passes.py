"""A document's pages on their way through the workers: measured if a stage needs that, and then rendered.

Workers measure, and this process decides, in page order. So no result depends on the number of workers, and
nothing is held of a page but a few kilobytes.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from itertools import islice
from typing import Any, NamedTuple

from docscan.batch.attention import Jury
from docscan.batch.context import Context, Pass, Waiting, passes_of
from docscan.batch.output.partial import Partial
from docscan.batch.planning.inputs import Source
from docscan.batch.planning.pages import InputPage, Neighbours, PagePlan
from docscan.batch.results import PageResult, with_notices
from docscan.batch.workers.pool import held_bytes, working_bytes
from docscan.batch.workers.tasks import Processed, Task, Work, guarded, measure_page, process_page
from docscan.errors import WorkerLost
from docscan.pipeline.steps import Measured, Pipeline, Place
from docscan.stages.base import DocumentStage

PAGES_AHEAD_PER_WORKER = 3
KEPT_NOTICE = "every page would have been dropped, so the first is kept"

Await = Callable[[Future[Any], Source, int], Waiting[Any]]
"""Waits for a future's result, and blames any error on that page of that source."""


class Made(NamedTuple):
    results: list[list[PageResult]]  # what became of each page
    notices: list[str]  # for the whole document


class Passes:
    def __init__(self, context: Context, wait: Await) -> None:
        self._context, self._wait = context, wait
        self._ahead: deque[Future[Any]] = deque()
        self._progress = dict.fromkeys(passes_of(context.pipeline), 0.0)
        self._pages: Sequence[InputPage] = ()
        self._pipelines: Sequence[Pipeline] = ()
        self._neighbours: Sequence[Neighbours] = ()
        self._decisions: list[dict[Place, Any]] = []

    def run(self, plan: PagePlan, pipelines: Sequence[Pipeline], output: Partial) -> Waiting[Made]:
        """Add the pages to the output, each through its own pipeline."""
        pages = self._pages = plan.taken
        self._pipelines = pipelines
        self._decisions = [{} for _ in pages]
        self._neighbours = plan.neighbours if self._context.pipeline.reads_neighbours else [{}] * len(pages)
        if self._context.pipeline.measured_stages:
            yield from self._decide()
        results: list[list[PageResult]] = [[] for _ in pages]
        jury = Jury()

        def take(index: int, done: Processed) -> None:
            output.add(done.encoded, done.breaks)
            results[index] = done.results
            jury.hear(index, done)

        yield from self._each(range(len(pages)), self._render, take, "rendering")
        if not output.pages:
            yield from self._each([0], lambda index: self._render(index, may_drop=False), take)
            results[0][0] = with_notices(results[0][0], [KEPT_NOTICE])
        return Made(results, jury.mark(results))

    def close(self) -> None:
        """Cancel whatever is still to come, and count it as done."""
        for future in self._ahead:
            future.cancel()
        for name, fraction in self._progress.items():
            self._context.on_progress(name, 1 - fraction)

    def _decide(self) -> Waiting[None]:
        records: dict[int, dict[Place, Measured]] = {}
        yield from self._each(range(len(self._pages)), self._measure, records.__setitem__, "measuring")
        for at in self._context.pipeline.measured_stages:
            places = [(index, place) for index, own in records.items() for place in own if place[0] == at]
            measured = [records[index][place].record for index, place in places]
            decided: dict[str, list[Any]] = {}  # a page with fixes gets what its own options would decide
            overruled = set()
            for row, (index, place) in enumerate(places):
                stage = self._pipelines[index].treatment(records[index][place].half).stages[at]
                assert isinstance(stage, DocumentStage)
                if (options := repr(stage)) not in decided:
                    decided[options] = guarded(stage.decide, measured)
                decision = self._decisions[index][place] = decided[options][row]
                if not stage.needs_document and decision != stage.decide([measured[row]])[0]:
                    overruled.add(index)
            yield from self._each(sorted(overruled), self._measure, records.__setitem__)

    def _each(
        self,
        indices: Sequence[int],
        submit: Callable[[int], Future[Any]],
        take: Callable[[int, Any], None],
        counted: Pass | None = None,
    ) -> Waiting[None]:
        """Hand the answer for each of these pages to `take`, in order, with only a few under way at once."""
        coming: Iterable[Future[Any]] = map(submit, indices)
        self._ahead.extend(islice(coming, PAGES_AHEAD_PER_WORKER * self._context.pool.size))
        for index in indices:
            page = self._pages[index]
            try:
                answer = yield from self._wait(self._ahead.popleft(), page.source, page.number)
            except WorkerLost as error:
                others = [
                    f"{each.source.name}, page {each.number}" for each in self._neighbours[index].values()
                ]
                also = f"; it was also reading {' and '.join(others)}" if others else ""
                raise WorkerLost(f"{error}{also}", error.page) from None
            self._ahead.extend(islice(coming, 1))
            take(index, answer)
            if counted:
                self._progress[counted] += 1 / len(indices)
                self._context.on_progress(counted, 1 / len(indices))

    def _measure(self, index: int) -> Future[dict[Place, Measured]]:
        return _at_once({}) if self._is_dropped(index) else self._submit(measure_page, index)

    def _render(self, index: int, may_drop: bool = True) -> Future[Processed]:
        number, reads_findings = self._pages[index].number, self._context.options.reads_findings
        if may_drop and self._is_dropped(index):
            return _at_once(Processed([], [PageResult(number, "dropped", {}, 0.0)], [None]))
        return self._submit(process_page, index, number, may_drop, reads_findings)

    def _is_dropped(self, index: int) -> bool:
        """Whether a fix drops the whole page. It is then not even read, since it may be damaged."""
        treatments = self._pipelines[index].treatments.values()
        return bool(treatments) and all(each.drops for each in treatments)

    def _submit(self, task: Task, index: int, *more: Any) -> Future[Any]:
        context, page, neighbours = self._context, self._pages[index], self._neighbours[index]
        work = Work(
            page.ref,
            neighbours,
            self._pipelines[index],
            self._decisions[index],
            context.options.max_pixels,
            context.cache,
        )
        others = [each.source for each in neighbours.values()]
        memory = working_bytes(page.ref) + sum(held_bytes(each.ref) for each in neighbours.values())
        return context.pool.submit(task, work, *more, source=page.source, others=others, memory=memory)


def _at_once(answer: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(answer)
    return future
