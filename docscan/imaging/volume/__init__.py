"""What is decided for a whole volume, from a few numbers for each page.

- content.py finds what is worth keeping on a page, and text_block.py the column that it is registered by.
- type_area.py lays all the pages out alike, with rectos.py to tell their sides and scales.py their scales.
- consensus.py lets the rest overrule a page's way up, split or frame, which reframing.py then moves.
- look.py evens out the weight of the strokes.
"""
