"""A file for each page: JPEG, JPEG 2000, and TIFF or PDF with `output.per_page`."""

import json
import subprocess

import draw
import numpy as np
import pytest
import tifffile
from command import docscan, run_stages, write_pipeline
from PIL import Image, ImageCms
from scans import aged, tree, write_scan

from docscan import read_pages

PHOTOGRAPH = draw.photograph(1, (120, 160))
KINDS = {"colour": PHOTOGRAPH, "grey": PHOTOGRAPH[..., 1], "bilevel": PHOTOGRAPH[..., 1] > 128}
SUFFIXES = {"jpeg": "jpg", "jp2": "jp2", "tiff": "tif", "pdf": "pdf"}


def written(folder, pixels, save=None, **output):
    Image.fromarray(pixels).save(folder / "a.tif", **{"dpi": (204, 98), **(save or {})})
    return run_stages(folder, [], aged(folder / "a.tif"), output=output)[0]["output"]


def error(path, pixels):
    with Image.open(path) as image:
        return np.abs(np.asarray(image, float) - pixels).mean()


@pytest.mark.parametrize("format", SUFFIXES)
def test_each_page_gets_a_numbered_file_that_is_then_up_to_date(tmp_path, format):
    scan = write_scan(tmp_path / "a.tif", pages=2)
    pipeline = write_pipeline(tmp_path, [], output={"format": format, "per_page": format in ("tiff", "pdf")})
    first, second = (docscan("run", pipeline, scan, cwd=tmp_path) for _ in range(2))
    assert first.returncode == 0 and "up to date" in second.stderr
    names = tree(tmp_path / "out")
    assert names == [f"a-000{number}.{SUFFIXES[format]}" for number in (1, 2)]
    for name, page in zip(names, read_pages(scan), strict=True):
        [own] = read_pages(tmp_path / "out" / name)
        assert np.abs(own.pixels - page.pixels.astype(int)).mean() <= (4 if format == "jpeg" else 0)
        assert own.dpi == pytest.approx((300, 300))


@pytest.mark.parametrize("format", ["jpeg", "jp2"])
def test_a_file_that_is_cut_short_is_not_up_to_date(tmp_path, format):
    with open(written(tmp_path, PHOTOGRAPH, format=format), "r+b") as file:
        file.truncate(len(file.read()) - 100)
    assert "up to date" not in docscan("run", "pipeline.yaml", "a.tif", cwd=tmp_path).stderr


@pytest.mark.parametrize("kind", KINDS)
def test_jpeg_2000_is_lossless(tmp_path, kind):
    [page], [scan] = read_pages(written(tmp_path, KINDS[kind], format="jp2")), read_pages(tmp_path / "a.tif")
    assert np.array_equal(page.grey, scan.grey) and page.dpi == pytest.approx((204, 98))
    assert kind == "bilevel" or error(tmp_path / "out/a.jp2", KINDS[kind]) == 0


def test_jpeg_2000_keeps_16_bits(tmp_path):
    deep = np.random.default_rng(0).integers(0, 1 << 16, (40, 50), np.uint16)
    assert error(written(tmp_path, deep, format="jp2", bits=16), deep) == 0


@pytest.mark.parametrize("format", ["jpeg", "jp2"])
def test_a_lower_quality_loses_more_and_even_the_default_one_is_lossy_if_given(tmp_path, format):
    errors = [
        error(written(tmp_path, PHOTOGRAPH, format=format, quality=each), PHOTOGRAPH) for each in (20, 85)
    ]
    assert 12 > errors[0] > errors[1] > 0


def test_an_unchanged_jpeg_is_not_coded_again(tmp_path):
    Image.fromarray(PHOTOGRAPH).save(scan := tmp_path / "a.jpg", quality=60)
    [line] = run_stages(tmp_path, [], aged(scan), output={"format": "jpeg"})
    assert error(line["output"], np.asarray(Image.open(scan))) == 0


@pytest.mark.parametrize("format", ["jpeg", "jp2", "tiff", "png"])
@pytest.mark.needs("exiftool")
def test_another_program_finds_the_title_the_tags_and_the_profile(tmp_path, format):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    save = {"copyright": "Harbour Office", "icc_profile": profile}
    path = written(tmp_path, PHOTOGRAPH, save, format=format, title="Tides & <winds>", author="Ōe")
    [found] = json.loads(subprocess.check_output(["exiftool", "-json", path]))
    texts = {value for value in found.values() if isinstance(value, str)}
    assert {"Tides & <winds>", "Ōe", "Harbour Office"} <= texts and "Warning" not in found
    assert next(read_pages(path)).icc_profile == profile


@pytest.mark.parametrize("format", ["jpeg", "jp2"])
def test_a_page_that_the_format_cannot_hold_fails_with_a_remedy(tmp_path, format):
    tifffile.imwrite(tmp_path / "a.tif", PHOTOGRAPH)
    pipeline = write_pipeline(tmp_path, [{"halftone": {"inks": "cmyk"}}], output={"format": format})
    done = docscan("run", pipeline, aged(tmp_path / "a.tif"), cwd=tmp_path)
    assert done.returncode == 1 and "set output.format to tiff" in done.stderr
