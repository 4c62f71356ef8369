import numpy as np
import pytest
from command import docscan as command
from command import read_report, write_pipeline
from scans import aged, grey_page, tree, write_scan

import docscan


@pytest.fixture
def merge(tmp_path):
    for number in (10, 2, 1):
        write_scan(tmp_path / f"in/scan{number}.tif", number, pages=2)
    return lambda *arguments, **options: command(
        "run", write_pipeline(tmp_path, []), *arguments, cwd=tmp_path, **options
    )


@pytest.mark.parametrize("name", ["all.pdf", "all.TIFF"])
def test_pages_keep_the_order_given_and_a_folders_natural_order(merge, tmp_path, name):
    assert (
        merge(write_scan(tmp_path / "z.tif", 7), "in", "--merge", name, "--report", "r.jsonl").returncode == 0
    )
    seeds = [7000, 1000, 1001, 2000, 2001, 10000, 10001]
    assert np.array_equal(
        [page.pixels for page in docscan.read_pages(tmp_path / name)], list(map(grey_page, seeds))
    )
    lines = read_report(tmp_path / "r.jsonl")
    assert [(line["page"], line["output"]) for line in lines] == [
        (page, name) for page in (1, 1, 2, 1, 2, 1, 2)
    ]


def test_a_result_in_its_own_input_folder_is_not_merged_again(merge, tmp_path):
    merge("in", "--merge", "in/all.pdf")
    assert "3 up to date" in merge("in", "--merge", "in/all.pdf").stderr
    write_scan(tmp_path / "in/scan2.tif", 5)
    assert merge("in", "--merge", "in/all.pdf").returncode == 0
    assert {"all.pdf", "all.pdf.~1~"} < set(tree(tmp_path / "in"))


@pytest.mark.parametrize("is_stamped", [False, True])
def test_an_input_is_not_replaced_by_the_merge(merge, tmp_path, is_stamped):
    if is_stamped:
        merge(write_scan(tmp_path / "scan1.tif", 9), "-o", "in", "--force")
    before = (tmp_path / "in/scan1.tif").read_bytes()
    assert merge("in", "--merge", "in/scan1.tif", "--force").returncode == 1
    assert (tmp_path / "in/scan1.tif").read_bytes() == before


@pytest.mark.parametrize("culprit", ["empty.tif", "missing.tif"])
def test_if_one_input_fails_nothing_is_written(merge, tmp_path, culprit):
    (tmp_path / "empty.tif").touch()
    aged(tmp_path / "empty.tif")
    done = merge("in", culprit, "--merge", "all.pdf", "-o", "out", "-q")
    assert (done.returncode, tree(tmp_path / "out")) == (1, [])
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == [culprit]


def test_standard_output_gets_the_merge_once(merge, tmp_path):
    merge("in", "--merge", "all.tif", "-o", "out")
    assert (
        merge("in", "--merge", "all.tif", "-o", "-", text=False, errors=None).stdout
        == (tmp_path / "out/all.tif").read_bytes()
    )


@pytest.mark.parametrize("flags", [("all.png",), ("all.pdf", "--set", "output.format=tiff")])
def test_the_name_must_suit_the_format(merge, flags):
    assert merge("in", "--merge", *flags).returncode == 2


def test_inputs_that_swap_names_are_merged_again(merge, tmp_path):
    merge("in", "--merge", "all.tif")
    for old, new in [("scan1", "spare"), ("scan2", "scan1"), ("spare", "scan2")]:
        (tmp_path / f"in/{old}.tif").rename(tmp_path / f"in/{new}.tif")
    assert merge("in", "--merge", "all.tif").returncode == 0
    assert np.array_equal(next(docscan.read_pages(tmp_path / "all.tif")).pixels, grey_page(2000))


@pytest.mark.parametrize("target", ["all.tif", "in/all.tif"])
@pytest.mark.parametrize("count", [3, 20])
def test_a_merge_is_redone_when_its_folder_has_only_gained_scans(tmp_path, target, count):
    def merged():
        results = docscan.run(write_pipeline(tmp_path, []), tmp_path / "in", merge=tmp_path / target)
        assert {result.status for result in results} == {"done"}
        return len(list(docscan.read_pages(tmp_path / target)))

    for number in range(count):
        write_scan(tmp_path / f"in/{2 * number + 1}.tif", number)
    assert merged() == count
    for number in 0, 4, 98:  # before, among and after the others
        write_scan(tmp_path / f"in/{number}.tif", 100 + number)
    assert merged() == count + 3
    write_scan(tmp_path / "in/2.tif", 0)  # copied in, with its old time
    assert merged() == count + 4
    assert not [name for name in tree(tmp_path) if "~" in name]


def test_a_merge_and_its_backups_are_never_read_as_scans(merge, tmp_path):
    for seed in 50, 51, 52:
        write_scan(tmp_path / "in/scan2.tif", seed)
        write_scan(tmp_path / f"in/scan{seed}.tif", seed)
        assert merge("in", "--merge", "in/all.tif").returncode == 0
    assert len(list(docscan.read_pages(tmp_path / "in/all.tif"))) == 8
    assert {"all.tif.~1~", "all.tif.~2~"} < set(tree(tmp_path / "in"))
    as_the_shell_expands = [f"in/scan{number}.tif" for number in (1, 2, 10, 50, 51, 52)]
    assert "6 up to date" in merge("in/all.tif", *as_the_shell_expands, "--merge", "in/all.tif").stderr


def test_a_merge_whose_folder_lost_a_scan_is_kept_and_no_input_is_blamed(merge, tmp_path):
    merge("in", "--merge", "all.tif")
    before = (tmp_path / "all.tif").read_bytes()
    (tmp_path / "in/scan2.tif").unlink()
    done = merge("in", "--merge", "all.tif", "-q")
    assert (done.returncode, (tmp_path / "all.tif").read_bytes()) == (1, before)
    assert done.stderr.startswith("docscan: all.tif: all.tif exists and was made from other inputs")


def test_an_earlier_merge_of_the_folder_is_no_scan_under_another_name_either(merge, tmp_path):
    merge("in", "--merge", "in/monday.pdf")
    write_scan(tmp_path / "in/scan3.tif", 3)
    assert merge("in", "--merge", "in/tuesday.tif").returncode == 0
    assert len(list(docscan.read_pages(tmp_path / "in/tuesday.tif"))) == 7
