import numpy as np
import pytest

from docscan.imaging.cleaning import boxes

SIZE = (40, 60)


def within(pixels, box):
    left, top, right, foot = np.maximum(box, 0)
    return pixels[top:foot, left:right]


def test_boxes_are_measured_as_far_as_they_lie_on_the_page():
    random = np.random.default_rng(0)
    levels = random.integers(0, 256, SIZE, np.uint8)
    corners = random.integers(0, SIZE[::-1], (200, 2))
    places = np.hstack([corners - 2, corners + random.integers(1, 9, (200, 2))])
    mask = levels < 100
    counts = [within(mask, box).sum() for box in places]
    assert boxes.counts(mask, places).tolist() == counts
    assert boxes.level_ranges(levels, places).tolist() == [np.ptp(within(levels, box)) for box in places]
    wider = [within(mask, box + np.array([-3, -3, 3, 3])).sum() for box in places]
    assert (boxes.ring_counts(mask, places, 3) + counts).tolist() == wider


@pytest.mark.parametrize("channels", [(), (3,)])
def test_a_box_is_painted_in_the_mean_of_its_ring(channels):
    pixels = np.random.default_rng(1).integers(0, 256, SIZE + channels, np.uint8)
    places = np.array([[1, 1, 2, 2], [10, 5, 17, 8], [55, 30, 59, 39]])
    expected = pixels.copy()
    for box in places:
        ring = np.zeros(SIZE, bool)
        within(ring, box + np.array([-1, -1, 1, 1]))[:] = True
        within(ring, box)[:] = False
        within(expected, box)[:] = np.rint(pixels[ring].mean(axis=0))
    boxes.paint_out(pixels, places)
    assert np.array_equal(pixels, expected)
