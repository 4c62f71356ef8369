"""`make weights`, and the list of the files that it trains on."""

import hashlib
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from docscan.imaging.networks.onnx import read_graph
from docscan.training import data

pytestmark = pytest.mark.needs("torch", "onnx")


def test_each_listed_file_has_a_checksum_and_a_set_with_its_terms_and_credit():
    sets, files = {row["set"]: row for row in data.rows_of("sets.tsv")}, data.rows_of("files.tsv")
    assert {row["set"] for row in files} == set(sets)
    assert all(
        row["address"].startswith("https://") and row["terms"] and row["credit"] for row in sets.values()
    )
    assert all(re.fullmatch("[0-9a-f]{64}", row["sha256"]) for row in files)
    assert {row["file"] for row in data.rows_of("outlines.tsv")} <= {row["file"] for row in files}


def test_a_book_is_held_out_whole_or_not_at_all(tmp_path):
    uses = defaultdict(set)
    for source in data.listed_sources(tmp_path):
        uses[source.book].add(source.is_held_out)
    assert {frozenset(use) for use in uses.values()} == {frozenset([True]), frozenset([False])}


@pytest.fixture
def make_weights(labelled, monkeypatch):
    """Runs the command for a few steps of the lettering network, with the fixture's pages as the list."""
    from docscan.training import weights

    rows = [
        {
            "file": f"pages/{path.name}",
            "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
            "book": "",
            "use": "training",
        }
        for path in sorted((labelled / "pages").iterdir())
    ]
    monkeypatch.setattr(data, "rows_of", lambda name: rows if name == "files.tsv" else [])
    recipe = replace(weights.LETTERING, steps=4, shipped=labelled / "shipped.onnx")
    monkeypatch.setitem(weights.RECIPES, "lettering", (recipe,))
    arguments = [str(labelled), "lettering", "--checkpoints", str(labelled / "checkpoints")]
    return lambda: CliRunner().invoke(weights.main, arguments)


def test_an_interrupted_run_ships_nothing_and_resumes_where_it_stopped(make_weights, labelled, monkeypatch):
    from docscan.training import model_file, weights

    def interrupted(*arguments, train=weights.train):
        for checkpoint in train(*arguments):
            if checkpoint[0] == 3:
                raise KeyboardInterrupt
            yield checkpoint

    with monkeypatch.context() as patch:
        patch.setattr(weights, "train", interrupted)
        assert make_weights().exit_code
    assert not (labelled / "shipped.onnx").exists()
    resumed = make_weights()
    assert re.findall(r"step (\d)", resumed.output) == ["3", "4"]
    assert model_file.steps_done((labelled / "shipped.onnx").read_bytes(), 4) == 4
    assert "step" not in make_weights().output


def test_a_second_phase_goes_on_from_the_first_and_is_what_ships(make_weights, labelled, monkeypatch):
    from docscan.training import weights

    (first,), starts = weights.RECIPES["lettering"], []

    def watched(recipe, material, fonts, start, *more, train=weights.train):
        starts.append(start)
        return train(recipe, material, fonts, start, *more)

    monkeypatch.setitem(weights.RECIPES, "lettering", (first, replace(first, steps=2)))
    monkeypatch.setattr(weights, "train", watched)
    assert re.findall(r"step (\d)", make_weights().output) == [*"1234", *"12"]
    earlier, later = (path.read_bytes() for path in sorted((labelled / "checkpoints").iterdir()))
    assert starts == [b"", earlier] and first.shipped.read_bytes() == later != earlier


def test_a_changed_file_gets_a_notice_and_a_missing_one_an_error(make_weights, labelled):
    (labelled / "pages/9.jpg").write_bytes((labelled / "pages/9.jpg").read_bytes() + b"\0")
    assert "pages/9.jpg has another checksum" in make_weights().output
    (labelled / "pages/9.jpg").unlink()
    done = make_weights()
    assert done.exit_code == 2 and "such as pages/9.jpg" in done.output


def test_a_phase_may_retain_a_share_of_the_weights_before_it(make_weights, labelled, monkeypatch):
    from docscan.training import weights

    (first,) = weights.RECIPES["lettering"]
    monkeypatch.setitem(weights.RECIPES, "lettering", (first, replace(first, steps=2, retained=0.25)))
    assert make_weights().exit_code == 0
    files = *sorted((labelled / "checkpoints").iterdir()), first.shipped
    earlier, later, shipped = (
        np.concatenate([*read_graph(path.read_bytes()).weights.values()], axis=None) for path in files
    )
    assert not np.allclose(earlier, later) and np.allclose(shipped, (earlier + 3 * later) / 4, atol=1e-6)
