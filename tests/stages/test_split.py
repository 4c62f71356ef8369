import cv2
import draw
import numpy as np
import pytest
import tifffile
from command import run_stages
from PIL import Image
from scans import aged

from docscan import read_pages
from docscan.page.page import Page
from docscan.stages.split import Split

DPI = (120, 120)
PAPER, INK = 230, 0
LEFT, RIGHT = (100, 620), (780, 1300)


def write(grey, left, right, rows=range(130, 880, 22)):
    rng = np.random.default_rng(left)
    for y in rows:
        words = "".join(rng.choice(list("etaoinshrdlumpg  "), 200))
        cv2.putText(grey[:, left:right], words, (0, y), cv2.FONT_HERSHEY_COMPLEX, 0.55, INK)
    return grey


def sheet(*blocks, shape=(1000, 1400)):
    grey = np.full(shape, PAPER, np.uint8)
    for block in blocks:
        write(grey, *block)
    return np.where(grey < 140, INK, PAPER).astype(np.uint8)


def shaded(grey, at=700, width=20):
    return (grey * (1 - 0.6 * np.exp(-np.abs(np.arange(grey.shape[1]) - at) / width))).astype(np.uint8)


def tilted(grey, degrees):
    return np.asarray(Image.fromarray(grey).rotate(degrees, fillcolor=PAPER))


def split(pixels, dpi=DPI, **options):
    result = Split(**options).apply(Page(pixels, dpi))
    return result if isinstance(result, list) else [result]


def ink(grey):
    return int((grey == INK).sum())


@pytest.mark.parametrize("degrees", [0, 1, -4])
@pytest.mark.parametrize(
    ("left", "right", "shadow"),
    [
        ([LEFT], [RIGHT], None),
        ([LEFT], [], None),
        ([], [RIGHT], None),
        ([LEFT, (630, 672, [500])], [RIGHT, (750, 775, [930])], None),  # a marginal note and a page number
        ([LEFT], [RIGHT], (700, 20)),
        ([], [], (700, 20)),
        ([(100, 680)], [(720, 1300)], (700, 20)),  # text that runs into the shadow
        ([(60, 600)], [(650, 1300)], (625, 2)),  # a fold, off centre
    ],
)
def test_each_page_keeps_all_its_own_print_and_no_other(left, right, shadow, degrees):
    spread = sheet(*left, *right)
    pages = split(tilted(shaded(spread, *shadow) if shadow else spread, degrees))
    assert [page.findings["half"] for page in pages] == ["left", "right"]
    assert [ink(page.pixels) for page in pages] == [
        ink(tilted(sheet(*side), degrees)) for side in (left, right)
    ]


