"""What happens to files that already have an output's name."""

import os
import shutil
from contextlib import suppress

import pytest
from scans import aged, tree, write_scan

import docscan
from docscan.batch.output import partial
from docscan.batch.planning import plan
from docscan.batch.planning.target import Target


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*inputs, format="tiff", method="otsu", **options):
        pipeline = docscan.load_pipeline("document", [f"output.format={format}", f"binarize.method={method}"])
        return docscan.run(pipeline, inputs, **options)

    return run


def statuses(results):
    return [result.status for result in results]


def test_the_same_content_is_up_to_date_wherever_it_lies(run, tmp_path):
    scan = write_scan(tmp_path / "a.tif")
    run(scan)
    written = os.stat("out/a.tif")
    os.mkdir("moved")
    assert statuses(run(scan) + run(aged(scan, 99)) + run(shutil.move(scan, "moved"))) == ["current"] * 3
    assert os.stat("out/a.tif").st_mtime_ns == written.st_mtime_ns


def test_other_settings_or_force_replace_the_output(run, tmp_path):
    scan = write_scan(tmp_path / "a.tif")
    assert statuses(run(scan) + run(scan, force=True) + run(scan, method="sauvola")) == ["done"] * 3
    assert tree(tmp_path / "out") == ["a.tif"]


def test_a_reused_name_keeps_every_earlier_document(run, tmp_path):
    versions = []
    for seed in range(3):
        (result,) = run(write_scan(tmp_path / "a.tif", seed))
        versions.append((tmp_path / "out/a.tif").read_bytes())
    assert "a.tif.~2~" in result.notices[0]
    assert [
        (tmp_path / "out" / name).read_bytes() for name in ("a.tif.~1~", "a.tif.~2~", "a.tif")
    ] == versions


@pytest.mark.parametrize("stamped", [False, True])
def test_anything_else_is_kept_unless_forced(run, tmp_path, stamped):
    run(write_scan(tmp_path / "other/a.tif", 1)) if stamped else write_scan(tmp_path / "out/a.tif", 1)
    scan, before = write_scan(tmp_path / "a.tif"), (tmp_path / "out/a.tif").read_bytes()
    (result,) = run(scan)
    assert result.status == "failed" and "--force" in result.message
    assert (tmp_path / "out/a.tif").read_bytes() == before
    assert statuses(run(scan, force=True)) == ["done"]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_replaced(run, tmp_path, link):
    scan = write_scan(tmp_path / "out/a.tif")
    before = scan.read_bytes()
    link(scan, "a.tif")
    assert statuses(run(scan, force=True) + run("a.tif", force=True)) == ["failed"] * 2
    with pytest.raises(docscan.UsageError, match="is an input"):
        run("a.tif", output="elsewhere", report=scan)
    assert scan.read_bytes() == before


def test_two_inputs_with_one_output_both_fail_and_one_named_twice_does_not(run, tmp_path):
    one, two = write_scan(tmp_path / "x/a.tif"), write_scan(tmp_path / "y/a.TIFF", 1)
    first, second = run(one, two)
    assert statuses([first, second]) == ["failed"] * 2
    assert str(two) in first.message and str(one) in second.message
    assert statuses(run(one, one)) == ["done"]


def test_numbered_names_clash_only_if_both_would_be_written(run, tmp_path):
    member = write_scan(tmp_path / "b-0002.tif", 1)
    assert statuses(run(write_scan(tmp_path / "b.tif", pages=2), member, format="png")) == ["failed"] * 2
    assert statuses(run(write_scan(tmp_path / "b.tif"), member, format="png")) == ["done"] * 2
    assert tree(tmp_path / "out") == ["b-0002.png", "b.png"]


def test_a_set_counts_only_when_it_is_complete(run, tmp_path):
    scan = write_scan(tmp_path / "b.tif", pages=3)
    (result,) = run(scan, format="png")
    assert [page.output for page in result.pages] == [f"out/b-000{n}.png" for n in (1, 2, 3)]
    assert statuses(run(scan, format="png")) == ["current"]
    os.unlink("out/b-0002.png")
    assert statuses(run(scan, format="png")) == ["done"]
    assert len(tree(tmp_path / "out")) == 3


def test_a_reused_name_keeps_all_of_a_longer_set(run, tmp_path):
    run(write_scan(tmp_path / "b.tif", pages=2), format="png")
    run(write_scan(tmp_path / "b.tif", 1), format="png")
    assert tree(tmp_path / "out") == ["b-0001.png.~1~", "b-0002.png.~1~", "b.png"]


def test_a_foreign_member_stops_the_whole_set(run, tmp_path):
    write_scan(tmp_path / "out/b-0002.png")
    assert statuses(run(write_scan(tmp_path / "b.tif", pages=3), format="png")) == ["failed"]
    assert tree(tmp_path / "out") == ["b-0002.png"]


@pytest.mark.parametrize("report", ["b.TIF", "out/a.tif", "-"])
def test_the_report_is_not_appended_to_a_scan_or_a_result(run, tmp_path, report):
    before = write_scan(tmp_path / "b.TIF").read_bytes()
    with pytest.raises(docscan.UsageError, match="--report"):
        run(write_scan(tmp_path / "a.tif"), report=report)
    assert (tree(tmp_path), (tmp_path / "b.TIF").read_bytes()) == (["a.tif", "b.TIF"], before)


def test_the_report_may_lie_in_an_output_folder_that_is_yet_to_be_made(run, tmp_path):
    run(write_scan(tmp_path / "a.tif"), report="out/r.jsonl")
    assert tree(tmp_path / "out") == ["a.tif", "r.jsonl"]


def test_an_output_that_another_run_publishes_meanwhile_is_no_stranger(run, tmp_path, monkeypatch):
    scan, clearance = write_scan(tmp_path / "a.tif"), Target.clearance
    run(scan, output="other")

    def overtaken(*arguments):
        with suppress(docscan.DocscanError):  # the other run needs the lock too
            partial.write_whole("out/a.tif", (tmp_path / "other/a.tif").read_bytes())
        return clearance(*arguments)

    monkeypatch.setattr(Target, "clearance", overtaken)
    assert statuses(run(scan)) == ["done"]


def test_a_file_beside_its_split_pages_is_counted_once(run, tmp_path, monkeypatch):
    scans = [write_scan(tmp_path / f"b-000{number}.tif") for number in range(1, 6)]
    scans.append(write_scan(tmp_path / "b.tif", pages=5))
    listed, list_pages = [], plan.list_pages
    monkeypatch.setattr(
        plan, "list_pages", lambda path, limit: listed.append(path) or list_pages(path, limit)
    )
    assert statuses(run(*scans, format="png")) == ["failed"] * 6
    assert sorted(listed) == sorted(map(str, scans))


@pytest.mark.parametrize(("format", "name"), [("tiff", "a.tif"), ("png", "a-0002.png")])
@pytest.mark.parametrize("seed", [0, 1], ids=["replaced", "kept as a backup"])
def test_an_output_that_is_redone_keeps_its_mode(run, tmp_path, format, name, seed):
    run(write_scan(tmp_path / "a.tif", pages=2), format=format)
    os.chmod(f"out/{name}", 0o440)
    assert statuses(run(write_scan(tmp_path / "a.tif", seed, pages=2), format=format, method="fixed")) == [
        "done"
    ]
    assert os.stat(f"out/{name}").st_mode & 0o777 == 0o440
