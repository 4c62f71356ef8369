import pickle
import subprocess
import sys
from typing import Literal, get_args, get_origin

import pytest
from command import DOCSCAN
from PIL import Image
from pydantic import Field, PrivateAttr, ValidationError, field_validator

from docscan.options.declaring import GIVEN, Options, changed, is_plain, option
from docscan.options.settings import OutputSettings
from docscan.options.validating import fields_of, model_of
from docscan.pipeline.reference import option_groups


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


@pytest.mark.parametrize("name", sorted(set(option_groups()) - {"drop", "rescale"}))
def test_what_needs_no_parsing_is_what_parsing_would_give(name):
    group = option_groups()[name]
    fields = [
        (key, each.annotation)
        for key, each in fields_of(group).items()
        if get_origin(each.annotation) is Literal
    ]
    cases = [{}, *({key: value} for key, kind in fields for value in get_args(kind))]
    assert is_plain(group, {})
    for given in (given for given in cases if is_plain(group, given)):
        plain, parsed = group(**given), model_of(group)(**given)
        assert type(plain) is group and vars(plain) == vars(parsed) and changed(plain) == changed(parsed)
        assert [pickle.loads(pickle.dumps(each)) for each in (plain, parsed)] == [plain, parsed]


def test_a_group_at_its_defaults_serves_as_a_model():
    plain, parsed = OutputSettings(format="png"), model_of(OutputSettings)(format="png")
    assert type(plain) is OutputSettings and plain.model_fields_set == {"format"}
    assert (plain.model_dump(), dict(plain), repr(plain)) == (parsed.model_dump(), dict(parsed), repr(parsed))
    assert OutputSettings.model_validate_json(plain.model_dump_json(exclude_defaults=True)) == plain
    assert plain.model_copy(update={"quality": 50}) == OutputSettings(format="png", quality=50)
    assert OutputSettings.model_fields["quality"].default == 85
    assert "quality" in OutputSettings.model_json_schema()["properties"]


class Marker(Pen):
    _strokes: list[int] = PrivateAttr(default_factory=list)
    tip: Literal["ball", "felt", "nib"] = "felt"
    width: int = Field(1, ge=1)

    @field_validator("width")
    @classmethod
    def _is_odd(cls, width):
        if width % 2 == 0:
            raise ValueError("give an odd width")
        return width


def test_another_package_may_use_pydantic_in_its_options():
    assert pickle.loads(pickle.dumps(Marker(width="3"))).model_dump()["width"] == 3
    assert Marker().tip == "felt" and isinstance(Marker(), Marker) and Marker()._strokes == []
    with pytest.raises(ValidationError, match="odd"):
        Marker(width=2)


@pytest.mark.parametrize(("settings", "is_loaded"), [([], False), (["--set", "binarize.weight=0.1"], True)])
def test_pydantic_is_loaded_only_for_a_value_to_parse(tmp_path, settings, is_loaded):
    Image.new("L", (64, 64), 255).save(scan := tmp_path / "scan.png", dpi=(300, 300))
    command = [sys.executable, "-X", "importtime", DOCSCAN, "run", "document", scan, "-o", tmp_path / "out"]
    imports = subprocess.run([*command, *settings], check=True, capture_output=True, text=True).stderr
    assert (" pydantic_core" in imports) == is_loaded
