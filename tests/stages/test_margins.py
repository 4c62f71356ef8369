"""`margins`, and the other stages that decide for a whole document, on a drawn book."""

from functools import cache

import book
import cv2
import draw
import numpy as np
import pytest
import tifffile
from command import docscan, run_stages, write_pipeline
from scans import aged

from docscan import Page, read_pages
from docscan.stages.margins import Margins

DPI = 150
PER_MM = DPI / 25.4
FRAMED = ["rotate", "split", "deskew", "crop", "classify", "threshold"]
ONE_LOOK = {"binarize": {"keep": ["pictures", "colours"], "uniform": True}}
RESTORED = {"binarize": {**ONE_LOOK["binarize"], "method": "restore"}}


@cache
def scan(number, **options):
    return book.scanned(number, DPI, **options)


def finished(folder, scans, stages=(*FRAMED, ONE_LOOK), **margins):
    """The pages by their numbers, and the report."""
    with tifffile.TiffWriter(folder / "book.tif") as tiff:
        for pixels in scans:
            tiff.write(pixels, resolution=(DPI, DPI), metadata=None)
    lines = run_stages(folder, [*stages, {"margins": margins}], aged(folder / "book.tif"))
    return dict(enumerate(read_pages(folder / "out/book.tif"), 1)), dict(enumerate(lines, 1))


def box_mm(grey, dpi=DPI):
    """Left, top, right and bottom of all that is not white."""
    left, top, width, height = cv2.boundingRect((grey < 200).view(np.uint8))
    return np.array([left, top, left + width, top + height]) * 25.4 / dpi


def printed_box_mm(number):
    return box_mm(book.printed(number, DPI).min(axis=2))


def origin_mm(page, number):
    """Where the top left corner of the page's column lies, going by its print's."""
    return box_mm(page.grey)[:2] - printed_box_mm(number)[:2] + (book.left_mm(number), book.HEAD_MM)


def size_mm(page):
    return np.divide((page.width, page.height), page.dpi) * 25.4


@pytest.fixture(scope="module", params=[ONE_LOOK, RESTORED], ids=["adaptive", "restore"])
def volume(tmp_path_factory, request):
    return finished(tmp_path_factory.mktemp("volume"), map(scan, range(1, 9)), (*FRAMED, request.param))


def test_all_pages_have_one_size_and_alternate_sides(volume):
    pages, lines = volume
    assert len({(page.width, page.height, page.dpi) for page in pages.values()}) == 1
    assert [line["findings"]["side"] for line in lines.values()] == ["recto", "verso"] * 4
    assert [line["notices"] for line in lines.values()] == [[]] * 8


@pytest.mark.parametrize("number", range(1, 9))
def test_the_print_stays_whole_with_its_notes_and_stamps_and_the_dirt_goes(volume, number):
    found, printed = box_mm(volume[0][number].grey), printed_box_mm(number)
    assert found[2:] - found[:2] == pytest.approx(printed[2:] - printed[:2], abs=0.8)


def test_the_type_area_has_one_place_on_each_side_even_on_short_pages(volume):
    pages = volume[0]
    origins = np.array([origin_mm(page, number) for number, page in pages.items()])
    assert np.ptp(origins[:, 1]) < 1.5
    assert np.ptp(origins[::2, 0]) < 1 and np.ptp(origins[1::2, 0]) < 1
    inner, outer = origins[4, 0], origins[5, 0]
    assert inner < outer and inner + book.COLUMN_MM + outer == pytest.approx(size_mm(pages[1])[0], abs=2)


def test_only_pictures_and_coloured_ink_keep_their_tones(volume):
    pages, lines = volume
    assert [number for number, page in pages.items() if page.kind != "bilevel"] == [1, 3, 7]
    assert [number for number, line in lines.items() if line["findings"]["ink"] == "coloured"] == [1, 7]
    for number in 1, 3, 7:
        text = pages[number].pixels[round(95 * PER_MM) : round(135 * PER_MM)]
        assert set(np.unique(text)) == {0, 255} and not np.ptp(text, axis=2).any()
    red, _, blue = pages[1].pixels[: round(55 * PER_MM)].astype(int).T
    assert (red - blue > 60).sum() > 1000 and not (red < 60).any()


def test_asked_margins_are_measured_from_the_type_area(tmp_path):
    pages, _ = finished(tmp_path, map(scan, (5, 6, 5, 6)), inner="1cm", outer=30, top=12, bottom="1in")
    recto, verso = (box_mm(pages[number].grey) for number in (1, 2))
    assert recto[:2] == pytest.approx((10, 12), abs=1) and verso[:2] == pytest.approx((30, 12), abs=1)
    assert size_mm(pages[1]) - recto[2:] == pytest.approx((30, 25.4), abs=2)


