import cv2
import numpy as np
import pytest
from command import docscan, run_stages, write_pipeline
from PIL import Image

from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.thumbnail import Part
from docscan.page.analysis import segmentation_of
from docscan.page.lazy import Lazy
from docscan.page.page import Page
from docscan.stages.crop import Crop
from docscan.stages.deskew import Deskew

DPI = (200, 200)
PAPER, LID, INK = 235, 20, 50
KINDS = ["bilevel", "grey", "colour", "cmyk"]


def write(grey, text, x, y, level=INK):
    cv2.putText(grey, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.7, level, 2)


def sheet(notes=True):
    grey = np.full((1100, 800), PAPER, np.uint8)
    for y in range(300, 800, 36):
        write(grey, "the tide was measured at the north pier", 170, y)
    if notes:
        write(grey, "17", 760, 1088)
        write(grey, "see p. 4", 10, 500)
    return grey


def page_of(grey, kind="grey"):
    if kind == "bilevel":
        return Page(grey < 128, DPI)
    grey = np.clip(grey + np.random.default_rng(0).normal(0, 2, grey.shape), 0, 255).astype(np.uint8)
    none = np.zeros_like(grey)
    planes = {"grey": grey, "colour": np.dstack([grey] * 3), "cmyk": np.dstack([none, none, none, ~grey])}
    return Page(planes[kind], DPI)


def on_lid(grey, degrees=0):
    grey = np.pad(grey, ((60, 90), (70, 50)), constant_values=LID)
    matrix = cv2.getRotationMatrix2D((grey.shape[1] / 2, grey.shape[0] / 2), degrees, 1)
    return cv2.warpAffine(grey, matrix, grey.shape[::-1], borderValue=LID)


def ink(page):
    return np.count_nonzero(page.grey < 128)


@pytest.mark.parametrize("kind", KINDS)
def test_the_lid_goes_and_the_sheet_keeps_its_pixels(kind):
    page = page_of(on_lid(sheet()), kind)
    cut = Crop().apply(page)
    assert np.array_equal(cut.pixels, page.pixels[62:1158, 72:868])
    assert cut.dpi == DPI


@pytest.mark.parametrize("kind", ["bilevel", "colour"])
@pytest.mark.parametrize("degrees", [-6, 2, 11])
@pytest.mark.parametrize("straighten", [False, True])
def test_wedges_go_and_notes_at_the_edge_stay(kind, degrees, straighten):
    page = page_of(on_lid(np.pad(sheet(), 80 * (degrees > 10), constant_values=LID), degrees), kind)
    cut = Crop().apply(Deskew().apply(page) if straighten else page)
    assert ink(cut) == pytest.approx(ink(page_of(sheet())), rel=0.08)  # OpenCV 4 draws another typeface
    width, height = cv2.boundingRect((cut.grey < 128).view(np.uint8))[2:]
    assert width > 680 and height > 730


@pytest.mark.parametrize("inset", [0, 16])
def test_a_strip_on_one_side_goes(inset):
    grey = sheet()
    grey[:inset], grey[inset:50] = PAPER, LID
    cut = Crop().apply(page_of(grey))
    assert (cut.height, cut.width) == (1048, 800)


def cloth(shape):
    down, across = np.indices(shape) // 14 % 2
    return np.array([(150, 40, 50), (110, 30, 40), (70, 20, 30)], np.uint8)[down + across]


def wood(shape):
    grain = cv2.resize(np.random.default_rng(0).uniform(0.7, 1, (150, 5)), shape[::-1])
    return (grain[..., None] * (170, 120, 70)).astype(np.uint8)


def grey_lid(shape):
    return np.full((*shape, 3), 150, np.uint8)


@pytest.mark.parametrize("ground", [cloth, wood, grey_lid])
def test_a_torn_and_curved_sheet_is_cut_from_any_ground(ground):
    grey = np.pad(sheet(), 90, constant_values=PAPER)
    rows, columns = np.indices(grey.shape)
    tear = cv2.resize(np.random.default_rng(2).uniform(0, 25, (40, 1)), (1, len(grey)))
    on_sheet = (
        (columns > 55 + tear) & (columns < 930) & (rows > 50 + (columns - 490) ** 2 / 7000) & (rows < 1220)
    )
    scan = np.where(on_sheet[..., None], grey[..., None], ground(grey.shape))
    cut = Crop().apply(Page(scan, DPI))
    assert cut.pixels.shape[:2] == pytest.approx((1168, 870), abs=10)
    assert np.count_nonzero(cut.grey != PAPER) == np.count_nonzero(grey != PAPER)


