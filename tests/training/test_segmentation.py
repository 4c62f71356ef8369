import json
import subprocess
import sys

import draw
import numpy as np
import pytest
from pages import TOP, scanned, written
from PIL import Image

from docscan.imaging.networks.network import Network
from docscan.imaging.segmentation import patches, thumbnail

pytestmark = pytest.mark.needs("torch", "onnx")


@pytest.fixture
def material(labelled):
    for name in "a", "b":
        Image.fromarray(np.pad(scanned(written(TOP)), 30, constant_values=20)).save(labelled / f"{name}.jpg")
        (labelled / f"{name}.json").write_text(json.dumps([{"box": [65, 55, 820, 270], "text": draw.PROSE}]))
    Image.fromarray(draw.photograph(1, (200, 300))).save(labelled / "lake.jpg")
    return labelled


@pytest.mark.parametrize(
    ("name", "model", "shape"),
    [("segmentation", thumbnail.MODEL, (1, 6, 320, 224)), ("lettering", patches.MODEL, (3, 2, 48, 48))],
)
def test_the_script_is_seeded_and_resumes_from_trained_weights(material, name, model, shape):
    for copy in "a.onnx", "b.onnx":
        (material / copy).write_bytes(model.read_bytes())
        flags = "--steps", "2", "--resume", "--rate", "0.0001", "-o", copy
        subprocess.run(
            [sys.executable, "-m", f"docscan.training.{name}", ".", *flags], cwd=material, check=True
        )
    assert (material / "a.onnx").read_bytes() == (material / "b.onnx").read_bytes()
    inputs = np.random.default_rng(0).normal(0, 0.5, shape).astype(np.float32)
    before, after = (Network(path.read_bytes())(inputs) for path in (model, material / "a.onnx"))
    assert 0 < np.linalg.norm(after - before) < 0.1 * np.linalg.norm(before)


def test_composed_scans_show_every_part_and_leave_no_cell_without_a_label(material):
    from docscan.training.material import read_material, sources_in
    from docscan.training.segmentation.composing.leaf import GUTTER
    from docscan.training.segmentation.composing.scans import Scans

    scans = iter(Scans(read_material(sources_in([material]))[0], [], 0))
    labels = np.array([next(scans).labels for _ in range(40)])
    assert (labels & ~GUTTER).all() and all((labels == 1 << part).any() for part in thumbnail.Part)
    assert (labels & GUTTER).any()


def test_the_weights_stay_small():
    assert thumbnail.MODEL.stat().st_size + patches.MODEL.stat().st_size <= 2_000_000
