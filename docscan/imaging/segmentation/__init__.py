"""Page segmentation: where the sheet is, what is on it, and which way up it lies.

segmentation.py labels a thumbnail (thumbnail.py) with a network. The other modules refine that result:

- sheet.py describes the sheet: outline.py fits its shape, with sheet_edge.py, and sides.py gives its tilt;
- regions.py finds pictures and maps, edges.py refines their edges, and page_class.py names the page's class;
- blank.py, cut_writing.py and way_up.py ask a second network (lettering.py, patches.py) about details.
"""