def test_a_books_fore_edge_and_the_facing_strip_go():
    facing = sheet(notes=False)[:, 510:600]
    leaves = np.tile(np.random.default_rng(0).integers(120, 215, 15, np.uint8).repeat(2), (1100, 1))
    book = np.hstack([facing, sheet(notes=False), leaves])
    book = book * (1 - 0.65 * np.exp(-np.abs(np.arange(920) - 90) / 12))
    cut = Crop().apply(page_of(np.pad(book, ((40, 40), (0, 50)), constant_values=LID)))
    assert cut.pixels.shape == pytest.approx((1100, 800), abs=20)
    assert ink(cut) == pytest.approx(ink(page_of(sheet(notes=False))), rel=0.01)


def banner(grey):
    grey[:120] = LID
    write(grey, "7", 700, 70, PAPER)


def night_photograph(grey):
    tones = np.random.default_rng(1).integers(0, 80, (8, 20), np.uint8)
    grey[:260] = cv2.resize(tones, (800, 260), interpolation=cv2.INTER_CUBIC)


def block(grey):
    grey[200:900, -90:] = LID


def index_tab(grey):
    grey[100:220, :14] = LID


def rule(grey):
    grey[14:17] = LID


def mast_and_spar(grey):
    grey[:300, 398:404] = LID
    cv2.line(grey, (150, 20), (650, 70), LID, 10)


def note_beyond_a_bar(grey):
    grey[60:90] = LID
    write(grey, "Annual report", 300, 40)


@pytest.mark.parametrize("kind", ["bilevel", "grey"])
@pytest.mark.parametrize("draw", [banner, block, index_tab, rule, mast_and_spar, note_beyond_a_bar])
def test_dark_print_at_an_edge_stays(draw, kind):
    draw(grey := sheet())
    page = page_of(grey, kind)
    assert np.array_equal(Crop().apply(page).pixels, page.pixels)
    assert ink(Crop(margin=0).apply(page)) == ink(page)


def test_a_dark_photograph_stays_even_where_it_meets_the_lid():
    night_photograph(grey := sheet())
    assert Crop().apply(page_of(grey)).pixels.shape == grey.shape
    page = page_of(on_lid(grey))
    cut = Crop().apply(page)
    assert np.array_equal(cut.pixels[60:320], page.pixels[60:320, 72:868])


@pytest.mark.parametrize("seed", [2, 3, 4])
@pytest.mark.parametrize(("lightest", "is_left"), [(80, True), (255, False)])
def test_only_a_picture_that_fades_into_the_lid_keeps_its_side_uncut(seed, lightest, is_left):
    tones = np.random.default_rng(seed).integers(0, lightest, (8, 20), np.uint8)
    (grey := sheet())[:260] = cv2.resize(tones, (800, 260), interpolation=cv2.INTER_CUBIC)
    cut = Crop().apply(page_of(on_lid(grey)))
    assert (cut.findings["cut_top"] == 0) == is_left
    assert any("unsure of the top" in notice for notice in cut.notices) == is_left


def test_a_printed_block_stays_beside_a_border_on_another_side():
    block(grey := sheet())
    grey[:40] = LID
    page = page_of(grey)
    assert np.array_equal(Crop().apply(page).pixels, page.pixels[42:])


def test_margins_stop_at_a_faint_note():
    grey = sheet(notes=False)
    grey[1000:1002, 60:100] = PAPER - 35
    cut = Crop(margin="5mm").apply(page_of(on_lid(grey)))
    assert cut.findings["cut_left"] == pytest.approx((70 + 60) * 0.127 - 5, abs=0.8)
    assert cut.findings["cut_bottom"] == pytest.approx((90 + 98) * 0.127 - 5, abs=0.8)


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 2), (300, 300)])
@pytest.mark.parametrize("level", [0, 255])
def test_a_plain_page_keeps_its_size(shape, level):
    page = Page(np.full(shape, level, np.uint8), (204, 98))
    assert np.array_equal(Crop(margin=1).apply(page).pixels, page.pixels)


def test_the_command_reports_the_cuts_and_refuses_an_unknown_unit(tmp_path):
    Image.fromarray(on_lid(sheet())).save(scan := tmp_path / "scan.png", dpi=DPI)
    assert "'cut_left': 9.1" in str(run_stages(tmp_path, ["crop"], scan))
    done = docscan("run", write_pipeline(tmp_path, [{"crop": {"margin": "3px"}}]), scan, "-o", tmp_path / "x")
    assert done.returncode and "mm, cm, in, pt" in done.stderr


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("box", [[10, 20, 60, 100], "10,20,60,100", "[10%, 20%, 60%, 100%]"])
def test_a_box_cuts_by_hand_and_paints_nothing(kind, box):
    page = page_of(on_lid(sheet()), kind)
    cut = Crop(box=box).apply(page)
    assert np.array_equal(cut.pixels, page.pixels[250:, 92:552])
    assert (cut.findings["cut_left"], cut.findings["cut_bottom"]) == (11.7, 0)


