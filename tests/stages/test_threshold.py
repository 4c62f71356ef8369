import cv2
import draw
import numpy as np
import pytest
from command import run_stages, write_pipeline
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from docscan import load_pipeline
from docscan.page.page import Page
from docscan.stages.classify import Classify
from docscan.stages.threshold import Threshold

PAPER, TINT, TEXT = np.s_[150:], np.s_[5:25], np.s_[62:64, 22:178]


def scan(text, tint):
    levels = np.full((200, 200), 242.0)
    levels[:30] = tint
    for top in range(60, 130, 12):
        levels[top : top + 6, 20:180] = text
    grain = np.random.default_rng(0).normal(0, 2, levels.shape)
    return (cv2.GaussianBlur(levels, (0, 0), 0.8) + grain).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(
    ("text", "tint", "options", "tint_stays"),
    [
        (30, 140, {}, True),
        (30, 215, {}, False),
        (30, 215, {"keep_tints": "true"}, True),
        (170, 215, {}, True),
    ],
)
def test_paper_goes_and_tints_depend_on_the_page(text, tint, options, tint_stays):
    levels = scan(text, tint)
    result = Threshold(flatten=False, **options).apply(Page(levels)).pixels
    assert (result[PAPER] == 255).all()
    assert (result[TEXT] == levels[TEXT]).all()
    assert (result[TINT] == (levels[TINT] if tint_stays else 255)).mean() > 0.99


def test_colour_is_whitened_by_its_luminance():
    page = Page((scan(30, 140)[..., None] * (1, 0.97, 0.8)).astype(np.uint8))
    result = Threshold(flatten=False).apply(page)
    paper = page.grey >= result.findings["paper_level"]
    assert paper[PAPER].all()
    assert np.array_equal(result.pixels, np.where(paper[..., None], 255, page.pixels))


def test_a_page_that_would_vanish_is_left_with_a_notice():
    result = Threshold(flatten=False).apply(Page(np.full((9, 9), 230, np.uint8)))
    assert (result.pixels == 230).all()
    assert result.findings == {"paper": "none", "paper_level": None}
    assert "left the page" in result.notices[0]


@pytest.mark.parametrize("level", [0, 255])
def test_a_single_pixel_is_unchanged(level):
    assert Threshold().apply(Page(np.full((1, 1), level, np.uint8))).pixels.tolist() == [[level]]


def test_bilevel_passes_through():
    page = Page(np.eye(4, dtype=bool))
    assert Threshold().apply(page) is page


DPI = 300
PANEL_MM, PANEL_CORE_MM = (8, 55, 66, 95), (10, 57, 64, 93)


def printed(ink=0, panel=255, text_on_panel=False, colour=False):
    page = draw.sheet(draw.A7_MM, DPI, colour)
    draw.region(page, PANEL_MM, DPI)[:] = panel
    draw.write(draw.region(page, (10, 6, 64, 92 if text_on_panel else 48), DPI), draw.PROSE, DPI, 11, ink)
    return page


def cleared(pixels, **options):
    return Threshold(**options).apply(Page(pixels, (DPI, DPI)))


def away_from(mask):
    return cv2.dilate(mask.view(np.uint8), np.ones((9, 9), np.uint8)) == 0


@pytest.mark.parametrize("ink", [0, 190])
@pytest.mark.parametrize("panel", [255, 140, 0])
@pytest.mark.parametrize(
    "faults", [{}, {"shading": 0.5}, {"paper": 170, "noise": 3}, {"paper": draw.YELLOWED, "shading": 0.25}]
)
def test_paper_goes_and_print_stays_in_any_light(ink, panel, faults):
    page = printed(ink, panel)
    white = cleared(draw.scan(page, **faults)).grey == 255
    assert white[away_from(page < 255)].mean() > 0.999
    assert white[page <= max(ink, 140)].mean() < 0.001


@pytest.mark.parametrize(
    ("ink", "panel", "text_on_panel", "options", "stays"),
    [
        (0, 220, True, {}, False),
        (0, 220, True, {"keep_tints": True}, True),
        (0, 220, False, {}, True),
        (170, 220, True, {}, True),
        (0, 150, True, {}, True),
        (0, (255, 255, 150), True, {}, True),
        (0, (228, 240, 255), True, {}, True),
    ],
)
def test_only_a_light_grey_tint_under_black_text_goes(ink, panel, text_on_panel, options, stays):
    page = printed(ink, panel, text_on_panel, colour=True)
    white = (cleared(draw.scan(page), **options).pixels == 255).all(axis=2)
    tint = draw.region(away_from((page != panel).any(axis=2)), PANEL_CORE_MM, DPI)
    assert (draw.region(white, PANEL_CORE_MM, DPI)[tint] != stays).mean() > 0.999


