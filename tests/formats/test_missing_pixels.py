"""Pixels that a file did not supply never pass in silence, in any format or coding."""

import re
import zlib
from itertools import count

import imagecodecs
import numpy as np
import pytest
import specimens
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from specimens import FULL, GREY, GREYS, HEIGHT, INK, image, pdf, saved, tiff

import docscan

CASES = specimens.coded_pages() | {name: (data, bytes) for name, data in specimens.whole_files().items()}
# In these, zeros are pixels or a palette like any other, so only a cut can be known.
UNCHECKED = {
    "tiff plain",
    "tiff ycbcr plain",
    "tiff packbits",
    "pdf plain",
    "bmp",
    "pnm",
    "gif frames",
    "webp",
}
FAXES = {"tiff mh", "tiff mr", "pdf mh", "pdf mh, aligned", "pdf mr"}
UNPROVEN = {"pdf jbig2, closed"}  # arithmetic code without its end mark may yet be whole
HOLE_BYTES = 256


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("scans"), count()

    def read(data):
        (path := folder / f"case{next(numbers)}").write_bytes(data)
        return list(docscan.read_pages(path))

    return read


def outcome(read, data, sound):
    try:
        pages = read(data)
    except docscan.InputError as error:
        assert "case" in str(error) and "\n" not in str(error)
        return "failure"
    if {notice for page in pages for notice in page.notices} - set(sound[0].notices):
        return "notice"
    same = len(pages) == len(sound) and all(
        map(np.array_equal, *([p.pixels for p in ps] for ps in (pages, sound)))
    )
    return "right" if same else "silent loss"


@pytest.mark.parametrize("name", sorted(CASES.keys() - {"pdf commands"}))
def test_each_specimen_is_read_with_no_notice(read, name):
    data, wrap = CASES[name]
    page = read(wrap(bytes(data)))[0]
    shown = np.asarray(Image.fromarray(page.grey).resize(GREY.shape[::-1]))
    is_negative = name in ("pdf spot colour", "pdf soft mask")
    assert np.mean((shown < 128) == (~INK if is_negative else INK)) > 0.98
    assert not page.notices


@pytest.mark.parametrize("name", CASES)
def test_a_cut_or_a_hole_gives_the_right_pixels_a_notice_or_a_failure(read, name):
    data, wrap = bytes(CASES[name][0]), CASES[name][1]
    sound = read(wrap(data))

    @given(
        st.integers(1, len(data) - 1),
        st.sampled_from(["cut"] if name in UNCHECKED else ["cut", "hole", "rest"]),
    )
    def check(at, kind):
        at = at if kind == "cut" else min(at, max(0, len(data) - HOLE_BYTES))
        rest = {"cut": b"", "hole": data[at + HOLE_BYTES :], "rest": b""}[kind]
        spoilt = data[:at] + bytes(0 if kind == "cut" else len(data) - at - len(rest)) + rest
        assert outcome(read, wrap(spoilt), sound) != "silent loss"

    check()


