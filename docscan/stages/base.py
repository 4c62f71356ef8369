"""What every stage is: its options, and a Page in, Pages out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from docscan.options.declaring import Hook, Options, option, parsed_by
from docscan.page.page import Page


def _as_text(value: Any) -> str:
    """One spelling for a value, so that `Text` matches `text` and `90.0` matches `90`."""
    try:
        return repr(float(str(value)) + 0.0)
    except ValueError:
        return str(value).strip().casefold()


def _as_lists(when: Any) -> Any:
    if not isinstance(when, dict):
        return when
    return {
        name: [_as_text(value) for value in (values if isinstance(values, list) else [values])]
        for name, values in when.items()
    }


When = Annotated[dict[str, list[str]], parsed_by(_as_lists), Hook("WithJsonSchema", {"type": "object"})]


class Stage(Options, ABC):
    """Subclass this, declare each option with `option`, and write `apply`. The docstring is the help."""

    gives: ClassVar[Mapping[str, tuple[str, ...] | None]] = {}
    """The findings that the stage reports, each with its values if it has a fixed set of them."""
    tries: ClassVar[tuple[str, ...]] = ()
    """Those that its own `when` may name. It then runs on trial, and its pixels stay only if they match."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The evidence that its result can depend on, besides the pixels. A test checks the built-in ones."""
    writes: ClassVar[tuple[str, ...]] = ()
    """The evidence that it leaves for later stages."""
    output_format: ClassVar[str | None] = None
    """The only format that can hold what the stage makes, if there is just one."""
    needs_8_bits: ClassVar[bool] = False
    """It changes tones, so a page's 16 bits cannot pass through it."""

    when: When = option({}, "Apply only to pages whose kind and findings match")

    def matches(self, page: Page) -> bool:
        facts = {**page.findings, "kind": page.kind}
        return all(name in facts and _as_text(facts[name]) in values for name, values in self.when.items())

    def check(self) -> None:
        """Called once before a run. Raise PipelineError if something that the stage needs is missing."""

    @abstractmethod
    def apply(self, page: Page) -> Page | list[Page]:
        """Return the new page, or a list of none or several. Raise PageError to refuse the page."""
