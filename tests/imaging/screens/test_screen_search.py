import cv2
import draw
import numpy as np
import pytest

from docscan.imaging.screens.screen_search import TILE, find_screens


def screened(dpi, lpi, angle, side=256):
    return draw.halftone(draw.photograph(2, (side, side), colour=False), dpi, lpi, angle, supersample=5)


@pytest.mark.parametrize(
    ("dpi", "lpi", "angle"),
    [(300, 65, 45), (300, 100, 0), (300, 150, 45), (400, 175, 75), (600, 65, 20), (1200, 85, 45)],
)
def test_the_frequency_is_measured(dpi, lpi, angle):
    screens = find_screens(draw.scan(screened(dpi, lpi, angle)), (dpi, dpi))
    assert screens.lpi == pytest.approx(lpi, rel=0.01)
    assert screens.mask.mean() > 0.7


@pytest.mark.parametrize(("dpi", "lpi", "angle"), [(200, 160, 0), (200, 110, 45)])
def test_an_alias_is_traced_to_the_true_frequency(dpi, lpi, angle):
    assert find_screens(draw.scan(screened(dpi, lpi, angle)), (dpi, dpi)).lpi == pytest.approx(lpi, rel=0.02)


def test_unequal_resolutions():
    scan = draw.scan(cv2.resize(screened(600, 85, 30, 384), (384, 192), interpolation=cv2.INTER_AREA))
    assert find_screens(scan, (600, 300)).lpi == pytest.approx(85, rel=0.01)


def test_a_small_picture_is_found_on_a_page_of_text():
    page = draw.office_page()
    page[1500:1756, 900:1156] = draw.scan(screened(300, 133, 45))
    screens = find_screens(page, (300, 300))
    mask = cv2.resize(screens.mask.view(np.uint8), page.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    assert mask[1500:1756, 900:1156].mean() > 0.7
    assert mask.sum() < 2 * 256**2


@pytest.mark.parametrize(("apart", "is_screen"), [(2, True), (6, False)])
def test_on_a_large_page_a_few_tiles_agree_only_if_some_lie_together(apart, is_screen):
    page = draw.scan(np.full((32 * TILE, 32 * TILE), 220, np.uint8), noise=6)
    for place in range(0, 4 * apart * TILE, apart * TILE):
        page[place : place + TILE, place : place + TILE] = draw.scan(screened(300, 85, 45, TILE))
    assert (find_screens(page, (300, 300)).lpi is not None) == is_screen


ROWS, COLUMNS = np.indices((400, 400))
PATTERNS = {
    "hatching": (ROWS + COLUMNS) % 6 < 2,
    "cross-hatching": ((ROWS + COLUMNS) % 14 < 2) | ((ROWS - COLUMNS) % 14 < 2),
    "fine grid": (ROWS % 9 == 0) | (COLUMNS % 9 == 0),
    "table": (ROWS % 50 < 2) | (COLUMNS % 90 < 2),
    "rows of dots": (ROWS % 40 < 4) & (COLUMNS % 9 < 4),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_line_work_is_no_screen(name):
    screens = find_screens(draw.scan(~PATTERNS[name] * np.uint8(255)), (300, 300))
    assert screens.lpi is None
    assert not screens.mask.any()


@pytest.mark.parametrize("quality", [5, 20, 60])
def test_jpeg_blocks_are_no_screen(quality):
    scan = draw.scan(draw.photograph(4, (400, 400), colour=False), noise=6)
    coded = cv2.imencode(".jpg", scan, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    assert find_screens(cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE), (300, 300)).lpi is None
