"""TIFFs that bend the standard as scanners and fax servers do, put together here tag by tag."""

import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from docscan.errors import InputError
from docscan.formats import list_pages, read_page
from docscan.formats.codings.fax import encode_group4
from docscan.formats.tiff.tags import Tag, Type

Y, X = np.mgrid[:48, :72]
COLOUR = np.dstack([X * 3, Y * 5, 255 - X * 3]).astype(np.uint8)
GREY = (2 * X + 2 * Y).astype(np.uint8)
INK = (X // 5 + Y // 3) % 3 == 0
HALVES = [GREY[:24], GREY[24:]]
FAX = {"BITS": 1, "COMPRESSION": 4, "PHOTOMETRIC": 0}
RGB = {"PHOTOMETRIC": 2, "SAMPLES": 3}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.tif"


def read(path):
    [ref] = list_pages(str(path), 10**6)
    return read_page(ref).pixels


def build(path, strips, following=0, **tags):
    """The tags follow the data, in the wrong order. One that is None is left out."""
    strips = [strip.tobytes() if isinstance(strip, np.ndarray) else bytes(strip) for strip in strips]
    lengths = [len(strip) for strip in strips]
    usual = {"STRIP_BYTES": lengths, "STRIP_OFFSETS": np.cumsum([8, *lengths[:-1]])}
    usual |= {"PHOTOMETRIC": 1, "COMPRESSION": 1, "BITS": 8, "HEIGHT": 48, "WIDTH": 72}
    body, entries = b"".join(strips), []
    for name, values in (usual | tags).items():
        if values is not None:
            data = np.array(values, "<u4").tobytes()
            value = data if len(data) == 4 else struct.pack("<I", 8 + len(body))
            entries.append(struct.pack("<HHI4s", Tag[name], Type.LONG, len(data) // 4, value))
            body += data if len(data) > 4 else b""
    directory = struct.pack("<H", len(entries)) + b"".join(entries) + struct.pack("<I", following)
    path.write_bytes(b"II*\0" + struct.pack("<I", 8 + len(body)) + body + directory)
    return path


@pytest.mark.parametrize(
    "tags",
    [
        {"following": 1},
        {"following": 2**32 - 1},
        {"STRIP_BYTES": None},
        {"STRIP_BYTES": 0},
        {"STRIP_BYTES": 10**6},
        {"ROWS_PER_STRIP": 0},
        {"PLANAR": 0},
        {"SAMPLE_FORMAT": 4},
        {"NEW_SUBFILE_TYPE": 1},
        {"PHOTOMETRIC": None},
    ],
    ids=str,
)
def test_slips_that_lose_nothing(path, tags):
    assert np.array_equal(read(build(path, [GREY], **tags)), GREY)
    assert np.array_equal(read(build(path, [encode_group4(INK)], **FAX | tags)), INK)


@pytest.mark.parametrize(
    ("strips", "tags", "cause"),
    [
        ([GREY], {"following": 10**6}, "cut short"),
        ([GREY[:-1]], {}, "cut short"),
        ([GREY], {"STRIP_OFFSETS": 0}, "missing"),
        (HALVES, {"ROWS_PER_STRIP": 24, "STRIP_OFFSETS": [8, 0]}, "missing"),
        (HALVES, {"ROWS_PER_STRIP": 24, "STRIP_BYTES": None}, "how long"),
        ([encode_group4(INK[:40])], FAX, "40 of its 48 lines"),
        ([imagecodecs.jpeg8_encode(GREY[:24])], {"COMPRESSION": 7}, "damaged"),
        ([GREY], {"NEW_SUBFILE_TYPE": 1, "SUB_DIRECTORIES": 8}, "no pages"),
        ([GREY], {"COMPRESSION": 34661}, "JBIG"),
        ([COLOUR], RGB | {"BITS": [5, 6, 5]}, "tags"),
        ([COLOUR, GREY], {"PHOTOMETRIC": 5, "SAMPLES": 4, "INK_SET": 2}, "other than CMYK"),
    ],
)
def test_what_would_give_a_wrong_page_is_refused(path, strips, tags, cause):
    with pytest.raises(InputError, match=cause):
        read(build(path, strips, **tags))


@pytest.mark.parametrize(
    ("extras", "kinds", "shows"),
    [([0], None, True), ([0], [0], True), ([255, 0], [0, 2], False), ([0, 255], [0, 2], True)],
)
def test_only_alpha_hides_anything(path, extras, kinds, shows):
    stored = np.dstack([COLOUR, *(np.full_like(GREY, level) for level in extras)])
    pixels = read(build(path, [stored], PHOTOMETRIC=2, SAMPLES=3 + len(extras), EXTRA_SAMPLES=kinds))
    assert np.array_equal(pixels, COLOUR if shows else np.full_like(COLOUR, 255))


def test_alpha_that_is_not_declared(path):
    stored = np.dstack([GREY, INK * np.uint8(255)])
    assert np.array_equal(read(build(path, [stored], SAMPLES=2)), np.where(INK, GREY, 255))


def test_colour_that_is_tagged_as_grey(path):
    assert np.array_equal(read(build(path, [COLOUR], SAMPLES=3)), COLOUR)


@pytest.mark.parametrize("compression", [6, 7])
@pytest.mark.parametrize(
    ("pixels", "subsampling", "tags"),
    [(COLOUR, "444", RGB), (COLOUR, "420", RGB), (GREY, None, {"PHOTOMETRIC": 6})],
)
def test_a_whole_jpeg_file_under_the_wrong_tag(path, compression, pixels, subsampling, tags):
    data = imagecodecs.jpeg8_encode(pixels, 95, subsampling=subsampling)
    found = read(build(path, [data], COMPRESSION=compression, **tags))
    assert found.shape == pixels.shape
    assert np.allclose(found, pixels, atol=10)


@pytest.mark.parametrize("bits", [2, 4])
def test_a_few_bits_of_grey(path, bits):
    stored = GREY >> (8 - bits)
    data = np.packbits(np.unpackbits(stored[..., None], axis=2)[..., -bits:])
    assert np.array_equal(read(build(path, [data], BITS=bits)), stored * (255 // (2**bits - 1)))


def test_signed_samples_run_from_their_lowest_number(path):
    stored = (GREY.astype(int) - 128).astype(np.int8)
    assert np.array_equal(read(build(path, [stored], SAMPLE_FORMAT=2)), GREY)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(("photometric", "neutral"), [("cielab", 0), ("icclab", 128)])
def test_lab(path, photometric, neutral, bits):
    lab = np.array([[[100, 0, 0], [0, 0, 0], [50, 0, 0], [54.3, 81, 70], [29.6, 68, -112]]])
    stored = np.rint(lab * [2.55, 1, 1] + [0, neutral, neutral]).astype(int) << (bits - 8)
    tifffile.imwrite(path, stored.astype(f"u{bits // 8}"), photometric=photometric)
    assert np.allclose(read(path), [[[255] * 3, [0] * 3, [119] * 3, [255, 0, 0], [0, 0, 255]]], atol=4)


def test_lightness_alone_is_grey(path):
    pixels = read(build(path, [bytes([0, 128, 255])], PHOTOMETRIC=8, WIDTH=3, HEIGHT=1))
    assert pixels.tolist() == [[0, 119, 255]]


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "YCbCr", "CMYK", "LAB"])
def test_jpeg_strips_in_every_colour_space(path, mode):
    picture = Image.fromarray(COLOUR).convert(mode)
    picture.save(path, compression="jpeg", quality=95, strip_size=2048)
    expected = np.asarray(picture.convert("L")) if mode in ("L", "LA") else COLOUR
    assert (pixels := read(path)).shape == expected.shape
    assert np.abs(pixels - expected.astype(int)).mean() < 2


@pytest.mark.parametrize("space", ["RGB", "YCbCr"])
def test_jpeg_strips_in_separate_planes(path, space):
    planes = np.moveaxis(np.asarray(Image.fromarray(COLOUR).convert(space)), 2, 0)
    strips = [imagecodecs.jpeg8_encode(np.ascontiguousarray(plane), 95) for plane in planes]
    tags = {"PHOTOMETRIC": 2 if space == "RGB" else 6, "SAMPLES": 3, "PLANAR": 2, "COMPRESSION": 7}
    assert np.abs(read(build(path, strips, **tags)) - COLOUR.astype(int)).mean() < 2


def test_a_jpeg_strip_with_more_rows_than_the_page_gets_a_notice(path):
    [ref] = list_pages(str(build(path, [imagecodecs.jpeg8_encode(GREY)], COMPRESSION=7, HEIGHT=24)), 10**6)
    assert "more rows" in read_page(ref).notices[0]


@pytest.mark.parametrize(
    ("decoder", "name", "options"),
    [
        ("tiff_decode", "a.tif", {"compression": "tiff_lzw"}),
        ("jpeg8_decode", "a.tif", {"compression": "jpeg"}),
        ("jpeg2k_decode", "a.jp2", {}),
        ("png_decode", "a.png", None),
    ],
)
@pytest.mark.parametrize(
    "change", [lambda found: np.moveaxis(found, 2, 0), lambda found: found[..., [0, 1, 2, 2]]]
)
def test_a_decoder_that_returns_another_shape_fails_the_file(
    tmp_path, monkeypatch, decoder, name, options, change
):
    if options is None:
        (tmp_path / name).write_bytes(imagecodecs.png_encode(COLOUR * np.uint16(257)))
    else:
        Image.fromarray(COLOUR).save(tmp_path / name, **options)
    assert read(tmp_path / name).shape == COLOUR.shape
    decode = getattr(imagecodecs, decoder)
    monkeypatch.setattr(imagecodecs, decoder, lambda *given, **named: change(decode(*given, **named)))
    with pytest.raises(InputError, match="the decoder gave"):
        read(tmp_path / name)
