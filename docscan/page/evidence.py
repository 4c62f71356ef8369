"""What is known of a page's pixels.

A measurement is a property: it is made by one function when it is first asked for, and is dropped when the
pixels change or move. Only the survey moves with them, and outlasts a built-in stage's change of tones.
A field is what a stage or a reader has left for later stages, and moves with them.
Their descriptions are the manual's. Imports wait until they are needed, since most runs need few.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Protocol, runtime_checkable

import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.geometry import compose, corners_of, keeps_pixels, move_map
from docscan.imaging.basics.regions import at_shape, region_grid
from docscan.page.original import Original
from docscan.page.words import Word, move_words

if TYPE_CHECKING:
    from docscan.imaging.basics.mesh import Mesh
    from docscan.imaging.measure.paper import Paper
    from docscan.imaging.screens.detectors import Detectors
    from docscan.imaging.screens.screen_search import Screens
    from docscan.imaging.survey.sheet import Sheet
    from docscan.imaging.survey.survey import Survey

ASSUMED_DPI = 300.0
OF_THE_PIXELS_ALONE = "pixels", "grey", "sampled", "survey", "layout", "sheet", "screens"


@runtime_checkable
class Drawing(Protocol):
    """Drawn only when its pixels are asked for: a bilevel one held as outlines, or a `Later`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def draw(self) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Later:
    """Grey or colour pixels that no stage may need."""

    shape: tuple[int, ...]
    make: Callable[[], np.ndarray]

    @cached_property
    def _pixels(self) -> np.ndarray:
        return self.make()

    def draw(self) -> np.ndarray:
        return self._pixels


@dataclass(frozen=True, eq=False)
class Earlier:
    """The luminance as it was before some stage. It follows the page's moves only if it is asked for."""

    original: np.ndarray
    moves: tuple[Callable[[np.ndarray], np.ndarray], ...] = ()

    @cached_property
    def levels(self) -> np.ndarray:
        levels = self.original
        for move in self.moves:
            levels = move(levels)
        return levels

    def then(self, move: Callable[[np.ndarray], np.ndarray]) -> "Earlier":
        return Earlier(self.original, (*self.moves, move))


