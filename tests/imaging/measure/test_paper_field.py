import cv2
import draw
import numpy as np
import pytest

from docscan.imaging.measure.grid import coarse_grid, sampled
from docscan.imaging.measure.paper_field import paper_field


@pytest.mark.parametrize("dpi", [100, 300])
def test_the_field_follows_the_light_under_text_and_panels(dpi):
    blank = draw.sheet(draw.A7_MM, dpi)
    page = blank.copy()
    draw.region(page, (20, 50, 55, 80), dpi)[:] = 170
    draw.write(draw.region(page, (6, 6, 68, 99), dpi), draw.PROSE, dpi, 11)
    light = {"paper": draw.YELLOWED, "shading": 0.3}
    field = paper_field(coarse_grid(sampled(draw.scan(page, **light), (dpi, dpi))[0]).background)
    truth = cv2.resize(draw.scan(blank, noise=0, **light), field.bare.shape[::-1])
    error = np.abs(field.colour / truth - 1)
    assert error.mean() < 0.015
    assert error.max() < 0.1
    cells_per_inch = len(field.bare) / draw.A7_MM[1] * 25.4
    assert draw.region(field.covered, (22, 52, 53, 78), cells_per_inch).all()
    assert not draw.region(field.covered, (0, 0, 74, 47), cells_per_inch).any()


def test_there_is_no_paper_under_a_mask_that_covers_everything():
    assert paper_field(np.full((20, 20), 240, np.uint8), np.ones((20, 20), bool)) is None
