import json

import cv2
import numpy as np
import pytest
from command import docscan, read_report
from PIL import Image

from docscan.imaging.outlines.tracing import Outlines
from docscan.page.page import Page
from docscan.stages.deskew import Deskew
from docscan.stages.rescale import Rescale

DPI = (150, 150)
PAPER = 220


def text(columns=1):
    """Each column's lines are out of step with those of the last."""
    rng, grey = np.random.default_rng(0), np.full((1200, 900), PAPER, np.uint8)
    width = 600 // columns
    for column in range(columns):
        block = grey[:, 150 + column * width :][:, : width - 20]
        for y in range(200 + 7 * column, 1000, 26):
            words = "".join(rng.choice(list("etaoin shrdlu mpg"), 80))
            cv2.putText(block, words, (0, y), cv2.FONT_HERSHEY_COMPLEX, 0.6, 20, 1, cv2.LINE_AA)
    return grey


def tilted(grey, degrees, lid=PAPER):
    return np.asarray(Image.fromarray(grey).rotate(degrees, Image.BICUBIC, fillcolor=lid))


def of_kind(grey, kind):
    return {
        "bilevel": grey < 140,
        "grey": grey,
        "colour": np.dstack([grey, grey, grey // 4 * 3]),
        "cmyk": np.dstack([grey * 0] * 3 + [~grey]),
    }[kind]


def deskew(pixels, dpi=DPI, **options):
    return Deskew(**options).apply(Page(pixels, dpi))


def skew_of(pixels, dpi=DPI):
    return deskew(pixels, dpi).findings["skew"]


@pytest.mark.parametrize("degrees", [-19, -3.3, 0.25, 15])
@pytest.mark.parametrize(("columns", "quarters"), [(1, 0), (3, 0), (2, 1)])
def test_the_tilt_of_text_is_found(degrees, columns, quarters):
    scan = np.rot90(tilted(text(columns), degrees), quarters).copy()
    assert skew_of(scan) == pytest.approx(degrees, abs=0.05)


@pytest.mark.parametrize("kind", ["bilevel", "grey", "colour", "cmyk"])
def test_a_page_comes_out_straight_on_its_own_paper(kind):
    scan = of_kind(tilted(text(), 4), kind)
    page = deskew(scan)
    assert (page.kind, page.pixels.shape, page.dpi) == (kind, scan.shape, DPI)
    assert np.array_equal(page.pixels[0, 0], scan[0, 0])
    assert abs(skew_of(page.pixels)) < 0.05


def test_a_fax_is_measured_and_turned_on_the_paper():
    grey = text()
    cv2.rectangle(grey, (130, 160), (770, 1020), 20, 4)
    fax = cv2.resize(tilted(grey, 6), (1224, 784), interpolation=cv2.INTER_AREA) < 150
    page = deskew(fax, (204, 98))
    assert page.findings["skew"] == pytest.approx(6, abs=0.05)
    assert page.pixels.sum(axis=0).max() > 540  # the frame's sides are upright
    assert page.pixels.sum(axis=1).max() > 840


@pytest.mark.parametrize("lid", [10, 255])
def test_a_bare_sheet_is_measured_by_its_edge(lid):
    scan = np.full((1200, 900), lid, np.uint8)
    scan[60:-60, 60:-60] = 200
    assert skew_of(tilted(scan, -7, lid)) == pytest.approx(-7, abs=0.1)


def test_one_straight_side_is_enough():
    scan = np.full((1600, 1400), 200, np.uint8)
    scan[:, :330] = 15
    assert skew_of(tilted(scan, 2.5)[200:-200, 250:-250].copy()) == pytest.approx(2.5, abs=0.1)


def landscape():
    rng = np.random.default_rng(1)
    land = sum(cv2.resize(rng.normal(0, 14, (n, n)), (900, 600)) for n in (8, 40, 200)) + 100
    cv2.fillPoly(land, [np.array([(0, 0), (900, 0), (900, 150), (0, 230)])], 230)
    return land.clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(
    "pixels",
    [
        text(),
        landscape(),
        np.random.default_rng(2).normal(PAPER, 5, (600, 500)).astype(np.uint8),
        np.zeros((300, 200), bool),
        np.ones((300, 200), bool),
        np.zeros((1, 1), np.uint8),
        np.zeros((2, 5000, 3), np.uint8),
    ],
    ids=["straight", "landscape", "grain", "white", "black", "dot", "thin"],
)
def test_a_straight_page_or_one_with_no_evidence_keeps_its_pixels(pixels):
    page = deskew(pixels)
    assert page.pixels is pixels
    assert page.findings["skew"] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("kind", ["bilevel", "grey", "colour"])
@pytest.mark.parametrize("degrees", [-12, 3])
def test_marks_in_the_corners_are_kept(kind, degrees):
    grey = np.full((601, 500), PAPER, np.uint8)
    grey[:9, :9] = grey[:9, -9:] = grey[-9:, :9] = grey[-9:, -9:] = 0
    page = deskew(of_kind(grey, kind), angle=degrees)
    assert page.findings["skew"] == -degrees
    assert (page.grey < 105).sum() == pytest.approx(4 * 81, rel=0.06)
    assert page.width <= 500 * np.cos(np.radians(degrees)) + 601 * abs(np.sin(np.radians(degrees))) + 2


@pytest.mark.parametrize("kind", ["bilevel", "grey"])
def test_a_black_border_does_not_enlarge_the_sheet(kind):
    page = deskew(of_kind(tilted(text(), 5, lid=10), kind))
    assert page.findings["skew"] == pytest.approx(5, abs=0.05)
    assert page.pixels.shape == (1200, 900)


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 2)])
@pytest.mark.parametrize("kind", ["bilevel", "grey", "colour"])
def test_the_smallest_pages_can_be_turned(shape, kind):
    assert deskew(of_kind(np.zeros(shape, np.uint8), kind), (600, 600), angle=10).kind == kind


@pytest.mark.parametrize("lid", [PAPER, 10])
def test_a_bilevel_page_is_drawn_once_after_turning_and_scaling(monkeypatch, lid):
    drawn, draw = [], Outlines.draw
    monkeypatch.setattr(Outlines, "draw", lambda self: drawn.append(self) or draw(self))
    scan = tilted(text(), 2, lid) < 140
    assert Rescale(scale=2).apply(deskew(scan)).pixels.shape == (2400, 1800)
    assert len(drawn) == 1
    assert drawn[0].source is scan


def test_archive_straightens_what_inspect_reports(tmp_path):
    scan, out, report = tmp_path / "scan.tif", tmp_path / "out", tmp_path / "report.jsonl"
    Image.fromarray(tilted(text(), -2.5)).save(scan, dpi=DPI)
    assert docscan("run", "archive", scan, "-o", out, "--report", report).returncode == 0
    before, after = map(json.loads, docscan("inspect", "--json", scan, out).stdout.splitlines())
    skews = [line["findings"]["skew"] for line in (read_report(report)[0], before, after)]
    assert skews == pytest.approx([-2.5, -2.5, 0], abs=0.05)
    assert after["kind"] == "grey"
