"""Flattening a colour photograph of 12 million pixels, beside Leptonica."""

import sys
import time

import cv2
import draw
import tifffile
from camera import photographed
from command import write_pipeline

from docscan import Page
from docscan.stages.dewarp import Dewarp

from . import peers
from .measure import docscan_seconds, print_table, seconds

DPI = 252


def main(folder):
    cv2.setNumThreads(1)
    photo = photographed(cv2.cvtColor(draw.office_page(0, DPI), cv2.COLOR_GRAY2RGB))
    tifffile.imwrite(source := folder / "photo.tif", photo)
    times, out = [], folder / "out"
    for _ in range(3):
        start = time.process_time()
        assert Dewarp().apply(Page(photo)).findings["shape"] == "bent"
        times.append(time.process_time() - start)
    pipeline = write_pipeline(folder, ["dewarp"], output={"compression": "none"})
    ours = docscan_seconds(pipeline, source, out, "-j", 1, "--settle", 0)
    rows = [["The stage `dewarp`", f"{min(times):.2f}", ""], ["The whole command", f"{ours:.2f}", ""]]
    if peers.leptonica_library():
        theirs = seconds([sys.executable, peers.__file__, "leptonica_dewarp", source, out / "a.tif"], 3, out)
        rows[-1][-1] = f"{ours / theirs:.2f}"
    print_table(
        f"A photograph of {photo.size / 3e6:.0f} million pixels",
        ["", "Seconds", "Over Leptonica's time"],
        rows,
    )