@pytest.mark.parametrize("tint", [235, 225, 215])
@pytest.mark.parametrize("height_mm", [5, 12, 20, 40, 70])
def test_without_flatten_a_light_tint_of_any_size_goes_from_under_black_text(tint, height_mm):
    page = draw.sheet(draw.A7_MM, DPI)
    draw.region(page, (4, 20, 70, 20 + height_mm), DPI)[:] = tint
    draw.write(page, draw.random_text(1, 200), DPI)
    white = cleared(draw.scan(page), flatten=False).pixels == 255
    assert white[away_from(page < tint)].mean() > 0.999
    assert not white[page < 100].any()


@pytest.mark.parametrize(
    "option",
    [
        {"keep_tints": True},
        {"min_level": 250},
        {"tint_level": 240},
        {"pale_level": 10},
        {"start_level": 210},
        {"group_span": 1},
    ],
    ids=str,
)
def test_every_option_acts_in_the_default_mode(option):
    page = draw.scan(printed(panel=220, text_on_panel=True), noise=1)
    assert not np.array_equal(cleared(page, **option).pixels, cleared(page).pixels)


def test_the_groups_move_the_default_level_only_between_the_grain_and_the_faintest_writing():
    page = draw.scan(printed(), noise=1)
    levels = {
        cleared(page, group_span=2, group_share=share).findings["paper_level"] for share in (0.01, 1, 5, 50)
    }
    assert len(levels) > 1 and min(levels) >= 255 - 0.08 * 255 and max(levels) <= 250


def test_pencil_and_hairlines_stay_beside_black_text():
    marks = draw.sheet(draw.A7_MM, DPI)
    draw.write(draw.region(marks, PANEL_MM, DPI), "Seen and agreed", DPI, 14, 205)
    draw.rule(marks, (8, 80), (66, 81), DPI, 0.05)
    result = cleared(draw.scan(np.minimum(printed(), marks), shading=0.2))
    assert (result.pixels[marks <= 205] < 255).mean() > 0.995


@pytest.mark.parametrize("noise", [0, 2, 6])
def test_empty_paper_comes_out_empty(noise):
    blank = draw.scan(draw.sheet(draw.A7_MM, DPI), paper=draw.YELLOWED, noise=noise, shading=0.2)
    assert (cleared(blank).pixels == 255).all()


def test_a_picture_keeps_its_highlights():
    page = printed()
    picture = draw.region(page, PANEL_MM, DPI)
    picture[:] = draw.photograph(1, picture.shape, colour=False)
    draw.region(page, (30, 70, 40, 80), DPI)[:] = 248
    result = cleared(draw.scan(page, noise=1)).pixels
    assert (draw.region(result, PANEL_CORE_MM, DPI) < 255).mean() > 0.999
    assert (draw.region(result, (0, 97, 74, 105), DPI) == 255).all()


@pytest.mark.parametrize("table", [(20, 90), (90, 170)])
def test_a_sheet_with_little_print_on_a_wide_table_is_no_picture_once_it_is_classified(table):
    sheet = draw.sheet((90, 120), 150)
    draw.write(draw.region(sheet, (15, 20, 75, 30), 150), draw.random_text(0, 12), 150)
    scene = np.tile(np.linspace(*table, 900).astype(np.uint8), (1100, 1))
    scene[200 : 200 + len(sheet), 180 : 180 + sheet.shape[1]] = 0.85 * sheet
    result = Threshold().apply(Classify().apply(Page(draw.scan(scene), (150, 150))))
    assert not result.notices and (result.pixels[500:850, 220:670] == 255).mean() > 0.99


def test_regions_that_are_known_to_be_pictures_are_spared():
    scanned = Page(draw.scan(printed(panel=249), noise=0), (DPI, DPI))
    regions = np.zeros((105, 74), np.uint8)
    regions[55:95, 8:66] = 2
    for page, spared in [(scanned, False), (scanned.annotated(regions=regions), True)]:
        assert ((draw.region(Threshold().apply(page).pixels, PANEL_CORE_MM, DPI) < 255) == spared).all()


@pytest.mark.parametrize("colour", [False, True])
def test_a_page_that_is_all_picture_is_left_alone_and_reported(tmp_path, colour):
    picture = draw.photograph(3, (900, 1200), colour)
    Image.fromarray(picture).save(tmp_path / "lake.png", dpi=(DPI, DPI))
    [line] = run_stages(tmp_path, ["threshold"], tmp_path / "lake.png", output={"format": "png"})
    assert line["findings"] == {"paper": "none", "paper_level": None}
    assert "all picture" in cleared(picture).notices[0]
    assert np.array_equal(Image.open(tmp_path / "out" / "lake.png"), picture)


