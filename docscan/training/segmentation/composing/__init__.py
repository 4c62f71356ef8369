"""Synthetic scans with exact labels.

A leaf is laid out (layout.py, from blocks.py and additions.py) and aged (ageing.py), or cut from a real scan
(real.py). It is given edges or bound into a book (binding.py), laid on a surface (surfaces.py) among props
(props.py), framed by a scanner or a camera (scenes.py), and captured (capture.py). scans.py mixes the kinds,
and close_calls.py adds hard ones.

Where two answers are fair, as between the lines of a paragraph, a label allows both.

The numbers here are the ranges that samples are drawn from. Lengths are in pixels, about 600 to a page's
longer side. A `cover` runs from 0 to 255, and an `ink` is the RGB light that it lets through.
"""
