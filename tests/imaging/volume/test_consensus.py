import draw
import numpy as np
import pytest

from docscan.imaging.segmentation.thumbnail import Part
from docscan.imaging.volume.consensus import Frame, Spread, WayUp, agreed_frames, agreed_spreads, agreed_turns
from docscan.page.analysis import segmentation_of
from docscan.page.lazy import Lazy
from docscan.page.page import Page
from docscan.stages.crop import Crop

NO_SIDE = (False,) * 4
TOP = False, True, False, False


@pytest.mark.parametrize(("own", "agreed"), [(None, 90), (0, 90), (180, 90), (270, 270)])
def test_a_page_takes_its_sides_turn_unless_it_is_surely_upside_down(own, agreed):
    pages = [WayUp(degrees, 1.3) for degrees in (90, 270, 90, 270, own, 270, 90)]
    assert agreed_turns(pages) == [90, 270, 90, 270, agreed, 270, 90]


def test_a_page_of_another_shape_keeps_its_own_turn_and_split():
    assert agreed_turns([WayUp(0, 0.7)] * 6 + [WayUp(90, 1.9)]) == [0] * 6 + [90]
    assert agreed_spreads([Spread(True, 1.4)] * 5 + [Spread(False, 0.7)]) == [True] * 5 + [False]


@pytest.mark.parametrize("usual", [False, True])
def test_the_rest_overrule_one_pages_split(usual):
    assert agreed_spreads([Spread(usual ^ (at == 2), 1.4) for at in range(6)]) == [usual] * 6


@pytest.mark.parametrize(
    ("depth", "is_doubtful", "cuts_writing", "moved"),
    [
        (0, TOP, NO_SIDE, {1: 0.1}),
        (0.3, NO_SIDE, TOP, {1: 0.1}),
        (0.3, NO_SIDE, NO_SIDE, {}),
        (0.1, NO_SIDE, TOP, {}),
    ],
)
def test_a_side_moves_only_if_it_is_doubtful_or_cuts_writing_that_the_rest_keep(
    depth, is_doubtful, cuts_writing, moved
):
    usual = Frame((800, 1000), (0.1,) * 4, NO_SIDE, NO_SIDE)
    odd = Frame((800, 1000), (0.1, depth, 0.1, 0.1), is_doubtful, cuts_writing)
    assert agreed_frames([usual] * 3 + [odd] + [usual] * 4) == [{}] * 3 + [moved] + [{}] * 4


def test_crop_cuts_a_doubtful_side_where_the_rest_have_theirs_and_says_so():
    page = Page(np.pad(draw.office_page(1, 100), 80, constant_values=20), (100, 100))
    segmentation = segmentation_of(page)
    stray = np.zeros(segmentation.text.shape, bool)
    stray[2:6, 40:50] = True
    odd, crop = page.annotated(segmentation=Lazy.of(segmentation.relabelled(stray, Part.TEXT))), Crop()
    assert crop.apply(odd).findings["cut_top"] == 0
    cut = crop.render(odd, crop.decide([crop.measure(each) for each in (page, page, odd, page, page)])[2])
    assert cut.findings["cut_top"] == pytest.approx(crop.apply(page).findings["cut_top"], abs=0.6)
    assert cut.notices == ("crop was unsure of the top, and cut it as on the pages nearby",)
