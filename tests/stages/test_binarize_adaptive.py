"""The default method, on each kind of content that common methods lose."""

from itertools import pairwise

import cv2
import draw
import numpy as np
import pytest
from pages import FOOT, SIZE_MM, TOP, binarized, f_measure, grown, scanned, written

from docscan.page.page import Page
from docscan.stages.binarize import Binarize
from docscan.stages.threshold import Threshold


@pytest.mark.parametrize("dpi", [200, 300, 600, 1200])
@pytest.mark.parametrize("ink", [(220, 40, 40), (50, 80, 220), (60, 170, 90), (180, 180, 180)])
def test_pale_inks_stay_beside_black(ink, dpi):
    page = written(TOP, (20, 20, 20), dpi, written(FOOT, ink, dpi))
    found = draw.region(binarized(scanned(page, dpi), dpi), FOOT, dpi)
    assert f_measure(found, draw.region(written(FOOT, dpi=dpi) < 128, FOOT, dpi)) > 90


def test_text_stays_under_a_highlighter_and_in_a_gutter():
    page = written(TOP, (20, 20, 20))
    draw.region(page, (20, 2, 50, 12), 300)[..., 2] //= 4
    light = 0.9 - 0.6 * np.exp(-np.arange(page.shape[1]) / 100)[:, None]
    assert f_measure(binarized(scanned(page, light=light)), written(TOP) < 128) > 93


def test_hairlines_and_dots_stay():
    page = written(TOP, 20)
    cv2.line(page, (40, 320), (780, 329), 150, 1, cv2.LINE_AA)
    cv2.line(page, (400, 280), (404, 500), 150, 1, cv2.LINE_AA)
    for x in range(40, 780, 20):
        page[420:423, x : x + 3] = 20
    found = binarized(scanned(page))
    assert grown(found, 1)[270:][page[270:] < 200].all()
    assert not (found & ~grown(page < 250, 3)).any()


@pytest.mark.parametrize("ink", [20, 110])
def test_solids_are_whole_and_white_text_on_them_stays(ink):
    page = written(TOP, 20)
    panel = draw.region(page, FOOT, 300)
    panel[:] = ink + (255 - draw.region(written((6, 26, 60, 39)), FOOT, 300)) * (1 - ink / 255)
    found, truth = draw.region(binarized(scanned(page)), FOOT, 300), panel < (255 + ink) / 2
    assert found[~grown(~truth, 2)][2000:-2000].mean() > 0.995
    assert f_measure(~found, ~truth) > 88


@pytest.mark.parametrize("dpi", [150, 300, 600])
@pytest.mark.parametrize("width_mm", [0.5, 1, 1.5, 2.5, 4])
@pytest.mark.parametrize("light", [0.75, 0.92])
@pytest.mark.parametrize("method", ["adaptive", "restore"])
def test_heavy_rules_stay_whole(dpi, width_mm, light, method):
    page, boxes = written(TOP, 20, dpi), [(5, 26, 55, 26 + width_mm), (62, 24, 62 + width_mm, 42)]
    for box in boxes:
        draw.region(page, box, dpi)[:] = 20
    found = binarized(scanned(page, dpi, light=light), dpi, method=method)
    assert all(draw.region(found, box, dpi).mean() > 0.9 for box in boxes)


@pytest.mark.parametrize("dpi", [150, 300, 400])
@pytest.mark.parametrize("width_mm", [0.3, 0.7, 2])
def test_an_empty_frame_stays_far_from_any_print(dpi, width_mm):
    frame = draw.sheet((100, 120), dpi)
    draw.region(frame, (10, 45, 90, 105), dpi)[:] = 20
    draw.region(frame, (10 + width_mm, 45 + width_mm, 90 - width_mm, 105 - width_mm), dpi)[:] = 255
    assert binarized(scanned(written(TOP, 20, dpi, frame.copy()), dpi), dpi)[frame < 128].mean() > 0.9


@pytest.mark.parametrize("dpi", [150, 300, 400])
@pytest.mark.parametrize(
    "box", [(40, 90, 52, 90.3), (40, 90, 52, 92), (40, 90, 41.5, 91.5), (40, 90, 43, 93)]
)
def test_a_dash_or_a_bullet_stays_far_from_any_print(dpi, box):
    page = written(TOP, 20, dpi, draw.sheet((100, 120), dpi))
    draw.region(page, box, dpi)[:] = 20
    assert draw.region(binarized(scanned(page, dpi), dpi), box, dpi).mean() > 0.9


