import pytest
from pages import TOP, scanned, written
from PIL import Image


@pytest.fixture
def labelled(tmp_path):
    """A folder whose subfolder `pages` holds two pages with their truth."""
    (tmp_path / "pages").mkdir()
    for points in (9, 12):
        page = written(TOP, 30, points=points)
        Image.fromarray(scanned(page)).save(tmp_path / f"pages/{points}.jpg")
        Image.fromarray(page > 128).save(tmp_path / f"pages/{points}_gt.png")
    return tmp_path
