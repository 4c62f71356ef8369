"""PDF input, from files that are put together here object by object."""

import io
import os
import struct
import subprocess
import zlib
from contextlib import ExitStack

import imagecodecs
import numpy as np
import pikepdf
import pytest
from command import docscan as command
from command import write_pipeline
from pikepdf import Dictionary, Name
from PIL import Image, ImageCms
from scans import aged

import docscan
from docscan.errors import InputError, PageError
from docscan.formats import list_pages, read_page
from docscan.formats.codings.fax import encode_group3, encode_group4

WIDTH, HEIGHT = 50, 30
RNG = np.random.default_rng(7)
RGB = RNG.integers(256, size=(HEIGHT, WIDTH, 3), dtype=np.uint8)
GREY = RGB[..., 0].copy()
INK = GREY < 80
DRAW = "q 18 0 0 10.8 0 0 cm /Scan Do Q "  # at 200 dpi
WORDS = "BT /Font 8 Tf 1 2 Td (Hi) Tj ET "


def add_page(pdf, data=None, content=DRAW, page=None, **image):
    usual = {"Subtype": Name.Image, "Width": WIDTH, "Height": HEIGHT}
    if not image.get("ImageMask"):
        usual |= {"ColorSpace": Name.DeviceGray, "BitsPerComponent": 8}
    scan = pdf.make_stream(GREY.tobytes() if data is None else data, **(usual | image))
    added = pdf.add_blank_page()
    added.MediaBox, added.Contents = [0, 0, 18, 10.8], pdf.make_stream(content.encode())
    font = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
    added.Resources = Dictionary(
        XObject=Dictionary(Scan=scan), Font=Dictionary(Font=font), ExtGState={"/Pale": {"/ca": 0.5}}
    )
    for key, value in (page or {}).items():
        added[f"/{key}"] = value
    return pdf


def save(pdf, folder, name="scan.pdf", **options):
    pdf.save(folder / name, compress_streams=False, **options)
    return folder / name


def read(folder, *arguments, pdf=None, **options):
    path = save(add_page(pikepdf.new() if pdf is None else pdf, *arguments, **options), folder)
    [ref] = list_pages(str(path), 10**7)
    page = read_page(ref)
    assert (ref.width, ref.height) == (page.width, page.height)
    return page


def fax(data, **parameters):
    parameters = Dictionary(Columns=WIDTH, **parameters)
    return {"data": data, "BitsPerComponent": 1, "Filter": Name.CCITTFaxDecode, "DecodeParms": parameters}


def byte_aligned_group4():
    """Coded alone, a row is right after a white one. Each coding ends with a mark of 24 bits."""
    ink = np.zeros_like(INK)
    ink[-1] = INK[-1]
    return fax(b"\x80" * (HEIGHT - 1) + encode_group4(ink[-1:]), K=-1, EncodedByteAlign=True), ink


def jbig2():
    """A page with one generic region, in JBIG2's own use of Group 4."""
    size = struct.pack(">4I", WIDTH, HEIGHT, 0, 0)
    segments = (48, size + bytes(3)), (38, size + b"\0\1" + encode_group4(INK))
    data = b"".join(
        struct.pack(">IBBBI", n, kind, 0, 1, len(body)) + body for n, (kind, body) in enumerate(segments)
    )
    return {"data": data, "BitsPerComponent": 1, "Filter": Name.JBIG2Decode}


def jpeg(pixels, mode):
    file = io.BytesIO()
    Image.fromarray(pixels).convert(mode).save(file, "JPEG")
    return {"data": file.getvalue(), "Filter": Name.DCTDecode}, np.asarray(Image.open(file).convert("RGB"))


