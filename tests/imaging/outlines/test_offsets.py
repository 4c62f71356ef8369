import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from docscan.imaging.basics.geometry import scaling
from docscan.imaging.outlines import offsets
from docscan.imaging.outlines.tracing import trace

DPI = (200, 200)
OUTWARD = [(0, -1), (1, 0), (0, 1), (-1, 0)]


def enlarged(ink, method, across=4, down=4):
    outlines = trace(ink, (800 / across, 800 / down), smooth=True, despeckle=False, method=method)
    return outlines.transformed(scaling(across, down), (ink.shape[0] * down, ink.shape[1] * across)).draw()


def plain_shifted_cracks(ink):
    """Each crack's middle, moved by the network as it is stored."""
    weights, padded = np.load(offsets.WEIGHTS_FILE).astype(int), np.pad(ink, 3)
    exact = trace(ink, DPI, smooth=False, despeckle=False)
    for x, y, heading, *seen in offsets.described(exact.points, exact.starts, ink, DPI):
        window = np.rot90(padded[y : y + 7, x : x + 7], heading)
        assert window[3, 3] > window[2, 3]
        sums = window.ravel() @ weights[:49] + weights[49:][seen[7:]].sum(axis=0)
        offset = np.maximum(sums, 0) @ weights[-1] / offsets.WEIGHT_SCALE**2
        offset = np.clip(offset, -0.45 if window[4, 3] else -0.2, 0.2 if window[1, 3] else 0.45)
        yield np.add((x, y), 0.5) + np.multiply(OUTWARD[heading], 0.5 + offset)


@pytest.mark.parametrize("seed", range(4))
def test_every_point_but_the_corners_is_a_crack_moved_by_the_network(seed):
    ink = cv2.blur(np.random.default_rng(seed).random((24, 40)), (seed + 1, seed + 1)) > 0.5
    outlines = trace(ink, DPI, smooth=True, despeckle=False)
    loose = outlines.points[~outlines.corners]
    assert len(loose) > 100
    assert np.abs(loose[:, None] - list(plain_shifted_cracks(ink))).sum(axis=2).min(axis=1).max() < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_smoothing_changes_no_pixel_until_the_page_is_moved(seed):
    ink = cv2.blur(np.random.default_rng(seed).random((90, 130)), (seed + 1, seed + 1)) > 0.5
    assert np.array_equal(trace(ink, DPI, smooth=True, despeckle=False).draw(), ink)


@pytest.mark.parametrize("down", [4, 8])
def test_lettering_comes_out_truer_than_by_the_rules(down):
    sheet = Image.new("L", (1800, 160))
    ImageDraw.Draw(sheet).text((9, 5), "Sphinx of black quartz, judge 3985", 255, ImageFont.load_default(111))
    truth = np.asarray(sheet)
    ink = cv2.resize(truth, None, fx=1 / 4, fy=1 / down, interpolation=cv2.INTER_AREA) > 127
    fitted, runs = ((enlarged(ink, method, 4, down) != (truth > 127)).sum() for method in ("fitted", "runs"))
    assert fitted < 0.95 * runs


@pytest.mark.parametrize("end", [(58, 58), (58, 30), (58, 9), (20, 58)])
def test_a_thin_slope_stays_whole_and_a_small_counter_open(end):
    ink = cv2.line(np.zeros((60, 60), np.uint8), (1, 1), end, 1)
    cv2.circle(ink, (5, 50), 1, 1)
    drawn = enlarged(ink.view(bool), "fitted").view(np.uint8)
    assert cv2.connectedComponents(drawn)[0] - 1 == 2
    assert cv2.connectedComponents(1 - drawn, connectivity=4)[0] - 1 == 2
