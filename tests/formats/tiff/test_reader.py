import os
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from docscan.errors import InputError, PageError
from docscan.formats import list_pages, read_page, reread_page

MAX_PIXELS = 1_000_000
RANDOM = np.random.default_rng(1)
COLOUR = RANDOM.integers(0, 256, (37, 53, 3), np.uint8)
GREY = COLOUR[..., 0].copy()
INK = GREY < 80


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.tif"


def read(path):
    return [read_page(ref) for ref in list_pages(str(path), MAX_PIXELS)]


def write(path, samples, **options):
    tifffile.imwrite(path, samples, **options)
    [page] = read(path)
    assert page.pixels.flags.c_contiguous
    return page


def assert_same(pixels, expected):
    np.testing.assert_array_equal(pixels, expected, strict=True)


def first_segment(path):
    with tifffile.TiffFile(path) as tiff:
        return tiff.pages[0].dataoffsets[0], tiff.pages[0].databytecounts[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rowsperstrip": 5},
        {"tile": (16, 16)},
        {"compression": "lzw", "predictor": True},
        {"compression": "packbits", "rowsperstrip": 5},
        {"compression": "zlib", "tile": (16, 16)},
        {"bigtiff": True, "byteorder": ">"},
    ],
)
@pytest.mark.parametrize("pixels", [GREY, COLOUR, GREY[:1, :1], COLOUR[:1], COLOUR[:, :1]])
def test_layouts_give_the_same_pixels(path, pixels, options):
    assert_same(write(path, pixels, **options).pixels, pixels)


def test_plain_strips_may_lie_in_any_order(path):
    tifffile.imwrite(path, GREY[:36], rowsperstrip=18)
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        (offsets := tiff.pages[0].tags["StripOffsets"]).overwrite(offsets.value[::-1])
    assert_same(read(path)[0].pixels, np.roll(GREY[:36], 18, axis=0))


def test_a_page_is_read_again_once_its_file_has_changed(path):
    tifffile.imwrite(path, GREY)
    [ref] = list_pages(str(path), MAX_PIXELS)
    assert reread_page(ref) is reread_page(ref)
    tifffile.imwrite(other := path.with_suffix(".new"), ~GREY)
    other.replace(path)
    assert_same(reread_page(ref).pixels, ~GREY)


def test_separate_planes(path):
    page = write(path, np.moveaxis(COLOUR, 2, 0), photometric="rgb", planarconfig="separate")
    assert_same(page.pixels, COLOUR)


@pytest.mark.parametrize("fill_order", [1, 2])
@pytest.mark.parametrize("photometric", [0, 1])
def test_either_polarity_and_fill_order(path, photometric, fill_order):
    Image.fromarray(~INK).save(path, compression="group4", tiffinfo={262: photometric, 266: fill_order})
    assert_same(read(path)[0].pixels, INK)


