import subprocess
from itertools import cycle, product

import cv2
import damage
import draw
import numpy as np
import pytest
import tifffile
from command import docscan, run_stages, write_pipeline
from PIL import Image, ImageDraw, ImageFont
from scans import aged

from docscan import read_pages
from docscan.page.page import Page
from docscan.stages.deskew import Deskew
from docscan.stages.rotate import Rotate

DPI = (200, 200)
PROSE = "The river is high in spring, and the little mill behind it stands idle until the floods have gone."


def text(words=PROSE, font=None):
    rng, sheet = np.random.default_rng(0), Image.new("L", (900, 800), 235)
    font = font or ImageFont.load_default(26)
    for y in range(150, 650, 38):
        ImageDraw.Draw(sheet).text((130, y), " ".join(rng.choice(words.split(), 9)), 20, font)
    return np.asarray(sheet)


def kinds(grey):
    return [grey < 130, grey, np.dstack([grey, grey, grey // 4 * 3])]


@pytest.mark.parametrize("angle", [0, 90, 180, 270, -90])
def test_a_given_turn_is_counter_clockwise_and_exact(angle):
    for pixels in kinds(np.random.default_rng(0).integers(0, 256, (7, 12), np.uint8)):
        page = Rotate(angle=angle).apply(Page(pixels, (204, 98)))
        assert np.array_equal(page.pixels, np.rot90(pixels, angle // 90))
        assert page.dpi == ((98, 204) if angle % 180 else (204, 98))
        assert page.findings == {"rotation": angle % 360}


@pytest.mark.parametrize("quarters", range(4))
@pytest.mark.parametrize(
    "words",
    [
        PROSE,
        PROSE.upper(),
        "12.50 3,400.75 19 2026 7.5",
    ],
)
def test_text_is_set_upright(words, quarters):
    for pixels in kinds(text(words)):
        page = Rotate().apply(Page(np.rot90(pixels, -quarters), DPI))
        assert page.findings == {"rotation": 90 * quarters}
        assert np.array_equal(page.pixels, pixels)


@pytest.mark.parametrize("degrees", [104, -81, 165])
@pytest.mark.parametrize("stages", [(Rotate(), Deskew()), (Deskew(), Rotate())])
def test_a_sideways_tilted_page_ends_upright_and_straight(degrees, stages):
    page = Page(np.asarray(Image.fromarray(text()).rotate(degrees, Image.BICUBIC, True, fillcolor=235)), DPI)
    for stage in stages:
        page = stage.apply(page)
    assert page.findings["rotation"] == -round(degrees / 90) * 90 % 360
    assert abs(Deskew().apply(page).findings["skew"]) < 0.2


@pytest.mark.parametrize(
    "grey",
    [
        text("oxo sos zoz xox"),  # the same upside down
        np.vstack([text()[:400], text()[399::-1, ::-1]]),
        draw.photograph(1, (600, 800), colour=False),
        cv2.GaussianBlur(np.random.default_rng(0).integers(0, 256, (600, 500), np.uint8), (0, 0), 1.5),
        np.full((300, 200), 255, np.uint8),
        np.zeros((300, 200), np.uint8),
        np.zeros((1, 1), np.uint8),
        np.zeros((2, 5000), np.uint8),
    ],
)
def test_a_page_in_doubt_is_left_alone(grey):
    for quarters in range(4):
        pixels = np.rot90(grey, quarters)
        assert Rotate().apply(Page(pixels, DPI)).pixels is pixels


@pytest.mark.parametrize("quarters", range(4))
def test_text_that_hangs_more_than_it_rises_is_never_stood_on_its_head(quarters):
    pixels = np.rot90(text("paper, query grasp seep gas urge. eager copy"), -quarters)
    assert Rotate().apply(Page(pixels, DPI)).findings["rotation"] in (0, 90 * quarters)


@pytest.mark.parametrize("wear", [damage.ribbon, damage.carbon, damage.thermal, damage.microfilm])
def test_worn_print_is_set_upright(wear):
    page = draw.sheet((120, 90), damage.DPI)
    draw.write(draw.region(page, (10, 10, 110, 88), damage.DPI), draw.random_text(1, 110), damage.DPI, 10)
    assert Rotate().apply(Page(np.rot90(wear(page, 1), 2), (damage.DPI,) * 2)).findings == {"rotation": 180}


@pytest.mark.parametrize(
    "words",
    [
        "Река весной высока, и маленькая мельница за ней стоит без дела",
        "Το ποτάμι είναι ψηλά την άνοιξη και ο μικρός μύλος μένει αδρανής",  # noqa: RUF001
        "הנהר גבוה באביב והטחנה הקטנה שמאחוריו עומדת בטלה",
        "النهر مرتفع في الربيع والطاحونة الصغيرة خلفه متوقفة",
        "Գետը գարնանը բարձր է և փոքրիկ ջրաղացը կանգնած է",
        "მდინარე გაზაფხულზე მაღალია და პატარა წისქვილი დგას",
        "ⴰⵙⵉⴼ ⵢⵓⵍⵉ ⴳ ⵜⴰⴼⵙⵓⵜ ⴷ ⵜⵙⵉⵔⵜ ⵜⴰⵎⵥⵢⴰⵏⵜ ⵜⴱⴷⴷ",  # a script that training never saw
    ],
    ids=["russian", "greek", "hebrew", "arabic", "armenian", "georgian", "tifinagh"],
)
@pytest.mark.needs("fc-match")
def test_an_upright_page_in_another_script_stays(words):
    file = subprocess.run(["fc-match", "-f", "%{file}", "DejaVu Sans"], capture_output=True, text=True).stdout
    assert "DejaVuSans" in file, "install fonts-dejavu-core"
    assert Rotate().apply(Page(text(words, ImageFont.truetype(file, 24)), DPI)).findings == {"rotation": 0}


def test_a_sideways_fax_is_turned_by_the_command(tmp_path):
    fax = cv2.resize(text(), None, fx=1, fy=0.5, interpolation=cv2.INTER_AREA)
    tifffile.imwrite(tmp_path / "fax.tif", np.rot90(fax), resolution=(100, 200))
    stages = ["rotate", {"rotate": {"angle": 180, "when": {"rotation": 270}}}]
    run_stages(tmp_path, stages, aged(tmp_path / "fax.tif"))
    (page,) = read_pages(tmp_path / "out/fax.tif")
    assert page.dpi == (200, 100)
    assert np.array_equal(page.pixels, fax[::-1, ::-1])


def test_the_command_turns_a_page_of_unequal_resolutions(tmp_path):
    scan = text().repeat(2, axis=1)
    tifffile.imwrite(tmp_path / "scan.tif", np.rot90(scan), resolution=(200, 400))
    stages = ["rotate", {"rotate": {"angle": 180, "when": {"rotation": 270}}}]
    run_stages(tmp_path, stages, aged(tmp_path / "scan.tif"))
    (page,) = read_pages(tmp_path / "out/scan.tif")
    assert page.dpi == (400, 200)
    assert np.array_equal(page.pixels, scan[::-1, ::-1])


def test_other_angles_are_refused(tmp_path):
    done = docscan(
        "run", write_pipeline(tmp_path, [{"rotate": {"angle": 45}}]), tmp_path, "-o", tmp_path / "out"
    )
    assert done.returncode == 2
    assert "90, 180 or 270" in done.stderr


@pytest.mark.parametrize(("pitch", "quarters"), [(44, 0), (44, 1), (44, 2), (44, 3), (70, 0), (100, 0)])
@pytest.mark.needs("fc-match")
def test_columns_of_japanese_are_upright(pitch, quarters):
    file = subprocess.run(["fc-match", "-f", "%{file}", "IPAGothic"], capture_output=True, text=True).stdout
    assert "ipag" in file or "japanese-gothic" in file, "install fonts-ipafont-gothic"
    letters = cycle(
        "春になると川の水が増えて、その裏にある小さな水車は洪水が引くまで止まったままになります。"
    )
    sheet, font = Image.new("L", (900, 1200), 235), ImageFont.truetype(file, 30)
    for x, y in product(range(760, 100, -pitch), range(120, 1060, 33)):
        ImageDraw.Draw(sheet).text((x, y), next(letters), 20, font)
    page = Rotate().apply(Page(np.rot90(np.asarray(sheet), -quarters), DPI))
    assert page.findings == {"rotation": 90 * quarters}
