import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from docscan.imaging.basics.packed_mask import PackedMask
from docscan.imaging.basics.regions import at_shape

MASKS = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=30))


@given(MASKS)
def test_a_packed_mask_unpacks_to_itself(mask):
    found = PackedMask.of(mask).unpacked()
    assert found.dtype == bool and np.array_equal(found, mask)


@given(MASKS, st.integers(1, 200), st.integers(1, 200))
def test_a_mask_is_resized_by_its_nearest_cells(mask, rows, columns):
    expected = cv2.resize(mask.view(np.uint8), (columns, rows), interpolation=cv2.INTER_NEAREST_EXACT)
    assert np.array_equal(at_shape(mask, (rows, columns)), expected)
