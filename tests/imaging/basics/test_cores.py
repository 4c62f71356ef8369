import draw
import numpy as np

from docscan import Page
from docscan.imaging.basics import cores
from docscan.stages.binarize import Binarize
from docscan.stages.descreen import Descreen
from docscan.stages.deskew import Deskew
from docscan.stages.despeckle import Despeckle


def test_a_page_that_is_shared_among_cores_has_the_same_pixels(monkeypatch):
    scan = draw.office_page()[:1400, :1600].copy()
    scan[200:900, 100:1500] = draw.scan(draw.halftone(draw.photograph(2, (700, 1400), colour=False), 300))
    monkeypatch.setattr(cores, "BAND_PIXELS", 1 << 18)
    page = Page(scan, (300, 300))
    for stage in Descreen(), Deskew(angle=1), Binarize(), Despeckle():
        results = []
        for count in (1, 3):
            monkeypatch.setattr(cores, "_allowed", count)
            results.append(stage.apply(Page(page.pixels, page.dpi)))
        assert np.array_equal(results[0].pixels, results[1].pixels)
        assert not np.array_equal(results[0].pixels, page.pixels)
        page = results[0]
