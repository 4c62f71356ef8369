import json

import numpy as np
import pins
import pytest

LEVELS = 0.1  # about one pixel in 2,500 of a cell may turn from white to black


@pytest.mark.needs("rsvg-convert")
@pytest.mark.parametrize("pipeline", pins.PIPELINES)
def test_a_built_in_pipeline_gives_what_was_recorded(tmp_path, pipeline):
    found, recorded = pins.outputs(pipeline, tmp_path), json.loads(pins.RECORD.read_text())[pipeline]
    assert found.keys() == recorded.keys()
    for page, pin in recorded.items():
        assert (found[page]["shape"], found[page]["findings"]) == (pin["shape"], pin["findings"]), page
        assert found[page]["bytes"] == pytest.approx(pin["bytes"], rel=0.02), page
        for name in "levels", "steps":
            ours, theirs = (np.array(each[name].split(), float) for each in (found[page], pin))
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=LEVELS, err_msg=f"{page}: {name}")
