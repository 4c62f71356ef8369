"""With `output.bits: 16`, deep scans stay deep through the stages that move or only look."""

import cv2
import draw
import imagecodecs
import numpy as np
import pytest
import tifffile
from command import docscan, run_stages, write_pipeline
from PIL import Image, ImageCms

from docscan import read_pages

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
GREY = np.pad(draw.office_page(1, 60), 30, constant_values=15).astype(np.uint16) * 256
GREY += np.random.default_rng(0).integers(0, 256, GREY.shape, np.uint16)
COLOUR = np.dstack([GREY, GREY ^ 85, GREY ^ 170])
DECODERS = {"tiff": tifffile.imread, "png": lambda path: imagecodecs.png_decode(path.read_bytes())}


def through(folder, samples, stages, **output):
    profile = PROFILE if samples.ndim == 3 else None
    tifffile.imwrite(folder / "scan.tif", samples, resolution=(60, 60), iccprofile=profile, metadata=None)
    lines = run_stages(folder, stages, folder / "scan.tif", output={"bits": 16} | output)
    return lines, sorted((folder / "out").iterdir())


@pytest.mark.parametrize("samples", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize(
    "output",
    [{"format": "png"}, *({"compression": name} for name in ("auto", "lzw", "packbits", "none", "jpeg"))],
)
def test_every_sample_and_the_profile_stay(tmp_path, samples, output):
    [line], [path] = through(tmp_path, samples, ["classify", {"rotate": {"angle": 90}}], **output)
    assert np.array_equal(DECODERS[output.get("format", "tiff")](path), np.rot90(samples))
    assert line["notices"] == []
    assert next(read_pages(path)).icc_profile == (PROFILE if samples.ndim == 3 else None)


def test_crop_and_split_are_exact(tmp_path):
    lines, paths = through(tmp_path, COLOUR, ["crop", {"split": {"always": True}}], format="png")
    left, top = (round(lines[0]["findings"][side] * 60 / 25.4) for side in ("cut_left", "cut_top"))
    joined = np.hstack([*map(DECODERS["png"], paths)])
    assert left >= 30 and np.array_equal(joined, COLOUR[top:, left:][: len(joined), : joined.shape[1]])


@pytest.mark.parametrize("stages", [[{"deskew": {"angle": 3}}, "crop"], [{"rescale": {"paper": "a5"}}]])
def test_resampling_keeps_the_low_bits_and_agrees_with_8(tmp_path, stages):
    deep = tifffile.imread(through(tmp_path, COLOUR, stages)[1][0])
    [line], [path] = through(tmp_path, COLOUR, stages, bits=8)
    assert len(np.unique(deep % 257)) == 257
    assert np.percentile(np.abs(deep / 257 - tifffile.imread(path)), 99) < 2
    assert line["notices"] == ["samples of more than 8 bits were reduced to 8"]


@pytest.mark.parametrize("suffix", [".png", ".ppm", ".jp2"])
def test_other_deep_formats_are_read_whole(tmp_path, suffix):
    source = tmp_path / f"scan{suffix}"
    if suffix == ".jp2":
        source.write_bytes(imagecodecs.jpeg2k_encode(COLOUR, reversible=True))
    else:
        cv2.imwrite(str(source), COLOUR[..., ::-1])
    run_stages(tmp_path, [], source, output={"bits": 16})
    assert np.array_equal(tifffile.imread(tmp_path / "out/scan.tif"), COLOUR)


def test_shallow_pages_stay_so_and_deeper_ones_get_a_notice(tmp_path):
    assert Image.open(through(tmp_path, (GREY >> 8).astype(np.uint8), [])[1][0]).mode == "L"
    (tmp_path / "out/scan.tif").unlink()
    [line], [path] = through(tmp_path, (GREY / 65535).astype(np.float32), [])
    assert line["notices"] == ["samples of more than 16 bits were reduced to 16"]
    assert np.array_equal(tifffile.imread(path), GREY)


def test_a_stage_that_needs_8_bits_says_so_first(tmp_path):
    [line], _ = through(tmp_path, GREY, [{"threshold": {"when": {"kind": "grey"}}}])
    assert "reduced to 8" in line["notices"][0] and "threshold works in 8 bits" in line["notices"][1]
    pipeline = write_pipeline(tmp_path, ["crop", "threshold"], output={"bits": 16})
    done = docscan("run", pipeline, tmp_path / "scan.tif", "-o", tmp_path / "never")
    assert (done.returncode, (tmp_path / "never").exists()) == (2, False)
    assert "threshold: it works in 8 bits" in done.stderr
