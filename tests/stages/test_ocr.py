import os
from itertools import pairwise

import cv2
import draw
import numpy as np
import pytest
import tifffile
from command import docscan, read_report, run_stages, write_pipeline
from searchable import tool, word_boxes

from docscan import load_pipeline, read_pages
from docscan.errors import PipelineError
from docscan.imaging.basics.geometry import translation
from docscan.ocr import reading
from docscan.ocr.columns import in_column_order
from docscan.ocr.hocr import read_words
from docscan.page.moving import transformed
from docscan.page.page import Page
from docscan.page.words import Word, lines_of, paragraphs_of
from docscan.stages.binarize import Binarize
from docscan.stages.ocr import Ocr

pytestmark = pytest.mark.needs("tesseract", "pdftotext")

DPI = 200
PDF = {"format": "pdf"}
LINES = ("Bridge repairs begin today", "Water stands higher again", "Young trees grow slowly")


def sheet():
    page = draw.sheet((110, 70), DPI)
    draw.write(draw.region(page, (20, 20, 105, 60), DPI), "\n\n".join(LINES), DPI, 13)
    return page


def save(folder, pixels, dpi=(DPI, DPI)):
    tifffile.imwrite(folder / "scan.tif", pixels, resolution=dpi)
    return folder / "scan.tif"


