"""Train the crack offsets: `python -m docscan.training.offsets FONT...`, which needs PyTorch.

Lettering, lines, ellipses and triangles are drawn at a high resolution and put through a simulated scanner.
The network of imaging/outlines/offsets.py learns, under a Huber loss, how far the drawn edge lies from each
scanned crack. The shipped weights were trained on Liberation, GNU FreeFont, DejaVu Sans and Sans Mono, and
URW's Bookman, Nimbus and Z003.
"""

import string
import sys
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from docscan.imaging.outlines import _offsets
from docscan.imaging.outlines.offsets import SIDE, UNITS, WEIGHT_SCALE, WEIGHTS_FILE, described
from docscan.imaging.outlines.tracing import trace

SEED = 0
SHEETS = 900
SHEET_PIXELS = 768
FINE = 4  # drawn pixels to a scanned one
PIXEL_SHAPES = [(1, 1)] * 6 + [(1, 2)] * 3 + [(2, 1)]  # width and height, repeated to set their frequency
SHAPES_FRACTION = 0.2  # of the sheets; the rest are lettering
EM_PIXELS = (18, 64)  # the range of font sizes, in scanned pixels
LETTERS = list(
    string.ascii_lowercase * 3 + "etaoinsr" * 5 + string.ascii_uppercase + string.digits + " ,." * 6
)
STEPS = 9000
BATCH = 1024
LEARNING_RATE = 0.01
HUBER_PIXELS = 0.1


def lettering(rng: np.random.Generator, font_file: Path) -> np.ndarray:
    """A sheet of random text, with 255 for ink. Most lie square, and the rest are askew or quarter-turned."""
    em = round(FINE * np.exp(rng.uniform(*np.log(EM_PIXELS))))
    font = ImageFont.truetype(font_file, em, layout_engine=ImageFont.Layout.BASIC)
    sheet = Image.new("L", (SHEET_PIXELS, SHEET_PIXELS))
    for top in np.arange(0, SHEET_PIXELS - em, 1.15 * em):
        text = "".join(rng.choice(LETTERS, 2 * SHEET_PIXELS // em))
        ImageDraw.Draw(sheet).text((rng.uniform(0, 8), top + rng.uniform(0, 8)), text, 255, font)
    angle = rng.choice([0.0, float(rng.normal(0, 1.5)), 90.0 * int(rng.integers(1, 4))], p=[0.6, 0.3, 0.1])
    return np.asarray(sheet.rotate(angle, Image.Resampling.BICUBIC))


def shapes(rng: np.random.Generator) -> np.ndarray:
    """A sheet of lines at every slope, ellipses and a triangle, with 255 for ink."""
    size = 2 * SHEET_PIXELS
    sheet = np.zeros((size, size), np.uint8)
    for _ in range(5):
        x, y = rng.integers(0, size, 2).tolist()
        vector = size * np.exp(1j * (rng.integers(4) * np.pi / 2 + rng.normal(0, rng.choice([0.08, 0.8]))))
        widths = rng.integers(2 * FINE, 10 * FINE, 2).tolist()
        cv2.line(sheet, (x, y), (round(x + vector.real), round(y + vector.imag)), 255, widths[0])
        axes = (rng.uniform(30, 500) * rng.uniform(0.7, 1, 2)).astype(int).tolist()
        cv2.ellipse(sheet, ((y, x), (2 * axes[0], 2 * axes[1]), rng.uniform(0, 180)), 255, widths[1])
    cv2.fillPoly(sheet, [rng.integers(0, size, (3, 2), np.int32)], 255)
    return cv2.resize(sheet, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def scanned(rng: np.random.Generator, fine: np.ndarray, pixel: tuple[int, int]) -> np.ndarray:
    """A bilevel scan of a sheet, with random blur, noise and threshold. `pixel` is one of PIXEL_SHAPES."""
    blurred = cv2.GaussianBlur(fine.astype(np.float32) / 255, (0, 0), FINE * rng.uniform(0.05, 0.6))
    size = fine.shape[1] // (FINE * pixel[0]), fine.shape[0] // (FINE * pixel[1])
    coarse = cv2.resize(blurred, size, interpolation=cv2.INTER_AREA)
    return coarse + rng.normal(0, rng.uniform(0, 0.04), coarse.shape) > rng.normal(0.49, 0.03)


def examples(fine: np.ndarray, ink: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each crack's window (n x 49, turned to head rightward), cues (n x 4) and true offset in pixels (n)."""
    dpi = float(ink.shape[1]), float(ink.shape[0])
    loops = trace(ink, dpi, smooth=False, despeckle=False)
    assert loops is not None
    cracks = described(loops.points, loops.starts, ink, dpi)
    headings = cracks[:, 2]
    windows = (cracks[:, 3 : 3 + SIDE, None] >> np.arange(SIDE) & 1).astype(np.uint8)
    for heading in range(1, 4):
        windows[headings == heading] = np.rot90(windows[headings == heading], heading, (1, 2))
    # The offset is the fraction of ink from the ink pixel's centre to the paper pixel's, less a half.
    outward = np.array([(0, -1), (1, 0), (0, 1), (-1, 0)])[headings]
    path = cracks[:, None, :2] + 0.5 + outward[:, None] * (np.arange(8)[:, None] + 0.5) / 8
    places = (path * np.divide(fine.shape, ink.shape)[::-1] - 0.5).astype(np.float32)
    fraction = cv2.remap(fine, places[..., 0], places[..., 1], cv2.INTER_LINEAR).mean(axis=1) / 255
    return windows.reshape(-1, SIDE**2), cracks[:, 3 + SIDE :], (fraction - 0.5).astype(np.float32)


def fit(windows: np.ndarray, cues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Train on the arrays from `examples`, and return the weights as WEIGHTS_FILE holds them."""
    import torch

    torch.manual_seed(SEED)
    torch.set_num_threads(1)
    inputs, indices, targets = map(torch.from_numpy, (windows, cues, offsets))
    layers = (SIDE**2, 0.1), (_offsets.CUE_COUNT, 0.01), (1, 0.1)  # the rows, and the weights' initial sigma
    window, cue, output = ((sigma * torch.randn(rows, UNITS)).requires_grad_() for rows, sigma in layers)
    optimiser = torch.optim.AdamW([window, cue, output], weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.randint(len(targets), (BATCH,))
        from_cues = cue.index_select(0, indices[batch].flatten().long()).view(BATCH, -1, UNITS).sum(1)
        sums = (inputs[batch] - 0.5) @ window + from_cues
        loss = torch.nn.functional.smooth_l1_loss(sums.relu() @ output[0], targets[batch], beta=HUBER_PIXELS)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    weights = torch.cat([window, cue, output]).detach().numpy()
    # The kernel does not subtract 0.5 from its pixels. Fold that bias into the last twelve cues, of which
    # every crack has exactly one.
    weights[-13:-1] -= weights[: SIDE**2].sum(axis=0) / 2
    return (weights * WEIGHT_SCALE).round().astype(np.int16)


def main(fonts: list[Path]) -> None:
    rng = np.random.default_rng(SEED)
    sheets = []
    for index in range(SHEETS):
        fine = shapes(rng) if rng.random() < SHAPES_FRACTION else lettering(rng, fonts[index % len(fonts)])
        ink = scanned(rng, fine, PIXEL_SHAPES[rng.integers(len(PIXEL_SHAPES))])
        if ink.any():
            sheets.append(examples(fine, ink))
    np.save(WEIGHTS_FILE, fit(*map(np.concatenate, zip(*sheets, strict=True))))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sorted(map(Path, sys.argv[1:]), key=lambda font: font.name))
