from docscan.page.page import Page
from docscan.stages.base import Stage


class Drop(Stage):
    """Leave out the pages that match `when`, such as `{class: blank}` after `classify`.

    Each gets a line in the report. A file that would lose every page keeps its first, with a notice.
    """

    def _check_together(self) -> None:
        if not self.when:
            raise ValueError("say which pages with when, such as `drop: {when: {class: blank}}`")

    def apply(self, page: Page) -> list[Page]:
        return []
