"""What people script instead of docscan. Each is run as `peers.py NAME IN.tif OUT.tif`."""

import ctypes
import ctypes.util
import sys
from pathlib import Path

WINDOW_PIXELS = 51


def leptonica_library():
    return ctypes.util.find_library("leptonica") or ctypes.util.find_library("lept")


def leptonica(source, target):
    """Tiled Sauvola, to Group 4."""
    library, pix, group4 = ctypes.CDLL(leptonica_library()), ctypes.c_void_p, 8
    library.pixReadFromMultipageTiff.restype = pix
    next_page = ctypes.c_size_t()
    for mode in (b"a" if number else b"w" for number in range(sys.maxsize)):
        scan, result = pix(library.pixReadFromMultipageTiff(bytes(source), ctypes.byref(next_page))), pix()
        settings = WINDOW_PIXELS // 2, ctypes.c_float(0.3), 4, 4, None
        assert library.pixSauvolaBinarizeTiled(scan, *settings, ctypes.byref(result)) == 0
        assert library.pixWriteTiff(bytes(target), result, group4, mode) == 0
        for image in (scan, result):
            library.pixDestroy(ctypes.byref(image))
        if not next_page.value:
            return


def leptonica_dewarp(source, target):
    """One page, written without compression."""
    library, pix, plain_tiff = ctypes.CDLL(leptonica_library()), ctypes.c_void_p, 4
    library.pixRead.restype = pix
    photo, result = pix(library.pixRead(bytes(source))), pix()
    adaptive, both_ways, check_columns = 1, 1, 0
    status = library.dewarpSinglePage(
        photo, 0, adaptive, both_ways, check_columns, ctypes.byref(result), None, 0
    )
    assert status == 0 and library.pixWrite(bytes(target), result, plain_tiff) == 0


def opencv(source, target):
    """A local mean threshold, written by Pillow as Group 4."""
    import cv2
    import tifffile
    from PIL import Image

    with tifffile.TiffFile(source) as scans:
        method = cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY, WINDOW_PIXELS, 15
        papers = (cv2.adaptiveThreshold(page.asarray(), 1, *method).view(bool) for page in scans.pages)
        images = map(Image.fromarray, papers)
        next(images).save(target, compression="group4", save_all=True, append_images=images)


def codecs(source, target):
    """Decoding and encoding, with one comparison between them: the least that any tool must do."""
    import imagecodecs
    import tifffile

    with tifffile.TiffFile(source) as scans, target.open("wb") as results:
        for page in scans.pages:
            results.write(imagecodecs.tiff_encode(page.asarray() < 128, compression=4, photometric=0))


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(Path, sys.argv[2:]))
