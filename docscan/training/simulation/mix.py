"""The shares and limits by which each binarization network's training pages differ."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mix:
    """The distribution of a network's training pages.

    Pale ink and show-through look alike, so the mix decides what the network does in doubt between them.
    """

    plain: float
    """The fraction of pages like most in books: dark print, its show-through, and no paler ink."""
    printed: float
    """The fraction of the other pages that are simulated throughout."""
    palest: float
    """The darkness of the palest ink."""
    show_through: float
    """The fraction of worn pages with show-through."""
    max_show_through: float
    """The limit on the ink that shows through, as a multiple of the darkness of the page's palest ink."""
    set_off: float
    """The fraction of simulated pages without show-through that bear the facing page's mirrored ink."""
    type_pixels: tuple[float, float]
    """The range of type sizes, in pixels to the em."""
    stained: float
    """The fraction of worn pages with a stain."""
    is_generous: bool
    """Whether the ground truth is a stroke as it looks in the scan, as in the public sets, or as meant."""
    palest_soft: float = 0
    """The darkness of the palest stamp or carbon copy beside other print. If it is given, show-through is
    also paler than any stamp, so that a soft mark's darkness tells which it is."""
    faintly_backed: float = 0.18
    """The fraction of dark, simulated print that has soft and faint show-through."""
    in_register: float = 0
    """The fraction of faint show-through that leaves the gaps between the lines of print clear."""
    backed_up: float = 0
    """The fraction of plain pages whose lines lie back to back, as a careful printer sets them."""
    thin_paper: float = 0
    """The fraction of plain pages whose show-through is hardly softer than their print."""
    empty: float = 0.11
    """The fraction of simulated pages that have no print."""
    illustrated: float = 0
    """The fraction of pages that have frames, rules, bullets or a drawing, and little print or none."""
    faintly_marked: float = 0
    """The fraction of pages that have dark print and, apart from it, the faintest ink or a fainter ghost."""
    faint_ghosts: float = 0
    """The fraction of those on which it is the ghost."""
    washed_out: float = 0
    """The fraction of pages whose print fades from place to place."""
    columned: float = 0
    """The fraction of pages with a heavy rule through their print, which is like a real page's gutter."""
    foxed: float = 0
    """The fraction of worn pages with round spots."""
    fibrous: float = 0
    """The fraction of worn pages with dark ink that are on a darker, coarser stuff than paper."""
