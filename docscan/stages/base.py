"""The base class of stages, which hold their options and turn a page into any number of pages."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import BeforeValidator, WithJsonSchema

from docscan.errors import PageError
from docscan.options.declaring import Options, option
from docscan.page.page import Page, resolved


def _as_text(value: Any) -> str:
    """One spelling for a value, so that `Text` matches `text` and `90.0` matches `90`."""
    try:
        return repr(float(str(value)) + 0.0)
    except ValueError:
        return str(value).strip().casefold()


def _as_lists(when: Any) -> Any:
    if not isinstance(when, dict):
        return when
    lists = {name: values if isinstance(values, list) else [values] for name, values in when.items()}
    return {name: list(map(_as_text, values)) for name, values in lists.items()}


When = Annotated[dict[str, list[str]], BeforeValidator(_as_lists), WithJsonSchema({"type": "object"})]


class Stage(Options, ABC):
    """Subclass this, declare each option with `option`, and write `apply`. The docstring is the help."""

    gives: ClassVar[Mapping[str, tuple[str, ...] | None]] = {}
    """The findings that the stage reports, each with its values if it has a fixed set of them."""
    tries: ClassVar[tuple[str, ...]] = ()
    """Those of its own findings that its `when` may name. See `run_on`."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The annotations that its result depends on. A test checks these for the built-in stages."""
    writes: ClassVar[tuple[str, ...]] = ()
    """The annotations that it leaves for later stages."""
    output_format: ClassVar[str | None] = None
    """The only format that can hold what the stage makes, if there is just one."""
    needs_8_bits: ClassVar[bool] = False
    """True if it changes tones, so that a page's 16 bits cannot pass through it."""
    keeps_pixels: ClassVar[bool] = False
    """True if it only looks at a page, so that it also applies to one that `input.keep_typeset` keeps."""

    when: When = option({}, "Apply only to pages whose kind and findings match")

    def check(self) -> None:
        """Called once before a run. Raise PipelineError if something that the stage needs is missing."""

    def _programs(self) -> str:
        """Describe the other programs that the result depends on, so that a cache sees them change."""
        return ""

    @abstractmethod
    def apply(self, page: Page) -> Page | list[Page]:
        """Return the new page, or a list of none or several. Raise PageError to refuse the page."""


Record = TypeVar("Record")
Decision = TypeVar("Decision")
Apply = Callable[[Page], Page | list[Page]]


class DocumentStage(Stage, Generic[Record, Decision]):
    """A stage that decides for a whole document, from a small record of each page, and renders page by page.

    Records and decisions travel between processes, so they are small and can be pickled.
    """

    @property
    def needs_document(self) -> bool:
        """Whether the pipeline must make a measuring pass for this stage.

        If not, it still takes part in a pass that is made for a later stage. There the document can overrule
        a page, which is then measured again. Its decisions must be comparable with `==`.
        """
        return False

    @abstractmethod
    def measure(self, page: Page) -> Record: ...

    @abstractmethod
    def decide(self, records: Sequence[Record]) -> list[Decision]:
        """Return a decision for each of the records, which are in page order."""

    @abstractmethod
    def render(self, page: Page, decision: Decision) -> Page | list[Page]: ...

    def apply(self, page: Page) -> Page | list[Page]:
        """Treat the page as a whole document."""
        return self.render(page, self.decide([self.measure(page)])[0])


class MeasuredOnce(DocumentStage[Record, Record]):
    """A stage that needs no other page's record. Where there are two passes, only the first measures."""

    def decide(self, records: Sequence[Record]) -> list[Record]:
        return list(records)


def run_on(stage: Stage, page: Page, apply: Apply | None = None) -> Page | list[Page]:
    """Return the result of `apply`, or the stage's own, if the page matches its `when`, and else the page.

    If `when` names a finding that only the stage itself can give, the stage runs on trial. A page that then
    fails to match keeps the findings, and nothing else of the result.
    """
    page = resolved(page, stage.when)
    on_trial = {name for name in stage.tries if name in stage.when and name not in page.findings}
    if not _matches(page, stage.when, stage.when.keys() - on_trial):
        return page
    if page.kind == "cmyk":
        raise PageError("the page is already in CMYK inks; move this stage before halftone")
    result = (apply or stage.apply)(page)
    if result is None:  # a forgotten `return` must not pass for a dropped page
        raise PageError("the stage returned no page and no list; report this to its author")
    if isinstance(result, Page) and not _matches(result := resolved(result, on_trial), stage.when, on_trial):
        return replace(page, findings=result.findings, deferred=result.deferred)
    return result


def _matches(page: Page, when: Mapping[str, list[str]], names: Iterable[str]) -> bool:
    facts = {**page.findings, "kind": page.kind}
    return all(name in facts and _as_text(facts[name]) in when[name] for name in names)
