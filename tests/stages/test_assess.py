"""A drawn book, in which pages are spoilt in each way."""

from functools import cache

import cv2
import draw
import numpy as np
import pytest
import tifffile
from command import docscan, read_report, run_stages, write_pipeline
from scans import aged

from docscan import Page, load_pipeline

DPI, SIZE_MM, PAPER = 150, (110, 160), (235, 228, 210)


@cache
def leaf(number):
    page = draw.sheet(SIZE_MM, DPI)
    draw.write(draw.region(page, (14, 14, 96, 142), DPI), draw.random_text(number, 500), DPI, 9, 25)
    grain = np.random.default_rng(number).normal(0, 2, (*page.shape, 1))
    return (
        (cv2.GaussianBlur(page, (0, 0), 0.5)[..., None] / 255 * PAPER + grain).clip(0, 255).astype(np.uint8)
    )


def blurred(page):
    return cv2.GaussianBlur(page, (0, 0), 2.2)


def with_hand(page):
    page = cv2.line(page.copy(), (620, 1000), (400, 640), (190, 135, 110), 110)
    for finger in range(4):
        cv2.line(page, (360 + 28 * finger, 650), (270 + 42 * finger, 500), (190, 135, 110), 26)
    return page


def with_glare(page):
    rows, columns = np.indices(page.shape[:2])
    return (0.8 * page + 400 * np.exp(-((rows - 400) ** 2 + (columns - 300) ** 2) / 9000)[..., None]).clip(
        0, 255
    )


def shot_again(page):
    turn = cv2.getRotationMatrix2D((100, 100), 1, 1.015)
    return cv2.warpAffine(page, turn, page.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)


def with_band(page):
    page = page.copy()
    page[-45:] = 20
    return page


def book(folder, pages):
    with tifffile.TiffWriter(folder / "a.tif") as file:
        for page in pages:
            file.write(page.astype(np.uint8), resolution=(DPI, DPI), resolutionunit="inch")
    return aged(folder / "a.tif")


def attention(lines):
    return [line["findings"]["attention"] for line in lines]


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("out of focus", blurred),
        ("a hand or glare over the text", with_hand),
        ("a hand or glare over the text", with_glare),
        ("shot twice", lambda _: shot_again(leaf(1))),
        ("cut off by the frame", lambda page: np.pad(page, ((0, 0), (200, 0), (0, 0)), "edge")[:, :-200]),
        ("an odd size", lambda page: np.pad(page, ((0, 300), (0, 0), (0, 0)), "edge")),
    ],
)
def test_the_spoilt_page_is_named_and_no_other(tmp_path, reason, spoil):
    pages = [leaf(0), leaf(1), spoil(leaf(2)), leaf(3), draw.sheet(SIZE_MM, DPI, colour=True)]
    assert attention(run_stages(tmp_path, ["assess"], book(tmp_path, pages))) == [
        None,
        None,
        reason,
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("reason", "page", "stage"),
    [
        ("paper not cleared", with_band(leaf(1)), {"binarize": {"method": "fixed"}}),
        (
            "marks dropped",
            np.vstack([leaf(1)[:500], 150 + leaf(1)[500:] * 0.35]),
            {"binarize": {"method": "fixed"}},
        ),
        ("poor OCR", leaf(1)[:, ::-1], "ocr"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.needs("tesseract")
def test_what_earlier_stages_did_badly_is_named(tmp_path, reason, page, stage):
    lines = run_stages(tmp_path, [stage, "assess"], book(tmp_path, [leaf(0), page]), output={"format": "pdf"})
    assert attention(lines) == [None, reason]


@pytest.mark.parametrize(
    ("findings", "reason"),
    [({"crop_confidence": 40}, "an uncertain frame"), ({"crop_confidence": 90, "dropped_mm2": 500}, None)],
)
def test_a_page_by_itself_is_judged_and_marks_count_only_if_they_were_dropped(tmp_path, findings, reason):
    page = Page(leaf(0), (DPI, DPI), findings)
    (result,) = load_pipeline(write_pipeline(tmp_path, ["assess"])).apply(page)
    assert result.findings["attention"] == reason and result.pixels is page.pixels


def test_a_spread_that_split_left_whole_is_named(tmp_path):
    spread = np.hstack([leaf(0), leaf(1)]) * (1 - 0.5 * np.exp(-abs(np.arange(1300) - 650) / 15))[:, None]
    lines = run_stages(tmp_path, [{"rotate": {"angle": 0}}, "split", "assess"], book(tmp_path, [spread]))
    assert attention(lines) == [None, None]
    page = Page(spread.astype(np.uint8), (DPI, DPI), {"half": "whole"})
    (result,) = load_pipeline(write_pipeline(tmp_path, ["assess"])).apply(page)
    assert result.findings["attention"] == "a spread left whole"


def test_a_book_that_is_poor_throughout_is_told_so_once_and_its_worst_page_is_still_named(tmp_path):
    pages = [cv2.GaussianBlur(leaf(number), (0, 0), 4.5 if number == 3 else 1.8) for number in range(5)]
    pipeline, report = write_pipeline(tmp_path, ["assess"]), tmp_path / "report.jsonl"
    done = docscan("run", pipeline, book(tmp_path, pages).name, "--report", report, cwd=tmp_path)
    assert attention(read_report(report)) == [None, None, None, "out of focus", None]
    assert done.stderr.splitlines()[1:] == [
        "a.tif: throughout, on 5 of 5 pages: out of focus",
        "a.tif: page 4 needs attention: out of focus",
        "1 file: 1 done; 1 page needs attention",
    ]


def test_searchable_keeps_its_single_pass():
    pipeline = load_pipeline("searchable")
    assert "assess" in dict(pipeline.stages) and not pipeline.measured_stages
