"""A validated list of stages, with the settings for reading and writing."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from docscan.errors import PageError, PipelineError
from docscan.formats import read_page
from docscan.formats.base import PageRef
from docscan.options.declaring import changed
from docscan.options.settings import WORD_FORMATS, InputSettings, OutputSettings
from docscan.page.page import Page, resolved
from docscan.stages.base import Stage, run_on


class Step(NamedTuple):
    name: str
    pages: list[Page]
    dropped: list[Page]
    seconds: float


@dataclass(frozen=True)
class Pipeline:
    """What `load_pipeline` returns. Only `apply` is public."""

    stages: tuple[tuple[str, Stage], ...] = ()
    input: InputSettings = field(default_factory=InputSettings)
    output: OutputSettings = field(default_factory=OutputSettings)

    def apply(self, page: Page) -> list[Page]:
        """Pass one page through the stages, in this process. Most give one page; some none, or two."""
        pages = [self.prepare(page)]
        for step in self.steps(pages[0]):
            pages = step.pages
        return pages

    def read(self, ref: PageRef, max_pixels: int) -> Page:
        return self.prepare(replace(read_page(ref, self.input.keep_text), max_pixels=max_pixels))

    def prepare(self, page: Page) -> Page:
        """Give the page the resolution that `input` asks for, and no more depth than `output` does."""
        if page.annotations.master is not None and not self.output.is_deep:
            page = page.annotated(master=None)
        dpi = self.input.force_dpi or (None if page.dpi else self.input.dpi)
        return replace(page, dpi=(dpi, dpi)) if dpi else page

    def steps(self, page: Page, *, may_drop: bool = True, reads_findings: bool = True) -> Iterator[Step]:
        """Yield the result of each stage. Without `reads_findings`, the pages may lack the slow findings."""
        pages = [page]
        for name, stage in self.stages:
            start, kept, dropped = time.perf_counter(), [], []
            for page in pages:
                try:
                    result = run_on(stage, page)
                    if reads_findings and isinstance(result, Page):
                        result = resolved(result)
                except PageError as error:
                    raise PageError(f"{name}: {error}") from error
                except OSError as error:  # the scan has been read, so it is not to blame
                    where = f"{error.filename}: " if error.filename else ""
                    raise PageError(f"{name}: {where}{error.strerror or error}") from error
                if isinstance(result, Page):
                    kept.append(result)
                elif result or not may_drop:
                    kept.extend(result or [page])
                else:
                    dropped.append(page)
            pages = kept
            yield Step(name, pages, dropped, time.perf_counter() - start)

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
        sections = [("input", self.input), *self.stages, ("output", self.output)]
        return json.dumps([(name, changed(options)) for name, options in sections], sort_keys=True)
