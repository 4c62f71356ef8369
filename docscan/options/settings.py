"""The `input` and `output` sections of a pipeline file."""

import re
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator

from docscan.options.declaring import Options, changed, option
from docscan.options.units import Length


class InputSettings(Options):
    """How pages are read."""

    dpi: float | None = option(None, "Resolution of pages that state none", unit="dpi", ge=10, le=10_000)
    force_dpi: float | None = option(
        None, "Resolution of every page, whatever its tags say", unit="dpi", ge=10, le=10_000
    )
    keep_text: bool = option(False, "Keep the text that a PDF has, and let ocr skip the pages that have text")


def _colour(value: str) -> str:
    """Accept only a CSS name or hexadecimal digits, since the colour goes into markup."""
    from PIL.ImageColor import colormap

    colour = value.strip().lower()
    if re.fullmatch(r"#?([0-9a-f]{3}){1,2}", colour):
        return "#" + colour.removeprefix("#")
    if colour not in colormap:
        raise ValueError(f"unknown colour '{value}'; give a CSS name such as navy, or digits such as 1a2b3c")
    return colour


WordFormat = Literal["text", "hocr", "alto"]
WORD_FORMATS = get_args(WordFormat)
_PDF_CODINGS = ("jpeg", "mmr", "deflate", "jbig2")
Colour = Annotated[str, AfterValidator(_colour)]
Pattern = Literal["solid", "lines", "hatch", "crosshatch", "dots"]
Compression = Literal["auto", "none", "lzw", "deflate", "packbits", "jpeg", "mh", "mr", "mmr", "jbig2"]


class FillArea(Options):
    """A rectangle of the finished page, and the fill of the shapes that lie wholly inside it."""

    left: Length = option(0.0, "From the page's left edge", unit="mm", ge=0)
    top: Length = option(0.0, "From the page's top edge", unit="mm", ge=0)
    width: Length = option(..., "The rectangle's width", unit="mm", gt=0)
    height: Length = option(..., "The rectangle's height", unit="mm", gt=0)
    colour: Colour | None = option(None, "Colour of the ink, if not the page's")
    pattern: Pattern | None = option(None, "Pattern of the ink, if not the page's")


class OutputSettings(Options):
    """How pages are written."""

    format: Literal["tiff", "png", "pdf", "svg", "outlines", WordFormat] = option("tiff", "File format")
    beside: list[WordFormat] = option([], "Also write the words in these formats, under the output's name")
    bits: Literal[8, 16] = option(
        8, "tiff, png: the most bits in a sample; with 16, 16-bit grey and colour scans stay so"
    )
    compression: Compression = option(
        "auto",
        "tiff, pdf: coding of pages; auto, and any that cannot be used, gives mmr (Group 4) or deflate"
        "; jbig2 is for pdf",
    )
    quality: int = option(85, "Quality of JPEG coding", ge=1, le=100)
    layers: bool = option(False, "pdf: store grey and colour pages as a sharp mask over coarse ink and paper")
    pdfa: bool = option(False, "pdf: conform to PDF/A-2b, for archives")
    precision: float = option(
        0.125, "svg, outlines: how far an outline may move to save space", unit="pixels", ge=0.01, le=0.5
    )
    colour: Colour = option("black", "svg: colour of the ink, as a CSS name or hexadecimal digits")
    pattern: Pattern = option("solid", "svg: pattern that fills the ink")
    areas: tuple[FillArea, ...] = option((), "svg: rectangles whose shapes take another colour or pattern")

    @property
    def is_deep(self) -> bool:
        return self.bits == 16 and self.format in ("tiff", "png")

    @property
    def formats(self) -> list[str]:
        """The output's format, then those of the files beside it."""
        return list(dict.fromkeys([self.format, *self.beside]))

    @property
    def holds_words(self) -> bool:
        return any(format in ("pdf", *WORD_FORMATS) for format in self.formats)

    def notices(self) -> list[str]:
        """Return a notice for each option with no effect. An error would tie pipelines to formats."""
        format, coding = self.format, self.compression
        is_tiff, is_pdf = format == "tiff", format == "pdf"
        acts = {
            "compression": (is_tiff and coding != "jbig2") or (is_pdf and coding in _PDF_CODINGS),
            "bits": self.is_deep,
            "quality": coding == "jpeg" and (is_tiff or (is_pdf and not self.layers)),
            "layers": is_pdf,
            "pdfa": is_pdf,
            "precision": format in ("svg", "outlines"),
            **dict.fromkeys(("colour", "pattern", "areas"), format == "svg"),
        }
        unless = {"quality": ", unless it is JPEG without layers"} if format in ("tiff", "pdf") else {}
        idle = [name for name in changed(self) if not acts.get(name, True)]
        return [f"output.{name} has no effect on {format} output{unless.get(name, '')}" for name in idle]
