"""Page labels and bookmarks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

Style = Literal["", "D", "R", "r", "A", "a"]  # PDF's names for no number, digits, Roman numerals and letters
_ROMAN_VALUES = {"m": 1000, "d": 500, "c": 100, "l": 50, "x": 10, "v": 5, "i": 1}
_ROMAN = "(?=.)m{0,3}(?:c[md]|d?c{0,3})(?:x[cl]|l?x{0,3})(?:i[xv]|v?i{0,3})"


class Label(NamedTuple):
    """What a viewer calls a page: a prefix, and a number in some style."""

    style: Style
    prefix: str = ""
    number: int = 1

    @classmethod
    def of(cls, text: str) -> "Label":
        """Read a label such as `9`, `iv`, `B`, `Plate II`, `A-1` or `Cover`."""
        if found := re.fullmatch(r"(.*?)([1-9][0-9]{0,8})", text, re.DOTALL):
            return cls("D", found[1], int(found[2]))
        if found := re.fullmatch(r"(.*\W|)([a-z]+|[A-Z]+)", text, re.DOTALL):
            prefix, letters, is_upper = found[1], found[2].lower(), found[2].isupper()
            if re.fullmatch(_ROMAN, letters):
                return cls("R" if is_upper else "r", prefix, _roman_value(letters))
            if len(letters) == 1:
                return cls("A" if is_upper else "a", prefix, ord(letters) - ord("a") + 1)
        return cls("", text)

    def after(self, pages: int) -> "Label":
        """The label of a later page in the same run."""
        return self._replace(number=self.number + pages) if self.style else self


class Bookmark(NamedTuple):
    page: int  # from 0
    depth: int  # 0 at the top level
    title: str


class Navigation(NamedTuple):
    """Of one file."""

    labels: Sequence[Label] = ()  # one for each page, or none at all
    bookmarks: Sequence[Bookmark] = ()  # as a viewer lists them, each before those that it holds
    origins: Sequence[tuple[str, int]] = ()  # of an output: each page's input and index there, for links

    def of_pages(self, pages: range) -> "Navigation":
        """The navigation of a file that holds only these pages."""
        own = list(moved_bookmarks(self.bookmarks, {page: page - pages.start for page in pages}))
        part = slice(pages.start, pages.stop)
        return Navigation(self.labels[part], own, self.origins[part])

    def label_runs(self) -> Iterator[tuple[int, Label]]:
        """Yield each page whose label does not follow from the one before, with that label."""
        for page, label in enumerate(self.labels):
            if not page or label != self.labels[page - 1].after(1):
                yield page, label


def moved_bookmarks(bookmarks: Sequence[Bookmark], places: Mapping[int, int]) -> Iterator[Bookmark]:
    """Yield the bookmarks of the pages that have a new place. Those below one that is left out move up."""
    ancestors: list[int] = []  # the depths that those which are kept had
    for page, depth, title in bookmarks:
        ancestors = [each for each in ancestors if each < depth]
        if page in places:
            yield Bookmark(places[page], len(ancestors), title)
            ancestors.append(depth)


def _roman_value(numeral: str) -> int:
    values = [_ROMAN_VALUES[letter] for letter in numeral]
    return sum(-own if own < later else own for own, later in zip(values, [*values[1:], 0], strict=True))
