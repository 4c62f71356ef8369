import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from docscan.errors import PageError
from docscan.formats import list_pages, read_page, writer_for
from docscan.formats.codings import fax
from docscan.formats.tiff import writer
from docscan.options.settings import OutputSettings
from docscan.page.page import Page

MAX_PIXELS = 1_000_000
INKS = np.random.default_rng(3).integers(0, 256, (301, 333, 4), np.uint8)
COLOUR, GREY, INK = INKS[..., :3], INKS[..., 0], INKS[..., 0] < 80
STAMP = "1 size=5 hash=abc"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result"


def write(path, pages, **options):
    settings = OutputSettings(**options)
    kind = writer_for(settings.format)
    with path.open("wb") as file:
        writer = kind(file, settings)
        for page in pages:
            writer.add(pickle.loads(pickle.dumps(kind.encode(page, settings))))
        writer.finish(STAMP)
    return [read_page(ref) for ref in list_pages(str(path), MAX_PIXELS)]


def assert_same(pixels, expected):
    np.testing.assert_array_equal(pixels, expected, strict=True)


@pytest.mark.parametrize(
    ("compression", "for_bilevel", "for_others"),
    [
        ("auto", 4, 8),
        ("none", 1, 1),
        ("lzw", 5, 5),
        ("deflate", 8, 8),
        ("packbits", 32773, 32773),
        ("mh", 3, 8),
        ("mr", 3, 8),
        ("mmr", 4, 8),
    ],
)
def test_lossless_codings(path, compression, for_bilevel, for_others):
    images = [INK, GREY, COLOUR, INK[:1, :1], GREY[:, :1], COLOUR[:1]]
    pages = write(path, [Page(image) for image in images], compression=compression)
    with Image.open(path) as other_reader:
        for index, (page, image) in enumerate(zip(pages, images, strict=True)):
            other_reader.seek(index)
            assert_same(page.pixels, image)
            assert not page.notices
            assert_same(np.asarray(other_reader), ~image if image.dtype == bool else image)
            assert other_reader.tag_v2[259] == (for_bilevel if image.dtype == bool else for_others)
            assert not {274, 282, 283} & set(other_reader.tag_v2)


def test_jpeg_is_close_and_never_bilevel(path):
    ramp = np.tile(np.linspace(0, 255, 333).astype(np.uint8), (901, 1))
    images = [INK, ramp, np.dstack([ramp, ~ramp, ramp // 2])]
    pages = write(path, [Page(image) for image in images], compression="jpeg", quality=95)
    assert_same(pages[0].pixels, INK)
    for page, image in zip(pages[1:], images[1:], strict=True):
        np.testing.assert_allclose(page.pixels.astype(int), image, atol=6)
    with tifffile.TiffFile(path) as tiff:
        assert [page.compression for page in tiff.pages] == [4, 7, 7]


@pytest.mark.parametrize("image", [INK, GREY, COLOUR, INK[:1, :1]])
def test_png_is_exact(path, image):
    [page] = write(path, [Page(image)], format="png")
    assert_same(page.pixels, image)
    assert page.dpi is None


@pytest.mark.parametrize("format", ["tiff", "png"])
def test_metadata_is_kept(path, format):
    tags = {"ImageDescription": "請求書 <b>", "Artist": "Zoë", "PageName": "iv"}
    profile = bytes(16) + b"RGB " + bytes(108)
    [page] = write(path, [Page(COLOUR, dpi=(204, 98), icc_profile=profile, tags=tags)], format=format)
    assert (page.dpi, page.icc_profile, page.tags) == ((204, 98), profile, tags)


@pytest.mark.parametrize("format", ["tiff", "png"])
def test_only_whole_outputs_have_a_stamp(path, format):
    read_stamp = writer_for(format).read_stamp
    assert read_stamp(str(path)) is None
    write(path, [Page(INK)], format=format)
    assert read_stamp(str(path)) == STAMP
    whole, foreign = path.read_bytes(), io.BytesIO()
    Image.fromarray(GREY).save(foreign, format)
    for data in (whole[:-1], whole[:9], b"", b"some words, and some more", foreign.getvalue()):
        path.write_bytes(data)
        assert read_stamp(str(path)) is None


def test_cmyk_is_separated_in_tiff_and_refused_in_png(path):
    write(path, [Page(INKS)], compression="jpeg")
    with Image.open(path) as image:
        assert image.mode == "CMYK"
        assert_same(np.asarray(image), INKS)
    with pytest.raises(PageError, match="tiff"):
        write(path, [Page(INKS)], format="png")


def test_bigtiff_only_past_the_limit(path, monkeypatch):
    monkeypatch.setattr(writer, "CLASSIC_LIMIT_BYTES", 150_000)
    for count in (1, 2):
        assert_same(write(path, [Page(GREY, dpi=(300, 300))] * count)[-1].pixels, GREY)
        assert writer.TiffWriter.read_stamp(str(path)) == STAMP
        with tifffile.TiffFile(path) as tiff:
            assert (tiff.is_bigtiff, len(tiff.pages)) == (count == 2, count)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=70)))
def test_group4_streams_give_back_any_page(ink):
    assert_same(fax.decode_group4(fax.encode_group4(ink), ink.shape[1], ink.shape[0]), ink)


def test_tiff_needs_no_pillow(path):
    write(path, [Page(INK)])
    script = """
import sys
from docscan import formats
from docscan.options import settings
page = formats.read_page(formats.list_pages(sys.argv[1], 10**6)[0])
formats.writer_for("tiff").encode(page, settings.OutputSettings())
print("PIL" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "False\n"
