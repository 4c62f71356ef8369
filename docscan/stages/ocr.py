from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from docscan.imaging.basics.regions import PICTURE
from docscan.ocr import tesseract
from docscan.ocr.credibility import confidence_of, without_junk
from docscan.ocr.legible import near_marks
from docscan.ocr.merging import apart_from, merged
from docscan.ocr.own_words import sound_words
from docscan.ocr.reading import Reader
from docscan.options.declaring import option
from docscan.page.analysis import LINE_FRACTION, regions_of, unread_text, unwhitened_scan
from docscan.page.page import Page
from docscan.stages.base import Stage

WORD_FRACTION = 0.002  # text on this fraction of the page is a word or two
POOR_NOTICE = (
    "this page's text is of little use, since ocr read mostly nonsense; "
    "check ocr.languages, and which way up the page is"
)
REPLACED_NOTICE = "the PDF's own words do not match what the page shows, so ocr read it again"


def _as_names(given: Any) -> tuple[str, ...]:
    items = given if isinstance(given, list | tuple) else [given]
    is_text = all(isinstance(item, str) for item in items)
    if is_text and (names := " ".join(items).replace("+", " ").replace(",", " ").split()):
        return tuple(dict.fromkeys(names))
    raise ValueError("name one or more, as in eng, eng+deu or [eng, deu]")


class Ocr(Stage):
    """Read the page's words with Tesseract, for a searchable PDF, or for text, hOCR or ALTO.

    The pixels do not change, and the words move with them through later stages. Needs Tesseract with the
    languages. A PDF's own words stay, unless they are gibberish. Reports `words`, how many the page has, and
    the mean `confidence` of those that were read, in percent.
    """

    gives: ClassVar = {"words": None, "confidence": None}
    reads: ClassVar = ("segmentation", "regions", "unwhitened", "unbinarized", "words")
    writes: ClassVar = ("words",)
    keeps_pixels: ClassVar = True

    languages: Annotated[
        tuple[str, ...], BeforeValidator(_as_names, json_schema_input_type=list[str] | str)
    ] = option(("eng",), "Tesseract's names for the languages, the main one first: a list, or as in eng+deu")

    def check(self) -> None:
        tesseract.check_installed(self.languages)

    def _programs(self) -> str:
        return tesseract.installation()

    def apply(self, page: Page) -> Page:
        earlier = page.annotations.unbinarized
        scan = near_marks(earlier.value, page.grey) if earlier else unwhitened_scan(page)
        given = [word for word in page.annotations.words if word.confidence is None]
        reader = Reader(page.resolution, self.languages)
        own = sound_words(given, scan, reader)
        page = page.annotated(words=own)
        if len(own) < len(given):
            page = page.with_notice(REPLACED_NOTICE)
        unread, pictures = unread_text(page), regions_of(page) == PICTURE
        has_text = bool(unread.mean() >= LINE_FRACTION)
        if not own or unread.mean() >= WORD_FRACTION:
            words, is_poor = reader.read(scan, pictures, has_text, unread if own else None)
        else:
            words, is_poor = reader.read_pictures(scan, pictures), False
        if is_poor and has_text and not own:
            page = page.with_notice(POOR_NOTICE)
        words = without_junk(apart_from(words, own))
        confidence = round(confidence_of(words), 1) if words else None
        words = merged(own, words)
        return page.annotated(words=words).with_findings({"words": len(words), "confidence": confidence})
