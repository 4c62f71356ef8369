"""Decodes a PDF image's filters, to the samples that it stores."""

import io
from typing import Any

import numpy as np
import pikepdf

from docscan.errors import InputError
from docscan.formats import damage
from docscan.formats.codings import fax, jpeg, jpeg2000
from docscan.formats.codings.deflate import inflate
from docscan.formats.codings.jbig2 import checking as jbig2
from docscan.formats.damage import Decoded
from docscan.page.original import Original

_NAMES = {
    "/CCITTFaxDecode": "ccitt",
    "/JBIG2Decode": "jbig2",
    "/DCTDecode": "jpeg",
    "/JPXDecode": "jpeg2000",
    "/FlateDecode": "deflate",
    "/LZWDecode": "lzw",
    "/RunLengthDecode": "rle",
}
_FAX_COLUMNS = 1728  # PDF's default
_SHORT_NAMES = {"/Fl": "/FlateDecode", "/DCT": "/DCTDecode", "/CCF": "/CCITTFaxDecode"}
_PADDING = 16  # pixels; an encoder may round a side up to whole blocks


def filters(image: Any) -> list[tuple[str, Any]]:
    """Each filter's name and parameters, in the order of decoding."""
    names, parameters = (
        list(value) if isinstance(value, pikepdf.Array) else [] if value is None else [value]
        for value in (image.get("/Filter"), image.get("/DecodeParms"))
    )
    parameters += [None] * len(names)
    return [
        (_SHORT_NAMES.get(str(name), str(name)), given or pikepdf.Dictionary())
        for name, given in zip(names, parameters, strict=False)
    ]


def coding(image: Any) -> str:
    steps = filters(image)
    return _NAMES.get(steps[-1][0], "none") if steps else "none"


def decode(image: Any, channels: int) -> Decoded:
    """Decode to rows x columns x channels. There may be a few more or fewer rows than stated."""
    width, height, steps, kind = int(image.Width), int(image.Height), filters(image), coding(image)
    if kind == "ccitt":
        return _fax(_unwrapped(image, steps[:-1]), steps[-1][1], width, height)
    if kind == "jbig2":
        return _jbig2(_unwrapped(image, steps[:-1]), steps[-1][1], width, height)
    if kind == "jpeg":
        return _jpeg(_unwrapped(image, steps[:-1]), width, height)
    if kind == "jpeg2000":
        found = jpeg2000.header(jpeg2000.codestream(data := _unwrapped(image, steps[:-1])))
        notices = _misstated(found.width, found.height, width, height)
        return jpeg2000.decode(data)._replace(notices=notices)
    bits = 1 if image.get("/ImageMask") else int(image.BitsPerComponent)
    rows, notices = _unpacked(_unwrapped(image, steps), width * channels, height, bits)
    return Decoded(rows.reshape(-1, width, channels), bits, notices)


