import numpy as np

from docscan.imaging.basics.regions import PICTURE, TEXT
from docscan.imaging.segmentation.regions import find_regions
from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.thumbnail import CELL_PIXELS, OUTPUTS, Part


def test_a_pale_limb_of_a_dark_figure_stays_in_its_picture():
    body, limb = np.s_[60:120, 20:50], np.s_[70:76, 50:90]
    cells, levels = np.zeros((160, 112), np.float32), np.full((160, 112), 220, np.uint8)
    cells[body], levels[body], cells[limb] = 0.98, 90, 0.55
    levels[73, 50:90] = 90  # only one side of the limb is shaded
    probabilities = np.zeros((OUTPUTS, *cells.shape), np.float32)
    probabilities[[Part.PICTURE, Part.PAPER]] = cells, 1 - cells
    pixels = levels.repeat(CELL_PIXELS, 0).repeat(CELL_PIXELS, 1)
    regions = find_regions(Segmentation(probabilities), pixels)[::CELL_PIXELS, ::CELL_PIXELS]
    assert (regions[72:75, 50:88] == PICTURE).all() and (regions[:55] == TEXT).all()
