import json

import draw
import numpy as np
import pytest
import tifffile
from command import SAMPLES, docscan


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
