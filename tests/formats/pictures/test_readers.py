import imagecodecs
import numpy as np
import pytest
from PIL import Image

from docscan.errors import InputError, PageError
from docscan.formats import list_pages, read_page

MAX_PIXELS = 1_000_000
COLOUR = np.random.default_rng(2).integers(0, 256, (37, 53, 3), np.uint8)
GREY = COLOUR[..., 0].copy()
INK = GREY < 80


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan"


def read(path):
    [ref] = list_pages(str(path), MAX_PIXELS)
    page = read_page(ref)
    assert (ref.width, ref.height) == (page.width, page.height)
    assert page.pixels.flags.c_contiguous
    return page


def assert_same(pixels, expected):
    np.testing.assert_array_equal(pixels, expected, strict=True)


@pytest.mark.parametrize("format", ["PNG", "BMP", "PPM"])
@pytest.mark.parametrize("pixels", [INK, GREY, COLOUR])
def test_lossless_formats_are_known_by_content(path, format, pixels):
    Image.fromarray(~INK if pixels is INK else pixels).save(path, format)
    assert_same(read(path).pixels.view(np.uint8), pixels.view(np.uint8))
    assert read(path).pixels.dtype == pixels.dtype


@pytest.mark.parametrize("pixels", [GREY, COLOUR])
@pytest.mark.parametrize("format", ["PNG", "PNM"])
def test_16_bits_are_scaled_with_one_notice(path, format, pixels):
    deep = pixels.astype(np.uint16) * 257
    header = b"P%d\n# scanner\n53 37\n65535\n" % (3 + pixels.ndim)
    path.write_bytes(imagecodecs.png_encode(deep) if format == "PNG" else header + deep.tobytes())
    assert_same(read(path).pixels, pixels)
    assert len(read(path).notices) == 1


@pytest.mark.parametrize(
    ("data", "levels"),
    [
        (b"P1 3 1\n10 1", [0, 255, 0]),
        (b"P2 3 1 15 0 5\n15\n", [0, 85, 255]),
        (b"P5 1 1 1023\n\x01\x55", [85]),
    ],
)
def test_plain_and_unusual_pnm(path, data, levels):
    path.write_bytes(data)
    assert read(path).grey.tolist() == [levels]


def test_pnm_pages_in_a_row(path):
    path.write_bytes(b"P5 1 1 255\n\x07P4 2 1\n\x80\n")
    assert [read_page(ref).grey.tolist() for ref in list_pages(str(path), 9)] == [[[7]], [[0, 255]]]


@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_alpha_is_laid_on_white(path, mode):
    Image.fromarray(np.array([[[100, 0], [100, 128], [100, 255]]], np.uint8)).convert(mode).save(path, "PNG")
    assert read(path).grey.tolist() == [[255, 177, 100]]


@pytest.mark.parametrize(("mode", "key"), [("L", 9), ("P", 9), ("RGB", (9, 9, 9))])
def test_transparent_colour_is_white(path, mode, key):
    Image.fromarray(np.array([[9, 50]], np.uint8)).convert(mode).save(path, "PNG", transparency=key)
    assert read(path).grey.tolist() == [[255, 50]]


@pytest.mark.parametrize("format", ["PNG", "BMP"])
@pytest.mark.parametrize(("second", "kind"), [([0, 0, 0], "bilevel"), ([200, 0, 30], "colour")])
def test_palettes(path, format, second, kind):
    image = Image.fromarray(INK.astype(np.uint8))
    image.putpalette([255, 255, 255, *second])
    image.save(path, format)
    page = read(path)
    assert page.kind == kind
    assert_same(page.grey < 128, INK)


def test_jpeg_is_turned_upright_and_keeps_its_tags(path):
    exif = Image.Exif()
    exif.update({274: 6, 315: "Zoë".encode()})
    left_dark = np.repeat(np.array([[0, 255]] * 16, np.uint8), 16, axis=1)
    Image.fromarray(left_dark).save(path, "JPEG", exif=exif, dpi=(200, 100))
    page = read(path)
    assert_same(page.pixels > 128, left_dark.T > 128)
    assert (page.dpi, page.tags) == ((100, 200), {"Artist": "Zoë"})
    Image.fromarray(left_dark).save(path, "JPEG", exif=exif)
    assert read(path).dpi is None


def test_cmyk_jpeg(path):
    Image.new("CMYK", (8, 8), (255, 0, 0, 55)).save(path, "JPEG")
    np.testing.assert_allclose(read(path).pixels[0, 0], [0, 200, 200], atol=2)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "BMP", "PPM"])
def test_cut_and_oversized_files_are_refused_before_decoding(path, format):
    Image.fromarray(COLOUR).save(path, format)
    with pytest.raises(PageError, match="--max-pixels"):
        list_pages(str(path), 1000)
    data = path.read_bytes()
    for length in (3, 12, len(data) // 2, len(data) - 2 - (format == "JPEG")):  # its end mark holds no pixels
        path.write_bytes(data[:length])
        with pytest.raises(InputError):
            list_pages(str(path), MAX_PIXELS)


def test_png_with_a_changed_byte(path):
    data = bytearray(imagecodecs.png_encode(GREY))
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_pillows_limit_on_pixels_does_not_apply(path, monkeypatch):
    Image.fromarray(GREY).save(path, "PNG")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert_same(read(path).pixels, GREY)
