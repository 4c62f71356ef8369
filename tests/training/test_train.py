import pytest
from command import docscan
from pages import TOP, scanned, written

from docscan.imaging.binarizing import restore

pytestmark = pytest.mark.needs("torch", "onnx")


def test_training_is_seeded_and_its_model_can_be_used(labelled, tmp_path):
    for name in ("a.onnx", "b.onnx"):
        done = docscan("train", "pages", "-o", name, "--steps", 3, "-j", 1, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "a.onnx").read_bytes() == (tmp_path / "b.onnx").read_bytes()
    assert (
        docscan("run", "manuscript", "pages/9.jpg", "--set", "binarize.model=a.onnx", cwd=tmp_path).returncode
        == 0
    )
    assert "--force" in docscan("train", "pages", "-o", "a.onnx", cwd=tmp_path).stderr


def test_a_model_survives_loading_and_exporting():
    from docscan.training import model_file, recipes
    from docscan.training.restore import network

    page, shipped = scanned(written(TOP, 90)), restore.SHIPPED_MODEL.read_bytes()
    again = recipes.exported(
        recipes.RESTORE, model_file.load(network.Network(), network.INPUT_SHAPE, shipped)
    )
    before, after = (restore.ink_logits(page, restore.load_network(model)) for model in (shipped, again))
    assert abs(before.astype(int) - after).max() <= 1


def test_pages_without_truth_are_explained(tmp_path):
    done = docscan("train", tmp_path, "-o", tmp_path / "a.onnx")
    assert (done.returncode, "a_gt.png" in done.stderr) == (2, True)
