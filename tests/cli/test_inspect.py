import json

import cv2
import draw
import numpy as np
import pytest
import tifffile
from command import SAMPLES, docscan
from PIL import Image


def test_json_has_a_line_for_each_page():
    fax, _, photograph, _ = map(json.loads, docscan("inspect", "--json", SAMPLES).stdout.splitlines())
    assert (fax["width"], fax["dpi"], fax["kind"], fax["compression"]) == (1728, [204, 98], "bilevel", "mh")
    assert (photograph["page"], photograph["pages"], photograph["kind"]) == (2, 3, "colour")
    assert photograph["findings"]["class"] == "mixed"
    assert 65 <= photograph["findings"]["screen_lpi"] <= 175
    [region] = photograph["regions"]
    assert region["kind"] == "picture" and region["box"] == pytest.approx(
        np.multiply((6, 16, 68, 60), 300 / 25.4), abs=12
    )


def test_the_sheet_is_reported_where_it_is_not_the_whole_scan(tmp_path):
    tifffile.imwrite(
        tmp_path / "scan.tif", np.pad(draw.office_page(0, 100), 50, constant_values=15), resolution=(100, 100)
    )
    assert "sheet from (51, 51) to (876, 1218)" in docscan("inspect", tmp_path / "scan.tif").stdout


def test_a_bad_file_is_named_and_the_others_are_described(tmp_path):
    (tmp_path / "empty.tif").touch()
    done = docscan("inspect", tmp_path / "empty.tif", SAMPLES / "fax.tif")
    assert done.returncode == 1
    assert "empty.tif: the file is empty" in done.stderr
    assert "204 x 98 dpi, bilevel, compression mh, text" in done.stdout


def test_the_content_is_boxed_without_dust_or_show_through(tmp_path):
    back, page = draw.sheet((148, 210), 150), draw.sheet((148, 210), 150)
    draw.write(draw.region(back, (15, 15, 133, 195), 150), draw.random_text(1, 700), 150)
    draw.write(draw.region(page, (30, 40, 110, 100), 150), draw.random_text(2, 400), 150)
    box = np.array(Image.fromarray(~page).getbbox())
    page[1100:1102, 60:62] = 90
    page = np.minimum(page, 255 - cv2.GaussianBlur(~back[:, ::-1], (0, 0), 1.5) // 8)
    tifffile.imwrite(tmp_path / "scan.tif", draw.scan(page), resolution=(150, 150))
    found = json.loads(docscan("inspect", "--json", tmp_path / "scan.tif").stdout)
    assert found["content"] == pytest.approx(box, abs=30)
    sure = found["confidence"]
    assert min(sure["sheet"], sure["content"]) > 50 > sure["gutter"]
