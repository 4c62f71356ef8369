"""Files that hold all their pixels, in forms that libraries refuse or misread."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import specimens
from PIL import Image, ImageCms
from specimens import COLOUR, GREY, HEIGHT, INK, WIDTH, png, saved, tiff

import docscan


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "case").write_bytes(data)
        return list(docscan.read_pages(tmp_path / "case"))

    return read


def assert_same(pixels, expected):
    np.testing.assert_array_equal(pixels, expected, strict=True)


def with_height_afterwards(data):
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + b"\0\0" + data[at + 2 : -2] + b"\xff\xdc\0\4" + data[at : at + 2] + data[-2:]


def without_tables(data):
    return data[: data.index(b"\xff\xc4")] + data[data.index(b"\xff\xda") :]


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data[:-2],
        lambda data: data[:-1],
        lambda data: data[:-2] + b"\r\n",
        lambda data: data[:-2] + bytes(500),
        lambda data: data[:-2] + bytes(500) + data[-2:],
        lambda data: data + b"a trailer \xff\xd8\xff of the camera's",
        with_height_afterwards,
        without_tables,
    ],
)
def test_jpeg(read, change):
    data = saved(COLOUR, "JPEG")
    [page] = read(change(data))
    assert_same(page.pixels, read(data)[0].pixels)
    assert not page.notices


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 3}], ids=str)
@pytest.mark.parametrize("subsampling", [0, 1, 2])
@pytest.mark.parametrize("shape", [(1, 1), (17, 33), (160, 311)])
def test_jpeg_of_any_shape_plain_or_busy(read, options, subsampling, shape):
    noise = np.random.default_rng(0).integers(256, size=(*shape, 3), dtype=np.uint8)
    for pixels in noise, np.full_like(noise, 255):
        data = saved(pixels, "JPEG", subsampling=subsampling, optimize=pixels is not noise, **options)
        assert [(page.pixels.shape, page.notices) for page in read(data)] == [(pixels.shape, ())]


def test_a_blank_jpeg_may_be_all_zeros(read):
    data = saved(np.full((1000, 1000), 255, np.uint8), "JPEG", optimize=True)
    assert bytes(1000) in data and not read(data)[0].notices


def test_sgi_data_type(read):
    assert_same(read(tiff([GREY.tobytes()], {32996: 0}))[0].pixels, GREY)


def test_a_tiled_fax(read):
    tiles = np.split(np.pad(INK, [(0, 0), (0, 64)]), 3, axis=1)
    strips = [specimens.fax("group4", ink=tile.copy()) for tile in tiles]
    assert_same(read(tiff(strips, {258: 1, 259: 4, 262: 0, 322: 128, 323: HEIGHT}))[0].pixels, INK)


def test_png_with_a_large_profile(read):
    profile = bytes(16) + b"GRAY" + bytes(2_000_000)
    assert read(png(GREY, (b"iCCP", b"p\0\0" + zlib.compress(profile))))[0].icc_profile == profile


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (21, 37)])
def test_interlaced_png(read, shape):
    grey = GREY[: shape[0], : shape[1]]
    steps = [(8, 8, 0, 0), (8, 8, 0, 4), (8, 4, 4, 0), (4, 4, 0, 2), (4, 2, 2, 0), (2, 2, 0, 1), (2, 1, 1, 0)]
    rows = [row for down, across, top, left in steps for row in grey[top::down, left::across] if row.size]
    assert_same(read(png(rows, size=shape[::-1], interlaced=1))[0].pixels, grey)
    with pytest.raises(docscan.InputError, match="damaged"):
        read(png(rows[:-1], size=shape[::-1], interlaced=1))


@pytest.mark.parametrize(("shape", "dpi"), [((204, 98), (204, 98)), ((2, 1), (300, 150)), ((7, 7), None)])
def test_the_pixels_shape_without_a_unit(read, shape, dpi):
    jpeg = saved(GREY, "JPEG")
    files = [
        png(GREY, (b"pHYs", struct.pack(">IIB", *shape, 0))),
        jpeg[:13] + struct.pack(">BHH", 0, *shape) + jpeg[18:],
        specimens.tiff_by_tifffile(GREY, resolution=shape, resolutionunit=1),
    ]
    assert [read(data)[0].dpi for data in files] == [dpi] * 3


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16])
def test_a_transparent_grey_at_any_depth(read, bits):
    key, other = (0, 1) if bits == 1 else (1, 0)
    row = int(f"{key:0{bits}b}{other:0{bits}b}".ljust(8, "0"), 2).to_bytes(max(1, bits // 4))
    [page] = read(png([row], (b"tRNS", key.to_bytes(2)), bits=bits, size=(2, 1)))
    assert page.grey.tolist() == [[255, 255 * other]]


def test_a_transparent_colour_of_16_bits_spares_its_neighbours(read):
    row = struct.pack(">6H", *[0x0A00] * 3, *[0x0A01] * 3)
    [page] = read(png([row], (b"tRNS", row[:6]), bits=16, colour_type=2, size=(2, 1)))
    assert page.grey.tolist() == [[255, 10]]


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("Tue, 02 Jan 2024 10:11:12 +0000", "2024:01:02 10:11:12"),
        ("2024-01-02T10:11:12Z", "2024:01:02 10:11:12"),
        ("2024:01:02 10:11:12", "2024:01:02 10:11:12"),
        ("last spring", None),
    ],
)
def test_a_pngs_time_takes_tiffs_form(read, text, date):
    [page] = read(png(GREY, (b"tEXt", b"Creation Time\0" + text.encode())))
    assert (page.tags.get("DateTime"), bool(page.notices)) == (date, date is None)


@pytest.mark.parametrize(
    ("rest", "pages", "notices"), [(b"\n", 1, 0), (b" junk", 1, 1), (b"\nP1 2 1 01", 2, 0)]
)
def test_what_follows_a_plain_pbm(read, rest, pages, notices):
    found = read(b"P1 3 1\n101" + rest)
    assert (len(found), len(found[0].notices), found[0].grey.tolist()) == (pages, notices, [[0, 255, 0]])


@pytest.mark.parametrize(
    ("format", "options"), [("JPEG2000", {}), ("JPEG2000", {"no_jp2": True}), ("WEBP", {"lossless": True})]
)
def test_jpeg_2000_and_webp(read, format, options):
    for pixels in GREY, COLOUR:
        assert_same(read(saved(pixels, format, **options))[0].pixels, pixels)
    faded = np.array([[[100] * 3 + [alpha] for alpha in (0, 128, 255)]], np.uint8)
    assert read(saved(faded, format, **options))[0].grey.tolist() == [[255, 177, 100]]


def test_jpeg_2000_keeps_its_resolution_and_profile_and_scales_its_depth(read):
    def box(name, content):
        return struct.pack(">I4s", 8 + len(content), name) + content

    profile = imagecodecs.cms_profile("adobergb")
    data = imagecodecs.jpeg2k_encode(COLOUR.astype(np.uint16) * 257, level=0)
    size = data[data.index(b"ihdr") - 4 :][:22]
    resolution = box(b"res ", box(b"resc", struct.pack(">4H2b", 100, 254, 200, 254, 4, 4)))
    header = box(b"jp2h", size + box(b"colr", b"\2\0\0" + profile) + resolution)
    [page] = read(data[: data.index(b"jp2h") - 4] + header + data[data.index(b"jp2c") - 4 :])
    assert_same(page.pixels, COLOUR)
    assert (page.dpi, page.icc_profile, len(page.notices)) == ((200, 100), profile, 1)


def test_webp_is_turned_upright_and_keeps_its_profile(read):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[274] = 6
    [page] = read(saved(COLOUR, "WEBP", lossless=True, exif=exif, icc_profile=profile))
    assert_same(page.pixels, np.rot90(COLOUR, -1))
    assert page.icc_profile == profile


def test_gif(read):
    assert_same(read(saved(GREY, "GIF"))[0].pixels, GREY)
    assert_same(read(saved(~INK, "GIF"))[0].pixels, INK)
    assert_same(
        read(saved(GREY, "GIF", transparency=30, optimize=False))[0].pixels[GREY == 30].min(), np.uint8(255)
    )


@pytest.mark.parametrize("format", ["PNG", "GIF", "WEBP", "MPO"])
def test_further_frames_are_pages(read, format):
    frames = [GREY, GREY[::-1], GREY[:, ::-1]]
    others = [Image.fromarray(frame) for frame in frames[1:]]
    pages = read(saved(GREY, format, save_all=True, append_images=others, lossless=True, quality=100))
    assert np.allclose([page.pixels for page in pages], frames, atol=2, rtol=0)
    assert not any(page.notices for page in pages)


def test_a_jpegs_preview_is_no_page_but_gets_a_notice(read):
    [page] = read(saved(GREY, "MPO", save_all=True, append_images=[Image.fromarray(GREY[::4, ::4])]))
    assert page.width == WIDTH and "further pictures" in page.notices[0]


def test_a_format_that_cannot_be_read_is_named(read):
    with pytest.raises(docscan.InputError, match="DjVu files cannot be read; save it as"):
        read(b"AT&TFORM" + bytes(99))


@pytest.mark.parametrize("format", ["PNG", "BMP", "GIF", "WEBP", "PPM"])
def test_files_one_after_another_are_pages(read, format):
    frames = [GREY, GREY[:99, :77]]
    pages = read(b"".join(saved(frame, format, lossless=True) for frame in frames))
    for page, frame in zip(pages, frames, strict=True):
        assert_same(page.pixels, frame)


def test_an_mpo_that_ends_with_its_first_picture_gets_a_notice(read):
    data = saved(GREY, "MPO", save_all=True, append_images=[Image.fromarray(GREY)])
    assert "cut short" in read(data[: data.rindex(b"\xff\xd8\xff")])[0].notices[0]


def test_a_fax_that_is_longer_than_its_tags_say_gets_a_notice(read):
    assert "more rows" in read(tiff([specimens.fax("group3")], {257: 80, 258: 1, 259: 3}))[0].notices[0]
