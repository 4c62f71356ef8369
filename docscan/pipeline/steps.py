"""A validated list of stages, with the settings for reading and writing."""

import json
import time
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple

from docscan.errors import PageError, PipelineError
from docscan.formats import read_page, reread_page
from docscan.formats.base import PageRef
from docscan.options.declaring import changed
from docscan.options.settings import WORD_FORMATS, InputSettings, OutputSettings
from docscan.page.lazy import Lazy
from docscan.page.neighbours import Neighbour
from docscan.page.page import Page, resolved
from docscan.pipeline.treatment import HALF_OF, Half, Treatment
from docscan.stages.base import Apply, DocumentStage, Stage, run_on

Place = tuple[int, int]
"""The index of a stage, and of a page among those that one input page has become there."""
Way = Callable[[Stage, Place], Apply]
"""Says how a stage is applied at a place."""
NAVIGATION = ("labels", "bookmarks")
UNSPLIT_NOTICE = "a fix for one half was not applied, since the page was not split"


class Step(NamedTuple):
    name: str
    pages: list[Page]
    dropped: list[Page]
    seconds: float


class Measured(NamedTuple):
    record: Any
    half: Half  # which says whose options decide for it


@dataclass(frozen=True)
class Pipeline:
    """What `load_pipeline` returns. Only `apply` is public."""

    stages: tuple[tuple[str, Stage], ...] = ()
    input: InputSettings = field(default_factory=InputSettings)
    output: OutputSettings = field(default_factory=OutputSettings)
    treatments: Mapping[Half, Treatment] = field(default_factory=dict)
    """For a page with fixes: what they make of the stages, for the whole and for a half that differs."""

    def apply(self, page: Page) -> list[Page]:
        """Pass one page through the stages, in this process. Most give one page; some none, or two."""
        pages = [self.prepare(page)]
        for step in self.steps(pages[0]):
            pages = step.pages
        return pages

    def read(self, ref: PageRef, max_pixels: int) -> Page:
        read = reread_page if self.reads_neighbours else read_page
        page = read(ref, self.input.keep_text, self.input.keep_typeset and self.output.format == "pdf")
        return self.prepare(replace(page, max_pixels=max_pixels))

    def prepare(self, page: Page) -> Page:
        """Give the page the resolution that `input` asks for, and no more depth than `output` does."""
        if page.annotations.master is not None and not self.output.is_deep:
            page = page.annotated(master=None)
        dpi = self.input.force_dpi or (None if page.dpi else self.input.dpi)
        if not dpi or page.annotations.born_digital:
            return page
        return replace(page, dpi=(dpi, dpi)).annotated(is_dpi_given=True)

    @property
    def separates(self) -> bool:
        return any("boundary" in stage.writes for _, stage in self.stages)

    @property
    def reads_neighbours(self) -> bool:
        return any("neighbours" in stage.reads for _, stage in self.stages)

    @property
    def measured_stages(self) -> dict[int, DocumentStage[Any, Any]]:
        """The stages that take part in the measuring pass, by index. With none, there is no such pass."""
        stages = {at: stage for at, (_, stage) in enumerate(self.stages) if isinstance(stage, DocumentStage)}
        last = max((at for at, stage in stages.items() if stage.needs_document), default=-1)
        return {at: stage for at, stage in stages.items() if at <= last}

    def treatment(self, half: Half) -> Treatment:
        if not self.treatments:
            return Treatment(tuple(stage for _, stage in self.stages))
        return self.treatments.get(half, self.treatments["whole"])

    def steps(
        self,
        page: Page,
        decisions: Mapping[Place, Any] | None = None,
        neighbours: Sequence[Neighbour] = (),
        *,
        may_drop: bool = True,
        reads_findings: bool = True,
    ) -> Iterator[Step]:
        """Yield the result of each stage. Without `reads_findings`, the pages may lack the slow findings."""
        way, pages = partial(_as_decided, decisions or {}), [page]
        for step in self._walk(page, neighbours, way, range(len(self.stages)), may_drop, reads_findings):
            pages = step.pages
            yield step
        if any(each.whitened for each in self.treatments.values()):
            yield Step("fixes", [self._own(page).with_white(page) for page in pages], [], 0)

    def measure(
        self, page: Page, decisions: Mapping[Place, Any], neighbours: Sequence[Neighbour]
    ) -> dict[Place, Measured]:
        """Return the records of the `measured_stages`, for the places that have no decision yet."""
        measured, records = self.measured_stages, dict[Place, Measured]()

        def record(stage: DocumentStage[Any, Any], place: Place, page: Page) -> Page | list[Page]:
            records[place] = own = Measured(stage.measure(page), HALF_OF[page.annotations.is_recto])
            return page if place[0] == max(measured) else stage.render(page, stage.decide([own.record])[0])

        def way(stage: Stage, place: Place) -> Apply:
            is_open = place[0] in measured and place not in decisions
            if is_open and isinstance(stage, DocumentStage):
                return partial(record, stage, place)
            return _as_decided(decisions, stage, place)

        stages = self.stages[: max(measured) + 1]
        asked = {finding for _, stage in stages for finding in stage.when}
        # These are slow, and no stage measures what they leave.
        idle = {at for at, (_, stage) in enumerate(stages) if stage.writes in (("words",), ("evidence",))}
        needed = {at for at, (_, stage) in enumerate(stages) if at not in idle or asked & stage.gives.keys()}
        deque(self._walk(page, neighbours, way, needed, may_drop=True, reads_findings=False), maxlen=0)
        return records

    def _walk(
        self,
        page: Page,
        neighbours: Sequence[Neighbour],
        way: Way,
        needed: Container[int],
        may_drop: bool,
        reads_findings: bool,
    ) -> Iterator[Step]:
        """Yield the result of each stage whose index is `needed`, and that of any fixes."""
        pages = [page]
        upright = max(
            (at + 1 for at, (_, stage) in enumerate(self.stages) if "moves" in stage.writes), default=0
        )
        for at in range(len(self.stages) + 1):
            if at == upright and self.treatments:
                yield (step := self._fixed(pages, may_drop))
                pages = step.pages
            if at == upright and any("upright" in stage.reads for _, stage in self.stages[at:]):
                pages = [page.annotated(upright=page) for page in pages]
            if at not in needed:
                continue
            work = [
                (page, own := self._own(page).stages[at], self._way(page, own, (at, index), way))
                for index, page in enumerate(self._among(neighbours, at, pages))
            ]
            step = _step(self.stages[at][0], work, may_drop, reads_findings)
            if self.treatments and "regions" in self.stages[at][1].writes:
                step = step._replace(pages=[self._own(page).with_pictures(page) for page in step.pages])
            pages = step.pages
            yield step

    def _way(self, page: Page, own: Stage | None, place: Place, way: Way) -> Apply | None:
        """No stage may change a born-digital page, unless a fix has set that stage's options for it."""
        if own and page.annotations.born_digital and not own.keeps_pixels and own == self.stages[place[0]][1]:
            return methodcaller("with_findings", {name: page.findings.get(name) for name in own.gives})
        return way(own, place) if own else None

    def _own(self, page: Page) -> Treatment:
        return self.treatment(HALF_OF[page.annotations.is_recto])

    def _fixed(self, pages: list[Page], may_drop: bool) -> Step:
        """Apply the fixes that are no stage's options, to pages that are upright and split."""
        start, kept, dropped = time.perf_counter(), [], []
        for page in pages:
            if len(self.treatments) > 1 and page.annotations.is_recto is None:
                page = page.with_notice(UNSPLIT_NOTICE)
            if self._own(page).drops and may_drop:
                dropped.append(page)
            else:
                kept.append(self._own(page).with_bare_paper(page))
        return Step("fixes", kept, dropped, time.perf_counter() - start)

    def _among(self, neighbours: Sequence[Neighbour], at: int, pages: list[Page]) -> list[Page]:
        """Give the pages of one scan their neighbours if stage `at` reads them, and else let go of any."""
        if "neighbours" not in self.stages[at][1].reads:
            return [page.annotated(neighbours=()) if page.annotations.neighbours else page for page in pages]
        earlier = replace(self, stages=self.stages[:at], treatments={})

        def brought_here(neighbour: Neighbour) -> Page | None:
            results = earlier.apply(scan) if (scan := neighbour.page.value) else []
            return results[-1 if neighbour.direction == "previous" else 0] if results else None

        # The halves of a spread face each other, so each has only the neighbour in another scan.
        indices = {"previous": 0, "next": len(pages) - 1}
        lazy = [each._replace(page=Lazy(partial(brought_here, each))) for each in neighbours]
        return [
            page.annotated(neighbours=tuple(each for each in lazy if indices[each.direction] == index))
            for index, page in enumerate(pages)
        ]

    def check(self) -> None:
        """Raise PipelineError if a stage needs another output format, or what this machine lacks."""
        for_words = [format for format in self.output.formats if format in WORD_FORMATS]
        has_words = self.input.keep_text or any("words" in stage.writes for _, stage in self.stages)
        if for_words and not has_words:
            remedy = "add the ocr stage, or set input.keep_text"
            raise PipelineError(f"{for_words[0]} output needs words; {remedy}")
        for name, stage in self.stages:
            unfit = f"{name}: {self.output.format} output cannot hold its result"
            if "words" in stage.writes and not self.output.holds_words:
                remedy = f"set output.format to pdf, or output.beside to {', '.join(WORD_FORMATS)}"
                raise PipelineError(f"{unfit}; {remedy}, or remove the stage")
            if self.output.is_deep and stage.needs_8_bits and not stage.when:
                remedy = "remove one of them, or limit the stage to some pages with when"
                raise PipelineError(f"{name}: it works in 8 bits, so output.bits 16 cannot be kept; {remedy}")
            if (needed := stage.output_format) and needed != self.output.format:
                raise PipelineError(f"{unfit}; set output.format to {needed}, or remove the stage")
            try:
                stage.check()
            except PipelineError as error:
                raise PipelineError(f"{name}: {error}") from error

    def notices(self) -> list[str]:
        """Return the notices to show before a run."""
        shallow = [name for name, stage in self.stages if stage.needs_8_bits and self.output.is_deep]
        notices = [f"{name} works in 8 bits, for the pages that it applies to" for name in shallow]
        return self.output.notices() + notices

    def fingerprint(self) -> str:
        """The settings that differ from their defaults, so that a new option outdates no output."""
        sections = [(name, changed(options)) for name, options in [("input", self.input), *self.stages]]
        return json.dumps([*sections, ("output", self.output.in_effect())], sort_keys=True)

    def treatments_fingerprint(self) -> dict[Half, list[Any]]:
        return {half: each.fingerprint() for half, each in self.treatments.items()}

    def page_fingerprint(self) -> str:
        """All that decides what becomes of one page as it was read. The order and navigation do not."""
        stages = [(name, changed(stage)) for name, stage in self.stages]
        output = {key: value for key, value in self.output.in_effect().items() if key not in NAVIGATION}
        return json.dumps([stages, output, self.treatments_fingerprint()], sort_keys=True)


def _as_decided(decisions: Mapping[Place, Any], stage: Stage, place: Place) -> Apply:
    if isinstance(stage, DocumentStage) and place in decisions:
        return partial(stage.render, decision=decisions[place])
    return stage.apply


def _step(
    name: str, work: Iterable[tuple[Page, Stage | None, Apply | None]], may_drop: bool, reads_findings: bool
) -> Step:
    start, kept, dropped = time.perf_counter(), list[Page](), list[Page]()
    for page, stage, apply in work:
        try:
            result = run_on(stage, page, apply) if stage else page
            if reads_findings and isinstance(result, Page):
                result = resolved(result)
        except PageError as error:
            raise PageError(f"{name}: {error}") from error
        except OSError as error:  # the scan has been read, so it is not to blame
            where = f"{error.filename}: " if error.filename else ""
            raise PageError(f"{name}: {where}{error.strerror or error}") from error
        if isinstance(result, Page):
            boundary = result.annotations.boundary
            (dropped if may_drop and boundary and boundary.is_separator else kept).append(result)
        elif result or not may_drop:
            kept.extend(result or [page])
        else:
            dropped.append(page)
    return Step(name, kept, dropped, time.perf_counter() - start)