@pytest.mark.parametrize("name", CASES)
def test_half_the_data_fails_the_file_unless_it_is_a_fax(read, name):
    data, wrap = bytes(CASES[name][0]), CASES[name][1]
    found = outcome(read, wrap(data[: len(data) // 2]), read(wrap(data)))
    assert found == ("notice" if name in FAXES | UNPROVEN else "failure")


def fax_without(lines, options):
    coded = re.split("(?=000000000001)", "".join(f"{byte:08b}" for byte in specimens.fax("group3", options)))[
        1:
    ]
    bits = "".join(line for number, line in enumerate(coded) if number not in lines)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


@pytest.mark.parametrize("options", [0, 1], ids=["mh", "mr"])
@pytest.mark.parametrize("holder", ["tiff", "pdf"])
def test_a_fax_that_lost_lines_keeps_the_others(read, options, holder):
    data = fax_without(range(60, 64), options)
    in_tiff = tiff([data], {258: 1, 259: 3, 262: 0, 292: options})
    [page] = read(in_tiff if holder == "tiff" else pdf(FULL, image(specimens.ccitt(f"/K {options}"), data)))
    assert np.array_equal(page.pixels, np.vstack([INK[:60], INK[64:], np.zeros_like(INK[:4])]))
    assert page.notices == ("4 of this fax's 160 lines are damaged or missing",)


@pytest.mark.parametrize("compression", [7, 8])
def test_a_tiff_that_lists_too_few_strips_fails(read, compression):
    strips = [saved(band, "JPEG") if compression == 7 else zlib.compress(band) for band in np.split(GREY, 5)]
    with pytest.raises(docscan.InputError, match=r"page 1: .* missing"):
        read(tiff(strips[:4], {259: compression, 278: HEIGHT // 5}))


def test_deflate_that_runs_on_has_its_checksum_heeded(read):
    longer = bytearray(zlib.compress(GREY.tobytes() + b"more"))
    assert np.array_equal(read(tiff([longer], {259: 8}))[0].pixels, GREY)
    longer[-1] ^= 1
    with pytest.raises(docscan.InputError, match="checksum"):
        read(tiff([longer], {259: 8}))


def test_a_harmless_oddity_does_not_hide_a_jpegs_early_end(read):
    """libjpeg reports only its first warning."""
    odd = saved(GREY, "JPEG").replace(b"\xff\xdb", b"stray\xff\xdb", 1)
    assert not read(tiff([odd], {259: 7}))[0].notices
    with pytest.raises(docscan.InputError, match="JPEG blocks"):
        read(tiff([odd[:5000] + odd[-2:]], {259: 7}))


def test_a_progressive_jpeg_without_its_last_scans(read):
    data = saved(GREY, "JPEG", progressive=True)
    early = data[: data.rindex(b"\xff\xc4")]
    assert "finest detail" in read(early + data[-2:])[0].notices[0]
    with pytest.raises(docscan.InputError, match="cut short"):
        read(early)


def test_a_png_whose_data_ends_properly_but_early_fails(read):
    with pytest.raises(docscan.InputError, match="159 of its 160 rows"):
        read(specimens.png(GREY[:-1]))


def test_a_gif_whose_data_ends_properly_but_early_fails(read):
    data = saved(GREY[:80], "GIF", interlace=False)
    with pytest.raises(docscan.InputError, match="damaged"):
        read(data.replace(b"\x40\x01\x50\x00", b"\x40\x01\xa0\x00"))


def test_jpeg_2000_without_a_tile_fails(read):
    data = saved(GREY, "JPEG2000", tile_size=(160, 160), no_jp2=True)
    with pytest.raises(docscan.InputError, match="1 of its 2 tiles"):
        read(data[: data.rindex(b"\xff\x90\x00\x0a")] + data[-2:])


def test_signed_jpeg_2000_is_read_alone_and_in_a_pdf(read):
    data = imagecodecs.jpeg2k_encode((GREY.astype(int) - 128).astype(np.int8), level=0)
    for file in data, pdf(FULL, image("/ColorSpace/DeviceGray/Filter/JPXDecode", data)):
        assert np.array_equal(read(file)[0].pixels, GREY)


def test_a_hole_in_a_pages_plain_commands_fails_but_padding_does_not(read):
    scan = image(GREYS, GREY.tobytes())
    assert np.array_equal(read(pdf(FULL + "\0" * 99, scan))[0].pixels, GREY)
    with pytest.raises(docscan.InputError, match="zeroed"):
        read(pdf("\0" * 99 + "Q", scan))


def test_a_damaged_font_fails(read):
    def with_font(program):
        font = "/Font<</G<</Type/Font/Subtype/Type1/BaseFont/Helvetica/FontDescriptor<</FontFile 5 0 R>>>>>>"
        data = pdf("BT /G 9 Tf (a) Tj ET", specimens.stream("/Filter/FlateDecode", program), resources=font)
        return data.replace(b"/Font<</F<<", b"/None<</F<<")

    program = zlib.compress(GREY[:4])
    assert read(with_font(program))
    with pytest.raises(docscan.InputError, match="damaged"):
        read(with_font(program[:-30]))
