from typing import Literal

import pytest
from pydantic import ValidationError

from docscan.options.declaring import GIVEN, Options, option


class Pen(Options):
    tip: Literal["ball", "felt", "nib"] = option("ball", "")
    colours: list[Literal["red", "blue"]] = option([], "")
    flow: int = option(1, "", only_with={"tip": ("felt", "nib"), "colours": GIVEN})


def test_a_list_may_be_text_with_commas_in_any_case():
    assert Pen(colours="Red, BLUE").colours == ["red", "blue"]


def test_an_option_is_taken_where_it_has_an_effect():
    assert Pen(tip="nib", colours=["red"], flow=2).flow == 2


@pytest.mark.parametrize(
    ("others", "remedy"),
    [
        ({"colours": "red"}, "tip is ball; remove it, or set tip to felt or nib"),
        ({"tip": "nib"}, "give colours"),
    ],
)
def test_an_option_with_no_effect_is_refused_even_at_its_default(others, remedy):
    with pytest.raises(ValidationError, match=remedy):
        Pen(flow=1, **others)
