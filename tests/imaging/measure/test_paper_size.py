import numpy as np
import pytest

from docscan.imaging.measure.paper_size import likely_dpi


@pytest.mark.parametrize("letter", [None, 22])
def test_a_sheet_of_a4s_shape_is_a4(letter):
    assert likely_dpi(np.array([2480, 3508]), letter) == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize("letter", [None, 15.7])
@pytest.mark.parametrize("length", [2400, 8000, 40_000])
def test_a_till_receipt_of_any_length_is_80_mm_wide(length, letter):
    assert 630 / likely_dpi(np.array([630, length]), letter) * 25.4 == pytest.approx(80, abs=1)
