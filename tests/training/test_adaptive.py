import json
import subprocess
import sys

import damage
import numpy as np
import pytest
from pages import FOOT, TOP, grown, scanned, written
from PIL import Image

from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.binarizing import _adaptive, _threshold_network, shape_network, threshold_network
from docscan.imaging.networks.onnx import read_graph

pytestmark = pytest.mark.needs("torch")


def test_the_shipped_weights_give_the_same_cut_in_training_and_in_use():
    import torch

    from docscan.training import model_file
    from docscan.training.adaptive import network, task
    from docscan.training.simulation.sheets import SimulatedPage

    page = written(TOP)[:512, :512]
    grey = np.ascontiguousarray(damage.ribbon(page))
    sample = task.sample(
        SimulatedPage(grey, page < 128, np.zeros(page.shape, bool), 0, np.ones(page.shape, bool))
    )
    shipped = model_file.load(network.Network(), network.INPUT_SHAPE, threshold_network.MODEL.read_bytes())
    with torch.no_grad():
        outputs = shipped.threshold(*task.tensors([(sample, 0, 0)], 512)[:3])
    logits, keep = (each[0, 0].numpy() for each in outputs)
    prediction = threshold_network.predict(grey, sample.cells)
    ink = grey < _adaptive.thresholds(
        grey, smoothed(grey), prediction.settings, sample.cells.marked.view(np.uint8)
    )
    assert ink.sum() > 5000 and not sample.cells.marked.all()
    assert (ink != (logits > 0)).sum() < 10
    votes = _threshold_network.VOTES_PER_LOGIT * keep.clip(
        -_threshold_network.MOST_LOGITS, _threshold_network.MOST_LOGITS
    )
    assert np.abs(prediction.votes - votes)[sample.cells.marked].max() < 1.01


def test_the_shape_network_judges_alike_in_training_and_in_use():
    from docscan.training import model_file
    from docscan.training.verdicts import network, task

    rng = np.random.default_rng(0)
    pages = [
        shape_network.Described(
            rng.standard_normal((count, shape_network.FIGURES), np.float32),
            rng.uniform(0, side, (count, 2)),
            weights := rng.uniform(1, 20, count).astype(np.float32),
            weights * (rng.random(count) < 0.6),
        )
        for count, side in ((300, 512), (1, 20), (40, 200))
    ]
    shipped = model_file.load(network.Network(), network.INPUT_SHAPE, shape_network.MODEL.read_bytes())
    trained = task.logits_of(shipped, [task.Sample(page, *[page.weights] * 3) for page in pages])
    used = np.concatenate(list(map(shape_network.verdicts, pages)))
    assert used.std() > 1 and trained.detach().numpy() == pytest.approx(used, abs=0.001)


def test_the_script_is_seeded_and_can_resume(labelled):
    def numbers(path):
        weights = read_graph(path.read_bytes()).weights
        return np.concatenate(
            [values.ravel() for name, values in sorted(weights.items()) if "weight" in name]
        )

    def fitted(name, *flags):
        command = [
            sys.executable,
            "-m",
            "docscan.training.adaptive",
            "pages",
            "--steps",
            "2",
            "-o",
            name,
            *flags,
        ]
        subprocess.run(command, cwd=labelled, check=True, capture_output=True)
        return numbers(labelled / name)

    first = fitted("a.onnx")
    assert first.shape == numbers(threshold_network.MODEL).shape and np.array_equal(first, fitted("b.onnx"))
    assert (
        0 < np.linalg.norm(fitted("a.onnx", "--resume", "--seed", "1") - first) < 0.1 * np.linalg.norm(first)
    )


def test_a_page_with_only_its_lines_teaches_that_ghosts_among_them_are_no_ink_and_not_that_pencil_is_none(
    tmp_path,
):
    from docscan.training.examples import read_examples
    from docscan.training.material import Source

    front, note = written(TOP, dpi=120), written(FOOT, 200, dpi=120)
    back = np.roll(written(TOP, 215, dpi=120)[:, ::-1], 9, 0)
    Image.fromarray(scanned(np.minimum.reduce([front, note, back]), 120, noise=1)).save(tmp_path / "a.png")
    (tmp_path / "a.json").write_text(json.dumps([{"box": [10, 5, 320, 105], "text": "some words"}]))
    (page,), _ = read_examples([Source(tmp_path / "a.png", False, "a")])
    ghost = (back < 235) & ~grown(front < 250, 2)
    assert (page.known & page.ink)[front < 40].mean() > 0.9
    assert (page.known & ~page.ink)[:100][ghost[:100]].mean() > 0.8
    assert page.known[note < 215].mean() < 0.05
