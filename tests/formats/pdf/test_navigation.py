"""Titles, page labels and bookmarks, as pikepdf reads and writes them."""

import draw
import numpy as np
import pikepdf
import pytest
import tifffile
from command import docscan, run_stages, write_pipeline
from hypothesis import given
from hypothesis import strategies as st
from scans import aged, write_scan

from docscan.formats.navigation import Label

ODD_TEXT = 'Čapek (1 \\ <b> & 第一章 ) "#: [x]'


def labels(path):
    with pikepdf.open(path) as pdf:
        return [page.label for page in pdf.pages]


def bookmarks(path):
    def listed(items):
        for item in items:
            yield (
                item.title,
                pikepdf.Page(item.destination[0]).index + 1,
                *([list(listed(item.children))] * bool(item.children)),
            )

    with pikepdf.open(path) as pdf:
        return list(listed(pdf.open_outline(strict=True).root))


def as_pdf(folder, scan, stages=(), input=None, **output):
    lines = run_stages(folder, list(stages), scan, input=input or {}, output={"format": "pdf", **output})
    return folder / "out" / f"{scan.stem}.pdf", [notice for line in lines for notice in line["notices"]]


@pytest.fixture
def source(tmp_path):
    """Five pages, of which the third is blank, with another program's labels and nested bookmarks."""
    (folder := tmp_path / "source").mkdir()
    pages = [draw.office_page(seed, 50) for seed in range(5)]
    pages[2][:] = 244
    tifffile.imwrite(folder / "book.tif", np.array(pages), photometric="minisblack", resolution=(50, 50))
    with pikepdf.open(as_pdf(folder, aged(folder / "book.tif"))[0]) as pdf:
        runs = [
            0,
            pikepdf.Dictionary(S=pikepdf.Name.r),
            2,
            pikepdf.Dictionary(S=pikepdf.Name.D, St=7, P="A-"),
        ]
        pdf.Root.PageLabels = pikepdf.Dictionary(Nums=runs)
        with pdf.open_outline() as outline:
            outline.root += [pikepdf.OutlineItem("Preface", 1), part := pikepdf.OutlineItem("Part one", 2)]
            part.children.append(pikepdf.OutlineItem(ODD_TEXT, 4))
        pdf.save(path := tmp_path / "book.pdf")
    return aged(path)


@pytest.mark.parametrize("pdfa", [False, True])
def test_what_is_given_is_written_as_the_text_that_it_is(tmp_path, pdfa):
    given = {"labels": {1: "Cover", 2: "iii", 4: "1"}, "bookmarks": {4: ODD_TEXT, 2: "1984"}}
    scan = write_scan(tmp_path / "a.tif", pages=5)
    path, notices = as_pdf(tmp_path, scan, title=ODD_TEXT, author="Ōe", pdfa=pdfa, **given)
    assert (labels(path), notices) == (["Cover", "iii", "iv", "1", "2"], [])
    assert bookmarks(path) == [("1984", 2), (ODD_TEXT, 4)]
    with pikepdf.open(path) as pdf:
        assert (pdf.docinfo.Title, pdf.docinfo.Author, pdf.check_pdf_syntax()) == (ODD_TEXT, "Ōe", [])
        assert not pdfa or pdf.open_metadata()["dc:title"] == ODD_TEXT


@pytest.mark.parametrize("text", ["[Untitled]", "'Tis true", "null", "{a: b}", "1984", "a=b, c"])
def test_text_on_the_command_line_is_taken_as_typed(tmp_path, text):
    flags = "--set", f"output.title={text}", "--set", f"output.bookmarks.1={text}"
    done = docscan("run", "document", write_scan(tmp_path / "a.tif"), "-o", tmp_path / "a.pdf", *flags)
    assert done.returncode == 0, done.stderr
    with pikepdf.open(tmp_path / "a.pdf") as pdf:
        assert pdf.docinfo.Title == text and bookmarks(tmp_path / "a.pdf") == [(text, 1)]


def test_a_page_that_does_not_exist_gets_a_notice(tmp_path):
    path, notices = as_pdf(tmp_path, write_scan(tmp_path / "a.tif", pages=2), bookmarks={1: "a", 3: "b"})
    assert bookmarks(path) == [("a", 1)] and notices == ["output.bookmarks names page 3, but the last is 2"]


def test_an_inputs_navigation_is_kept(tmp_path, source):
    path, notices = as_pdf(tmp_path, source, ["binarize"])
    assert (labels(path), bookmarks(path)) == (labels(source), bookmarks(source))
    assert not [notice for notice in notices if "bookmark" in notice]


def test_it_follows_pages_that_are_dropped(tmp_path, source):
    path, _ = as_pdf(tmp_path, source, ["classify", {"drop": {"when": {"class": "blank"}}}])
    assert labels(path) == ["i", "ii", "A-8", "A-9"]
    assert bookmarks(path) == [("Preface", 2), ("Part one", 3, [(ODD_TEXT, 4)])]


def test_it_follows_pages_that_are_split(tmp_path, source):
    path, _ = as_pdf(tmp_path, source, [{"split": {"always": True}}])
    assert labels(path) == [label for label in labels(source) for _ in range(2)]
    assert bookmarks(path) == [("Preface", 3), ("Part one", 5, [(ODD_TEXT, 9)])]


def test_pages_that_are_not_taken_take_their_bookmarks_with_them(tmp_path, source):
    path, _ = as_pdf(tmp_path, source, input={"pages": "2,5"}, bookmarks={1: "Start"})
    assert labels(path) == ["ii", "A-9"]
    assert bookmarks(path) == [("Preface", 1), ("Start", 1), (ODD_TEXT, 2)]


def test_it_follows_pages_that_are_merged(tmp_path, source):
    pipeline, path = write_pipeline(tmp_path, []), tmp_path / "all.pdf"
    assert (
        docscan("run", pipeline, write_scan(tmp_path / "a.tif", pages=2), source, "--merge", path).returncode
        == 0
    )
    assert labels(path) == ["1", "2", *labels(source)]
    assert bookmarks(path) == [("Preface", 4), ("Part one", 5, [(ODD_TEXT, 7)])]


def test_a_format_that_cannot_hold_it_says_so(tmp_path, source):
    notices = " ".join(run_stages(tmp_path, [], source)[0]["notices"])
    assert "bookmarks are not kept" in notices and "page labels are not kept" in notices


def test_an_outline_with_a_loop_and_a_stray_bookmark_does_not_spoil_the_file(tmp_path, source):
    with pikepdf.open(source, allow_overwriting_input=True) as pdf:
        outline = pdf.Root.Outlines
        outline.Last.Next, outline.First.Dest = outline.First, pikepdf.String("nowhere")
        pdf.Root.PageLabels.Nums = [0, 5, "x"]
        pdf.save()
    path, notices = as_pdf(tmp_path, aged(source))
    assert bookmarks(path) == [("Part one", 3, [(ODD_TEXT, 5)])]
    assert any("lead to none of its pages" in notice for notice in notices)


@given(st.sampled_from("DRr"), st.sampled_from(["", "A-", "Plate "]), st.integers(1, 3000))
def test_a_label_is_read_as_a_viewer_writes_it(style, prefix, number):
    pdf = pikepdf.new()
    entries = pikepdf.Dictionary(S=pikepdf.Name(f"/{style}"), P=prefix, St=number)
    pdf.Root.PageLabels = pikepdf.Dictionary(Nums=[0, entries])
    assert Label.of(pdf.add_blank_page().label) == (style, prefix, number)
