"""The default method on worn print: what must stay legible, what must go, and what is said when in doubt."""

import base64
import json
import re

import cv2
import damage
import draw
import numpy as np
import pytest
from command import docscan, run_stages, write_pipeline
from pages import FOOT, SIZE_MM, TOP, binarized, f_measure, grown, scanned, written
from PIL import Image

from docscan import read_pages
from docscan.page.page import Page
from docscan.stages.binarize import Binarize
from docscan.stages.classify import Classify

WHOLE = (3, 2, 67, 42)


def shares_inked(ink, shapes):
    labels = cv2.connectedComponents(shapes.view(np.uint8), connectivity=4)[1]
    return np.bincount(labels.ravel(), ink.ravel())[1:] / np.bincount(labels.ravel())[1:]


def counters(letters):
    paper = (~letters).astype(np.uint8)
    cv2.floodFill(paper, None, (0, 0), 0)
    return paper.view(bool)


def specks(ink, letters, reach=3):
    return int((shares_inked(grown(letters, reach), ink) == 0).sum())


@pytest.mark.parametrize("wear", [damage.ribbon, damage.carbon, damage.thermal, damage.microfilm])
def test_letters_stay_whole_with_open_counters_and_grain_goes(wear):
    page = written(WHOLE)
    ink, letters = binarized(wear(page)), page < 128
    assert (shares_inked(ink, letters) > 0.7).mean() > 0.97
    assert (shares_inked(ink, counters(letters)) < 0.7).mean() > 0.97
    assert specks(ink, letters) <= 5


def test_small_type_at_low_resolution_keeps_its_counters_and_can_be_enlarged():
    page = written(WHOLE)
    scan, letters = Page(damage.low_resolution(page), (damage.LOW_DPI,) * 2), page < 128
    plain, enlarged = (Binarize(enlarge=wanted).apply(scan) for wanted in (False, True))
    assert plain.pixels.shape == scan.pixels.shape
    assert (enlarged.width, enlarged.height, enlarged.dpi) == (2 * scan.width, 2 * scan.height, (220, 220))
    inks = [cv2.resize(each.pixels * np.uint8(255), page.shape[::-1]) > 127 for each in (plain, enlarged)]
    assert all((shares_inked(ink, counters(letters)) < 0.8).mean() > 0.9 for ink in inks)
    assert f_measure(inks[1], letters) > f_measure(inks[0], letters)


@pytest.mark.parametrize(
    "page", [written(WHOLE, points=14), draw.sheet(SIZE_MM, 300)], ids=["large", "blank"]
)
def test_only_small_type_is_enlarged(page):
    assert np.array_equal(binarized(scanned(page), enlarge=True), binarized(scanned(page)))


@pytest.mark.parametrize(("marked", "points"), [(damage.stamped, 18), (damage.pencilled, 14)])
def test_a_soft_stamp_and_pencil_stay_beside_black_type(marked, points):
    mark = written(FOOT, points=points)
    assert (shares_inked(binarized(marked(written(TOP), mark)), mark < 60) > 0.5).mean() > 0.97


@pytest.mark.parametrize(
    "marked",
    [
        lambda page, mark: damage.stamped(page, mark, darkness=0.15, softness=0.7),
        lambda page, mark: damage.stamped(page, mark, darkness=0.18, softness=1),
        lambda page, mark: damage.pencilled(page, mark, darkness=0.12),
        lambda page, mark: draw.scan(np.minimum(page, 255 - (255 - mark) * 0.15).astype(np.uint8), blur=1.5),
    ],
    ids=["crisp stamp", "soft stamp", "pencil", "faded and out of focus"],
)
def test_the_faintest_marks_stay_beside_black_type(marked):
    mark = written(FOOT, points=14)
    assert (shares_inked(binarized(marked(written(TOP), mark)), mark < 60) > 0.5).mean() > 0.95


