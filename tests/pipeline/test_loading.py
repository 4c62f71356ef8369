import codecs

import pytest
from scans import grey_page

import docscan
from docscan.pipeline.loading import built_in_pipelines

CLEAN = """\
# Büro
input:
  dpi: 200
stages:
  - classify
  - binarize:
      method: otsu
      when: {class: [text, map]}
  - rescale: {scale: 0.5}
output:
  format: png
"""


@pytest.fixture
def load(tmp_path):
    def load(content, *overrides):
        path = tmp_path / "p.yml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return docscan.load_pipeline(path, overrides)

    return load


@pytest.mark.parametrize(
    "variant",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.upper(),
        CLEAN.title(),
        CLEAN.replace("200", '"200"').replace("0.5", "'0.5'"),
        CLEAN.replace("200", "0200"),
        "---\nversion: 1\n" + CLEAN,
        CLEAN.replace("{scale: 0.5}", "{<<: {scale: 3}, scale: 0.5}"),
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them_mean_the_same(load, variant):
    assert load(variant) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("- classify", "- clasify", 5, "did you mean 'classify'"),
        ("method:", "metod:", 7, "did you mean 'method'"),
        ("otsu", "otso", 7, "did you mean 'otsu'"),
        ("output:", "outputs:", 10, "did you mean 'output'"),
        ("text, map", "txt, map", 8, "did you mean 'text'"),
        ("- classify", "- threshold", 8, "no earlier stage gives"),
        ("  dpi: 200", "\tdpi: 200", 3, "indent with spaces"),
        ("  dpi: 200", "  dpi: 200\n  DPI: 300", 4, "given twice"),
        (" otsu", "", 7, "has no value"),
        ("200", "200,5", 3, "with a point"),
        ("0.5", "0,5", 9, "with a point"),
        ("200", "2", 3, "greater than or equal to 10"),
        ("200", "nan", 3, "finite"),
        ("200", "!!python/name:os.system ''", 3, "no meaning"),
        ("scale: 0.5", "paper: 3x4ell", 9, "mm, cm, in, pt"),
        ("- rescale: {scale: 0.5}", "- rescale", 9, "dpi"),
        ("- rescale: {scale: 0.5}", "- rescale:\n    scale: 2", 9, "indented further"),
        ("{scale: 0.5}", "2", 9, "options by name"),
        ("# Büro", "version: 2", 1, "upgrade"),
    ],
)
def test_errors_give_the_line_and_the_remedy(load, old, new, line, words):
    with pytest.raises(docscan.PipelineError, match=rf"p\.yml, line {line}: .*{words}"):
        load(CLEAN.replace(old, new))


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "starts with"),
        ("output: {}", "'stages' is missing"),
        ("#" * 1_000_001, "1 MB"),
        (ALIAS_BOMB, "1 MB"),
        ("stages: &a [*a]", "contains itself"),
        (b"II*\0\x08\0\0\0", "not text"),
        ("stages: [bür]".encode("cp1252"), "save the file as UTF-8"),
    ],
    ids=lambda _: "",
)
def test_what_is_no_pipeline_is_refused(load, content, words):
    with pytest.raises(docscan.PipelineError, match=words):
        load(content)


def test_set_is_the_same_as_editing_the_file(load):
    edited = CLEAN.replace("otsu", "sauvola").replace("png", "tiff").replace("[text, map]", "[mixed]")
    assert load(
        CLEAN, "Binarize.method=sauvola", "output.format=tiff", "binarize.when.class=[mixed]"
    ) == load(edited)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("binarize", "STAGE.OPTION=VALUE"),
        ("binarise.method=otsu", "did you mean 'binarize'"),
        ("binarize.method=otso", "did you mean 'otsu'"),
    ],
)
def test_a_wrong_override_is_named(load, override, words):
    with pytest.raises(docscan.PipelineError, match=f"^--set {override}: .*{words}"):
        load(CLEAN, override)


def test_only_settings_that_differ_from_their_defaults_count(load):
    plain = load("stages: [binarize]").fingerprint()
    assert load("stages: [binarize: {when: {}}]\noutput: {format: tiff}").fingerprint() == plain
    assert load("stages: [binarize: {method: otsu}]").fingerprint() != plain


@pytest.mark.parametrize(("forced", "kind"), [("text", "bilevel"), ("picture", "grey")])
def test_when_chooses_the_pages(load, forced, kind):
    (page,) = load(CLEAN, f"classify.class={forced}").apply(docscan.Page(grey_page()))
    assert page.kind == kind


def test_input_dpi_fills_a_gap_and_force_dpi_overrides(load):
    stated, silent = docscan.Page(grey_page(), (72, 72)), docscan.Page(grey_page())
    filling, forcing = load("stages: []", "input.dpi=200"), load("stages: []", "input.force_dpi=200")
    assert [filling.apply(page)[0].dpi for page in (stated, silent)] == [(72, 72), (200, 200)]
    assert forcing.apply(stated)[0].dpi == (200, 200)


@pytest.mark.parametrize("name", built_in_pipelines())
def test_built_in_pipelines_load(name):
    assert docscan.load_pipeline(name.upper()).stages


@pytest.mark.parametrize(
    "text",
    [
        "stages:\t\n\t\n\t# why\n  -\tbinarize:\t{weight:\t1}\t# heavier\n",
        '{\n\t"stages": [\n\t\t{"binarize": {"weight": 1}}\n\t]\n}\n',
    ],
)
def test_tabs_that_yaml_allows(tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    assert [(name, stage.weight) for name, stage in docscan.load_pipeline(tmp_path / "p.yaml").stages] == [
        ("binarize", 1)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stages: []\noutput:\n  format:pdf\n  pdfa: true\n", "line 3: .* 'format: pdf'"),
        ("stages: []\noutput:\n  format:pdf\n", "line 3: .* 'format: pdf'"),
        ("stages: []\noutput: {format:pdf}\n", "line 2: .* 'format: pdf'"),
        ("stages:\n  \u2013 deskew\n  - binarize: {}\n", "line 2: .* plain hyphen"),
        ("stages:\n  \u2013 deskew\n", "line 2: .* plain hyphen"),
        ("stages:\n  - deskew\n  \u2013 binarize\noutput: {}\n", "line 3: .* plain hyphen"),
    ],
)
def test_a_slip_of_punctuation_is_named(tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(docscan.PipelineError, match=message):
        docscan.load_pipeline(tmp_path / "p.yaml")
