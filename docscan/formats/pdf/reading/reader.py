"""Reads PDF. A page that is one scanned image gives that image exactly, and any other is rendered."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import pikepdf

from docscan.errors import FileError
from docscan.formats import samples
from docscan.formats.base import PageRef
from docscan.formats.metadata.gathering import Metadata, loss_notices
from docscan.formats.navigation import Navigation
from docscan.formats.pdf.reading import annotations, decoding
from docscan.formats.pdf.reading.description import read_metadata
from docscan.formats.pdf.reading.document import Document, damage, opened
from docscan.formats.pdf.reading.navigation import read_navigation
from docscan.formats.pdf.reading.pdf_page import PdfPage, Scan
from docscan.formats.pdf.reading.pixels import check_image, colour_space, image_pixels, size_of
from docscan.imaging.basics.geometry import translation
from docscan.page.analysis import LINE_FRACTION, unread_text
from docscan.page.original import BornDigital
from docscan.page.page import Page
from docscan.page.words import words_within

_TEXT_NOTICE = (
    "the PDF's own text is not kept as text; input.keep_text keeps it, and the ocr stage reads it again"
)
_NOTES_NOTICE = "the text of the PDF's annotations is drawn, but is not kept as text"
_UNDRAWN_NOTICE = "an annotation of the kind {} has no stored appearance, and is not drawn"


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    refs = []
    with opened(path) as document:
        for index, page in enumerate(document.pages):
            with _on_page(document, index):
                pdf_page = PdfPage(page)
                for image in pdf_page.content.used_images():
                    samples.check_page_size(*size_of(image), max_pixels, index + 1)
                width, height, channels, compression = _description(pdf_page)
                samples.check_page_size(width, height, max_pixels, index + 1)
                refs.append(PageRef(path, __name__, index, width, height, channels, compression))
    return refs


def read_page(ref: PageRef) -> Page:
    with opened(ref.path) as document, _on_page(document, ref.location):
        stored = document.pages[ref.location]
        pdf_page = PdfPage(stored)
        decoding.check_programs(pdf_page.content.programs)
        page = _scanned(pdf_page.scan, document) if pdf_page.scan else _rendered(document, pdf_page, ref)
        notices = [*page.notices, *annotations.dropped_from_page(stored)]
        if pdf_page.content.has_text or annotations.has_text(stored):
            notices.append(_TEXT_NOTICE)
        document.check()  # must come first, since reading the metadata discards qpdf's warnings
        metadata = read_metadata(document.pdf, stored)
        notices += _file_losses(document, ref.location, metadata)
        return replace(page, tags=metadata.tags, xmp=metadata.xmp(), notices=tuple(dict.fromkeys(notices)))


def navigation_of(path: str) -> Navigation:
    with opened(path) as document:
        return read_navigation(document)[0]


def with_own_text(ref: PageRef, page: Page) -> Page:
    """Add the PDF's own words to a page that `read_page` returned."""
    if _TEXT_NOTICE not in page.notices:
        return page
    from docscan.formats.pdf.reading.text import own_words

    with opened(ref.path) as document, _on_page(document, ref.location):
        with closing(document.renderer()[ref.location]) as drawn:
            words = words_within(own_words(drawn, page.width, page.height), (page.height, page.width))
        left = (_NOTES_NOTICE,) * annotations.has_text(document.pages[ref.location])
    others = tuple(notice for notice in page.notices if notice != _TEXT_NOTICE)
    return replace(page, notices=others + left).annotated(words=words) if words else page


def with_origin(ref: PageRef, page: Page) -> Page:
    """Mark a page that `with_own_text` returned as born-digital, if it is."""
    with opened(ref.path) as document, _on_page(document, ref.location):
        stored = document.pages[ref.location]
        pdf_page = PdfPage(stored)
        is_drawn = pdf_page.is_typeset or not pdf_page.has_images
        # A few words on a large image are a cover or a slide, unless the image has writing of its own.
        if not is_drawn and (not pdf_page.characters or unread_text(page).mean() >= LINE_FRACTION):
            return page
        document.check()
        of_file = _file_losses(document, ref.location, read_metadata(document.pdf, stored))
    spared = [notice for notice in page.notices if notice != annotations.SIGNATURE_NOTICE]
    of_file = [notice for notice in spared if notice in of_file and notice != annotations.LAYERS_NOTICE]
    counts = ref.location, len(document.pages), len(page.annotations.words)
    origin = BornDigital(ref.path, *counts, pdf_page.content.has_fonts, tuple(spared), tuple(of_file))
    return page.annotated(born_digital=origin, is_typeset=True)