def test_a_pale_violet_stamp_stays_beside_black_type():
    mark = written(FOOT, points=16)
    stamp = 255 - (255 - cv2.GaussianBlur(mark, (0, 0), 1)) * 0.3
    ink = binarized(scanned(np.minimum(written(TOP, 20), stamp).astype(np.uint8)))
    assert (shares_inked(ink, mark < 60) > 0.5).mean() > 0.97


def test_a_whole_faded_receipt_stays_under_its_black_heading():
    page = draw.sheet((110, 100), 300)
    draw.write(draw.region(page, (6, 28, 104, 96), 300), draw.random_text(3, 200), 300)
    faded = 255 - (255 - page) * 0.21
    draw.region(faded, (0, 0, *SIZE_MM), 300)[:260] = written(TOP, 25, points=30)[:260]
    ink = binarized(draw.scan(faded.astype(np.uint8), blur=1.2, noise=3))
    assert (shares_inked(ink, page < 60) > 0.5).mean() > 0.98


def test_print_that_fades_from_letter_to_letter_stays():
    page = draw.sheet((80, 110), 300)
    draw.write(draw.region(page, (5, 5, 75, 105), 300), draw.random_text(1, 300), 300, 11)
    assert (shares_inked(binarized(damage.washed_out(page)), page < 60) > 0.5).mean() > 0.95


def test_faded_print_stays_under_a_black_heading():
    faded = written(FOOT, 200)
    ink = binarized(draw.scan(np.minimum(faded, written(TOP, points=30)), blur=1.1, noise=3))
    assert (shares_inked(ink, faded < 215) > 0.5).mean() > 0.98


@pytest.mark.parametrize(("ground", "lettering"), [(120, 255), (165, 255), (200, 255), (15, 110), (15, 170)])
def test_pale_lettering_on_a_tint_or_on_black_comes_out_clean(ground, lettering):
    page, letters = written(TOP, 20), written((6, 26, 50, 39), points=9)
    band = draw.region(page, FOOT, 300)
    band[:] = lettering + draw.region(letters, FOOT, 300) / 255 * (ground - lettering)
    found, white = (
        draw.region(each, (4, 24, 66, 41), 300) for each in (binarized(scanned(page)), letters < 128)
    )
    assert f_measure(~found, white) > 85
    assert found[~grown(white, 2)].mean() > 0.999


@pytest.mark.parametrize(
    ("dpi", "module_mm"), [(200, 0.21), (200, 0.33), (300, 0.17), (300, 0.25), (600, 0.19)]
)
def test_a_bar_code_keeps_every_bar(dpi, module_mm):
    modules = np.random.default_rng(2).choice([1, 1, 2, 2, 3, 4], 121)
    ink = binarized(draw.scan(damage.bar_code(modules, module_mm, dpi), blur=0.7, noise=3), dpi)[36:-36]
    assert ((ink[:, 1:] > ink[:, :-1]).sum(axis=1) == 61).mean() > 0.95


def test_show_through_goes_from_between_the_lines():
    page, back = written(WHOLE), np.roll(written(WHOLE, points=10), 25, 0)
    ink = binarized(damage.showing_through(page, back, strength=0.35))
    assert f_measure(ink, page < 128) > 90 and specks(ink, page < 128) <= 5


def test_a_dark_surround_turns_white_but_lettering_at_the_edge_and_a_black_page_do_not():
    sheet = np.pad(written(TOP, 20), 150, constant_values=25)
    assert binarized(scanned(sheet))[:120].mean() < 0.001
    sheet[20:130, 150:-150] = 25 + (255 - written(TOP)[20:130]) * 0.8
    assert f_measure(~binarized(scanned(sheet))[:130], sheet[:130] > 128) > 85
    assert binarized(scanned(np.full((300, 400), 20, np.uint8))).all()


def cut(image, **options):
    return Binarize(**options).apply(Page(image, (300, 300)))


@pytest.mark.parametrize("method", ["adaptive", "fixed", "otsu", "restore", "sauvola"])
def test_a_good_page_is_safe(method):
    result = cut(scanned(written(WHOLE, 20)), method=method)
    assert (result.findings["cut"], result.findings["dropped_mm2"], result.notices) == ("safe", 0, ())


