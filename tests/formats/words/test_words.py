"""Text, hOCR and ALTO, from a PDF's own words, so that they are known exactly."""

from xml.etree import ElementTree

import numpy as np
import pikepdf
import pytest
from command import docscan, run_stages, write_pipeline
from scans import aged, tree
from searchable import word_boxes

TYPE = b'BT /F 12 Tf 20 150 Td (Fish & <chips>) Tj 0 -14 Td ("fried" caf\\351) Tj 0 -60 Td (Paid) Tj ET'
TEXT = 'Fish & <chips>\n"fried" café\n\nPaid\n\n\f'
KEEP = {"keep_text": True}
ALL = {"format": "pdf", "beside": ["text", "hocr", "alto"]}


def typeset(folder, pages=2, turn=0, type=TYPE):
    font = pikepdf.Dictionary(Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1)
    font.BaseFont, font.Encoding = pikepdf.Name.Helvetica, pikepdf.Name.WinAnsiEncoding
    with pikepdf.new() as pdf:
        for _ in range(pages):
            page = pdf.add_blank_page(page_size=(144, 180))
            page.Resources, page.Contents, page.Rotate = {"/Font": {"/F": font}}, pdf.make_stream(type), turn
        pdf.save(folder / "scan.pdf")
    return aged(folder / "scan.pdf", len(type))


def again(folder, *flags, **output):
    pipeline = write_pipeline(folder, [], input=KEEP, output=ALL | output)
    return docscan("run", pipeline, folder / "scan.pdf", "-o", folder / "out", *flags)


def test_each_format_has_the_words_in_their_lines_and_boxes(tmp_path):
    lines = run_stages(tmp_path, [], typeset(tmp_path), input=KEEP, output=ALL)
    assert [(line["output"][-8:], line["notices"]) for line in lines] == [("scan.pdf", [])] * 2
    text, stamp = (tmp_path / "out/scan.txt").read_text().rsplit("\f", 1)
    assert text + "\f" == 2 * TEXT and stamp.startswith("docscan docscan-stamp 1 ")
    hocr, alto = (ElementTree.parse(tmp_path / f"out/scan.{suffix}") for suffix in ("hocr", "xml"))
    spans, strings = hocr.findall(".//*[@class='ocrx_word']"), alto.findall(".//{*}String")
    assert [span.text for span in spans] == [each.get("CONTENT") for each in strings] == 2 * TEXT.split()
    assert [len(hocr.findall(f".//*[@class='ocr_{part}']")) for part in ("page", "par", "line")] == [2, 4, 6]
    assert [len(alto.findall(f".//{{*}}{part}")) for part in ("Page", "TextBlock", "TextLine")] == [2, 4, 6]
    box = np.array(spans[0].get("title").split()[1:], int)
    assert [int(strings[0].get(name)) for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT")] == [
        *box[:2],
        *box[2:] - box[:2],
    ]
    assert box * 72 / 300 == pytest.approx(word_boxes(tmp_path / "scan.pdf")[0]["Fish"], abs=3)


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_pdf_keeps_its_text_where_it_was(tmp_path, turn):
    source = typeset(tmp_path, 1, turn)
    run_stages(tmp_path, ["binarize"], source, input=KEEP, output={"format": "pdf"})
    [before], [after] = map(word_boxes, (source, tmp_path / "out/scan.pdf"))
    assert before.keys() == after.keys()
    assert all(after[word] == pytest.approx(box, abs=3) for word, box in before.items())


def test_files_beside_are_made_again_if_lost_and_never_over_a_correction(tmp_path):
    typeset(tmp_path)
    assert again(tmp_path).returncode == 0
    made = {name: (tmp_path / "out" / name).stat().st_ino for name in tree(tmp_path / "out")}
    assert list(made) == ["scan.hocr", "scan.pdf", "scan.txt", "scan.xml"]
    assert "up to date" in again(tmp_path).stderr
    (tmp_path / "out/scan.xml").unlink()
    assert (again(tmp_path).returncode, tree(tmp_path / "out")) == (0, list(made))
    text = tmp_path / "out/scan.txt"
    text.write_bytes(corrected := text.read_bytes().replace(b"Paid", b"Owed"))
    done = again(tmp_path)
    assert (done.returncode, text.read_bytes()) == (1, corrected) and "scan.txt exists" in done.stderr
    assert again(tmp_path, "--force").returncode == 0 and b"Paid" in text.read_bytes()


def test_the_words_of_an_earlier_scan_are_kept_as_a_backup(tmp_path):
    for type in TYPE, TYPE.replace(b"Paid", b"Unpaid"):
        typeset(tmp_path, type=type)
        assert again(tmp_path, format="png", beside=["text"]).returncode == 0
        assert "up to date" in again(tmp_path, format="png", beside=["text"]).stderr
    assert "\nPaid" in (tmp_path / "out/scan.txt.~1~").read_text()
    assert "\nUnpaid" in (tmp_path / "out/scan.txt").read_text()


def test_words_alone_go_to_a_named_file_or_standard_output(tmp_path):
    source, pipeline = typeset(tmp_path, 1), write_pipeline(tmp_path, [], input=KEEP)
    assert (
        docscan("run", pipeline, source, "-o", tmp_path / "a.txt", "--report", tmp_path / "r.txt").returncode
        == 0
    )
    assert (tmp_path / "a.txt").read_text().startswith(TEXT)
    assert docscan("run", pipeline, source, "-o", "-", "--set", "output.format=text").stdout.startswith(TEXT)
    done = docscan("run", pipeline, source, "-o", "-", "--set", "output.beside=text")
    assert (done.returncode, done.stdout) == (2, "")


def test_a_pipeline_that_finds_no_words_is_refused(tmp_path):
    done = docscan("run", "document", typeset(tmp_path), "-o", tmp_path / "a.txt")
    assert done.returncode == 2 and "add the ocr stage" in done.stderr
