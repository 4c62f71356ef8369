import shutil

import cv2
import draw
import numpy as np
import pytest
from command import SAMPLES, docscan, write_pipeline
from pages import FOOT, SIZE_MM, TOP, binarized, f_measure, scanned, written

from docscan.imaging.binarizing import restore

RESTORE = {"method": "restore"}


def stained(page):
    """Damp with a tide line, and spots."""
    damp = np.zeros(page.shape, np.float32)
    cv2.ellipse(damp, (300, 200), (260, 150), 20, 0, 360, 0.3, -1)
    cv2.ellipse(damp, (300, 200), (260, 150), 20, 0, 360, 0.42, 9)
    for x, y in np.random.default_rng(0).integers(30, 500, (12, 2)).tolist():
        cv2.circle(damp, (x + 200, y), 9, 0.35, -1)
    return (page * (1 - cv2.GaussianBlur(damp, (0, 0), 4))).astype(np.uint8)


def test_faded_ink_is_found_among_stains_and_the_other_sides_text():
    back = cv2.GaussianBlur(written(FOOT, 200, page=written((3, 4, 67, 21), 200))[:, ::-1], (0, 0), 2)
    page = scanned(stained(written(TOP, 100, page=back)))
    assert f_measure(binarized(page, **RESTORE), written(TOP) < 128) > 90


@pytest.mark.parametrize("level", [150, 180])
def test_pale_letters_stay_in_a_dark_line_and_in_a_paragraph_of_their_own(level):
    pale = written(TOP, level, page=written(FOOT, level))
    page = pale.copy()
    page[:260, :400] = written(TOP, 20)[:260, :400]
    found, letters = binarized(scanned(page), **RESTORE), pale < (255 + level) / 2
    assert found[:260, 400:][letters[:260, 400:]].mean() > 0.95
    assert f_measure(found[260:], letters[260:]) > 85


def test_empty_stained_paper_comes_out_empty():
    assert not binarized(scanned(stained(draw.sheet(SIZE_MM, 300))), **RESTORE).any()


@pytest.mark.parametrize("dpi", [150, 300, 1200])
def test_clean_print_and_solids_are_unharmed_at_any_resolution(dpi):
    page = written(TOP, 20, dpi)
    draw.region(page, (10, 26, 60, 39), dpi)[:] = 20
    found = binarized(scanned(page, dpi), dpi, **RESTORE)
    for box in (TOP, FOOT):
        assert f_measure(draw.region(found, box, dpi), draw.region(page, box, dpi) < 138) > 88


def test_tiles_leave_no_seam():
    page, network = (
        scanned(stained(written(TOP, 100, page=written(FOOT)))),
        restore.load_network(restore.SHIPPED_MODEL.read_bytes()),
    )
    whole, tiled = (restore.ink_logits(page, network, tile) for tile in (4096, 256))
    assert np.abs(whole.astype(int) - tiled).max() <= 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (17, 33, 3)])
def test_any_size_works(shape):
    assert not binarized(np.full(shape, 230, np.uint8), **RESTORE).any()


def test_the_bytes_are_the_same_with_any_workers(tmp_path):
    for jobs in "12":
        assert (
            docscan("run", "manuscript", SAMPLES / "report.tif", "-o", tmp_path / jobs, "-j", jobs).returncode
            == 0
        )
    assert (tmp_path / "1/report.tif").read_bytes() == (tmp_path / "2/report.tif").read_bytes()


def test_a_model_lies_beside_its_pipeline_and_a_change_outdates_outputs(tmp_path):
    model = shutil.copy(restore.SHIPPED_MODEL, tmp_path / "ours.onnx")
    pipeline = write_pipeline(tmp_path, [{"binarize": RESTORE | {"model": "ours.onnx"}}])

    def run():
        return docscan("run", pipeline, SAMPLES / "fax.tif", "-o", tmp_path / "out")

    assert "1 done" in run().stderr
    assert "1 up to date" in run().stderr
    model.write_bytes(model.read_bytes().replace(b"pytorch", b"PyTorch"))
    assert "1 done" in run().stderr
    model.write_bytes(model.read_bytes().replace(b"darkness_v1", b"darkness_v9"))
    assert (run().returncode, "input is not darkness_v1" in run().stderr) == (2, True)
    model.write_text("no model")
    assert (run().returncode, "not an ONNX model" in run().stderr) == (2, True)
