import json

import jsonschema
import pytest
import yaml
from command import ROOT, docscan

from docscan.pipeline import reference
from docscan.pipeline.loading import built_in_pipelines


def test_stages_lists_them_and_shows_options_with_defaults_and_units():
    assert "binarize" in docscan("stages").stdout
    shown = " ".join(docscan("stages", "Input").stdout.split())
    assert "number from 10 to 10000 (dpi); default: none" in shown


def test_a_printed_pipeline_is_valid(tmp_path):
    assert "fax" in docscan("pipelines").stdout
    (tmp_path / "copy.yaml").write_text(docscan("pipelines", "fax").stdout)
    done = docscan("check", tmp_path / "copy.yaml")
    assert (done.returncode, done.stderr) == (0, "")
    assert "vectorize, rescale" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "nearest"),
    [(("stages", "binarise"), "binarize"), (("pipelines", "fx"), "fax"), (("check", "documnt"), "document")],
)
def test_a_wrong_name_exits_2_with_the_nearest(arguments, nearest):
    done = docscan(*arguments)
    assert done.returncode == 2
    assert f"did you mean '{nearest}'" in done.stderr


def test_the_schema_takes_good_pipelines_only():
    validator = jsonschema.Draft202012Validator(json.loads(docscan("check", "--schema").stdout))
    for path in built_in_pipelines().values():
        validator.validate(yaml.safe_load(path.read_text()))
    for stage in ("binarise", {"binarize": {"metod": "otsu"}}, {"binarize": {"method": "otso"}}):
        assert not validator.is_valid({"stages": [stage]})


def test_the_stage_reference_is_current():
    assert (ROOT / "docs/stages.md").read_text() == reference.markdown(), "run `make docs`"