def codings():
    bits, colour = np.packbits(~INK, axis=1).tobytes(), {"ColorSpace": Name.DeviceRGB}
    yield "group 4", fax(encode_group4(INK), K=-1), INK
    yield "black is 1", fax(encode_group4(INK), K=-1, BlackIs1=True), ~INK
    yield "byte aligned", *byte_aligned_group4()
    for k in (0, 4):
        yield f"group 3, K={k}", fax(encode_group3(INK, k > 0, (200, 200)), K=k, EndOfLine=True), INK
    yield "jbig2", jbig2(), INK
    yield "stencil", {"data": bits, "ImageMask": True}, INK
    yield "inverted stencil", {"data": bits, "ImageMask": True, "Decode": [1, 0]}, ~INK
    yield "inverted grey", {"Decode": [1, 0]}, ~GREY
    rows = np.insert(np.diff(RGB, axis=0, prepend=np.uint8(0)).reshape(HEIGHT, -1), 0, 2, axis=1)
    predicted = {"Filter": Name.FlateDecode, "DecodeParms": Dictionary(Predictor=12, Colors=3, Columns=WIDTH)}
    yield "flate", {"data": zlib.compress(rows.tobytes())} | predicted | colour, RGB
    yield "16 bits", {"data": GREY.repeat(2).tobytes(), "BitsPerComponent": 16}, GREY
    nibbles = {"data": (GREY[:, ::2] & 0xF0 | GREY[:, 1::2] >> 4).tobytes(), "BitsPerComponent": 4}
    yield "4 bits", nibbles, (GREY >> 4) * 17
    palette = [Name.Indexed, Name.DeviceRGB, 15, RGB[0, :16].tobytes()]
    yield "palette", nibbles | {"ColorSpace": palette}, RGB[0][GREY >> 4]
    image, pixels = jpeg(RGB, "RGB")
    yield "jpeg", image | colour, pixels
    at = image["data"].index(b"\xff\xc0") + 5
    for stated in b"\0\0", b"\xff\xff":
        open_ended = image["data"][:at] + stated + image["data"][at + 2 :]
        yield f"jpeg of height {stated.hex()}", image | colour | {"data": open_ended}, pixels
    wrapped = {"data": zlib.compress(image["data"]), "Filter": [Name.FlateDecode, Name.DCTDecode]}
    yield "jpeg in flate", wrapped | colour, pixels
    image, pixels = jpeg(RGB, "CMYK")
    yield "cmyk jpeg", image | {"ColorSpace": Name.DeviceCMYK, "Decode": [1, 0] * 4}, pixels
    yield "jpeg 2000", {"data": imagecodecs.jpeg2k_encode(RGB), "Filter": Name.JPXDecode} | colour, RGB


@pytest.mark.parametrize(("image", "pixels"), [pytest.param(*case, id=name) for name, *case in codings()])
def test_a_scanned_page_gives_its_image_exactly(tmp_path, image, pixels):
    page = read(tmp_path, **image)
    assert (page.pixels.dtype, page.dpi) == (pixels.dtype, (200, 200))
    assert np.array_equal(page.pixels, pixels)


@pytest.mark.parametrize("rotate", [0, 90, 180, -90])
@pytest.mark.parametrize(
    "matrix", ["18 0 0 10.8 0 0", "-18 0 0 10.8 18 0", "0 10.8 -18 0 18 0", "0 10.8 18 0 0 0"]
)
@pytest.mark.needs("pdftoppm")
def test_a_page_lies_as_a_viewer_shows_it(tmp_path, rotate, matrix):
    blocks = GREY[:3, :5].repeat(10, 0).repeat(10, 1)
    page = read(tmp_path, blocks.tobytes(), f"{matrix} cm /Scan Do", {"Rotate": rotate})
    drawn = subprocess.run(["pdftoppm", "-gray", "-r", "600", tmp_path / "scan.pdf"], capture_output=True)
    shown = Image.open(io.BytesIO(drawn.stdout))
    assert np.allclose(np.divide((page.width, page.height), page.dpi) * 600, shown.size, atol=1)
    shown = np.asarray(shown.resize((page.width, page.height)))
    assert np.allclose(page.pixels[5::10, 5::10], shown[5::10, 5::10], atol=2)


