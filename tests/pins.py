"""What each built-in pipeline makes of the sample scans. `make pins` records it, once a change is meant.

A pin is a set of close measures and no hash, since processors and library releases differ in the last bit.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from command import SAMPLES

import docscan

RECORD = Path(__file__).with_name("pins.json")
PIPELINES = sorted(path.stem for path in (SAMPLES.parent / "pipelines").glob("*.yaml"))
CELLS = (6, 8)
# One last bit moves every later dot of a dithered picture, so all x86 processors get the routines for AVX2.
SAME_ARITHMETIC = {
    "OPENBLAS_NUM_THREADS": "1",
    "OPENBLAS_CORETYPE": "Haswell",
    "OPENCV_IPP": "disabled",
    "OPENCV_CPU_DISABLE": "AVX512F,AVX512-COMMON,AVX512-SKX",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL "
    "AVX512_SPR",
}


def outputs(pipeline, folder):
    """By sample and page. The libraries choose their routines as they load, so this takes a new process."""
    command = [sys.executable, __file__, pipeline, folder]
    return json.loads(subprocess.check_output(command, env=os.environ | SAME_ARITHMETIC))


def _outputs(pipeline, folder):
    found = {}
    for result in docscan.run(pipeline, SAMPLES, folder, settle=0):
        pages = [page for path in result.outputs for page in docscan.read_pages(_drawn(path))]
        for page, reported in zip(pages, result.pages, strict=True):
            found[f"{Path(result.input).name} {reported.page}"] = _measures(page) | {
                "findings": dict(reported.findings),
                "bytes": Path(reported.output).stat().st_size,
            }
    return dict(sorted(found.items()))


def _drawn(path):
    if not path.endswith(".svg"):
        return path
    subprocess.run(
        ["rsvg-convert", "-b", "white", "-d", "300", "-p", "300", "-o", f"{path}.png", path], check=True
    )
    return f"{path}.png"


def _measures(page):
    """In each cell: the mean level, and the mean step between neighbours, which tells of grain and dither."""
    grey = page.grey.astype(np.float32)
    planes = {"levels": grey, "steps": np.abs(np.diff(grey, axis=1))}
    means = {name: cv2.resize(plane, CELLS, interpolation=cv2.INTER_AREA) for name, plane in planes.items()}
    shape = f"{page.kind} {page.width} x {page.height} at {page.dpi}"
    return {"shape": shape} | {
        name: " ".join(f"{mean:.2f}" for mean in cells.flat) for name, cells in means.items()
    }


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(_outputs(*sys.argv[1:])))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pins = {pipeline: outputs(pipeline, Path(scratch, pipeline)) for pipeline in PIPELINES}
    RECORD.write_text(json.dumps(pins, indent=1) + "\n")
