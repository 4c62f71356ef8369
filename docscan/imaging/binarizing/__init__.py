"""Binarization: from a grey page to a bilevel one.

1. dropout.py removes coloured inks. preparation.py stretches the levels (references.py, ink_range.py).
2. methods.py runs one method: adaptive.py (with cells.py, solids.py, context.py, threshold_network.py and
   shape_network.py), restore.py (with restore_input.py), sauvola.py, otsu.py or a fixed level. thin_lines.py
   applies a plain threshold.
3. assessment.py estimates what the result has lost.

A threshold is always the first white level, and a pixel's density is 255 minus its level.
"""
