import pytest
from pydantic import TypeAdapter

from docscan.options.units import Length, paper_size


@pytest.mark.parametrize("text", ["25.4", 25.4, "25.4mm", "2.54 CM", "1in", "72pt"])
def test_lengths_are_held_in_millimetres(text):
    assert TypeAdapter(Length).validate_python(text) == pytest.approx(25.4)


@pytest.mark.parametrize(("text", "message"), [("3ft", "mm, cm, in, pt"), ("1,5mm", "not a length")])
def test_a_wrong_length_is_explained(text, message):
    with pytest.raises(ValueError, match=message):
        TypeAdapter(Length).validate_python(text)


@pytest.mark.parametrize("text", ["Letter", "8.5x11in", "8.5in x 279.4mm", ["215.9", "279.4"]])
def test_ways_to_write_a_paper(text):
    assert paper_size(text) == pytest.approx((215.9, 279.4))
