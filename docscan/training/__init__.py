"""Seeded scripts that train the networks which docscan ships, on the CPU.

adaptive/, verdicts/ and restore/ define the threshold, shape and restore networks and their losses, on pages
from examples.py and simulation/. segmentation/ and lettering/ do so for the other two, on pages from
material.py. recipes.py says how each is trained, by the loop in fit.py, and weights.py runs those recipes.
offsets.py stands alone.
"""
