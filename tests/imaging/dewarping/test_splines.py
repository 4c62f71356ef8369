import numpy as np
import pytest

from docscan.imaging.dewarping._splines import curves


def basis(place, degree=3):
    """The uniform B-spline that starts at 0, by the recursion of Cox and de Boor."""
    if degree == 0:
        return 1.0 * ((place >= 0) & (place < 1))
    return (place * basis(place, degree - 1) + (degree + 1 - place) * basis(place - 1, degree - 1)) / degree


@pytest.mark.parametrize("count", [4, 7, 14])
def test_curves_are_cubic_b_splines_that_run_straight_on_beyond_their_ends(count):
    coefficients, places = np.random.default_rng(0).normal(size=(3, count)), np.linspace(0, 1, 50)

    def exact(places):
        return coefficients @ basis(places * (count - 3) + 3 - np.arange(count)[:, None])

    assert curves(places, coefficients) == pytest.approx(exact(places))
    for end, outwards in (0, -1), (1, 1):
        slope = np.diff(exact(end + outwards * np.array([-1e-7, 0]))) / 1e-7
        expected = exact(np.array([end])) + slope * places
        assert curves(end + outwards * places, coefficients) == pytest.approx(expected, abs=1e-3)
