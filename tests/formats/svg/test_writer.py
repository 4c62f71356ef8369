import io
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from drawings import differs_only_at_edges, line_art, traced, with_dither, write
from PIL import Image
from pydantic import ValidationError

from docscan.errors import PageError
from docscan.formats import writer_for
from docscan.formats.svg import shapes
from docscan.options.settings import OutputSettings
from docscan.page.page import Page
from tests.command import docscan

pytestmark = pytest.mark.needs("rsvg-convert")

SVG = "{http://www.w3.org/2000/svg}"


def rendered(path, shape):
    command = ["rsvg-convert", "-b", "white", "-w", str(shape[1]), "-h", str(shape[0]), path]
    png = subprocess.run(command, capture_output=True, check=True).stdout
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def ink_of(path, shape):
    return rendered(path, shape)[..., 1] < 128


@pytest.mark.parametrize(("shape", "share"), [((1, 1), 1), ((9, 9), 0), ((1, 90), 0.5), ((70, 90), 0.5)])
def test_a_page_without_outlines_is_exact(tmp_path, shape, share):
    ink = np.random.default_rng(0).random(shape) < share
    assert np.array_equal(ink_of(write(tmp_path / "a.svg", [Page(ink)]), shape), ink)


def test_curves_follow_the_outlines_and_dither_is_exact(tmp_path):
    ink, mask = with_dither()
    drawn = ink_of(write(tmp_path / "a.svg", [traced(ink, dither=mask)]), ink.shape)
    assert np.array_equal(drawn[mask], ink[mask])
    assert differs_only_at_edges(drawn & ~mask, ink & ~mask)


def test_a_transform_is_kept(tmp_path):
    turned = traced(line_art()).image.transformed(np.array([[0.0, 1, 0], [-1, 0, 400]]), (400, 300))
    drawn = ink_of(write(tmp_path / "a.svg", [Page(turned)]), turned.shape)
    assert differs_only_at_edges(drawn, np.rot90(line_art()).copy())


def test_paper_size_tags_and_stamp(tmp_path):
    tags = {"DocumentName": "</title><script>é & \x01", "Artist": '"<b>'}
    path = write(tmp_path / "a.svg", [Page(line_art(), dpi=(200, 100), tags=tags)])
    root = ElementTree.parse(path).getroot()
    assert (root.get("width"), root.get("height")) == ("50.8000mm", "76.2000mm")
    assert root.findtext(f"{SVG}title") == "</title><script>é & \ufffd"
    assert root.findtext(".//{urn:docscan:tags}tag[@name='Artist']") == '"<b>'
    assert writer_for("svg").read_stamp(path) == "a stamp"
    path.write_bytes(path.read_bytes()[:-9])
    assert writer_for("svg").read_stamp(path) is None


def test_an_area_takes_whole_shapes_with_their_holes(tmp_path):
    around_the_rings_hole = {"left": 3, "top": 8, "width": 14, "height": 14, "colour": "f00"}
    around_the_frame = {"left": "2cm", "width": 20, "height": 14, "pattern": "hatch"}
    areas = [around_the_rings_hole, around_the_frame]
    drawn = rendered(write(tmp_path / "a.svg", [traced(line_art())], colour="Blue", areas=areas), (300, 400))
    assert drawn[150, [30, 60, 100]].tolist() == [[0, 0, 255], [255, 255, 255], [255, 0, 0]]
    assert 0.3 < 1 - drawn[35:55, 240:360, 0].mean() / 255 < 0.5
    assert (drawn[65:95, 270:330] == 255).all()


@pytest.mark.parametrize("colour", ['red"/><script/>', "url(x)", "#12", "reddish", ""])
def test_only_colours_are_accepted(colour):
    with pytest.raises(ValidationError, match="unknown colour"):
        OutputSettings(colour=colour)


@pytest.mark.parametrize("share", [0.35, 0.8])
def test_split_paths_keep_their_holes(tmp_path, monkeypatch, share):
    monkeypatch.setattr(shapes, "PATH_BYTES", 1000)
    ink = np.random.default_rng(1).random((100, 100)) < share
    path = write(tmp_path / "a.svg", [Page(ink)])
    assert path.read_text().count("<path") > 5
    assert np.array_equal(ink_of(path, ink.shape), ink)


def test_a_grey_page_fails_with_the_remedy(tmp_path):
    with pytest.raises(PageError, match="add binarize"):
        write(tmp_path / "a.svg", [Page(np.zeros((4, 4), np.uint8))])


def test_the_drawing_pipeline(tmp_path):
    Image.fromarray(~line_art()).save(tmp_path / "plan.png", dpi=(300, 300))
    done = docscan("run", "drawing", tmp_path / "plan.png", "-o", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert differs_only_at_edges(ink_of(tmp_path / "out/plan.svg", (300, 400)), line_art())
