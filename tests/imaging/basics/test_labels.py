import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from docscan.imaging.basics.labels import label_means


@given(st.lists(st.integers(0, 4), max_size=40), st.sampled_from([np.uint8, np.float32]))
def test_each_label_has_the_mean_of_its_places(labels, kind):
    labels = np.array(labels, np.int32)
    values = np.random.default_rng(0).uniform(100, 255, (len(labels), 3)).astype(kind)
    expected = [values[labels == at].mean(axis=0) if at in labels else np.zeros(3) for at in range(6)]
    assert label_means(labels, values, 6) == pytest.approx(np.array(expected))
