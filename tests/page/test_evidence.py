"""Evidence is measured once, follows the pixels, and is read only by the stages that say so."""

import pickle
from dataclasses import replace

import cv2
import numpy as np
import pytest
from command import SAMPLES
from pages import TOP, scanned, written

import docscan
from docscan.imaging.survey import survey
from docscan.options.validating import model_of
from docscan.page.evidence import LEFT, MEASURED, Evidence
from docscan.page.page import Page
from docscan.stages import built_in_names, find_stage

NEEDED = {"drop": {"when": {"kind": "grey"}}, "rescale": {"scale": 1.5}}
WAYS = [(name, NEEDED.get(name, {})) for name in built_in_names()] + [
    ("classify", {"method": "screen"}),
    ("descreen", {"method": "extrema"}),
    ("binarize", {"dropout": "red"}),
    ("deskew", {"angle": 2}),
    ("split", {"always": True}),
    ("vectorize", {"max_points": 1}),
]


def after(page, *stages):
    for name, options in (stage if isinstance(stage, tuple) else (stage, {}) for stage in stages):
        page = find_stage(name)(**options).apply(page)
    return page


@pytest.fixture(scope="module")
def pages():
    """Text beside a screened picture: as scanned, classified, whitened and bilevel."""
    sample = list(docscan.read_pages(SAMPLES / "report.tif"))[1]
    scan = Page(cv2.cvtColor(sample.grey[:900, :900], cv2.COLOR_GRAY2RGB), sample.dpi)
    classified = after(Page(scan.grey, scan.dpi), "descreen", ("classify", {"class": "mixed"}))
    assert classified.evidence.screened and classified.evidence.regions.any()
    whitened = after(classified, "threshold")
    return scan, classified, whitened, after(whitened, "binarize")


def held(page):
    values = {name: getattr(page.evidence, name) for name in LEFT}
    return {name for name, value in values.items() if isinstance(value, np.ndarray) or value}


def fresh(page):
    return replace(page, evidence=replace(page.evidence))


@pytest.mark.parametrize(("name", "options"), WAYS, ids=str)
@pytest.mark.needs("tesseract")
def test_a_stage_reads_and_writes_only_what_it_declares(pages, monkeypatch, name, options):
    stage, read, inside = find_stage(name)(**options), set(), []

    def unwatched(function):
        def call(*arguments, **named):
            inside.append(function)
            try:
                return function(*arguments, **named)
            finally:
                inside.pop()

        return call

    def watch(evidence, attribute):
        if attribute in LEFT | MEASURED and not inside:
            read.add(attribute)
        return object.__getattribute__(evidence, attribute)

    # Handing evidence on is not reading it.
    for owner, method in (Evidence, "moved"), (Page, "with_evidence"), (Page, "__post_init__"):
        monkeypatch.setattr(owner, method, unwatched(getattr(owner, method)))
    for page in map(fresh, pages[-1:] if name == "vectorize" else pages):
        with monkeypatch.context() as patch:
            patch.setattr(Evidence, "__getattribute__", watch)
            results = stage.apply(page)
        for result in results if isinstance(results, list) else [results]:
            assert held(result) - held(page) <= set(stage.writes)
    assert read <= set(stage.reads)


@pytest.mark.parametrize("name", sorted(set(built_in_names()) - {"drop", "ocr", "rescale", "vectorize"}))
def test_an_option_that_is_spelt_out_at_its_default_changes_nothing(pages, name):
    kind = find_stage(name)
    unconditional = {
        key: each
        for key, each in model_of(kind).model_fields.items()
        if "only_with" not in (each.json_schema_extra or {})
    }
    spelt = {each.alias or key: each.default for key, each in unconditional.items()}
    plain, explicit = (after(pages[1], (name, options), "binarize") for options in ({}, spelt))
    assert np.array_equal(plain.pixels, explicit.pixels)


def test_a_measurement_is_made_once_until_the_pixels_change(pages, monkeypatch):
    calls, real = [], survey.take_survey
    monkeypatch.setattr(survey, "take_survey", lambda *given: calls.append(1) or real(*given))
    page = fresh(pages[0])
    assert page.evidence.layout is page.with_findings({"a": 1}).with_notice("b").evidence.layout
    after(
        page,
        "descreen",
        ("rotate", {"angle": 90}),
        ("deskew", {"angle": 1}),
        "crop",
        "threshold",
        "classify",
        "despeckle",
    )
    assert len(calls) == 1
    assert page.with_image(~page.pixels).evidence.layout is not page.evidence.layout
    assert replace(page, dpi=(100, 100)).evidence.resolution == (100, 100)


@pytest.mark.parametrize(
    "between", [[], [("deskew", {"angle": 2})], [("rotate", {"angle": 90})], [("crop", {"margin": 1})]]
)
@pytest.mark.parametrize("tuning", [{}, {"group_span": 7}])
def test_binarize_cuts_the_scan_however_threshold_was_tuned_and_the_page_moved(between, tuning):
    page = Page(scanned(written(TOP, 20), light=np.linspace(0.9, 0.8, 827)))
    whitened = after(page, ("threshold", tuning), *between)
    cut, plain = after(whitened, "binarize").pixels, after(page, *between, "binarize").pixels
    assert np.array_equal(cut, plain)
    white = after(whitened, ("binarize", {"source": "page"})).pixels
    assert np.array_equal(white, after(Page(whitened.pixels), "binarize").pixels) and not np.array_equal(
        white, cut
    )


def test_the_earlier_scan_goes_when_the_tones_change_and_a_page_can_be_pickled(pages):
    assert pages[2].with_image(~pages[2].pixels).evidence.unwhitened is None
    turned = after(pages[2], ("deskew", {"angle": 1}))
    assert np.array_equal(
        pickle.loads(pickle.dumps(turned)).evidence.unwhitened.levels, turned.evidence.unwhitened.levels
    )
