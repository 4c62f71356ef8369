import numpy as np
import pytest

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
