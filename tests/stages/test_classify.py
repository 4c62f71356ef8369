from functools import cache

import cv2
import draw
import numpy as np
import pytest
from PIL import Image

from docscan.imaging.basics.regions import MAP, PICTURE, TEXT, at_shape
from docscan.imaging.screens.detectors import Detectors
from docscan.imaging.segmentation.page_class import ScreenRules
from docscan.page.analysis import sheet_of
from docscan.page.page import Page
from docscan.stages.classify import Classify
from docscan.stages.descreen import Descreen

DPI = 150
SIZE_MM = (148, 210)
PANEL_MM = (20, 20, 120, 90)


def classified(pixels, dpi=DPI, **options):
    return Classify(**options).apply(Page(pixels, dpi and (dpi, dpi)))


def class_of(pixels, dpi=DPI, **options):
    return classified(pixels, dpi, **options).findings["class"]


def with_text(dpi=DPI, colour=False):
    """A page with text under the panel, and the panel."""
    page = draw.sheet(SIZE_MM, dpi, colour)
    draw.write(draw.region(page, (15, 93, 135, 200), dpi), draw.random_text(1, 400), dpi)
    return page, draw.region(page, PANEL_MM, dpi)


@cache
def illustrated(dpi=DPI, screened=False):
    page, panel = with_text(dpi)
    panel[:] = draw.photograph(2, panel.shape, colour=False)
    if screened:
        panel[:] = draw.halftone(panel, dpi, supersample=2)
    return draw.scan(page)


def assert_only_the_panel_is(kind, page):
    regions = at_shape(page.annotations.regions, SIZE_MM[::-1])
    left, top, right, bottom = PANEL_MM
    assert (regions[top + 2 : bottom - 2, left + 2 : right - 2] == kind).all()
    regions[top - 2 : bottom + 2, left - 2 : right + 2] = TEXT
    assert (regions == TEXT).all()


