"""`input.order` and `input.pages`."""

import numpy as np
import pytest
import tifffile
from command import docscan, read_report, write_pipeline
from scans import aged, tree

from docscan import read_pages


def numbered(path, *numbers):
    """Each page has its number as its level."""
    path.parent.mkdir(exist_ok=True)
    with tifffile.TiffWriter(path) as tiff:
        for number in numbers:
            tiff.write(np.full((8, 8), number, np.uint8), metadata=None)
    return aged(path)


def numbers(path):
    return [page.pixels[0, 0] for page in read_pages(path)]


@pytest.fixture
def merge(tmp_path):
    def run(*inputs, flags=("--merge", "all.tif"), **settings):
        pipeline = write_pipeline(tmp_path, [], input=settings)
        return docscan("run", pipeline, *inputs, *flags, "-o", "out", "--report", "r.jsonl", cwd=tmp_path)

    return run


@pytest.mark.parametrize(
    ("order", "files"),
    [
        ("interleave", [(1, 3, 5), (2, 4, 6)]),
        ("duplex", [(1, 3, 5), (6, 4, 2)]),
        ("duplex", [(1, 3, 5, 6, 4, 2)]),
    ],
)
def test_two_passes_are_collated(tmp_path, merge, order, files):
    done = merge(*(numbered(tmp_path / f"{at}.tif", *pages) for at, pages in enumerate(files)), order=order)
    assert done.returncode == 0 and "fronts" not in done.stderr
    assert numbers(tmp_path / "out/all.tif") == [1, 2, 3, 4, 5, 6]


def test_two_cameras_folders_with_the_same_names_are_taken_in_turn(tmp_path, merge):
    for number in range(1, 7):
        numbered(tmp_path / ("left", "right")[1 - number % 2] / f"{(number + 1) // 2 + 8}.tif", number)
    assert merge("left", "right", order="interleave").returncode == 0
    assert numbers(tmp_path / "out/all.tif") == [1, 2, 3, 4, 5, 6]


def test_without_merge_each_file_is_collated_by_itself(tmp_path, merge):
    done = merge(
        numbered(tmp_path / "a.tif", 1, 3, 4, 2), numbered(tmp_path / "b.tif", 5, 6), flags=(), order="duplex"
    )
    assert "each file is collated by itself" in done.stderr
    assert (numbers(tmp_path / "out/a.tif"), numbers(tmp_path / "out/b.tif")) == ([1, 2, 3, 4], [5, 6])


def test_one_back_too_few_gets_a_notice_and_two_fail_with_both_counts(tmp_path, merge):
    backs = numbered(tmp_path / "backs.tif", 4, 2)
    done = merge(numbered(tmp_path / "fronts.tif", 1, 3, 5, 7), backs, order="duplex")
    assert (done.returncode, tree(tmp_path / "out")) == (1, []) and "4 fronts and 2 backs" in done.stderr
    done = merge(numbered(tmp_path / "fronts.tif", 1, 3, 5), backs, order="duplex")
    assert done.returncode == 0 and "3 fronts and 2 backs" in done.stderr
    assert numbers(tmp_path / "out/all.tif") == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(("order", "count"), [("interleave", 1), ("interleave", 3), ("duplex", 3)])
def test_an_order_with_the_wrong_number_of_inputs_is_refused(tmp_path, merge, order, count):
    done = merge(*(numbered(tmp_path / f"{at}.tif", at) for at in range(count)), order=order)
    assert done.returncode == 2 and "two inputs" in done.stderr


@pytest.mark.parametrize(
    ("pages", "taken"),
    [("2-3,6", [2, 3, 6]), (4, [4]), ([1, "5-"], [1, 5, 6]), ("6, 2 \N{EN DASH} 3, 3", [2, 3, 6])],
)
def test_pages_are_picked_and_the_rest_are_reported_as_dropped(tmp_path, merge, pages, taken):
    assert (
        merge(
            numbered(tmp_path / "a.tif", 1, 2, 3), numbered(tmp_path / "b.tif", 4, 5, 6), pages=pages
        ).returncode
        == 0
    )
    assert numbers(tmp_path / "out/all.tif") == taken
    statuses = [line["status"] for line in read_report(tmp_path / "r.jsonl")]
    assert statuses == ["done" if number in taken else "dropped" for number in range(1, 7)]


def test_pages_are_counted_once_they_are_in_order(tmp_path, merge):
    merge(numbered(tmp_path / "a.tif", 1, 3, 5, 6, 4, 2), order="duplex", pages="2-3")
    assert numbers(tmp_path / "out/all.tif") == [2, 3]


@pytest.mark.parametrize(
    ("pages", "code", "words"),
    [
        ("2-9", 0, "the last page is 3"),
        ("4-", 1, "the last page is 3"),
        ("0-2", 2, "count from 1"),
        ("3-2", 2, "no range of pages"),
        ("two", 2, "no range of pages"),
    ],
)
def test_a_range_that_does_not_fit_is_named(tmp_path, merge, pages, code, words):
    done = merge(numbered(tmp_path / "a.tif", 1, 2, 3), pages=pages)
    assert done.returncode == code and words in done.stderr
