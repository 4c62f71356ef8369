"""The `drop` stage."""

from typing import Self

from pydantic import model_validator

from docscan.page.page import Page
from docscan.stages.base import Stage


class Drop(Stage):
    """Leave out the pages that match `when`, such as `{class: blank}` after `classify`.

    Each gets a line in the report. A file that would lose every page keeps its first, with a notice.
    """

    @model_validator(mode="after")
    def _says_which_pages(self) -> Self:
        if not self.when:
            raise ValueError("say which pages with when, such as `drop: {when: {class: blank}}`")
        return self

    def apply(self, page: Page) -> list[Page]:
        return []