def original(image: Any) -> Original | None:
    """Return the JPEG or JBIG2 data of a valid image without a palette, if another PDF can embed it."""
    steps, kind, ranges = filters(image), coding(image), [float(each) for each in image.get("/Decode", [])]
    is_inverted = ranges[:1] == [1]
    plain_ranges = ([1, 0] if is_inverted else [0, 1]) * (len(ranges) // 2)
    if kind not in ("jpeg", "jbig2") or ranges != plain_ranges:
        return None
    data = _unwrapped(image, steps[:-1])
    if kind == "jpeg":
        return jpeg.Stream.at(data.lstrip()).original(is_inverted)
    shared = _shared_symbols(steps[-1][1])
    return Original("jbig2", data, int(image.Width), int(image.Height), 1, is_inverted, shared)


def check_programs(streams: list[Any]) -> None:
    """Raise if a content stream or a font is damaged. qpdf and pdfium would silently use what is left."""
    for stream in {each.objgen: each for each in streams if isinstance(each, pikepdf.Stream)}.values():
        if steps := filters(stream):
            _unwrapped(stream, steps)
        elif "/Length1" not in stream and stream.get("/Subtype") in (None, "/Form"):
            commands = stream.read_raw_bytes()  # zeros count as white space here, and may pad the end
            unpadded = commands.rstrip(b"\0\r\n") or commands
            if bytes(damage.ZEROED_BYTES) in unpadded and b"ID" not in commands:
                raise damage.damaged("part of it is zeroed")


def _unwrapped(stream: Any, steps: list[tuple[str, Any]]) -> bytes:
    """Return the stream's data after these general-purpose filters, such as Flate and ASCII85."""
    data = stream.read_raw_bytes()
    for name, parameters in steps:
        if name == "/FlateDecode":
            plain = inflate(data)  # qpdf ignores a wrong checksum and an early end
            if parameters.get("/Predictor", 1) == 1:
                data = plain
                continue
        if name != "/Crypt":
            with pikepdf.new() as scratch:
                numbers = {key: value for key, value in parameters.items() if isinstance(value, int)}
                copy = scratch.make_stream(data, Filter=pikepdf.Name(name))
                if numbers:  # qpdf refuses even empty parameters for a filter that takes none
                    copy.DecodeParms = numbers
                data = copy.read_bytes(pikepdf.StreamDecodeLevel.specialized)
    return data


def _unpacked(data: bytes, count: int, height: int, bits: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """Unpack rows of `count` samples of `bits` bits. Return them, with notices of a wrong height."""
    if bits not in (1, 2, 4, 8, 16):
        raise damage.damaged(f"it states {bits} bits a sample")
    row_bytes = (count * bits + 7) // 8
    found = min(len(data) // row_bytes, height)
    if len(data) % row_bytes:
        damage.require(found, height, "rows")
    rest = data[row_bytes * found :]
    has_more = len(rest) >= row_bytes and bool(rest.strip().strip(rest[:1]))  # and not just padding
    notices = damage.misstated_rows(found, height) + (damage.SURPLUS,) * has_more
    rows = np.frombuffer(data, np.uint8, row_bytes * found).reshape(found, row_bytes)
    if bits == 1:
        rows = np.unpackbits(rows, axis=1, count=count)
    elif bits == 16:
        rows = rows.view(">u2").astype(np.uint16)
    elif bits < 8:
        shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
        rows = ((rows[..., None] >> shifts) & (2**bits - 1)).reshape(found, -1)[:, :count]
    return rows, notices


def _misstated(found_width: int, found_height: int, width: int, height: int) -> tuple[str, ...]:
    if not 0 <= found_width - width < _PADDING:
        raise damage.damaged(f"an image of {width} x {height} pixels holds {found_width} x {found_height}")
    return () if 0 <= found_height - height < _PADDING else damage.misstated_rows(found_height, height)


def _fax(data: bytes, parameters: Any, width: int, height: int) -> Decoded:
    columns = int(parameters.get("/Columns", _FAX_COLUMNS))
    if not width <= columns <= max(_FAX_COLUMNS, 2 * width):
        raise damage.damaged(f"its lines hold {columns:,} pixels, and should hold {width:,}")
    k, aligned = int(parameters.get("/K", 0)), bool(parameters.get("/EncodedByteAlign"))
    black, _, notices = fax.decode(data, columns, height, k, aligned)
    ones = black if parameters.get("/BlackIs1") else ~black
    return Decoded(ones.view(np.uint8)[:, :width, None], 1, notices)


def _shared_symbols(parameters: Any) -> bytes:
    stream = parameters.get("/JBIG2Globals")
    return b"" if stream is None else _unwrapped(stream, filters(stream))


def _jbig2(data: bytes, parameters: Any, width: int, height: int) -> Decoded:
    import pypdfium2

    shared = _shared_symbols(parameters)
    notices, file = jbig2.check(data, shared), io.BytesIO()
    with pikepdf.new() as scratch:
        image = scratch.make_stream(data, Width=width, Height=height, BitsPerComponent=1)
        image.Subtype, image.ColorSpace = pikepdf.Name.Image, pikepdf.Name.DeviceGray
        image.Filter = pikepdf.Name.JBIG2Decode
        if shared:
            image.DecodeParms = {"/JBIG2Globals": scratch.make_stream(shared)}
        page = scratch.add_blank_page()
        page.Resources, page.Contents = {"/XObject": {"/I": image}}, scratch.make_stream(b"/I Do")
        scratch.save(file)
    with pypdfium2.PdfDocument(file.getvalue()) as document:
        try:
            bitmap = next(document[0].get_objects()).get_bitmap()
        except pypdfium2.PdfiumError as error:
            raise damage.damaged("its JBIG2 data cannot be decoded") from error
        stored = damage.in_shape(bitmap.to_numpy(), height, width, bitmap.n_channels)
        return Decoded((stored[..., :1] != 0).view(np.uint8), 1, notices)


def _jpeg(data: bytes, width: int, height: int) -> Decoded:
    from PIL.JpegImagePlugin import JpegImageFile

    stream = jpeg.Stream.at(data.lstrip())
    try:
        notices = _misstated(stream.width, stream.height, width, height) + stream.check()
    except InputError:
        # A sheet feeder starts encoding before it knows the height, and may leave that 0 or too large.
        if 0 < stream.height <= height:
            raise
        stream = stream._replace(height=height)
        notices = _misstated(stream.width, height, width, height) + stream.check()
    picture = JpegImageFile(io.BytesIO(stream.mended()))
    stored = damage.in_shape(np.asarray(picture), stream.height, stream.width, stream.channels)
    # Pillow inverts CMYK; a PDF does so by its Decode array.
    return Decoded(~stored if picture.mode == "CMYK" else stored, 8, notices)