def draw_map(image):
    """Four tinted lands with winding borders."""
    rng = np.random.default_rng(3)
    heights = cv2.resize(rng.random((4, 5, 4), np.float32), image.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    lands = heights.argmax(axis=2).astype(np.uint8)
    image[:] = np.array([(250, 225, 130), (160, 205, 240), (170, 220, 160), (240, 170, 180)])[lands]
    image[cv2.morphologyEx(lands, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0] = 40


@pytest.mark.parametrize("dpi", [DPI, 72, 600, None])
def test_a_photograph_is_found_whatever_resolution_is_stated(dpi):
    page = classified(illustrated(), dpi)
    assert page.findings["class"] == "mixed"
    assert_only_the_panel_is(PICTURE, page)


def test_a_dithered_picture_is_found_in_a_bilevel_scan():
    page, panel = with_text(300)
    panel[:] = Image.fromarray(draw.photograph(2, panel.shape, colour=False)).convert("1").convert("L")
    assert_only_the_panel_is(PICTURE, classified(page < 128, 300))


def test_a_screened_picture_is_found_with_or_without_descreening():
    page = Page(illustrated(300, screened=True), (300, 300))
    for given in (page, Descreen().apply(page)):
        assert_only_the_panel_is(PICTURE, Classify().apply(given))


@pytest.mark.parametrize("colour", [False, True])
def test_a_photograph_alone_is_a_picture_all_over(colour):
    page = classified(draw.photograph(2, (400, 600), colour))
    assert page.findings["class"] == "picture"
    assert (page.annotations.regions == PICTURE).mean() > 0.98


def pale(tones):
    return 160 + tones // 3


def dark(tones):
    return tones // 3


def oval(tones):
    return np.maximum(
        tones,
        cv2.ellipse(np.full_like(tones, 255), (np.divide(tones.shape[::-1], 2), tones.shape[::-1], 0), 0, -1),
    )


@pytest.mark.parametrize("look", [pale, dark, oval])
def test_a_picture_is_found_and_the_paper_around_it_is_not_dithered(look):
    page, panel = with_text()
    panel[:] = look(draw.photograph(2, panel.shape, colour=False))
    truth = np.zeros(page.shape, np.uint8)
    draw.region(truth, PANEL_MM, DPI)[:] = look(np.zeros_like(panel)) < 255
    found = at_shape(classified(draw.scan(page)).annotations.regions, page.shape) == PICTURE
    rim = np.ones((25, 25), np.uint8)  # 2 mm each way
    assert found[cv2.erode(truth, rim) > 0].all() and not found[cv2.dilate(truth, rim) == 0].any()


def test_a_picture_that_bleeds_off_the_edge_is_found_and_is_not_cropped():
    page, _ = with_text()
    page[:500] = draw.photograph(3, page[:500].shape, colour=False) // 2
    found = classified(draw.scan(page))
    assert (at_shape(found.annotations.regions, page.shape)[:490] == PICTURE).all()
    assert not sheet_of(found).border.any()


def test_lettering_all_over_a_pale_screen_is_a_map():
    page = draw.sheet((100, 100), 300)
    draw.write(page, draw.random_text(1, 400), 300)
    screened = np.minimum(page, draw.halftone(np.full_like(page, 215), 300, lpi=85))
    found = Classify().apply(Descreen().apply(Page(draw.scan(screened), (300, 300))))
    assert found.findings["class"] == "map" and (found.annotations.regions == MAP).mean() > 0.9


def test_a_screened_picture_with_lettering_in_it_does_not_make_a_small_tint_a_map():
    page = draw.sheet((100, 100), 300)
    draw.write(page, draw.random_text(1, 400), 300)
    tones = np.full_like(page, 215)
    tones[700:1000] = 255
    dots = Detectors(draw.scan(np.minimum(page, draw.halftone(tones, 300, lpi=85))), (300, 300))
    rules = ScreenRules(*(getattr(Classify(), name) for name in ScreenRules._fields))
    regions = np.full((100, 100), TEXT, np.uint8)
    assert MAP in rules.with_screened_tints(regions, dots)
    regions[:60] = PICTURE
    assert MAP not in rules.with_screened_tints(regions, dots)


def test_maps_are_found_alone_and_among_text():
    page, panel = with_text(colour=True)
    draw_map(panel)
    assert class_of(draw.scan(panel)) == "map"
    assert_only_the_panel_is(MAP, classified(draw.scan(page)))


@pytest.mark.parametrize(("ground", "ink"), [((170, 200, 240), 0), (140, 0), (0, 255)])
def test_lettering_on_a_tint_or_a_solid_is_text(ground, ink):
    page, panel = with_text(colour=True)
    letters = draw.sheet((100, 70), DPI)
    draw.write(letters, draw.random_text(2, 120), DPI, 12)
    panel[:] = np.where(cv2.resize(letters, panel.shape[1::-1])[..., None] < 128, ink, ground)
    assert not classified(draw.scan(page)).annotations.regions.any()


def test_headlines_stains_and_borders_are_text():
    page, panel = with_text()
    draw.write(panel, "BIG NEWS TODAY", DPI, 70)
    panel[:] = cv2.erode(panel, np.ones((7, 7), np.uint8))
    stain = cv2.GaussianBlur(
        cv2.circle(np.ones(page.shape, np.float32), (400, 850), 200, 0.55, -1), (0, 0), 9
    )
    page = (page * stain).astype(np.uint8)
    page[:, :60] = page[-50:] = 0
    assert not classified(draw.scan(page, paper=draw.YELLOWED, shading=0.4)).annotations.regions.any()


def worn_sheet():
    page = draw.sheet(SIZE_MM, DPI)
    page[:, 500:502] = 230
    page[:, :25] = 0
    for y in (380, 850):
        cv2.circle(page, (80, y), 17, 0, -1)
    for x, y in np.random.default_rng(0).integers(100, 800, (12, 2)):
        page[y : y + 2, x : x + 2] = 60
    return page


@pytest.mark.parametrize("paper", [{}, {"paper": draw.YELLOWED, "shading": 0.2, "noise": 4}])
@pytest.mark.parametrize(
    ("words", "ink", "place"),
    [("", 0, (0, 0)), ("void", 215, (60, 100)), ("1", 0, (74, 198)), ("7", 120, (140, 3))],
)
def test_worn_paper_is_blank_until_something_is_written(paper, words, ink, place):
    page = worn_sheet()
    draw.write(draw.region(page, (*place, *SIZE_MM), DPI), words, DPI, 9, ink)
    assert class_of(draw.scan(page, **paper)) == ("text" if words else "blank")


@pytest.mark.parametrize("words", ["", "see over"])
def test_a_stained_leaf_with_show_through_on_a_dark_ground_is_blank_until_pencilled(words):
    back, _ = with_text()
    page = 255 - cv2.GaussianBlur(~back[:, ::-1], (0, 0), 1.6) // 7
    stain = cv2.circle(np.ones(page.shape, np.float32), (600, 300), 130, 0.8, -1)
    page = (page * cv2.GaussianBlur(stain, (0, 0), 7)).astype(np.uint8)
    draw.write(draw.region(page, (30, 30, 90, 50), DPI), words, DPI, 12, 200)
    scan = np.pad(draw.scan(page, paper=draw.YELLOWED), ((40, 50), (60, 30), (0, 0)), constant_values=20)
    assert class_of(scan) == ("text" if words else "blank")


@pytest.mark.parametrize("words", ["", "received"])
def test_a_faint_word_counts_among_many_darker_specks(words):
    page = draw.sheet(SIZE_MM, DPI)
    for place in np.random.default_rng(0).integers(0, page.shape[::-1], (150, 2)):
        cv2.circle(page, place, 2, 120, -1, cv2.LINE_AA)
    draw.write(draw.region(page, (60, 90, 120, 110), DPI), words, DPI, 12, 205)
    assert class_of(draw.scan(page)) == ("text" if words else "blank")


@pytest.mark.parametrize(
    ("forced", "kind"), [("text", TEXT), ("blank", TEXT), ("map", MAP), ("picture", PICTURE)]
)
def test_a_forced_class_fills_the_page(forced, kind):
    page = classified(illustrated(), **{"class": forced})
    assert page.findings["class"] == forced
    assert (page.annotations.regions == kind).all()


@pytest.mark.parametrize("stated", [None, 600])
def test_a_page_number_is_not_dust_when_the_resolution_is_wrong(stated):
    page = draw.sheet((210, 297), 75)
    draw.write(draw.region(page, (100, 280, 120, 290), 75), "4", 75, 9)
    assert class_of(draw.scan(page), stated) == "text"


def test_forcing_mixed_keeps_what_was_detected():
    assert class_of(worn_sheet(), **{"class": "mixed"}) == "mixed"
    assert_only_the_panel_is(PICTURE, classified(illustrated(), **{"class": "mixed"}))


@pytest.mark.parametrize("method", ["tones", "screen"])
@pytest.mark.parametrize("dpi", [None, (204, 98), (1200, 1200)])
@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 2), (40, 40)])
def test_any_size_works_and_black_is_not_blank(shape, dpi, method):
    def found(pixels):
        return Classify(method=method).apply(Page(pixels, dpi)).findings["class"]

    assert found(np.zeros(shape, bool)) == found(np.full((*shape, 3), 240, np.uint8)) == "blank"
    assert found(np.ones(shape, bool)) == found(np.zeros((*shape, 3), np.uint8)) == "text"
    assert found(np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)) in Classify.gives["class"]


@pytest.mark.parametrize("tone", [(150, 150, 150), (190, 175, 140)])
def test_a_toned_sheet_on_a_white_mount_is_text(tone):
    page, panel = with_text(colour=True)
    draw.write(panel, draw.random_text(2, 150), DPI)
    toned = (page * np.divide(tone, 255)).astype(np.uint8)
    assert class_of(draw.scan(np.pad(toned, ((130, 130), (110, 110), (0, 0)), constant_values=255))) == "text"


def test_a_long_receipt_is_text():
    page = draw.sheet((75, 1500), DPI)
    draw.write(draw.region(page, (4, 4, 71, 1496), DPI), draw.random_text(1, 3000), DPI, 9)
    found = classified(draw.scan(page))
    assert found.findings["class"] == "text" and not found.annotations.regions.any()