def test_the_unit_the_profile_and_the_tags_are_kept(tmp_path):
    pdf, profile = pikepdf.new(), ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    pdf.docinfo.Title, pdf.docinfo.CreationDate = "Žádost <1>", "D:20010203040506Z"
    space = [Name.ICCBased, pdf.make_stream(profile, N=3)]
    page = read(tmp_path, RGB.tobytes(), pdf=pdf, page={"UserUnit": 2}, ColorSpace=space)
    assert (page.dpi, page.icc_profile) == ((100, 100), profile)
    assert page.tags == {"DocumentName": "Žádost <1>", "DateTime": "2001:02:03 04:05:06"}


@pytest.mark.parametrize("content", [f"{DRAW} 3 Tr {WORDS}", WORDS + DRAW])
def test_hidden_text_leaves_the_image_exact_and_gets_a_notice(tmp_path, content):
    page = read(tmp_path, **fax(encode_group4(INK), K=-1), content=content)
    assert page.kind == "bilevel" and np.array_equal(page.pixels, INK)
    assert "text" in page.notices[0]


def test_text_is_rendered_at_300_dpi_on_a_coarser_scan_too(tmp_path):
    stamped, typed = read(tmp_path, b"\xff" * GREY.size, DRAW + WORDS), read(tmp_path, content=WORDS)
    assert (stamped.dpi, stamped.width, typed.dpi, typed.width) == ((300, 300), 75, (300, 300), 75)
    for page in stamped, typed:
        assert (page.kind, page.pixels.min(), len(page.notices)) == ("grey", 0, 1)


def test_an_annotation_shows(tmp_path):
    note = Dictionary(Subtype=Name.Square, Rect=[0, 0, 9, 10.8], IC=[1, 0, 0], C=[1, 0, 0])
    page = read(tmp_path, page={"Annots": [note]})
    assert page.pixels[15, 10].tolist() == [255, 0, 0]
    assert np.array_equal(page.pixels[:, 30:, 1], GREY[:, 30:])


def test_a_form_field_shows_its_value_even_with_no_stored_appearance(tmp_path):
    pdf = pikepdf.new()
    field = Dictionary(Subtype=Name.Widget, FT=Name.Tx, T="a", V="Hi", Rect=[0, 0, 18, 10.8], F=4)
    field = pdf.make_indirect(field)
    pdf.Root.AcroForm = Dictionary(Fields=[field], DA="/Helv 8 Tf 0 g", NeedAppearances=True)
    page = read(tmp_path, b"\xff" * GREY.size, pdf=pdf, page={"Annots": [field]})
    assert (page.kind, len(page.notices)) == ("grey", 1)
    assert page.pixels.min() < 100


def test_what_the_page_hides_or_fades_stays_so(tmp_path):
    assert np.array_equal(read(tmp_path, page={"CropBox": [0, 0, 9, 10.8]}).pixels, GREY[:, :25])
    assert read(tmp_path, content="0 0 9 11 re W n " + DRAW).pixels[:, 26:].min() == 255
    assert read(tmp_path, content=DRAW + "0 0 9 11 re f").pixels[:, :24].max() == 0
    assert read(tmp_path, content="/Pale gs " + DRAW).pixels.min() > 120


def test_a_page_too_large_to_render_is_refused_first(tmp_path):
    with pytest.raises(PageError, match="--max-pixels"):
        read(tmp_path, content=WORDS, page={"MediaBox": [0, 0, 14400, 14400]})


def three_pages():
    pdf = pikepdf.new()
    for _ in range(3):
        add_page(pdf, zlib.compress(GREY.tobytes()), Filter=Name.FlateDecode)
    return pdf


