from itertools import product
from typing import ClassVar

from docscan.errors import FileError
from docscan.imaging.showthrough.registration import Front, Registration, Search
from docscan.imaging.showthrough.removal import without_ghost
from docscan.page.neighbours import Direction, Neighbour
from docscan.page.page import Page
from docscan.stages.base import MeasuredOnce

Backs = dict[Direction, Registration | None]
"""Where each neighbour lies behind the page, or None if it cannot be read. The others are no backs."""


class Showthrough(MeasuredOnce[Backs]):
    """Remove what shows through from the other side of the leaf, by subtracting that side's scan.

    It tries the pages before and after: in the same file, in a merge, or among the files of one page in a
    folder. Put it first. A page stays exactly as it is if neither is its back, and so does a bilevel one.
    Reports which neighbour is the `back`, its `back_input` and `back_page`, and `showthrough_percent`, the
    darkness of what showed through beside that of the ink.
    """

    gives: ClassVar = {
        "back": ("previous", "next", "none"),
        "back_input": None,
        "back_page": None,
        "showthrough_percent": None,
    }
    needs_8_bits: ClassVar = True
    reads: ClassVar = ("neighbours",)

    def measure(self, page: Page) -> Backs:
        backs: Backs = {}
        if not page.annotations.neighbours or page.kind == "bilevel":
            return backs
        front, searches = Front(page.grey, page.resolution), dict[Direction, Search | None]()
        # The usual way mostly finds the back, so both neighbours get that before either gets the slow rest.
        for way, neighbour in product((Search.the_usual_way, Search.other_ways), page.annotations.neighbours):
            if (direction := neighbour.direction) not in searches:
                try:
                    other = neighbour.page.value
                except (FileError, OSError):  # that page fails under its own name
                    backs[direction] = other = None
                searches[direction] = front.search(other.grey, other.resolution) if other else None
            if direction not in backs and (search := searches[direction]) and (found := way(search)):
                backs[direction] = found
                if found.is_whole:
                    break
        return backs

    def render(self, page: Page, decision: Backs) -> Page:
        # Each half of a spread has its back in another scan, so both neighbours may be backs.
        strengths: dict[Neighbour, float] = {}
        for neighbour in (each for each in page.annotations.neighbours if each.direction in decision):
            if (registration := decision[neighbour.direction]) and (other := neighbour.page.value):
                pixels, strengths[neighbour] = without_ghost(page.pixels, other.grey, registration)
                page = page.with_image(pixels)
            else:
                name = f"{neighbour.input}, page {neighbour.number}"
                page = page.with_notice(f"{name}, cannot be read, so any show-through from it stays")
        if not strengths:
            return page.with_findings({"back": "none"})
        back = max(strengths, key=strengths.__getitem__)
        return page.with_findings(
            {
                "back": back.direction,
                "back_input": back.input,
                "back_page": back.number,
                "showthrough_percent": round(100 * strengths[back], 1),
            }
        )