@settings(deadline=None)
@given(
    st.tuples(st.integers(1, 60), st.integers(1, 60), st.sampled_from([(), (3,)])).flatmap(
        lambda size: arrays(np.uint8, (*size[:2], *size[2]))
    ),
    st.tuples(*[st.sampled_from([72, 300, 1200])] * 2),
)
def test_any_page_only_gets_lighter(pixels, dpi):
    pixels.flags.writeable = False
    result = Threshold().apply(Page(pixels, dpi)).pixels
    assert result.shape == pixels.shape
    assert (result >= pixels).all()


def with_photograph(paper, colour, is_under_it, shading=0.0):
    """A scan of a page on tinted paper, and its photograph as it should look."""
    page = printed(colour=True)
    panel = draw.region(page, PANEL_MM, DPI)
    panel[:] = np.atleast_3d(draw.photograph(1, panel.shape[:2], colour))
    tinted = np.uint8(page * (np.array(paper) / 255))
    if not is_under_it:
        draw.region(tinted, PANEL_MM, DPI)[:] = panel
    return draw.scan(tinted, paper=(255, 255, 255), ink=0, shading=shading), draw.region(
        page, PANEL_CORE_MM, DPI
    )


@pytest.mark.parametrize("stage", ["threshold", {"enhance": {"sharpen": 0}}], ids=str)
@pytest.mark.parametrize(
    ("paper", "colour", "is_under_it"),
    [
        ((232, 160, 90), False, False),
        ((232, 160, 90), True, False),
        ((170, 200, 235), False, False),
        ((170, 220, 170), True, False),
        ((250, 235, 200), False, False),
        ((170, 170, 170), False, False),
        ((235, 220, 185), True, True),
        ((232, 160, 90), False, True),
    ],
)
def test_a_picture_is_corrected_only_for_what_lies_over_it(tmp_path, stage, paper, colour, is_under_it):
    scanned, expected = with_photograph(paper, colour, is_under_it)
    [page] = load_pipeline(write_pipeline(tmp_path, ["classify", stage])).apply(Page(scanned, (DPI, DPI)))
    errors = draw.region(page.pixels, PANEL_CORE_MM, DPI) - expected.astype(int)
    assert np.abs(errors.mean(axis=(0, 1))).max() < 5
    assert draw.region(page.pixels, (2, 96.5, 72, 103), DPI).min(axis=2).mean() > 250


@pytest.mark.parametrize("stage", ["threshold", {"enhance": {"sharpen": 0}}], ids=str)
def test_a_picture_on_a_grey_mount_keeps_its_tones_in_a_grey_scan(tmp_path, stage):
    scanned, expected = (each[..., 1].copy() for each in with_photograph((170, 170, 170), False, False))
    [page] = load_pipeline(write_pipeline(tmp_path, ["classify", stage])).apply(Page(scanned, (DPI, DPI)))
    assert draw.region(page.pixels, PANEL_CORE_MM, DPI).mean() == pytest.approx(expected.mean(), abs=5)


def test_a_picture_on_a_printed_tint_is_still_corrected_for_shade():
    scanned, expected = with_photograph((232, 160, 90), False, False, shading=0.3)
    before, after = (
        draw.region(pixels, PANEL_CORE_MM, DPI).mean(axis=(0, 1))
        for pixels in (scanned, cleared(scanned).pixels)
    )
    assert np.ptp(after) < 3 and abs(after[0] - expected.mean()) < abs(before[0] - expected.mean()) / 2


@pytest.mark.parametrize("is_framed", [False, True])
@pytest.mark.parametrize("size_mm", [(2.5, 2.5), (5, 3), (14, 8)])
@pytest.mark.parametrize("tone", [(240, 240, 240), (235, 248, 235), (225, 238, 250)])
def test_a_legends_pale_swatch_stays(tone, size_mm, is_framed):
    page, box = printed(colour=True), (20, 70, 20 + size_mm[0], 70 + size_mm[1])
    if is_framed:
        draw.region(page, np.add(box, (-0.2, -0.2, 0.2, 0.2)), DPI)[:] = 0
    draw.region(page, box, DPI)[:] = tone
    result = cleared(draw.scan(page, paper=draw.YELLOWED)).pixels
    assert draw.region(result, box, DPI)[3:-3, 3:-3].mean(axis=(0, 1)) == pytest.approx(tone, abs=5)
    assert (draw.region(result, (5, 85, 70, 100), DPI) == 255).mean() > 0.999


def test_a_soft_stain_as_pale_as_a_swatch_goes():
    page, stain = printed().astype(np.float32), np.zeros(printed().shape, np.float32)
    draw.region(stain, (20, 70, 26, 76), DPI)[:] = 14
    result = cleared(draw.scan(np.uint8((page - cv2.GaussianBlur(stain, (0, 0), 12)).clip(0)))).pixels
    assert (draw.region(result, (15, 65, 31, 81), DPI) == 255).mean() > 0.999