@dataclass(frozen=True, eq=False)
class Evidence:
    image: np.ndarray | Drawing
    dpi: tuple[float, float] | None

    regions: Annotated[np.ndarray | None, "Text, map or picture for each part, to render it by"] = None
    screened: Annotated[Earlier | None, "The scan with its dot screens still in it"] = None
    unwhitened: Annotated[Earlier | None, "The scan before whitening, until the tones change again"] = None
    dropped: Annotated[np.ndarray | None, "Where the cut left out clear marks, for the preview to show"] = (
        None
    )
    mesh: Annotated["Mesh | None", "How the page was flattened, for the preview to show"] = None
    is_whitened: Annotated[bool, "The paper is white already"] = False
    is_typeset: Annotated[bool, "A program drew this PDF page, so it is level"] = False
    is_raster: Annotated[bool, "The page has too many outline points to be traced"] = False
    words: Annotated[tuple[Word, ...], "The words, in reading order, with their boxes"] = ()
    master: Annotated[np.ndarray | None, "The pixels in 16 bits, until their tones change"] = None
    original: Annotated[Original | None, "The file's own JPEG or JBIG2 data, while it is the whole page"] = (
        None
    )

    @cached_property
    def paper(self) -> "Paper":
        """The background, and the paper's colour at each place"""
        from docscan.imaging.measure.paper import measure_paper

        return measure_paper(self.sampled[0], self.regions)

    @cached_property
    def paper_level(self) -> int:
        """The paper's usual level"""
        from docscan.imaging.measure.background import paper_level_of

        return paper_level_of(self.grey)

    @cached_property
    def grain(self) -> float:
        """The paper's roughness"""
        from docscan.imaging.measure.background import page_grain

        return page_grain(self.grey, self.resolution)

    @cached_property
    def stroke_width(self) -> float:
        """The usual width of a stroke"""
        from docscan.imaging.measure.strokes import stroke_width

        return stroke_width(self.grey)

    @cached_property
    def survey(self) -> "Survey":
        """The ground, paper, text, tints, maps and pictures, as a thumbnail shows them"""
        from docscan.imaging.survey.survey import is_fine_enough, take_survey

        return take_survey(
            *(self.sampled if is_fine_enough(*self.sampled) else (self.pixels, self.resolution))
        )

    @cached_property
    def layout(self) -> np.ndarray:
        """The survey's pictures and maps, with their edges found again in finer pixels"""
        from docscan.imaging.survey.regions import find_regions

        return find_regions(self.survey, self.pixels)

    @cached_property
    def screens(self) -> "Screens":
        """The dot screens and their frequencies, by their spectra"""
        from docscan.imaging.screens.screen_search import find_screens

        return find_screens(self.grey, self.resolution)

    @cached_property
    def dots(self) -> "Detectors":
        """The scan's dots and the line work over them, by the halftone and ridge detectors"""
        from docscan.imaging.screens.detectors import Detectors

        return Detectors(*self._screened)

    @cached_property
    def sheet(self) -> "Sheet":
        """The sheet's outline, its content and the colour of its margins"""
        from docscan.imaging.survey.sheet import Sheet

        return Sheet(self.pixels, self.resolution, self.survey)

    @cached_property
    def skew(self) -> float:
        """The tilt of the lines, or else of the sheet"""
        from docscan.imaging.alignment.skew import line_tilt

        if self.is_typeset:
            return 0.0
        tilt = line_tilt(self.grey, self.resolution)
        return round((self.sheet.tilt if tilt is None else tilt) or 0.0, 2) + 0.0

    # Views of the above, and of the pixels.

    @cached_property
    def pixels(self) -> np.ndarray:
        return self.image if isinstance(self.image, np.ndarray) else self.image.draw()

    @cached_property
    def grey(self) -> np.ndarray:
        return luminance(self.pixels)

    @cached_property
    def sampled(self) -> tuple[np.ndarray, tuple[float, float]]:
        from docscan.imaging.measure.grid import sampled

        return sampled(self.pixels if self.pixels.ndim == 3 else self.grey, self.resolution)

    @property
    def resolution(self) -> tuple[float, float]:
        return self.dpi or (ASSUMED_DPI, ASSUMED_DPI)

    @property
    def as_scanned(self) -> tuple[np.ndarray, tuple[float, float]]:
        return (self.pixels, self.resolution) if self.pixels.shape[2:] == (3,) else self._screened

    @property
    def _screened(self) -> tuple[np.ndarray, tuple[float, float]]:
        scan, (height, width) = self.screened.levels if self.screened else self.grey, self.image.shape[:2]
        across, down = self.resolution
        return scan, (across * scan.shape[1] / width, down * scan.shape[0] / height)

    @property
    def found_regions(self) -> np.ndarray:
        return self.layout if self.regions is None else self.regions

    def region_cells(self, unclassified: int) -> np.ndarray:
        """The regions on the grid that rendering uses. Without `classify`, all are `unclassified`."""
        regions = np.full((1, 1), unclassified, np.uint8) if self.regions is None else self.regions
        return at_shape(regions, region_grid(self.image.shape, self.resolution))

    def moved(
        self, image: np.ndarray | Drawing, matrix: np.ndarray, dpi: tuple[float, float] | None
    ) -> "Evidence":
        """For the `image` that the 2x3 transform `matrix`, from old to new places, has given."""
        old, new = (self.image.shape[0], self.image.shape[1]), (image.shape[0], image.shape[1])
        keeping_cells = partial(move_map, matrix=matrix, old=old, new=new)
        is_whole = keeps_pixels(matrix) and np.allclose(
            np.sort(corners_of(old, matrix), axis=0)[::3], [(0, 0), new[::-1]]
        )
        moved = replace(
            self,
            image=image,
            dpi=dpi,
            regions=None if self.regions is None else keeping_cells(self.regions),
            dropped=None,
            mesh=None,
            master=None,
            original=self.original.moved(matrix) if self.original and is_whole else None,
            screened=self.screened and self.screened.then(keeping_cells),
            unwhitened=self.unwhitened
            and self.unwhitened.then(partial(_on_paper, matrix, new, self.resolution)),
            words=move_words(self.words, matrix, new),
        )
        if "survey" in vars(self):
            vars(moved)["survey"] = self.survey.moved(matrix, old, new)
        return moved

    def warped(self, image: np.ndarray, mesh: "Mesh") -> "Evidence":
        """For the `image` that the mesh has given."""
        height, width = self.image.shape[:2]
        corners = mesh.moved_points(np.reshape([word[1:4] for word in self.words], (-1, 2)) / (width, height))
        words = map(Word.at, self.words, corners.reshape(-1, 3, 2))
        warped = replace(
            self,
            image=image,
            regions=None
            if self.regions is None
            else mesh.moved_cells(self.regions, region_grid(mesh.shape, self.resolution)),
            dropped=None,
            mesh=mesh,
            master=None,
            original=None,
            screened=self.screened and self.screened.then(mesh.moved_levels),
            unwhitened=self.unwhitened and self.unwhitened.then(mesh.moved_levels),
            words=move_words(words, compose(), mesh.shape),
        )
        vars(warped)["survey"] = self.survey.warped(mesh)
        return warped

    def take_over(self, other: "Evidence", *names: str) -> None:
        """Those of its measurements that have been made, and hold here too."""
        vars(self).update({name: vars(other)[name] for name in names if name in vars(other)})


LEFT = {
    name: kind.__metadata__[0]
    for name, kind in Evidence.__annotations__.items()
    if hasattr(kind, "__metadata__")
}
MEASURED = {
    name: each.__doc__
    for name, each in vars(Evidence).items()
    if isinstance(each, cached_property) and each.__doc__
}


def _on_paper(
    matrix: np.ndarray, shape: tuple[int, int], dpi: tuple[float, float], levels: np.ndarray
) -> np.ndarray:
    from docscan.imaging.basics.warping import warp

    return warp(levels, matrix, shape, Evidence(levels, dpi).sheet.colour)
