import numpy as np
import pytest

from docscan.imaging.basics import _warping
from docscan.imaging.basics.mesh import Mesh


@pytest.mark.parametrize("pitch", [16, 24])
@pytest.mark.parametrize("shape", [(1, 1), (96, 48), (150, 35), (301, 77)])
def test_each_pixel_comes_from_between_the_nodes_about_it(shape, pitch):
    nodes = [-(-side // pitch) + 1 for side in shape]
    mesh = Mesh(np.random.default_rng(0).uniform(0.1, 0.9, (*nodes, 2)).astype(np.float32), pitch, shape)
    sources = mesh.sources_at(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)
    for axis, ramp in enumerate(np.indices((200, 200), np.float32)[::-1]):
        expected = 200 * sources[..., axis] - 0.5
        assert mesh.moved_plane(ramp) == pytest.approx(expected, abs=0.05)
        assert mesh.moved_levels(ramp.astype(np.uint8)) == pytest.approx(expected, abs=0.6)


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (40, 75)])
def test_the_kernel_samples_by_cubic_convolution_and_keeps_to_the_edge(shape, channels):
    rng = np.random.default_rng(0)
    levels = rng.integers(0, 256, (*shape, channels), np.uint8)
    places = rng.uniform(-3, np.add(shape[::-1], 3), (5, 71, 2)).astype(np.float32)
    padded = np.pad(levels, (*np.reshape(_warping.REMAP_PADDING, (2, 2)), (0, 0)), "edge")
    _warping.remap(padded, places, found := np.empty((5, 71 * channels), np.uint8))
    for place, pixel in zip(places.reshape(-1, 2), found.reshape(-1, channels), strict=True):
        expected = levels
        for at, side in zip(place[::-1], shape, strict=True):
            taps = int(at := np.clip(at, 0, side - 1)) + np.arange(-1, 3)
            d = abs(taps - at)
            weights = np.where(d < 1, (1.25 * d - 2.25) * d * d + 1, -0.75 * (d - 1) * (d - 2) ** 2)
            expected = np.tensordot(weights, expected[taps.clip(0, side - 1)], 1)
        assert pixel == pytest.approx(expected.clip(0, 255), abs=0.8)
