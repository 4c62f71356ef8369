import io

import imagecodecs
import numpy as np
import pytest
import specimens
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from docscan.errors import InputError
from docscan.formats.codings.fax import MH, MMR, MR, decode, encode_group4


def libtiff_group4(ink):
    data = imagecodecs.tiff_encode(ink, compression=4, photometric=0, rowsperstrip=len(ink))
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        return data[tiff.pages[0].dataoffsets[0] :][: tiff.pages[0].databytecounts[0]]


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=40)))
def test_small_pages_give_libtiffs_bytes(ink):
    assert encode_group4(ink) == libtiff_group4(ink)


@pytest.mark.parametrize("share", [0.001, 0.05, 0.5, 0.99])
def test_noise_gives_libtiffs_bytes(share):
    ink = np.random.default_rng(0).random((1500, 1501)) < share
    assert encode_group4(ink) == libtiff_group4(ink)


def test_every_length_of_run_gives_libtiffs_bytes():
    ink = np.zeros((2 * 2700, 5400), bool)
    ink[::2] = np.arange(5400) >= np.arange(2700)[:, None]
    assert encode_group4(ink) == libtiff_group4(ink)


CODINGS = [
    ("group3", 0, MH),
    ("group3", 1, MR),
    ("group3", 4, MH),
    ("group3", 5, MR),
    ("tiff_ccitt", 0, MH),
    ("group4", 0, MMR),
]


@pytest.mark.parametrize(("name", "options", "k"), CODINGS)
@given(
    ink=arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=40)), stretch=st.sampled_from([1, 3, 150])
)
def test_what_libtiff_codes_is_decoded(name, options, k, ink, stretch):
    ink = ink.repeat(stretch, axis=1)
    found = decode(specimens.fax(name, options, ink), *ink.shape[::-1], k, aligned=name == "tiff_ccitt")
    assert np.array_equal(found.samples, ink) and not found.notices


@given(st.binary(min_size=1, max_size=200), st.integers(1, 70), st.sampled_from([MH, MR, MMR]), st.booleans())
def test_any_bytes_give_a_refusal_or_a_notice_when_they_are_too_few(data, width, k, aligned):
    try:
        assert decode(data, width, 2000, k, aligned).notices
    except InputError as error:
        assert "damaged" in str(error)