def red_note():
    """Black type, and a note that a fixed level loses."""
    return scanned(written(TOP, 20, page=written(FOOT, 150)))


def test_dropped_marks_are_measured_placed_and_reported():
    result, note = cut(red_note(), method="fixed", level=100), written(FOOT) < 128
    note_mm2 = note.sum() * (25.4 / 300) ** 2
    assert result.findings["cut"] == "doubtful" and note_mm2 < result.findings["dropped_mm2"] < 2.5 * note_mm2
    assert f"drops {result.findings['dropped_mm2']:.0f} mm" in result.notices[0]
    dropped = Binarize(method="fixed", level=100).assessment(Page(red_note())).dropped
    assert dropped.any() and not (dropped & ~grown(note, 8)[::4, ::4]).any()
    assert cut(red_note()).findings["cut"] == "safe"


def test_a_fore_edge_is_no_dropped_mark_once_the_page_is_classified():
    leaves = np.tile(np.random.default_rng(0).integers(120, 215, 40, np.uint8).repeat(3), (1650, 1))
    book = np.hstack([draw.scan(draw.region(draw.office_page(), (0, 0, 110, 150), 300)[:1650]), leaves])
    page = Page(np.pad(book, 100, constant_values=20), (300, 300))
    stage, edge = Binarize(method="fixed", level=100), np.s_[:, (book.shape[1] - 10) // 4 :]
    assert stage.assessment(page).dropped[edge].any()
    assert not stage.assessment(Classify().apply(page)).dropped[edge].any()


def test_a_page_too_poor_to_cut_is_doubtful():
    poor = draw.scan(written(WHOLE, points=5), blur=1.6, noise=14, ink=130)
    result = cut(poor)
    assert result.findings["cut"] == "doubtful" and "the print is poor" in result.notices[0]
    assert result.findings["unsure_percent"] > 2 * cut(scanned(written(WHOLE))).findings["unsure_percent"]


def test_when_keeps_doubtful_pages_grey_or_hands_them_on(tmp_path):
    pages = [Image.fromarray(page) for page in (scanned(written(WHOLE, 20)), red_note())]
    pages[0].save(tmp_path / "in.tif", save_all=True, append_images=pages[1:], dpi=(300, 300))
    trial = {"binarize": {"method": "fixed", "level": 100, "when": {"cut": "safe"}}}
    lines = run_stages(tmp_path, [trial], tmp_path / "in.tif")
    assert [line["findings"]["cut"] for line in lines] == ["safe", "doubtful"]
    assert not lines[1]["notices"]  # it has lost nothing
    safe, doubtful = read_pages(tmp_path / "out/in.tif")
    assert safe.kind == "bilevel" and np.array_equal(doubtful.pixels, red_note())
    lines = run_stages(tmp_path, [trial, {"binarize": {"when": {"cut": "doubtful"}}}], tmp_path / "in.tif")
    assert [line["findings"]["cut"] for line in lines] == ["safe", "safe"]
    assert np.array_equal(list(read_pages(tmp_path / "out/in.tif"))[1].pixels, binarized(red_note()))


def test_the_preview_shows_what_was_dropped(tmp_path):
    Image.fromarray(red_note()).save(tmp_path / "in.png", dpi=(300, 300))
    pipeline = write_pipeline(tmp_path, [{"binarize": {"method": "fixed", "level": 100}}])
    assert docscan("preview", pipeline, "in.png", cwd=tmp_path).returncode == 0
    html = (tmp_path / "out/in.html").read_text()
    pngs = json.loads(re.search(r'id="pngs">(.*?)</script>', html)[1])
    png = base64.b64decode(pngs[int(re.search(r'alt="Dropped marks" data-png="(\d+)"', html)[1])])
    shown = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_UNCHANGED)[..., 3] > 0
    assert not shown[: len(shown) // 2].any() and shown[len(shown) // 2 :].mean() > 0.05
