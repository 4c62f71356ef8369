"""`-o` as people type it."""

import pytest
from command import docscan as command
from scans import tree, write_scan

import docscan


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        write_scan(tmp_path / f"in/{name}.tif")


@pytest.mark.parametrize("pipeline", ["document", docscan.load_pipeline("document")], ids=["name", "object"])
@pytest.mark.parametrize(
    ("name", "start"), [("x/r.PDF", b"%PDF"), ("r.png", b"\x89PNG"), ("r.tiff", b"II*\0")]
)
def test_one_input_goes_to_the_file_that_is_named(tmp_path, pipeline, name, start):
    for status in "done", "current":
        assert [(each.status, each.outputs) for each in docscan.run(pipeline, "in/a.tif", name)] == [
            (status, (name,))
        ]
    assert (tmp_path / name).read_bytes().startswith(start)


def test_standard_input_goes_to_a_file(tmp_path):
    with open("in/a.tif", "rb") as scan:
        assert command("run", "document", "-", "-o", "r.pdf", stdin=scan).returncode == 0
    assert tree(tmp_path) == ["in/a.tif", "in/b.tif", "r.pdf"]


def test_a_folder_of_that_name_stays_a_folder(tmp_path):
    (tmp_path / "r.pdf").mkdir()
    for name in "r.pdf", "s.pdf/":
        assert docscan.run("document", "in/a.tif", name)[0].notices == ()
        assert tree(tmp_path / name) == ["a.tif"]


@pytest.mark.parametrize("inputs", [["in"], ["in/a.tif", "in/b.tif"], ["in/*.tif"]])
def test_for_several_inputs_it_is_a_folder_with_one_notice(tmp_path, inputs):
    done = command("run", "document", *inputs, "-o", "r.pdf")
    assert (done.stderr.count("--merge"), tree(tmp_path / "r.pdf")) == (1, ["a.tif", "b.tif"])


def test_the_name_cannot_be_an_input_or_contradict_the_format():
    assert command("run", "document", "in/a.tif", "-o", "in/a.tif", "--force").returncode == 1
    assert (
        command("run", "document", "in/a.tif", "-o", "in/b.tif", "--set", "output.format=pdf").returncode == 2
    )


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        (["areas=[{width: 5, height: 5}]"], ["areas"]),
        (["format=png", "compression=lzw", "layers=true"], ["compression", "layers"]),
        (["format=pdf", "compression=lzw", "quality=50"], ["compression", "quality"]),
        (["format=pdf", "compression=jpeg", "quality=50", "pdfa=true"], []),
        (["format=svg", "colour=navy", "precision=0.2"], []),
    ],
)
def test_an_option_with_no_effect_on_the_format_gets_a_notice(settings, idle):
    [result] = docscan.run(
        docscan.load_pipeline("document", [f"output.{each}" for each in settings]), "in/a.tif"
    )
    assert [notice.split(" has no effect")[0] for notice in result.notices] == [
        f"output.{name}" for name in idle
    ]
