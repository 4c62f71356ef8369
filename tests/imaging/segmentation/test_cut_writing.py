import draw
import numpy as np
import pytest

from docscan.imaging.segmentation.cut_writing import writing_in


@pytest.mark.parametrize("is_negative", [False, True])
@pytest.mark.parametrize("words", ["", "Account 4718"])
def test_only_writing_within_the_mask_is_found(words, is_negative):
    page = draw.sheet((100, 100), 100)
    draw.write(draw.region(page, (5, 5, 95, 84), 100), draw.random_text(1, 400), 100)
    draw.write(draw.region(page, (20, 89, 95, 99), 100), words, 100)
    where = np.zeros(page.shape, bool)
    where[335:] = True
    places = writing_in(draw.scan(~page if is_negative else page), where)
    assert bool(len(places)) == bool(words) and (places[:, 1] >= 335).all()
