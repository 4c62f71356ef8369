"""The `ocr` stage."""

from typing import Any, ClassVar

from pydantic import field_validator

from docscan.ocr import tesseract
from docscan.options.declaring import option
from docscan.page.page import Page
from docscan.stages.base import Stage


class Ocr(Stage):
    """Read the page's words with Tesseract, and lay them into the PDF as invisible text to search and copy.

    The pixels do not change, and the words move with them through later stages. Needs `output.format: pdf`,
    and Tesseract with the languages. Reports `words`, how many were found.
    """

    gives: ClassVar = {"words": None}
    writes: ClassVar = ("words",)
    output_format: ClassVar = "pdf"

    languages: tuple[str, ...] = option(
        ("eng",), "Tesseract's names for the languages, the main one first: a list, or as in eng+deu"
    )

    @field_validator("languages", mode="before", json_schema_input_type=list[str] | str)
    @classmethod
    def _as_names(cls, given: Any) -> tuple[str, ...]:
        items = given if isinstance(given, list | tuple) else [given]
        if all(isinstance(item, str) for item in items) and (
            names := " ".join(items).replace("+", " ").replace(",", " ").split()
        ):
            return tuple(dict.fromkeys(names))
        raise ValueError("name one or more, as in eng, eng+deu or [eng, deu]")

    def check(self) -> None:
        tesseract.check_installed(self.languages)

    def apply(self, page: Page) -> Page:
        words = tesseract.recognise(page.grey, page.resolution, self.languages)
        return page.with_evidence(words=words).with_findings({"words": len(words)})