def _file_losses(document: Document, index: int, metadata: Metadata) -> list[str]:
    """Name what only a copy of the whole file keeps. The catalogue's part is told on the first page."""
    if index:
        return list(loss_notices(metadata.lost))
    dropped = annotations.dropped_from_document(document.pdf.Root)
    document.check()  # before the outline, whose damage is forgiven
    return [*dropped, *loss_notices(metadata.lost), *read_navigation(document)[1]]


@contextmanager
def _on_page(document: Document, index: int) -> Iterator[None]:
    try:
        try:
            yield
        except pikepdf.PdfError as error:
            raise damage(error) from error
        document.check()
    except FileError as error:
        error.page = index + 1
        raise


def _description(pdf_page: PdfPage) -> tuple[int, int, int, str]:
    """Return the page's width, height, channels and compression."""
    if not (scan := pdf_page.scan):
        return *pdf_page.rendered_size, 3, "rendered"
    (width, height), (left, bottom, right, top) = size_of(scan.image), scan.margins
    if scan.orientation in samples.TRANSPOSED:
        width, height = height, width
    channels = 1 if (space := colour_space(scan.image)) and space.channels == 1 else 3
    return left + width + right, top + height + bottom, channels, decoding.coding(scan.image)


def _scanned(scan: Scan, document: Document) -> Page:
    (pixels, bits, notices), colours = image_pixels(scan.image, document.pdf.Root)
    space = colour_space(scan.image)
    original = decoding.original(scan.image) if space and space.palette is None and not notices else None
    page = samples.make_page(
        pixels, bits, scan.orientation, scan.dpi, colours, notices=notices, original=original
    )
    if not any(scan.margins):
        return page
    from docscan.page.moving import transformed

    left, bottom, right, top = scan.margins
    shift, original = translation(left, top), page.annotations.original
    page = transformed(page, shift, (top + page.height + bottom, left + page.width + right), page.dpi)
    return page.annotated(segmentation=None, original=original and original.moved(shift))


def _rendered(document: Document, pdf_page: PdfPage, ref: PageRef) -> Page:
    """Render with pdfium: in colour if the page has any, bilevel if it has only such scans, else in grey."""
    from pypdfium2 import PdfBitmap, raw

    # pdfium would silently draw part of a damaged image, or leave it out.
    notices = [notice for image in pdf_page.content.used_images() for notice in check_image(image)]
    decoding.check_programs(pdf_page.content.fonts)
    renderer = document.renderer()
    if len(renderer) != len(document.pages):
        raise damage("its pages cannot be counted")
    # Without alpha, the text of form fields gets the coloured fringes of subpixel anti-aliasing.
    layout = raw.FPDFBitmap_BGRA if renderer.formenv else raw.FPDFBitmap_BGR
    bitmap = PdfBitmap.new_native(ref.width, ref.height, layout)
    with closing(renderer[ref.location]) as page, closing(bitmap):
        bitmap.fill_rect((samples.WHITE,) * 4, 0, 0, ref.width, ref.height)
        # Smoothing a bilevel image would break its hairlines.
        flags = raw.FPDF_RENDER_NO_SMOOTHIMAGE if pdf_page.is_bilevel else raw.FPDF_ANNOT
        arguments = bitmap, page, 0, 0, ref.width, ref.height, 0, flags
        raw.FPDF_RenderPageBitmap(*arguments)
        if renderer.formenv:
            raw.FPDF_SetFormFieldHighlightAlpha(renderer.formenv, 0)
            raw.FPDF_FFLDraw(renderer.formenv, *arguments)
        notices += map(_UNDRAWN_NOTICE.format, _undrawn(page, document.pages[ref.location]))
        pixels = samples.without_needless_colour(bitmap.to_numpy()[..., 2::-1]).copy()
    if pdf_page.is_bilevel and pixels.ndim == 2:
        pixels = pixels <= samples.WHITE // 2
    page = samples.make_page(pixels, bits=8, dpi=pdf_page.rendering_dpi, notices=tuple(notices))
    return page.annotated(is_typeset=pdf_page.is_typeset)


def _undrawn(page: Any, stored: Any) -> Iterator[str]:
    """Yield the subtype of each visible annotation that still has no appearance after pdfium's rendering."""
    from pypdfium2 import raw

    for index, note in enumerate(stored.get("/Annots", [])):
        if isinstance(note, pikepdf.Dictionary) and annotations.is_visible(note):
            drawn = raw.FPDFPage_GetAnnot(page, index)
            has_appearance = (
                annotations.appearances([note]) if "/AP" in note else raw.FPDFAnnot_HasKey(drawn, b"AP")
            )
            raw.FPDFPage_CloseAnnot(drawn)
            # A field may be empty, or have an appearance for each state.
            is_field = note.get("/Subtype") == "/Widget"
            if not has_appearance and (not is_field or ("/V" in note and "/AP" not in note)):
                yield str(note.get("/Subtype", "unknown")).lstrip("/")