def assert_words_lie_on_their_ink(path):
    """Each known word's box is that of the blot of ink that has its place in the reading order."""
    picture = cv2.imdecode(np.frombuffer(tool("pdftoppm", "-gray", "-r", 144, path), np.uint8), 0)
    blots = cv2.morphologyEx((picture < 150).view(np.uint8), cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    inked = sorted(cv2.connectedComponentsWithStats(blots)[2][1:, :4].tolist(), key=lambda box: box[1])
    [boxes] = word_boxes(path)
    assert list(boxes) == " ".join(LINES).split()
    in_order = [box for line in range(len(LINES)) for box in sorted(inked[4 * line : 4 * line + 4])]
    for box, (x, y, width, height) in zip(boxes.values(), np.array(in_order) / 2, strict=True):
        assert box[::2] == pytest.approx((x, x + width), abs=1.5)
        assert y - 4.5 < box[1] < y + 1.5
        assert y + height - 1.5 < box[3] < y + height + 4.5


@pytest.mark.parametrize(
    ("stages", "tilt"),
    [
        (["binarize", "ocr"], 0),
        (["deskew", "ocr"], 3),
        (["ocr", "deskew"], 3),
        ([{"crop": {"margin": 3}}, "ocr"], 0),
        (["ocr", "deskew", {"crop": {"margin": 3}}, {"rescale": {"dpi": 300}}], -2),
    ],
)
def test_words_are_found_where_they_are(tmp_path, stages, tilt):
    turn = cv2.getRotationMatrix2D((400, 300), tilt, 1)
    pixels = cv2.warpAffine(sheet(), turn, sheet().shape[::-1], borderValue=255)
    [line] = run_stages(tmp_path, stages, save(tmp_path, pixels), output=PDF)
    assert line["findings"]["words"] == 12
    assert_words_lie_on_their_ink(tmp_path / "out/scan.pdf")
    if "crop" in str(stages):
        assert word_boxes(tmp_path / "out/scan.pdf")[0]["Bridge"][0] < 20


def test_pixels_that_are_not_square(tmp_path):
    squashed = cv2.resize(sheet(), None, fx=1, fy=0.5, interpolation=cv2.INTER_AREA)
    run_stages(tmp_path, ["ocr"], save(tmp_path, squashed, (DPI, DPI / 2)), output=PDF)
    assert_words_lie_on_their_ink(tmp_path / "out/scan.pdf")


def test_each_half_of_a_spread_keeps_its_own_words(tmp_path):
    spread = np.hstack([sheet(), np.full_like(sheet(), 255)])
    draw.write(draw.region(spread, (130, 20, 210, 40), DPI), "Second page here", DPI, 13)
    run_stages(tmp_path, ["ocr", {"split": {"always": True}}], save(tmp_path, spread), output=PDF)
    left, right = word_boxes(tmp_path / "out/scan.pdf")
    assert (list(left), list(right)) == (" ".join(LINES).split(), ["Second", "page", "here"])


def test_words_that_leave_the_sheet_go():
    words = Word("gone", (0, 9), (8, 9), (0, 1)), Word("kept", (9, 9), (19, 9), (9, 1))
    page = Page(np.zeros((10, 20), bool)).annotated(words=words)
    moved = transformed(page, translation(-10, 0), (10, 10), None)
    assert moved.annotations.words == (Word("kept", (-1, 9), (9, 9), (-1, 1)),)


def test_a_line_that_runs_upwards():
    hocr = b"""<div class="ocr_page"><p><span title="bbox 10 20 30 90; textangle 90; x_size 20">
        <span class="ocrx_word" title="bbox 10 20 30 90; x_wconf 90">R&amp;D</span></span></p></div>"""
    assert list(read_words(hocr)) == [Word("R&D", (30, 90), (30, 20), (10, 90), 90)]


@pytest.mark.parametrize("pixels", [np.ones((1, 1), bool), np.full((2, 40_000), 255, np.uint8)])
def test_pages_with_nothing_to_read(pixels):
    assert Ocr().apply(Page(pixels)).findings == {"words": 0, "confidence": None}


def read_from(pixels, dpi=DPI):
    return [word.text for word in Ocr().apply(Page(pixels, (dpi, dpi))).annotations.words]


def test_small_type_in_a_deep_shadow_is_read():
    small = cv2.resize(draw.scan(sheet(), shading=0.8), None, fx=0.3, fy=0.3, interpolation=cv2.INTER_AREA)
    assert read_from(small, 60) == " ".join(LINES).split()


def test_white_lettering_on_black_is_read():
    assert (
        read_from(np.vstack([sheet(), np.pad(~sheet()[130:-130, 130:-130], 130, constant_values=255)]))
        == 2 * " ".join(LINES).split()
    )


def test_lines_that_were_read_across_columns_are_put_in_their_order():
    rng = np.random.default_rng(0)

    def line(number, name, left, right):
        edges = np.linspace(left, right, 8) + np.pad(rng.uniform(-20, 20, 6), 1)
        foot = 50 * number + 50
        return [
            Word(name, (start, foot), (end - 10, foot), (start, foot - 30), 90, number)
            for start, end in pairwise(edges)
        ]

    columns = [("one", 0, 600), ("two", 630, 1230), ("three", 1260, 1860)]
    body = [word for number in range(1, 13) for column in columns for word in line(number, *column)]
    ordered = in_column_order([*line(0, "head", 50, 1700), *body, *line(13, "foot", 50, 1700)])
    names = ["head", *12 * ["one"], *12 * ["two"], *12 * ["three"], "foot"]
    assert [[word.text for word in each] for each in lines_of(ordered)] == [7 * [name] for name in names]
    assert len(paragraphs_of(ordered)) == 5
    table = [word for number in range(12) for column in columns for word in line(number, *column)[:1]]
    assert in_column_order(table) == tuple(table)


@pytest.mark.parametrize(
    ("first", "reach", "second", "calls", "kept"),
    [(90, 900, 95, 1, 90), (70, 900, 80, 2, 80), (70, 900, 65, 3, 70), (90, 9, 95, 2, 95)],
)
def test_only_a_doubtful_page_is_read_again_and_the_surer_reading_stays(
    monkeypatch, first, reach, second, calls, kept
):
    made = []

    def recognise(image, languages, is_one_block):
        made.append(is_one_block)
        return (
            Word("word", (0, 3 * reach), (3 * reach, 3 * reach), (0, 0), second if is_one_block else first),
        )

    monkeypatch.setattr(reading, "recognise", recognise)
    assert Ocr().apply(Page(sheet())).findings == {"words": 1, "confidence": kept}
    assert made == [False, True, False][:calls]


def test_searchable_stores_black_print_as_bits_and_keeps_a_stamps_colour(tmp_path):
    plain = draw.sheet((148, 105), DPI, colour=True)
    draw.write(draw.region(plain, (15, 15, 135, 60), DPI), "\n".join(LINES * 2), DPI, 13)
    stamped = plain.copy()
    draw.write(draw.region(stamped, (80, 70, 140, 95), DPI), "RECEIVED", DPI, 22, (200, 40, 50))
    scans = np.array([np.rot90(draw.scan(page, paper=draw.YELLOWED), 2) for page in (plain, stamped)])
    source, result, report = save(tmp_path, scans), tmp_path / "letter.pdf", tmp_path / "report"
    assert docscan("run", "searchable", source, "-o", result, "--report", report).returncode == 0
    found = [line["findings"] for line in read_report(report)]
    assert [(each["rotation"], each["ink"]) for each in found] == [(180, "black"), (180, "coloured")]
    assert found[0]["words"] == 24 and found[0]["confidence"] > 90
    assert tool("pdftotext", "-l", 1, result, "-").decode().split() == 2 * " ".join(LINES).split()
    codings = [row.split()[8] for row in tool("pdfimages", "-list", result).decode().splitlines()[2:]]
    assert codings == ["jbig2", "jpeg", "jpeg", "jbig2"]
    _, layered = read_pages(result)
    assert np.count_nonzero(layered.pixels[..., 0] > layered.pixels[..., 1].astype(int) + 90) > 2000
    # A second pass keeps the text of a page that it does not read.
    docscan(
        "run",
        "searchable",
        result,
        "-o",
        tmp_path / "again.pdf",
        "--report",
        tmp_path / "again",
        "--set",
        "ocr.when={kind: bilevel}",
    )
    assert (
        tool("pdftotext", "-f", 2, tmp_path / "again.pdf", "-").split()
        == tool("pdftotext", "-f", 2, result, "-").split()
    )


def test_a_pages_own_words_stay_and_only_what_they_leave_out_is_read():
    read = Ocr().apply(Page(sheet(), (DPI, DPI))).annotations.words
    own = tuple(word._replace(confidence=None) for word in read)
    for given, confidence in (own, None), (own[4:8], pytest.approx(95, abs=5)):
        page = Ocr().apply(Page(sheet(), (DPI, DPI)).annotated(words=given))
        assert [word[:4] for word in page.annotations.words if word.confidence is None] == [
            w[:4] for w in given
        ]
        assert [word.text for word in page.annotations.words] == " ".join(LINES).split()
        assert page.findings == {"words": 12, "confidence": confidence} and not page.notices


def test_own_words_that_lie_the_other_way_are_replaced():
    page = draw.sheet((110, 70), DPI)
    draw.write(draw.region(page, (8, 8, 102, 62), DPI), draw.PROSE, DPI, 11)
    read = Ocr().apply(Page(page, (DPI, DPI))).annotations.words
    turned = (Word(word.text, *word.corners[2:], word.bottom_right, line=word.line) for word in read)
    result = Ocr().apply(Page(page, (DPI, DPI)).annotated(words=tuple(turned)))
    assert result.annotations.words == read and "do not match" in result.notices[0]


@pytest.mark.parametrize("ground", [(25, 55, 120), (230, 120, 20), (0, 0, 0)])
def test_white_headings_on_banners_are_read_in_their_places(ground):
    page = draw.sheet((148, 105), DPI, colour=True)
    for top, heading, points in (6, "INVOICE 20931", 20), (56, "Total due 184.80", 10):
        draw.region(page, (10, top, 138, top + points * 0.7), DPI)[:] = ground
        draw.write(draw.region(page, (14, top + 1.5, 138, top + 14), DPI), heading, DPI, points, (255,) * 3)
        draw.write(draw.region(page, (14, top + 18, 138, top + 45), DPI), "\n".join(LINES), DPI, 12)
    body = " ".join(LINES)
    assert " ".join(read_from(draw.scan(page))) == f"INVOICE 20931 {body} Total due 184.80 {body}"


def test_a_page_of_pale_type_on_black_is_read_without_a_notice():
    page = Ocr().apply(Page(draw.scan(np.uint8(200 - sheet() * 0.7)), (DPI, DPI)))
    assert [word.text for word in page.annotations.words] == " ".join(LINES).split() and not page.notices


def test_ways_to_name_languages(tmp_path):
    for given in ("eng+deu", ["eng", "deu"], "eng, deu"):
        [(_, stage)] = load_pipeline(write_pipeline(tmp_path, [{"ocr": {"languages": given}}])).stages
        assert stage.languages == ("eng", "deu")
    with pytest.raises(PipelineError, match=r"eng\+deu"):
        load_pipeline(write_pipeline(tmp_path, [{"ocr": {"languages": []}}]))


@pytest.mark.parametrize(
    ("setting", "path", "remedy"),
    [
        ("ocr.languages=eng", "", "apt install tesseract-ocr"),
        ("ocr.languages=eng+aze_cyrl", os.environ["PATH"], "apt install tesseract-ocr-aze-cyrl."),
        (
            "ocr.languages=script/Cherokee",
            os.environ["PATH"],
            "tesseract-ocr-script-cher, and call it Cherokee",
        ),
        ("ocr.languages=german", os.environ["PATH"], "german: german is not one of Tesseract's usual names"),
        ("output.format=tiff", os.environ["PATH"], "set output.format to pdf"),
    ],
    ids=["tesseract", "language", "script", "unknown", "format"],
)
def test_the_run_stops_before_it_starts(tmp_path, setting, path, remedy):
    pipeline, out = write_pipeline(tmp_path, ["ocr"], output=PDF), tmp_path / "out"
    env = os.environ | {"PATH": path or str(tmp_path)}
    done = docscan("run", pipeline, save(tmp_path, sheet()), "-o", out, "--set", setting, env=env)
    assert (done.returncode, out.exists()) == (2, False)
    assert remedy in done.stderr


def thin_leaf(contrast):
    """The back of a sheet of print, on grainy paper."""
    front = draw.sheet((110, 70), DPI)
    draw.write(draw.region(front, (8, 8, 102, 62), DPI), " ".join(LINES * 9), DPI, 10)
    ghost = cv2.GaussianBlur(1 - front[:, ::-1] / np.float32(255), (0, 0), 1.2)
    return np.uint8(225 - contrast * ghost + np.random.default_rng(0).normal(0, 3, ghost.shape))


@pytest.mark.parametrize("contrast", [0, 20, 45, 110])
def test_grain_and_show_through_give_next_to_no_words(contrast):
    assert len(read_from(thin_leaf(contrast))) <= 2


@pytest.mark.parametrize(("contrast", "level"), [(0, 205), (20, 40)])
def test_a_few_words_on_such_a_leaf_are_read(contrast, level):
    note = draw.sheet((110, 70), DPI)
    draw.write(draw.region(note, (40, 63, 100, 70), DPI), "Left blank", DPI, 11, level)
    assert read_from(np.uint8(thin_leaf(contrast) * (note / 255))) == ["Left", "blank"]


def test_a_page_of_print_that_reads_as_nonsense_gets_a_notice(monkeypatch):
    texts = {"xq": 20, "~|": 25, "Bridge": 90, "rn": 10, "vv": 5}
    words = tuple(Word(text, (0, 9), (9, 9), (0, 0), confidence) for text, confidence in texts.items())
    monkeypatch.setattr(reading, "recognise", lambda *_, **__: words)
    page = Ocr().apply(Page(sheet(), (DPI, DPI)))
    assert [word.text for word in page.annotations.words] == ["Bridge"] and "nonsense" in page.notices[0]


def test_scraps_from_a_drawing_in_the_best_reading_do_not_cost_the_text_its_hard_words(monkeypatch):
    def words(texts):
        return tuple(Word(text, (0, 9), (9, 9), (0, 0), confidence) for text, confidence in texts)

    text = [("Bridge", 90), ("over", 45), ("the", 30), ("river", 20)]
    readings = iter([words(text), (), words([*text, ("Avon", 61), *9 * [("N", 10)]])])
    monkeypatch.setattr(reading, "recognise", lambda *_, **__: next(readings))
    assert read_from(sheet())[:5] == ["Bridge", "over", "the", "river", "Avon"]


def test_after_binarize_it_reads_the_scan_but_not_what_was_left_out(tmp_path):
    page = draw.sheet((148, 105), DPI)
    draw.write(draw.region(page, (15, 15, 135, 45), DPI), "\n".join(LINES), DPI, 13)
    draw.write(draw.region(page, (15, 60, 135, 90), DPI), "\n".join(LINES), DPI, 13, 120)
    scan, fixed = Page(draw.scan(page), (DPI, DPI)), Binarize(method="fixed", level=100)
    words = " ".join(LINES).split()
    assert [word.text for word in Ocr().apply(scan).annotations.words] == 2 * words
    assert [word.text for word in Ocr().apply(fixed.apply(scan)).annotations.words] == words


def hard_page(kind):
    cover = cv2.GaussianBlur(1 - sheet() / np.float32(255), (0, 0), 0.9)
    noise, across = np.random.default_rng(0).normal(0, 1, cover.shape), np.arange(cover.shape[1])
    pages = {
        "grainy carbon": 150 - 90 * cover + 16 * noise,
        "dark edge": np.where(across < 110, 25 + 20 * noise, 190 - 60 * cover + 2 * noise),
        "pale on a gradient": 10 + across / 8 + 120 * cover + 3 * noise,
    }
    return pages[kind].clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("kind", ["grainy carbon", "dark edge", "pale on a gradient"])
def test_a_hard_page_is_read(kind):
    assert len(set(read_from(hard_page(kind))) & set(" ".join(LINES).split())) >= 10
