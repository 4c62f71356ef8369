import numpy as np
import pytest

from docscan.imaging.basics.histogram import percentile_of


@pytest.mark.parametrize("kind", [np.uint8, np.int64, np.float32])
@pytest.mark.parametrize("shape", [(1,), (2,), (7, 30)])
def test_percentiles_are_numpys(shape, kind):
    values = np.random.default_rng(0).uniform(0, 255, shape).astype(kind)
    for percent in 0, 0.5, 50, 98, 100:
        assert percentile_of(values, percent) == pytest.approx(np.percentile(values, percent))
