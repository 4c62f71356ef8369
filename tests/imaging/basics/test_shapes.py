import cv2
import numpy as np
import pytest

from docscan.imaging.basics.shapes import Shapes

SIZES = [(1, 1), (1, 9), (9, 1), (23, 64), (23, 70), (200, 200)]


def mask_and_labels(size, connectivity=8):
    """OpenCV's labels, from 0 in the order of their first pixels, and -1 for paper."""
    mask = np.random.default_rng(0).random(size) < 0.4
    labels = cv2.connectedComponents(mask.view(np.uint8), connectivity=connectivity)[1]
    labels[mask] = np.argsort(np.argsort(np.unique(labels[mask], return_index=True)[1]))[labels[mask] - 1]
    return mask, np.where(mask, labels, -1)


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("size", SIZES)
def test_shapes_are_measured_as_their_pixels_are(size, connectivity):
    mask, labels = mask_and_labels(size, connectivity)
    shapes = Shapes(mask, by_corners=connectivity == 8)
    assert len(shapes) == labels.max() + 1
    for name, found in enumerate(
        zip(shapes.corners, shapes.sizes, shapes.areas, shapes.centres, strict=True)
    ):
        places = np.argwhere(labels == name)[:, ::-1]
        expected = places.min(axis=0), np.ptp(places, axis=0) + 1, len(places), places.mean(axis=0)
        assert np.allclose(np.hstack(found), np.hstack(expected))


@pytest.mark.parametrize("side", [1, 4])
@pytest.mark.parametrize("size", SIZES)
def test_shapes_stay_or_go_whole_by_their_totals(size, side):
    mask, labels = mask_and_labels(size)
    cells = np.random.default_rng(1).integers(0, 256, [-(-each // side) for each in size], np.uint8)
    values = cells.repeat(side, 0).repeat(side, 1)[: size[0], : size[1]]
    totals = (shapes := Shapes(mask)).totals(values)
    assert np.array_equal(totals, np.bincount(labels[mask], values[mask]))
    totals -= 128 * shapes.areas
    assert np.array_equal(shapes.only(totals > 0), np.append(totals > 0, False)[labels])
    in_cells = np.zeros(cells.shape, bool)
    in_cells[tuple(each // side for each in np.nonzero(shapes.only(totals > 0)))] = True
    assert np.array_equal(shapes.only(totals > 0, side), in_cells)
    shapes.erase(totals > 0, mask)
    assert np.array_equal(mask, np.append(totals <= 0, False)[labels])
