"""Simulates scans whose ground truth is known, to train the binarization networks.

drafts.py composes a page, whose content shapes.py draws and impressions.py prints. sheets.py ages and scans
it with wear.py. prose.py sets text for the other two networks, and rng.py has the random generator.

The numbers here are the ranges that samples are drawn from. Lengths are in pixels, and darkness is the
fraction of the light that is lost. Images are float32 and 512 pixels square, unless stated otherwise.
"""
