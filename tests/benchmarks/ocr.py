"""The words that Tesseract reads in scans, as they are and after `document` and `archive`.

The pages are those in and below the folder that the variable PAGES names, or else bad scans drawn here.
Beside NAME.jpg, its text is NAME.txt or NAME.gt.txt; or NAME.json, a list of lines that each have a "text".
"""

import json
import os
import re
import subprocess
import sys
import unicodedata
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import damage
import draw
import numpy as np
import tifffile
from command import docscan

from .measure import NoPages, images_in, print_table

DPI = damage.DPI
SEEDS = range(50, 53)  # not those of the tests, so that no model was chosen on these pages
WORDS = 110
WAYS = {
    "`document`": ["document"],
    "`document`, `enlarge`": ["document", "--set", "binarize.enlarge=true"],
    "`archive`": ["archive"],
}
WORST_PAGES = 5
LANGUAGES = os.environ.get("LANGUAGES") or "eng"


def printed(text):
    page = draw.sheet((120, 90), DPI)
    draw.write(draw.region(page, (10, 10, 110, 88), DPI), text, DPI, 10)
    return page


def showing_through(page, seed):
    return damage.showing_through(page, np.roll(printed(draw.random_text(seed + 100, WORDS)), 25, 0), seed)


FAULTS = {
    "Clean": draw.scan,
    "Deep shadow": lambda page, seed: draw.scan(page, seed, noise=4, shading=0.75),
    "Stains": damage.stained,
    "Faded and noisy": lambda page, seed: draw.scan(page, seed, noise=12, paper=225, ink=160),
    "Out of focus": lambda page, seed: draw.scan(page, seed, blur=2.6, noise=5),
    "Show-through": showing_through,
    "On a screened tint": lambda page, seed: draw.scan(
        np.minimum(page, draw.halftone(np.full_like(page, 175), DPI, lpi=85)), seed
    ),
    "Worn ribbon": damage.ribbon,
    "Carbon copy": damage.carbon,
    "Thermal receipt": damage.thermal,
    "Low resolution": damage.low_resolution,
    "Microfilm": damage.microfilm,
}


def draw_pages(root):
    for fault, scan in FAULTS.items():
        (root / fault).mkdir(parents=True)
        dpi = damage.LOW_DPI if scan is damage.low_resolution else DPI
        for seed in SEEDS:
            text = draw.random_text(seed, WORDS)
            tifffile.imwrite(root / fault / f"{seed}.tif", scan(printed(text), seed), resolution=(dpi, dpi))
            (root / fault / f"{seed}.txt").write_text(text)
    return root


def transcription(page):
    for suffix in ".txt", ".gt.txt", ".json":
        if (file := page.with_suffix(suffix)).exists():
            try:
                text = file.read_text("utf-8-sig")
                return " ".join(line["text"] for line in json.loads(text)) if suffix == ".json" else text
            except (ValueError, TypeError, KeyError):
                sys.exit(f'{file} is neither UTF-8 text nor a JSON list of lines that each have a "text"')
    return None


def words(text):
    """Without case, accents or punctuation, on which transcribers' habits differ."""
    letters = (
        each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each)
    )
    return Counter(re.findall(r"\w+", "".join(letters)))


def f_of(read, text):
    """The harmonic mean of precision and recall, in percent, over the words in any order."""
    found, truth = words(read), words(text)
    return 200 * (found & truth).total() / max(found.total() + truth.total(), 1)


def word_f(image, text):
    command = ["tesseract", image, "-", "-l", LANGUAGES]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OMP_THREAD_LIMIT": "1"})
    if done.returncode:
        sys.exit(f"Tesseract could not read {image}:\n{done.stderr}")
    return f_of(done.stdout, text)


def cleaned(way, pages, folder):
    (inputs := folder / "in").mkdir(parents=True)
    for number, page in enumerate(pages):  # numbered, since names repeat between folders
        (inputs / f"{number}{page.suffix}").symlink_to(page.resolve())
    done = docscan("run", *way, *sorted(inputs.iterdir()), "-o", folder / "out", "-q", timeout=None)
    if done.returncode:
        sys.exit(done.stderr)
    return [folder / "out" / f"{number}.tif" for number in range(len(pages))]


def transcribed_pages(folder):
    """Their root, and the text of each."""
    root = Path(given).expanduser() if (given := os.environ.get("PAGES")) else draw_pages(folder / "drawn")
    texts = {page: text for page in images_in(root) if (text := transcription(page))}
    if not texts:
        raise NoPages(f"No transcribed pages in {root}; beside NAME.jpg, put its text as NAME.txt")
    return root, texts


def main(folder):
    root, texts = transcribed_pages(folder)
    pages = list(texts)
    versions = [pages, *(cleaned(way, pages, folder / str(at)) for at, way in enumerate(WAYS.values()))]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        scanned, *others = np.array([list(pool.map(word_f, images, texts.values())) for images in versions])
    gains, groups = others - scanned, defaultdict(list)
    for number, page in enumerate(pages):
        groups[str(page.parent.relative_to(root))].append(number)
    everything = [("all", list(range(len(pages))))] if len(groups) > 1 else []
    rows = [
        [
            name,
            len(at),
            f"{scanned[at].mean():.1f}",
            *(f"{each.mean():+.1f} ({each.min():+.1f})" for each in gains[:, at]),
        ]
        for name, at in [*groups.items(), *everything]
    ]
    title = "Word F-measure as scanned; then the points gained, on average and on the worst page"
    print_table(title, ["folder", "pages", "as scanned", *WAYS], rows)
    if os.environ.get("PAGES"):
        rows = [
            [pages[at].relative_to(root), f"{scanned[at]:.1f}", *(f"{gain:+.1f}" for gain in gains[:, at])]
            for at in np.argsort(gains[0])[:WORST_PAGES]
        ]
        print_table("The pages that `document` serves worst", ["page", "as scanned", *WAYS], rows)
