"""An output's page labels and bookmarks: those of its inputs, which follow their pages, and those given."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from docscan.batch.planning.inputs import Source
from docscan.batch.planning.pages import InputPage
from docscan.formats.navigation import Bookmark, Label, Navigation, moved_bookmarks
from docscan.options.settings import OutputSettings

Yield = tuple[InputPage, int]  # a page that was taken, and how many pages of the output it gave


def output_navigation(
    pages: Sequence[Yield], inputs: Mapping[Source, Navigation], settings: OutputSettings
) -> tuple[Navigation, list[str]]:
    """Return the navigation, and notices of what is left out of it."""
    if settings.format != "pdf":
        return Navigation(), list(_losses(list(inputs.values())))
    count = sum(made for _, made in pages)
    notices = [
        f"output.{name} names page {max(given)}, but the last is {count}"
        for name, given in (("labels", settings.labels), ("bookmarks", settings.bookmarks))
        if max(given, default=0) > count
    ]
    labels = _labels(pages, inputs, settings.labels)
    origins = [(page.ref.path, page.number - 1) for page, made in pages for _ in range(made)]
    return Navigation(labels, _bookmarks(pages, inputs, settings.bookmarks, count), origins), notices


def _losses(inputs: Sequence[Navigation]) -> Iterator[str]:
    if any(each.bookmarks for each in inputs):
        yield "the PDF's bookmarks are not kept, except in a PDF"
    if any(run != (0, Label("D")) for each in inputs for run in each.label_runs()):
        yield "the PDF's page labels are not kept, except in a PDF"


def _labels(
    pages: Sequence[Yield], inputs: Mapping[Source, Navigation], given: Mapping[int, str]
) -> list[Label]:
    """Both halves of a split page have its label. From the first one given on, only those given count."""
    if not given and not any(each.labels for each in inputs.values()):
        return []
    labels: list[Label] = []
    for number, page in enumerate((page for page, made in pages for _ in range(made)), 1):
        own = inputs[page.source].labels
        if number in given:
            labels.append(Label.of(given[number]))
        elif given and number > min(given):
            labels.append(labels[-1].after(1))
        else:
            labels.append(own[page.number - 1] if own else Label("D", "", number))
    return labels


def _bookmarks(
    pages: Sequence[Yield], inputs: Mapping[Source, Navigation], given: Mapping[int, str], count: int
) -> list[Bookmark]:
    """A dropped page's bookmarks go to the next page. Those of a page that was not taken go with it."""
    places: dict[Source, dict[int, int]] = defaultdict(dict)
    before = 0
    for page, made in pages:
        places[page.source].setdefault(page.number - 1, min(before, count - 1))
        before += made
    branches: list[list[Bookmark]] = []  # each top-level bookmark, and those below it
    for source, navigation in inputs.items():
        for bookmark in moved_bookmarks(navigation.bookmarks, places[source]):
            branches += [] if bookmark.depth else [[]]
            branches[-1].append(bookmark)
    known = {(each.page, each.title) for branch in branches for each in branch}
    added = [(number - 1, title) for number, title in given.items() if number <= count]
    branches += [[Bookmark(page, 0, title)] for page, title in added if (page, title) not in known]
    if given or len(inputs) > 1:  # one input's outline may have an order of its own
        branches.sort(key=lambda branch: branch[0].page)
    return [each for branch in branches for each in branch]