@pytest.mark.parametrize("compression", [None, "jpeg"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(path, orientation, compression):
    stored = write(path, COLOUR, compression=compression).pixels
    turn = [None, None, "FLIP_LEFT_RIGHT", "ROTATE_180", "FLIP_TOP_BOTTOM"]
    turn = [*turn, "TRANSPOSE", "ROTATE_270", "TRANSVERSE", "ROTATE_90"][orientation]
    expected = np.asarray(Image.fromarray(stored).transpose(Image.Transpose[turn])) if turn else stored
    tags = [(274, "H", 1, orientation)]
    page = write(path, COLOUR, compression=compression, resolution=(204, 98), extratags=tags)
    assert_same(page.pixels, expected)
    assert page.dpi == ((98, 204) if orientation > 4 else (204, 98))


@pytest.mark.parametrize(
    ("stated", "unit", "dpi"),
    [((0, 0), 2, None), ((1, 1), 2, None), ((118.11, 118.11), 3, (300, 300)), ((204, 98), 1, (204, 98))],
)
def test_resolution(path, stated, unit, dpi):
    assert write(path, GREY, resolution=stated, resolutionunit=unit).dpi == dpi


@pytest.mark.parametrize("samples", [GREY.astype(np.uint16) * 257, GREY.astype(np.float32) / 255])
def test_deep_samples_are_scaled_with_one_notice(path, samples):
    page = write(path, samples, byteorder=">")
    assert_same(page.pixels, GREY)
    assert len(page.notices) == 1


@pytest.mark.parametrize(
    ("kind", "levels"), [("unassalpha", [255, 177, 100]), ("assocalpha", [255, 227, 100])]
)
@pytest.mark.parametrize(("photometric", "count"), [("minisblack", 1), ("rgb", 3)])
def test_alpha_is_laid_on_white(path, kind, levels, photometric, count):
    samples = np.array([[[100] * count + [alpha] for alpha in (0, 128, 255)]], np.uint8)
    page = write(path, samples, photometric=photometric, extrasamples=[kind])
    assert page.grey.tolist() == [levels]


@pytest.mark.parametrize("scale", [1, 257])
def test_palette_of_either_depth(path, scale):
    palette = RANDOM.integers(0, 256, (256, 3), np.uint8)
    assert_same(write(path, GREY, colormap=palette.T.astype(np.uint16) * scale).pixels, palette[GREY])


def test_black_and_white_palette_is_bilevel(path):
    palette = np.zeros((3, 256), np.uint16)
    palette[:, 0] = 65535
    assert_same(write(path, INK.astype(np.uint8), colormap=palette).pixels, INK)


def test_cmyk_becomes_rgb_and_loses_its_profile(path):
    inks = np.array([[[0, 0, 0, 0], [255, 0, 0, 0], [0, 0, 0, 255]]], np.uint8)
    page = write(path, inks, photometric="separated", iccprofile=bytes(16) + b"CMYK" + bytes(108))
    assert page.pixels.tolist() == [[[255, 255, 255], [0, 255, 255], [0, 0, 0]]]
    assert page.icc_profile is None


def test_mixed_pages_among_thumbnails_and_masks(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(COLOUR[::4, ::4], subfiletype=1)
        tiff.write(COLOUR)
        tiff.write(INK, subfiletype=4, photometric="mask")
        tiff.write(INK[:20], photometric="miniswhite")
        tiff.write(GREY.T)
    for page, expected in zip(read(path), [COLOUR, INK[:20], GREY.T], strict=True):
        assert_same(page.pixels, expected)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_in_either_encoding(path, encoding):
    page = write(path, GREY, extratags=[(315, "s", 0, "Zoë €".encode(encoding))])
    assert page.tags == {"Artist": "Zoë €"}


def test_name_that_is_not_utf8(tmp_path):
    assert_same(write(tmp_path / os.fsdecode(b"\xff.png"), GREY).pixels, GREY)


def test_a_cut_anywhere_is_refused_before_decoding(path):
    tifffile.imwrite(path, np.stack([GREY] * 2), photometric="minisblack", compression="lzw")
    data = path.read_bytes()
    for length in range(4, len(data), 41):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match="cut short"):
            list_pages(str(path), MAX_PIXELS)


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "empty"), (b"some words", "not a TIFF"), (b"II*\0\0\0\0\0", "no pages")]
)
def test_files_without_a_scan(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read(path)


def test_pages_in_a_loop(path):
    tifffile.imwrite(path, GREY)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, 10 + 12 * data[8], 8)
    path.write_bytes(data)
    with pytest.raises(InputError, match="loop"):
        read(path)


def test_oversized_page_is_named(path):
    tifffile.imwrite(path, GREY[:5])
    tifffile.imwrite(path, GREY, append=True)
    with pytest.raises(PageError, match="--max-pixels") as caught:
        list_pages(str(path), 1000)
    assert caught.value.page == 2


@pytest.mark.parametrize(
    ("pixels", "compression", "junk"),
    [(INK, 4, b"\0"), (GREY, 5, b"\xff"), (GREY, 8, b"\0"), (GREY, 7, b"\xff\xd9"), (COLOUR, 7, b"\xff\xd9")],
)
def test_damaged_data_is_an_error_and_prints_nothing(path, capfd, caplog, pixels, compression, junk):
    path.write_bytes(imagecodecs.tiff_encode(pixels, compression=compression))
    offset, length = first_segment(path)
    with path.open("r+b") as file:
        file.seek(offset + length // 2)
        file.write(junk * 8)
    with pytest.raises(InputError, match="damaged"):
        read(path)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_a_fax_with_a_bad_line_is_read_with_a_notice(path):
    Image.fromarray(~INK).save(path, compression="group3", tiffinfo={262: 0})
    offset, length = first_segment(path)
    with path.open("r+b") as file:
        file.seek(offset + length // 2)
        file.write(b"\0\0\x01")  # the code that ends a line
    [page] = read(path)
    assert_same(page.pixels[:10], INK[:10])
    assert "damaged" in page.notices[0]