def test_the_halves_of_any_kind_join_up_to_the_scan():
    grey = shaded(sheet(LEFT, RIGHT))
    for pixels in grey < 128, grey, np.dstack([grey, grey, grey // 2]):
        pages = split(pixels)
        assert np.array_equal(np.hstack([page.pixels for page in pages]), pixels)
        assert abs(pages[0].width - 700) < 5
        assert [page.dpi for page in pages] == [DPI, DPI]


@pytest.mark.parametrize(("blocks", "width"), [((LEFT, RIGHT), 40), (((100, 680), (720, 1300)), 20)])
def test_a_slanted_cut_loses_no_ink_of_any_kind(blocks, width):
    grey = tilted(shaded(sheet(*blocks), width=width), 3)
    for pixels in grey < 128, np.dstack([grey] * 3):
        left, right = split(pixels)
        assert ink(left.grey) + ink(right.grey) == ink(Page(pixels).grey)


@pytest.mark.parametrize("degrees", [0, 3])
def test_the_gutter_is_found_on_a_book_that_lies_in_a_corner_of_the_glass(degrees):
    scan = np.pad(shaded(sheet(LEFT, RIGHT)), ((60, 700), (70, 500)), constant_values=25)
    scan = np.asarray(Image.fromarray(scan).rotate(degrees, fillcolor=25, center=(770, 560)))
    left, right = split(scan)
    assert (ink(left.pixels), ink(right.pixels)) == pytest.approx(
        (ink(sheet(LEFT)), ink(sheet(RIGHT))), rel=0.01
    )


def single_pages():
    yield sheet((80, 460), (540, 920), shape=(1400, 1000))
    yield sheet((100, 680), (720, 1300))
    yield sheet((100, 1300))
    yield sheet()
    yield sheet((100, 300), (400, 640), (760, 900), (1000, 1100), (1200, 1300))
    ruled = sheet((100, 660), (740, 1300))
    ruled[100:900, 699:701] = INK
    yield ruled.copy()
    ruled[:, 699:701] = ruled[112:900:44, 100:1300] = INK
    yield ruled
    headed = write(sheet(LEFT, RIGHT), 500, 900, [80])
    yield headed
    yield shaded(headed, width=2)
    pictured = sheet(LEFT, RIGHT)
    pictured[300:600, 400:1000] = 120
    yield pictured
    yield shaded(pictured)
    yield cv2.resize(np.random.default_rng(0).integers(0, 256, (10, 14), np.uint8), (1400, 1000))
    yield from (np.zeros(shape, np.uint8) for shape in [(1, 1), (2, 3), (3, 4000), (200, 300)])


@pytest.mark.parametrize("grey", list(single_pages()))
def test_a_single_page_stays_whole_unless_forced(grey):
    (page,) = split(grey)
    assert page.pixels is grey
    assert page.findings == {"half": "whole"}
    halves = split(grey, always=True)
    assert len(halves) == min(2, grey.shape[1])
    assert sum(ink(half.pixels) for half in halves) == ink(grey)


def test_a_forced_cut_passes_between_the_columns():
    left, _ = split(sheet((80, 530), (560, 920), shape=(1400, 1000)), always=True)
    assert 530 <= left.width <= 560


def test_the_shape_on_paper_counts_and_not_that_in_pixels():
    assert len(split(sheet(LEFT, RIGHT), dpi=(204, 98))) == 1
    assert len(split(sheet(LEFT, RIGHT).repeat(2, axis=0), dpi=(120, 240))) == 2


def test_the_report_has_a_line_for_each_half_in_reading_order(tmp_path):
    scans = np.array([sheet(LEFT, RIGHT), sheet((100, 1300))])
    tifffile.imwrite(tmp_path / "book.tif", scans, photometric="minisblack", resolution=DPI)
    stages = [{"split": {"first": "right"}}]
    lines = run_stages(tmp_path, stages, aged(tmp_path / "book.tif"), output={"format": "png"})
    assert [(line["page"], line["findings"]["half"]) for line in lines] == [
        (1, "right"),
        (1, "left"),
        (2, "whole"),
    ]
    right, left, whole = (next(read_pages(line["output"])).pixels for line in lines)
    assert np.array_equal([np.hstack([left, right]), whole], scans)


def crossed_by_a_picture():
    grey = sheet(LEFT, RIGHT)
    grey[300:600, 400:1000] = draw.photograph(2, (300, 600), colour=False)
    return shaded(grey)


@pytest.mark.parametrize(
    ("grey", "cause"),
    [
        (crossed_by_a_picture(), "print crosses its gutter"),
        (np.rot90(shaded(sheet(LEFT, RIGHT))), "on its side"),
    ],
)
def test_a_spread_that_stays_whole_gets_a_notice(grey, cause):
    (page,) = split(grey)
    (notice,) = page.notices
    assert "looks like a spread" in notice and cause in notice


def test_a_plain_single_page_gets_no_notice():
    assert (
        not split(sheet((100, 1300)))[0].notices
        and not split(sheet((80, 920), shape=(1400, 1000)))[0].notices
    )


@pytest.mark.parametrize("table", [40, 120, 205])
def test_a_spread_is_parted_in_an_upright_photograph(table):
    corners = np.float32([(150, 620), (1380, 660), (1450, 1560), (60, 1500)])
    view = cv2.getPerspectiveTransform(np.float32([(0, 0), (1400, 0), (1400, 1000), (0, 1000)]), corners)

    def photographed(grey):
        return cv2.warpPerspective(grey, view, (1500, 2000), flags=cv2.INTER_NEAREST, borderValue=table)

    pages = split(photographed(shaded(sheet(LEFT, RIGHT))), dpi=(72, 72))
    assert [ink(page.pixels) for page in pages] == [ink(photographed(sheet(side))) for side in (LEFT, RIGHT)]