@pytest.mark.parametrize("linearize", [False, True])
def test_no_part_of_a_file_passes_for_the_whole(tmp_path, linearize):
    path = save(three_pages(), tmp_path, linearize=linearize)
    data = path.read_bytes()
    assert len(list(docscan.read_pages(path))) == 3
    first_end = data.index(b"%%EOF") + 6
    parts = [data[:length] for length in (*range(9, len(data) - 2, 97), first_end) if length < len(data)]
    holes = [data[:start] + bytes(600) + data[start + 600 :] for start in range(1500, len(data) - 700, 300)]
    for broken in [*parts, *holes, data + b"20 0 obj\n<<", data.replace(b"/Count 3", b"/Count 4")]:
        path.write_bytes(broken)
        with pytest.raises(InputError, match=r"cut short|damaged"):
            list(docscan.read_pages(path))


@pytest.mark.parametrize("content", [DRAW, DRAW + WORDS], ids=["scan", "rendered"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(b"\xef\xbb\xbf\r\n", b""), (b"", bytes(8000)), (b"", b"<p>an object</p>")],
    ids=["mark", "padding", "words"],
)
def test_bytes_around_the_file_are_passed_over(tmp_path, content, before, after):
    pdf = add_page(pikepdf.new(), content=content)
    path = save(pdf, tmp_path, object_stream_mode=pikepdf.ObjectStreamMode.generate)
    [expected] = docscan.read_pages(path)
    path.write_bytes(before + path.read_bytes() + after)
    [page] = docscan.read_pages(path)
    assert np.array_equal(page.pixels, expected.pixels)


def test_a_page_with_no_contents_is_white(tmp_path):
    (pdf := pikepdf.new()).add_blank_page(page_size=(72, 36))
    del pdf.pages[0].obj["/Contents"]
    [page] = docscan.read_pages(save(pdf, tmp_path))
    assert (page.pixels.shape, page.pixels.min()) == ((150, 300), 255)


def test_a_damaged_image_fails_a_rendered_page_too(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, zlib.compress(GREY.tobytes())[:-200], DRAW + WORDS, Filter=Name.FlateDecode)


def test_a_file_is_opened_once_until_it_changes(tmp_path, monkeypatch):
    path, calls, real = save(three_pages(), tmp_path), [], pikepdf.open
    monkeypatch.setattr(pikepdf, "open", lambda *given, **named: calls.append(1) or real(*given, **named))
    assert (len(list(docscan.read_pages(path))), len(calls)) == (3, 1)
    assert np.array_equal(read(tmp_path, (~GREY).tobytes()).pixels, ~GREY)


def test_encrypted_and_damaged_files_are_named_and_fail_alone(tmp_path):
    (inbox := tmp_path / "in").mkdir()
    save(three_pages(), inbox, "locked.pdf", encryption=pikepdf.Encryption(user="a", owner="b"))
    save(three_pages(), inbox, "open.pdf", encryption=pikepdf.Encryption(user="", owner="b"))
    data = save(three_pages(), inbox, "broken.pdf").read_bytes()
    (inbox / "broken.pdf").write_bytes(data[:500] + data[600:])
    for path in inbox.iterdir():
        aged(path)
    done = command("run", write_pipeline(tmp_path, []), "in", "-q", cwd=tmp_path)
    broken, locked = sorted(done.stderr.splitlines())
    assert "broken.pdf" in broken and "damaged" in broken and "stream <" not in broken
    assert "locked.pdf" in locked and "password" in locked
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["open.tif"]
    assert all(np.array_equal(page.pixels, GREY) for page in docscan.read_pages(tmp_path / "out/open.tif"))


def test_a_run_reads_pdfs_while_its_caller_has_others_open(tmp_path):
    paths = [tmp_path / f"{name}.pdf" for name in "abcdef"]
    for path in paths:
        Image.new("L", (60, 80), 200).save(path)
    for path in paths[:2]:
        list(docscan.read_pages(path))
    # Each worker closes the caller's files, so sooner or later it gets their numbers for its own.
    for spare in range(12):
        with ExitStack() as stack:
            list(docscan.read_pages(paths[spare % 2]))
            for _ in range(spare):
                stack.enter_context(open(os.devnull))
            results = docscan.run(write_pipeline(tmp_path, []), paths[2:], tmp_path / str(spare), jobs=1)
        assert [result.message for result in results] == [None] * 4
