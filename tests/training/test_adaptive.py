import subprocess
import sys

import damage
import numpy as np
import pytest
from pages import TOP, written

from docscan.imaging.binarizing import _adaptive, _judging, judge

pytestmark = pytest.mark.needs("torch")


def test_the_shipped_weights_give_the_same_cut_in_training_and_in_use():
    import torch

    from docscan.training.adaptive import course, network
    from docscan.training.simulation.sheets import Sheet

    page = written(TOP)[:512, :512]
    grey = np.ascontiguousarray(damage.ribbon(page))
    lesson = course.lesson(Sheet(grey, page < 128, np.zeros(page.shape, bool), 0))
    pixels, cells, *_ = course.tensors([(lesson, 0, 0)], 512)
    with torch.no_grad():
        odds, keep = (out[0, 0].numpy() for out in network.Network(np.load(judge.WEIGHTS))(pixels, cells))
    verdict = judge.judge(grey, lesson.cells)
    ink = grey < _adaptive.thresholds(
        grey, _adaptive.smoothed(grey), verdict.settings, lesson.cells.marked.view(np.uint8)
    )
    assert ink.sum() > 5000 and not lesson.cells.marked.all()
    assert (ink != (odds > 0)).sum() < 10
    votes = _judging.VOTES_PER_ODDS * keep.clip(-_judging.MOST_ODDS, _judging.MOST_ODDS)
    assert np.abs(verdict.votes - votes)[lesson.cells.marked].max() < 1.01


def test_the_script_is_seeded_and_can_resume(labelled):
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
        return np.load(labelled / name)

    first = fitted("a.npy")
    assert first.shape == np.load(judge.WEIGHTS).shape and np.array_equal(first, fitted("b.npy"))
    assert (
        0 < np.linalg.norm(fitted("a.npy", "--resume", "--seed", "1") - first) < 0.1 * np.linalg.norm(first)
    )
