"""A validated list of stages, with the settings for reading and writing."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from docscan.errors import PageError, PipelineError
from docscan.options.settings import InputSettings, OutputSettings
from docscan.page.page import Page
from docscan.stages.base import Stage


@dataclass(frozen=True)
class Step:
    """What there is after one stage."""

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

    def prepare(self, page: Page) -> Page:
        """Give the page the resolution that the `input` section asks for."""
        dpi = self.input.force_dpi or (None if page.dpi else self.input.dpi)
        return replace(page, dpi=(dpi, dpi)) if dpi else page

    def steps(self, page: Page, *, may_drop: bool = True) -> Iterator[Step]:
        pages = [page]
        for name, stage in self.stages:
            start, kept, dropped = time.perf_counter(), [], []
            for page in pages:
                try:
                    result = _applied(stage, page)
                except PageError as error:
                    raise PageError(f"{name}: {error}") from error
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
        for name, stage in self.stages:
            if (needed := stage.output_format) and needed != self.output.format:
                raise PipelineError(
                    f"{name}: {self.output.format} output cannot hold its result; "
                    f"set output.format to {needed}, or remove the stage"
                )
            try:
                stage.check()
            except PipelineError as error:
                raise PipelineError(f"{name}: {error}") from error

    def fingerprint(self) -> str:
        """The settings that differ from their defaults, so that a new option outdates no output."""
        sections = [("input", self.input), *self.stages, ("output", self.output)]
        changed = [
            (name, options.model_dump(mode="json", exclude_defaults=True)) for name, options in sections
        ]
        return json.dumps(changed, sort_keys=True)


def _applied(stage: Stage, page: Page) -> Page | list[Page]:
    """The stage's result if the page matches its `when`, and else the page."""
    hoped = {
        name: stage.when[name][0] for name in stage.tries if name in stage.when and name not in page.findings
    }
    if not stage.matches(page.with_findings(hoped) if hoped else page):
        return page
    if page.kind == "cmyk":
        raise PageError("the page is already in CMYK inks; move this stage before halftone")
    result = stage.apply(page)
    if result is None:  # a forgotten `return` must not pass for a dropped page
        raise PageError("the stage returned no page and no list; report this to its author")
    if hoped and isinstance(result, Page):
        spared = replace(page, findings=result.findings, notices=result.notices)
        return result if stage.matches(spared) else spared
    return result
