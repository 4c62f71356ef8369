from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from docscan.imaging.segmentation._seam import best_seam
from docscan.imaging.segmentation.outline import SIDES, fit_outline
from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.thumbnail import OUTPUTS, Part

CELL = 5  # pixels
SHEET = np.s_[48:351, 31:262]


@given(
    arrays(np.float32, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=st.integers(-9, 9)),
    st.integers(0, 5),
)
def test_no_path_scores_more_than_the_seam(scores, step_cost):
    def total(path):
        return sum(map(np.take, scores, path)) - step_cost * sum(abs(a - b) for a, b in pairwise(path))

    paths = product(range(scores.shape[1]), repeat=len(scores))
    assert total(best_seam(scores, step_cost)) == max(map(total, paths))


def scene():
    """A pale sheet on a dark lid, and a segmentation that is right to the nearest cell."""
    pixels, planes = np.full((400, 300), 30, np.uint8), np.zeros((OUTPUTS, 80, 60), np.float32)
    pixels[SHEET] = 220
    planes[Part.PAPER] = pixels[2::CELL, 2::CELL] > 128
    planes[Part.OUTSIDE] = 1 - planes[Part.PAPER]
    return pixels, planes


def doubt(planes, place, part, probability):
    planes[(slice(None), *place)] *= 1 - probability
    planes[(part, *place)] += probability


@pytest.mark.parametrize("turns", range(4))
def test_the_outline_lies_on_the_edge_and_not_on_the_cells(turns):
    pixels, planes = scene()
    pixels = np.rot90(pixels, turns)
    outline = fit_outline(Segmentation(np.rot90(planes, turns, (1, 2))), pixels)
    assert np.array_equal(outline.beyond(), pixels < 128)
    assert outline.confidence > 0.95


@pytest.mark.parametrize(
    ("place", "part", "probability"),
    [
        (np.s_[2:7, 20:30], Part.PAPER, 1),  # a lamp
        (np.s_[30:50, 52:58], Part.PAPER, 0.6),  # a fore-edge
        (np.s_[30:45, 6:20], Part.OUTSIDE, 0.6),  # a stain
    ],
)
def test_a_wrong_patch_leaves_no_block(place, part, probability):
    pixels, planes = scene()
    doubt(planes, place, part, probability)
    assert np.array_equal(fit_outline(Segmentation(planes), pixels).beyond(), pixels < 128)


def test_a_side_follows_a_finger_that_is_sure():
    pixels, planes = scene()
    pixels[150:200, :80] = 100
    doubt(planes, np.s_[30:40, :16], Part.OUTSIDE, 1)
    assert fit_outline(Segmentation(planes), pixels).beyond()[155:195, :78].all()


def test_a_side_with_what_may_be_print_beyond_it_stays_on_the_frame():
    pixels, planes = scene()
    doubt(planes, np.s_[73:77, 20:26], Part.TEXT, 0.6)
    outline = fit_outline(Segmentation(planes), pixels)
    assert outline.doubtful_sides == ["bottom"]
    assert not outline.beyond()[48:, 31:262].any() and outline.beyond()[:48].all()


def test_each_place_is_named_by_the_side_that_cuts_it_off():
    pixels, planes = scene()
    outline = fit_outline(Segmentation(planes), pixels)
    for side, place in zip(SIDES, [(30, 60), (40, 47), (262, 340), (250, 351)], strict=True):
        assert outline.sides_beyond(np.array([place, (31, 48), (261, 350)])) == [side]


@given(
    arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=8), elements=st.sampled_from(Part)),
    st.integers(1, 4),
    st.tuples(st.integers(1, 90), st.integers(1, 90)),
)
def test_any_segmentation_gives_an_outline_of_the_pages_shape(parts, size, shape):
    planes = np.eye(OUTPUTS, dtype=np.float32)[parts.repeat(size, 0).repeat(size, 1)].transpose(2, 0, 1)
    outline = fit_outline(Segmentation(planes), np.random.default_rng(0).integers(0, 256, shape, np.uint8))
    assert outline.beyond().shape == shape and 0 <= outline.confidence <= 1