def test_a_box_keeps_at_least_a_pixel():
    assert Crop(box=[99, 0, 100, 1]).apply(page_of(sheet()[:3, :3])).pixels.shape == (1, 1)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"box": [5, 5, 5, 5]}, "measured from the top left"),
        ({"box": [0, 0, 1200, 1600]}, "from 0 to 100"),
        ({"box": [0, 0, 50]}, "left, top, right and bottom"),
        ({"box": "nan,0,50,50"}, "from 0 to 100"),
        ({"box": [0, 0, 50, 50], "margin": 5}, "remove one"),
    ],
)
def test_a_wrong_box_is_refused_with_the_remedy(tmp_path, options, remedy):
    done = docscan("check", write_pipeline(tmp_path, [{"crop": options}]))
    assert done.returncode and remedy in done.stderr


@pytest.mark.parametrize(
    "scan", [sheet(), on_lid(sheet()), on_lid(sheet(), 4)], ids=["bare", "lid", "tilted"]
)
def test_a_plain_sheet_is_cut_with_confidence_and_no_notice(scan):
    cut = Crop().apply(page_of(scan))
    assert cut.findings["crop_confidence"] >= 80 and not cut.notices


@pytest.mark.parametrize("depth", [50, 90, 160])
@pytest.mark.parametrize("at_top", [False, True])
def test_white_lettering_on_a_band_along_the_edge_stays(depth, at_top):
    grey = sheet(notes=False)
    band = grey[:depth] if at_top else grey[-depth:]
    band[:] = LID
    write(band, "Harbour Office, 14 Quay Street", 90, depth // 2 + 8, PAPER)
    assert np.array_equal(Crop().apply(page := page_of(grey)).pixels, page.pixels)


def test_a_black_page_keeps_its_first_letters():
    grey = ~sheet(notes=False)[:, 140:]
    cut = Crop().apply(page_of(np.pad(grey, ((0, 0), (12, 0)), constant_values=PAPER)))
    assert cut.width >= grey.shape[1] - 4 and cut.height == len(grey)


def receipt(rows):
    grey = np.full((rows, 480), PAPER, np.uint8)
    for y in range(60, rows - 30, 36):
        write(grey, f"item {y % 97:<3} harbour dues and tolls {y % 89}.50", 14, y)
    return grey


@pytest.mark.parametrize("rows", [1500, 5000, 20_000])
@pytest.mark.parametrize("lid", [0, 40])
def test_a_receipt_of_any_length_loses_its_lid_and_no_letter(rows, lid):
    cut = Crop().apply(page_of(np.pad(receipt(rows), lid, constant_values=LID)))
    assert cut.pixels.shape == pytest.approx((rows, 480), abs=6)
    assert ink(cut) == pytest.approx(ink(page_of(receipt(rows))), rel=0.001)


@pytest.mark.parametrize("table", [cloth, wood, grey_lid])
def test_a_small_receipt_is_cut_from_a_large_table(table):
    scan = table((2000, 1500))
    scan[700:1600, 300:780] = receipt(900)[..., None]
    assert Crop().apply(Page(scan, None)).pixels.shape[:2] == pytest.approx((900, 480), abs=12)


def in_a_cradle():
    """With a grey scale on its right, and the library's footer below."""
    scan = np.pad(sheet(), ((120, 200), (90, 260)), constant_values=LID)
    scan[200:1000, 1000:1080] = np.linspace(245, 30, 16).repeat(50)[:, None]
    scan[-60:] = 250
    write(scan, "Digitised by the County Library", 300, len(scan) - 22)
    return scan


def test_a_cradle_goes_with_all_that_is_in_it_and_cut_writing_is_named():
    cut = Crop().apply(page := page_of(in_a_cradle()))
    assert np.array_equal(cut.pixels, page.pixels[122:1218, 92:888])
    [notice] = cut.notices
    assert "crop cut off writing at the bottom" in notice and "crop.box" in notice


def test_a_doubtful_side_is_left_with_a_notice():
    page = page_of(on_lid(sheet()))
    planes = segmentation_of(page).probabilities.copy()
    planes[:, -8:-3, 40:50] = 0
    planes[[Part.OUTSIDE, Part.TEXT], -8:-3, 40:50] = np.reshape([0.4, 0.6], (2, 1, 1))
    cut = Crop().apply(page.annotated(segmentation=Lazy(lambda: Segmentation(planes))))
    assert np.array_equal(cut.pixels, page.pixels[62:, 72:868])
    assert cut.findings["crop_confidence"] < 50
    assert cut.notices == ("crop is unsure of the bottom, and cut nothing there; cut by hand with crop.box",)


@pytest.mark.parametrize("kind", ["grey", "colour", "cmyk"])
def test_wedges_take_the_tone_of_the_paper_beside_them(kind):
    scan = on_lid(sheet(notes=False), 5)
    cut = Crop().apply(page_of(scan * np.linspace(0.7, 1, scan.shape[1]), kind))
    light = np.linspace(0.7, 1, scan.shape[1])[round(cut.findings["cut_left"] / 0.127) :][: cut.width]
    assert np.abs(cv2.blur(cut.grey, (5, 5)) - PAPER * light)[:200].max() < 12
