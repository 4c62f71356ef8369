"""One small page in every format and coding that docscan reads, put together without docscan."""

import io
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import tifffile
from PIL import Image

HEIGHT, WIDTH = 160, 320


def _page():
    page = np.full((HEIGHT, WIDTH), 235, np.uint8)
    for y in range(20, HEIGHT, 22):
        cv2.putText(page, f"Line {y} of the quick brown fox", (6, y), cv2.FONT_HERSHEY_SIMPLEX, 0.6, 30, 2)
    return page + np.random.default_rng(3).integers(0, 12, page.shape, np.uint8)


GREY = _page()
INK = GREY < 128
COLOUR = np.dstack([GREY, GREY - 10, GREY // 2 + 60])


def saved(pixels, format, **options):
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    image.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def fax(coding, options=0, ink=INK):
    """A bare stream from libtiff, with ink as black runs."""
    tags = {278: len(ink)} | ({292: options} if coding == "group3" else {})
    data = saved(ink, "TIFF", compression=coding, tiffinfo=tags)
    with Image.open(io.BytesIO(data)) as image:
        return data[image.tag_v2[273][0] :][: image.tag_v2[279][0]]


def tiff(strips, tags, extra=b""):
    """Tags by number. `extra` lies at offset 8, ahead of the strips."""
    data, offsets, entries = b"II*\0" + bytes(4) + extra, [], b""
    for strip in strips:
        offsets.append(len(data))
        data += bytes(strip)
    tags = {256: WIDTH, 257: HEIGHT, 258: 8, 262: 1, 273: offsets, 279: list(map(len, strips))} | tags
    for tag, values in sorted(tags.items()):
        raw = np.array(values, "<u4").tobytes()
        entries += struct.pack(
            "<HHI4s", tag, 4, len(raw) // 4, raw if len(raw) == 4 else struct.pack("<I", len(data))
        )
        data += raw * (len(raw) > 4)
    return (
        data[:4] + struct.pack("<I", len(data)) + data[8:] + struct.pack("<H", len(tags)) + entries + bytes(4)
    )


def tiff_by_tifffile(pixels, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels, metadata=None, **options)
    return file.getvalue()


def ycbcr_strips(coder):
    """Blocks of 2 by 2 luminances, each with two neutral chrominances."""
    blocks = GREY.reshape(HEIGHT // 2, 2, WIDTH // 2, 2).swapaxes(1, 2).reshape(HEIGHT // 2, -1, 4)
    blocks = np.pad(blocks, [(0, 0), (0, 0), (0, 2)], constant_values=128)
    return [coder(band.tobytes()) for band in np.split(blocks, 5)]


def old_jpeg(in_tags):
    """Strips of bare codes, whose tables are in a JPEG header or are pointed at by tags."""
    whole = saved(GREY, "JPEG", restart_marker_rows=4)
    start = whole.index(b"\xff\xda") + 10
    strips = [whole[start:-2]]
    for number in range(4):
        strips[-1:] = strips[-1].split(bytes([255, 0xD0 + number]))
    tables = {519: b"\xff\xdb", 520: b"\xff\xc4\0\x1f", 521: b"\xff\xc4\0\xb5"}
    tags = (
        {tag: 8 + whole.index(mark) + 5 for tag, mark in tables.items()} if in_tags else {513: 8, 514: start}
    )
    return tiff(strips, {259: 6, 278: 32, 512: 1} | tags, whole[:start])


def png(rows, *chunks, bits=8, colour_type=0, size=(WIDTH, HEIGHT), coded=None, interlaced=0):
    header = b"IHDR", struct.pack(">IIBB2xB", *size, bits, colour_type, interlaced)
    body = b"IDAT", coded or zlib.compress(b"".join(b"\0" + bytes(row) for row in rows))
    parts = (header, *chunks, body, (b"IEND", b""))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(d).to_bytes(4) + n + d + zlib.crc32(n + d).to_bytes(4) for n, d in parts
    )


def stream(entries, data):
    return b"<<%b/Length %d>>\nstream\n%b\nendstream" % (entries.encode(), len(data), bytes(data))


def image(entries, data, size=(WIDTH, HEIGHT)):
    return stream("/Subtype/Image/Width {}/Height {}".format(*size) + entries, data)


def pdf(content, *objects, page="", root="", resources=""):
    """One page, which WIDTH by HEIGHT pixels fill at 160 dpi. The objects are /X5 onward."""
    names = "".join(f"/X{number} {number} 0 R" for number in range(5, 5 + len(objects)))
    resources += f"/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>/XObject<<{names}>>"
    page += f"/Resources<<{resources}>>"
    bodies = [
        f"<</Type/Catalog/Pages 2 0 R{root}>>".encode(),
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 144 72]/Contents 4 0 R{page}>>".encode(),
        stream("", content.encode("latin-1")) if isinstance(content, str) else content,
        *objects,
    ]
    data, table, size = b"%PDF-1.7\n", b"0000000000 65535 f \n", len(bodies) + 1
    for number, body in enumerate(bodies, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    return data + b"xref\n0 %d\n%btrailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (
        size,
        table,
        size,
        len(data),
    )


FULL = "q 144 0 0 72 0 0 cm /X5 Do Q "
GREYS = "/ColorSpace/DeviceGray/BitsPerComponent 8"
BITS = "/ColorSpace/DeviceGray/BitsPerComponent 1"
_TINT = "<</FunctionType 2/Domain[0 1]/C0[1]/C1[0]/N 1>>"
SPOT = f"/ColorSpace[/Separation/Black/DeviceGray{_TINT}]/BitsPerComponent 8"


def ccitt(parameters):
    return f"{BITS}/Filter/CCITTFaxDecode/DecodeParms<</Columns {WIDTH}{parameters}>>"


def jbig2(region):
    size = struct.pack(">4I", WIDTH, HEIGHT, 0, 0)
    segments = (48, size + bytes(3)), (38, size + b"\0" + region)
    return b"".join(
        struct.pack(">IBBBI", n, kind, 0, 1, len(body)) + body for n, (kind, body) in enumerate(segments)
    )


# T.88's table E.1: for each state, the estimate, the next states, and whether the likely symbol changes.
_ESTIMATES = """5601 3401 1801 0AC1 0521 0221 5601 5401 4801 3801 3001 2401 1C01 1601 5601 5401 5101 4801
3801 3401 3001 2801 2401 2201 1C01 1801 1601 1401 1201 1101 0AC1 09C1 08A1 0521 0441 02A1 0221 0141 0111 0085
0049 0025 0015 0009 0005 0001"""
_AFTER_LIKELY = [1, 2, 3, 4, 5, 38, *range(7, 14), 29, *range(15, 46), 45]
_AFTER_UNLIKELY = [
    1,
    6,
    9,
    12,
    29,
    33,
    6,
    14,
    14,
    14,
    17,
    18,
    20,
    21,
    14,
    14,
    15,
    16,
    17,
    18,
    19,
    *range(19, 44),
]
_SWITCHES = (0, 6, 14)


def arithmetic_region(ink):
    """A generic region of template 3. The code register is one long number, so carries need no care."""
    estimates = [int(word, 16) for word in _ESTIMATES.split()]
    padded = np.pad(ink, [(1, 0), (4, 4)]).astype(int)
    above = [padded[:-1, 4 + x :][:, :WIDTH] for x in range(-3, 3)]
    left = [padded[1:, 4 + x :][:, :WIDTH] for x in range(-4, 0)]
    contexts = sum(plane << bit for bit, plane in enumerate(above + left))
    states, low, span, length = {}, 0, 0x8000, 15
    for context, pixel in zip(contexts.ravel().tolist(), ink.ravel().tolist(), strict=True):
        state, likely = states.get(context, (0, False))
        estimate = estimates[state]
        span -= estimate
        if (pixel == likely) == (span >= estimate):
            low += estimate
        else:
            span = estimate
        if pixel != likely:
            states[context] = _AFTER_UNLIKELY[state], likely ^ (state in _SWITCHES)
        elif span < 0x8000:
            states[context] = _AFTER_LIKELY[state], likely
        while span < 0x8000:
            low, span, length = 2 * low, 2 * span, length + 1
    bits, coded = f"{low + span // 2:0{length}b}" + "1" * 8, b""
    while len(bits) >= 8:
        count = 7 if coded.endswith(b"\xff") else 8
        coded, bits = coded + bytes([int(bits[:count], 2)]), bits[count:]
    return b"\x06\x02\xff" + coded.rstrip(b"\xff") + b"\xff\xac"


def _in_pdf(entries, content=FULL):
    return lambda data: pdf(content, image(entries, data))


def _in_strip(tags):
    return lambda data: tiff([data], tags)


def _in_third_strip(strips, tags):
    return strips[2], lambda data: tiff([*strips[:2], data, *strips[3:]], {278: HEIGHT // 5} | tags)


def _strips(coder):
    return [bytes(coder(band)) for band in np.split(GREY, 5)]


def coded_pages():
    """By name: coded data, and what wraps it in a file that is otherwise sound."""
    bilevel, ycbcr = {258: 1, 262: 0}, {258: [8] * 3, 262: 6, 277: 3, 530: [2, 2]}
    jpeg, deflated = saved(COLOUR, "JPEG", quality=90), zlib.compress(GREY.tobytes())
    rgb = "/ColorSpace/DeviceRGB/BitsPerComponent 8"
    inline = f"144 0 0 72 0 0 cm BI /W {WIDTH} /H {HEIGHT} /CS /G /BPC 8 /F [/AHx /Fl] ID "
    pattern = "/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 144 72]/XStep 144/YStep 72"
    lines = "".join(f"BT /F 9 Tf 5 {y} Td (Line {y * y} of the text) Tj ET\n" for y in range(2, 70, 4))
    return {
        "tiff mh": (fax("group3"), _in_strip(bilevel | {259: 3})),
        "tiff mr": (fax("group3", 1), _in_strip(bilevel | {259: 3, 292: 1})),
        "tiff mmr": (fax("group4"), _in_strip(bilevel | {259: 4})),
        "tiff fax rle": (fax("tiff_ccitt"), _in_strip(bilevel | {259: 2})),
        "tiff lzw": _in_third_strip(_strips(lambda band: imagecodecs.lzw_encode(band.tobytes())), {259: 5}),
        "tiff deflate": _in_third_strip(_strips(lambda band: zlib.compress(band.tobytes())), {259: 8}),
        "tiff packbits": _in_third_strip(
            _strips(lambda band: imagecodecs.packbits_encode(band, axis=-1)), {259: 32773}
        ),
        "tiff jpeg": _in_third_strip(_strips(lambda band: saved(band, "JPEG")), {259: 7}),
        "tiff ycbcr plain": _in_third_strip(ycbcr_strips(bytes), ycbcr),
        "tiff ycbcr lzw": _in_third_strip(ycbcr_strips(imagecodecs.lzw_encode), ycbcr | {259: 5}),
        "tiff ycbcr deflate": _in_third_strip(ycbcr_strips(zlib.compress), ycbcr | {259: 8}),
        "jpeg, closed": (jpeg[:-2], lambda data: data + jpeg[-2:]),
        "progressive jpeg, closed": (
            saved(COLOUR, "JPEG", progressive=True)[:-2],
            lambda data: data + jpeg[-2:],
        ),
        "png, closed": (
            zlib.compress(np.pad(GREY, [(0, 0), (1, 0)])),
            lambda data: png([], coded=data or b"x"),
        ),
        "pdf deflate": (deflated, _in_pdf(GREYS + "/Filter/FlateDecode")),
        "pdf spot colour": (deflated, _in_pdf(SPOT + "/Filter/FlateDecode")),
        "pdf lzw": (imagecodecs.lzw_encode(GREY.tobytes()), _in_pdf(GREYS + "/Filter/LZWDecode")),
        "pdf plain": (GREY.tobytes(), _in_pdf(GREYS)),
        "pdf jpeg": (jpeg, _in_pdf(rgb + "/Filter/DCTDecode")),
        "pdf jpeg 2000": (saved(COLOUR, "JPEG2000"), _in_pdf(rgb + "/Filter/JPXDecode")),
        "pdf mh": (fax("group3"), _in_pdf(ccitt("/K 0/EndOfLine true"))),
        "pdf mh, aligned": (fax("tiff_ccitt"), _in_pdf(ccitt("/EncodedByteAlign true"))),
        "pdf mr": (fax("group3", 1), _in_pdf(ccitt("/K 2/EndOfLine true"))),
        "pdf mmr": (fax("group4"), _in_pdf(ccitt("/K -1"))),
        "pdf jbig2 mmr": (jbig2(b"\1" + fax("group4")), _in_pdf(BITS + "/Filter/JBIG2Decode")),
        "pdf jbig2": (jbig2(arithmetic_region(INK)), _in_pdf(BITS + "/Filter/JBIG2Decode")),
        "pdf jbig2, closed": (
            arithmetic_region(INK),
            lambda data: _in_pdf(BITS + "/Filter/JBIG2Decode")(jbig2(data)),
        ),
        "pdf soft mask": (
            deflated,
            lambda data: pdf(
                FULL, image(GREYS + "/SMask 6 0 R", b"\0", (1, 1)), image(GREYS + "/Filter/FlateDecode", data)
            ),
        ),
        "pdf inline image": (deflated, lambda data: pdf(f"{inline}{data.hex()}> EI")),
        "pdf pattern": (
            deflated,
            lambda data: pdf(
                "/Pattern cs /P scn 0 0 144 72 re f",
                image(GREYS + "/Filter/FlateDecode", data),
                stream(pattern + "/Resources<</XObject<</X5 5 0 R>>>>", FULL.encode()),
                resources="/Pattern<</P 6 0 R>>",
            ),
        ),
        "pdf commands": (
            zlib.compress(lines.encode()),
            lambda data: pdf(stream("/Filter/FlateDecode", data)),
        ),
    }


def whole_files():
    frames = {"save_all": True, "append_images": [Image.fromarray(GREY[::-1])]}
    return {
        "tiff plain": tiff_by_tifffile(np.stack([GREY] * 2), photometric="minisblack"),
        "tiff tiles": tiff_by_tifffile(COLOUR, compression="zlib", tile=(64, 64)),
        "tiff jpeg tiles": tiff_by_tifffile(COLOUR, compression="jpeg", tile=(64, 64)),
        "tiff jpeg tables": saved(COLOUR, "TIFF", compression="jpeg"),
        "tiff old jpeg": old_jpeg(in_tags=False),
        "tiff old jpeg in tags": old_jpeg(in_tags=True),
        "jpeg": saved(COLOUR, "JPEG"),
        "jpeg optimised": saved(GREY, "JPEG", optimize=True),
        "jpeg with restarts": saved(COLOUR, "JPEG", restart_marker_rows=1),
        "progressive jpeg": saved(COLOUR, "JPEG", progressive=True),
        "png": saved(COLOUR, "PNG"),
        "png frames": saved(GREY, "PNG", **frames),
        "jpeg 2000": saved(COLOUR, "JPEG2000"),
        "jpeg 2000 tiles": saved(GREY, "JPEG2000", tile_size=(64, 64), no_jp2=True),
        "gif frames": saved(GREY, "GIF", **frames),
        "webp": saved(COLOUR, "WEBP"),
        "webp frames": saved(GREY, "WEBP", lossless=True, **frames),
        "bmp": saved(COLOUR, "BMP"),
        "pnm": saved(COLOUR, "PPM"),
        "plain pnm": f"P2 {WIDTH} {HEIGHT} 255\n{' '.join(map(str, GREY.ravel()))}\n".encode(),
        "pdf": pdf(FULL, image(GREYS + "/Filter/FlateDecode", zlib.compress(GREY.tobytes()))),
    }