@pytest.mark.parametrize("level", [60, 130])
def test_the_loose_strokes_of_a_fine_drawing_stay_beside_black_type(level):
    rng, drawing = np.random.default_rng(0), draw.sheet((100, 120), 300)
    for _ in range(150):
        centre, axes = rng.integers((200, 600), (1000, 1300)), rng.integers(5, 60, 2)
        start = rng.uniform(0, 360)
        cv2.ellipse(drawing, centre.tolist(), axes.tolist(), 0, start, start + 80, level, 1, cv2.LINE_AA)
    found = binarized(scanned(written(TOP, 20, page=drawing.copy())))
    assert grown(found, 1)[drawing < 180].mean() > 0.97


def test_black_with_a_soft_rim_stays_black():
    page = written(TOP, 20)
    page[380:460, 300:500] = 10
    page[280:] = cv2.GaussianBlur(page[280:], (0, 0), 14)
    assert binarized(scanned(page))[410:430, 340:460].all()


def test_text_on_a_dark_tint_is_not_swallowed():
    page = draw.sheet(SIZE_MM, 300)
    draw.region(page, FOOT, 300)[:] = 130
    text = (6, 26, 60, 39)
    found = binarized(scanned(written(text, 10, page=page)))
    assert f_measure(draw.region(found, text, 300), draw.region(written(text) < 128, text, 300)) > 90


@pytest.mark.parametrize(("light", "noise"), [(1.0, 0), (0.95, 2), (0.8, 6), (0.5, 4), (0.8, 12)])
def test_empty_paper_comes_out_empty(light, noise):
    shade = np.linspace(light, 0.8 * light, draw.pixels(SIZE_MM[0], 300))
    assert not binarized(scanned(draw.sheet(SIZE_MM, 300), light=shade, noise=noise)).any()


@pytest.mark.parametrize("before", [[], [Threshold()], [Threshold(keep_tints=True)]])
def test_soft_show_through_goes_though_it_is_darker_than_pencil_that_stays(before):
    back = cv2.GaussianBlur(written(FOOT, 200, page=written(TOP, 200))[:, ::-1], (0, 0), 2)
    back[-12:-9, 50:700] = pencil = 228
    assert back[:-20].min() < pencil - 20
    page = Page(scanned(written(TOP, 20, page=back)))
    for stage in (*before, Binarize()):
        page = stage.apply(page)
    found, front = page.pixels, written(TOP) < 128
    assert found[-12:-9, 60:690].any(axis=0).all() and grown(found, 1)[front].all()
    assert not (found & ~grown(front, 3))[:-20].any()


@pytest.mark.parametrize(("ink", "blur"), [(225, 0.1), (195, 1.5)])
def test_a_page_that_is_pale_all_over_keeps_its_text(ink, blur):
    found = binarized(scanned(cv2.GaussianBlur(written(TOP, ink), (0, 0), blur), noise=1.5))
    assert grown(found, 1)[written(TOP) < 128].mean() > 0.97


def test_print_too_dense_to_leave_any_cell_empty_is_not_taken_for_grain():
    page = written((0, 0, *SIZE_MM), 20, 100, points=4)[:12]
    page = np.tile(page[:, :200], (20, 1))
    assert grown(binarized(page, 100), 1)[page < 160].mean() > 0.95


@pytest.mark.parametrize("method", ["adaptive", "fixed", "otsu", "restore", "sauvola"])
def test_weight_makes_every_method_lighter_or_heavier(method):
    page = scanned(written(TOP, 20))
    amounts = [binarized(page, method=method, weight=weight).sum() for weight in (-5, -1, 0, 1, 5)]
    assert all(0 < lighter < heavier for lighter, heavier in pairwise(amounts))


@pytest.mark.parametrize("paper", [(0.95, 0.95, 0.95), (0.9, 0.82, 0.6)])
@pytest.mark.parametrize(("name", "colour"), [("red", (220, 50, 60)), ("green", (30, 120, 60))])
def test_a_form_drops_out_from_under_its_writing(name, colour, paper):
    page = draw.sheet(SIZE_MM, 300, colour=True)
    page[np.arange(len(page)) % 45 < 3] = colour
    page = scanned(
        written(TOP, (20, 20, 20), page=written(FOOT, (30, 50, 170), page=page)), light=np.array(paper)
    )
    truth = written(TOP, page=written(FOOT)) < 128
    assert f_measure(binarized(page, dropout=name), truth) > 93 > f_measure(binarized(page), truth)