@pytest.mark.parametrize(
    ("paper", "size", "is_reduced"), [("a5", (148, 210), False), ("80x120mm", (80, 120), True)]
)
def test_a_paper_size_is_kept_and_print_is_only_ever_reduced_to_it(tmp_path, paper, size, is_reduced):
    pages, _ = finished(tmp_path, map(scan, (5, 6)), paper=paper)
    box = box_mm(pages[1].grey, pages[1].dpi[0])
    assert size_mm(pages[1]) == pytest.approx(size, abs=0.3)
    assert (box[:2] > 3).all() and (box[2:] < np.subtract(size, 3)).all()
    assert box[2] - box[0] < 70 if is_reduced else box[2] - box[0] == pytest.approx(book.COLUMN_MM, abs=2)


@pytest.mark.parametrize(("align", "place"), [("top", 0), ("centre", 0.5), ("bottom", 1)])
def test_a_short_page_can_be_aligned(tmp_path, align, place):
    pages, _ = finished(tmp_path, map(scan, (5, 6, 5, 8)), align=align)
    full, short = (np.interp(place, (0, 1), box_mm(pages[number].grey)[1::2]) for number in (2, 4))
    assert short == pytest.approx(full, abs=1)


def test_margins_that_leave_no_room_are_refused(tmp_path):
    done = docscan(
        "check", write_pipeline(tmp_path, [{"margins": {"paper": "a6", "inner": 60, "outer": 50}}])
    )
    assert done.returncode == 2 and "leave no room" in done.stderr


def test_a_page_that_was_scanned_larger_gets_the_scale_of_the_rest(tmp_path):
    pages, lines = finished(tmp_path, [scan(5), scan(6), scan(5, scale=1.08), scan(6), scan(5)])
    assert lines[3]["findings"]["scale"] == pytest.approx(100 / 1.08, abs=0.7)
    assert box_mm(pages[3].grey) == pytest.approx(box_mm(pages[1].grey), abs=1)


def test_a_cover_and_a_fold_out_keep_their_sizes_and_set_no_other(tmp_path):
    cover, fold_out = draw.photograph(2, (1150, 800)), draw.sheet((330, 175), DPI)
    draw.write(draw.region(fold_out, (15, 15, 315, 160), DPI), draw.random_text(1, 1200), DPI)
    text = [scan(number) for number in (6, 5, 6, 5)]
    pages, lines = finished(tmp_path, [cover, *text, draw.scan(fold_out)])
    (alone := tmp_path / "alone").mkdir()
    assert [line["findings"]["side"] for line in lines.values()] == ["own", *["verso", "recto"] * 2, "own"]
    assert (pages[1].pixels.shape[:2], pages[6].pixels.shape[:2]) == (cover.shape[:2], fold_out.shape)
    without = finished(alone, text)[0][1]
    assert pages[2].pixels.shape == without.pixels.shape
    assert box_mm(pages[2].grey) == pytest.approx(box_mm(without.grey), abs=0.4)


def test_a_missing_page_does_not_swap_the_sides_of_the_rest(tmp_path):
    _, lines = finished(tmp_path, map(scan, (5, 6) * 3 + (6, 5) * 3))
    assert "".join(line["findings"]["side"][0] for line in lines.values()) == "rvrvrvvrvrvr"


def test_a_page_with_no_text_is_turned_as_its_neighbours_are(tmp_path):
    plate = draw.sheet(book.LEAF_MM, DPI, colour=True)
    picture = draw.region(plate, (15, 20, 95, 80), DPI)
    picture[:] = draw.photograph(3, picture.shape[:2])
    scans = [scan(5), scan(6), book.scanned(3, DPI, plate), scan(6), scan(5), scan(6), scan(5)]
    pages, lines = finished(tmp_path, (np.rot90(each, 1 if at % 2 else -1) for at, each in enumerate(scans)))
    assert [line["findings"]["rotation"] for line in lines.values()] == [90, 270] * 3 + [90]
    assert len({(page.width, page.height) for page in pages.values()}) == 1
    assert box_mm(pages[3].grey)[3] < size_mm(pages[3])[1] / 2


def test_the_halves_of_spreads_take_their_sides(tmp_path):
    spread = draw.scan(np.hstack([book.printed(number, DPI) for number in (6, 5)]))
    pages, lines = finished(tmp_path, [spread] * 2)
    assert [line["findings"]["side"] for line in lines.values()] == ["verso", "recto"] * 2
    assert origin_mm(pages[1], 6)[0] > origin_mm(pages[2], 5)[0] + 3


