import draw
import numpy as np
import pytest
from command import docscan, read_report, write_pipeline
from PIL import Image
from pydantic import ValidationError

from docscan import load_pipeline
from docscan.imaging.paper import whitening
from docscan.page.page import Page
from docscan.stages.binarize import Binarize

METHODS = ["adaptive", "fixed", "otsu", "sauvola"]


def ink(levels, **options):
    return Binarize(**options).apply(Page(levels)).pixels


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (30, 30, 3)])
@pytest.mark.parametrize(
    "rules",
    [{}, {"thin_lines": "both", "ink_levels": "96-160", "white_level": "follow", "black_level": "Follow"}],
)
def test_black_stays_black_and_white_white(method, shape, rules):
    assert ink(np.zeros(shape, np.uint8), method=method, **rules).all()
    assert not ink(np.full(shape, 255, np.uint8), method=method, **rules).any()


def test_fixed_level_is_the_first_white_one_in_a_view_of_any_layout():
    levels = np.arange(256, dtype=np.uint8).reshape(16, 16).T
    assert np.array_equal(ink(levels, method="fixed", level="77"), levels < 77)


@pytest.mark.parametrize("options", [{}, {"method": "fixed", "white_level": "follow"}])
def test_text_is_found_in_a_deepening_shadow(options):
    text = np.zeros((600, 80), bool)
    text[:, 10::20] = True
    light = np.linspace(240, 100, 600)[:, None]
    assert np.array_equal(ink((light * np.where(text, 0.2, 1)).astype(np.uint8), **options), text)


@pytest.mark.parametrize(
    ("options", "upright", "level"),
    [
        ({}, False, False),
        ({"thin_lines": "across"}, True, False),
        ({"thin_lines": "down"}, False, True),
        ({"thin_lines": "both"}, True, True),
        ({"thin_lines": "both", "thin_across": 200}, False, True),
        ({"thin_lines": "both", "thin_down": 200}, True, False),
    ],
)
def test_hairlines_are_unbroken_in_the_directions_asked_for(options, upright, level):
    line = np.full((20, 20), 255, np.uint8)
    line[:, 9:11] = 170
    assert ink(line, method="fixed", **options).any(axis=1).all() == upright
    assert ink(line.T, method="fixed", **options).any(axis=0).all() == level


@pytest.mark.parametrize("options", [{}, {"ink_black": "own"}, {"ink_window": "above", "ink_share": 20}])
def test_pale_inks_are_kept(options):
    levels = np.full((20, 70), 250, np.uint8)
    levels[:, 10:13], levels[:, 30:33], levels[:, 50:53] = 20, 140, 190
    assert np.array_equal(ink(levels, method="fixed"), levels == 20)
    assert np.array_equal(ink(levels, method="fixed", ink_levels="120-160, 180-200", **options), levels < 250)


def test_bilevel_passes_through():
    page = Page(np.eye(4, dtype=bool))
    result = Binarize().apply(page)
    assert result.pixels is page.pixels and result.findings == {"ink": "black"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 128}, "set method to fixed"),
        ({"method": "otsu", "k": 0.3}, "set method to sauvola"),
        ({"thin_lines": "down", "thin_across": 99}, "across or both"),
        ({"ink_share": 10}, "without ink_levels"),
        ({"ink_levels": "9-99", "ink_window": "above", "ink_black": "own"}, "set ink_window to around"),
        ({"ink_levels": "red"}, "not a range"),
        ({"ink_levels": "200-255"}, "not a range"),
        ({"ink_levels": ["90-130", "130-150"]}, "overlap"),
        ({"white_level": "paper"}, "or follow"),
        ({"white_level": "256"}, "or follow"),
        ({"white_level": "90", "black_level": "90"}, "lower level"),
    ],
)
def test_senseless_options_are_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        Binarize(**options)


RED = (220, 40, 40)


def print_in(colour):
    draw.write(page := draw.sheet((60, 30), 200, colour=True), draw.PROSE, 200, 11, colour)
    return draw.scan(page)


@pytest.mark.parametrize(("colour", "ink"), [((20, 20, 20), "black"), (RED, "coloured")])
def test_a_later_stage_can_ask_for_the_ink(tmp_path, colour, ink):
    stages = ["binarize", {"drop": {"when": {"ink": ink}}}]
    assert load_pipeline(write_pipeline(tmp_path, stages)).apply(Page(print_in(colour), (200, 200))) == []


def test_the_ink_reaches_the_report_the_terminal_and_when(tmp_path):
    Image.fromarray(print_in(RED)).save(scan := tmp_path / "red.tif", dpi=(200, 200))
    docscan("run", "document", scan, "-o", tmp_path / "a", "--report", tmp_path / "report")
    assert read_report(tmp_path / "report")[0]["findings"]["ink"] == "coloured"
    assert "ink coloured" in docscan("run", "document", scan, "-o", tmp_path / "b", "-v").stderr
    stages = ["threshold", "binarize", {"rescale": {"scale": 2, "when": {"ink": "coloured"}}}]
    docscan("run", write_pipeline(tmp_path, stages), scan, "-o", tmp_path / "c")
    assert Image.open(tmp_path / "c/red.tif").width == 2 * Image.open(scan).width


@pytest.mark.parametrize("reads_findings", [False, True])
def test_a_page_of_text_is_whitened_only_if_its_findings_are_read(monkeypatch, reads_findings):
    whitened, whiten = [], whitening.level_and_whiten
    monkeypatch.setattr(whitening, "level_and_whiten", lambda *given: whitened.append(1) or whiten(*given))
    page = Page(print_in(RED), (200, 200))
    *_, last = load_pipeline("document").steps(page, reads_findings=reads_findings)
    assert last.pages[0].pixels.any() and len(whitened) == reads_findings