def test_a_blank_page_becomes_white_and_an_oversize_one_loses_nothing(tmp_path):
    blank, wide = (draw.sheet(book.LEAF_MM, DPI, colour=True) for _ in range(2))
    draw.write(draw.region(wide, (6, 20, 109, 150), DPI), draw.random_text(1, 400), DPI)
    scans = [scan(5), scan(6)] * 4 + [book.scanned(1, DPI, blank), book.scanned(2, DPI, wide)]
    pages, lines = finished(tmp_path, scans, inner=4, outer=4)
    assert pages[9].grey.shape == pages[1].grey.shape and pages[9].grey.min() == 255
    left, _, right, _ = box_mm(pages[10].grey)
    assert left > 1 and right < size_mm(pages[10])[0] - 1
    assert "margins reduced the page to" in lines[10]["notices"][0]


def test_on_paper_that_is_not_white_the_margins_take_its_colour(tmp_path):
    pages, _ = finished(tmp_path, [scan(5)], stages=["deskew", "crop"], outer=40)
    paper = np.median(pages[1].pixels[300:600, 200:400], axis=(0, 1))
    assert np.abs(pages[1].pixels[:, -100:] - paper).max() < 6


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 2), (300, 200)])
@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize("dpi", [None, (204, 98), (20_000, 2), (10, 10_000)])
def test_any_plain_page_works(shape, level, dpi):
    page = Margins().apply(Page(np.full(shape, level, np.uint8), dpi))
    assert page.grey.size and (page.grey == level).all()


@pytest.mark.parametrize("stated", [DPI, 25])
def test_a_cameras_resolution_gives_way_to_a_likely_size(stated):
    page = Margins().apply(Page(draw.scan(book.printed(5, DPI)), (stated, stated)))
    assert page.dpi == pytest.approx((DPI, DPI), rel=0.05)


@pytest.mark.parametrize("binarize", [ONE_LOOK, RESTORED], ids=["adaptive", "restore"])
def test_a_heavy_upright_rule_stays_whole(tmp_path, binarize):
    page = draw.sheet(book.LEAF_MM, DPI, colour=True)
    for left, right in (12, 52), (62, 102):
        draw.write(draw.region(page, (left, 20, right, 150), DPI), draw.random_text(left, 200), DPI)
    draw.region(page, (56, 20, 57.5, 150), DPI)[:] = 0
    ink = finished(tmp_path, [book.scanned(1, DPI, page)], (*FRAMED, binarize))[0][1].grey < 128
    assert ink.sum(axis=0).max() == pytest.approx(130 * PER_MM, abs=4)


def stroke_width(page):
    ink = page.grey < 128
    return ink.sum() / np.count_nonzero(np.diff(ink))


def test_a_lightly_and_a_heavily_inked_page_come_nearer_to_the_rest(tmp_path):
    page = cv2.GaussianBlur(book.printed(5, DPI)[..., 1], (0, 0), 0.8) / 255
    scans = [draw.scan(np.uint8(255 * page**gain)) for gain in (1, 1, 0.5, 1, 2)]
    spreads = []
    for uniform in False, True:
        (folder := tmp_path / str(uniform)).mkdir()
        pages, _ = finished(folder, scans, stages=[{"binarize": {"uniform": uniform}}])
        spreads.append(np.ptp([stroke_width(each) for each in pages.values()]))
    assert spreads[1] < 0.7 * spreads[0]


@pytest.mark.parametrize(("ink", "kind"), [((120, 80, 45), "bilevel"), ((60, 70, 200), "colour")])
def test_a_volume_in_brown_ink_turns_black_and_one_in_blue_stays_blue(tmp_path, ink, kind):
    page = draw.sheet(book.LEAF_MM, DPI, colour=True)
    draw.write(draw.region(page, (15, 20, 95, 150), DPI), draw.random_text(1, 300), DPI, 11, ink)
    pages, _ = finished(tmp_path, [book.scanned(number, DPI, page) for number in (1, 2)])
    assert [each.kind for each in pages.values()] == [kind] * 2


def test_what_the_first_pass_kept_is_sought_again_on_a_page_that_has_moved():
    stage, printed = Margins(inner=30, outer=30, top=30, bottom=30), book.printed(5, DPI).min(axis=2)
    page, moved = (Page(np.roll(printed, shift, (0, 1)), (DPI, DPI)) for shift in (0, 60))
    [decision] = stage.decide([stage.measure(page)])
    kept = [np.count_nonzero(stage.render(each, decision).grey < 128) for each in (page, moved)]
    assert kept == [np.count_nonzero(printed < 128)] * 2
