"""Fits the ghost that the back casts on the front, by least squares on the front's bare paper.

The blur is a mixture of binomial ones, the same for the whole page. The strength, and the bare paper's own
darkness, are local. The fit is repeated, since it tells two things that it needs: the front's own pale marks,
which are whatever the ghost does not explain, and which marks in the back's scan are only the ghost of the
front. Half the size is enough to tell those, so only the last round is at full size.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.basics.histogram import percentile_of
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import filled_in, reduce_by
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.showthrough import _ghost
from docscan.imaging.showthrough.registration import Registration
from docscan.imaging.showthrough.side import BLACK, OWN_INK_FRACTION, Side

ROUNDS = 3
SPREAD_ROUNDS = 5  # the other half's ghost is unexplained, and takes longer to be told from the paper
BLUR_STEPS = {1: (1, 1, 2, 4, 4), 2: (0, 1, 1, 2, 2)}
"""At full and at half size: the taps' distances in successive blurs, which reach a sigma of 4.4 pixels."""
SAMPLE = np.s_[::7, ::5]
CELL_PIXELS = 12
PAPER_CELLS = 4.0  # the sigma of the window in which the bare paper is fitted
STRENGTH_CELLS = 1.5  # and the strength
ENOUGH_ENERGY = 0.004  # the mean square of the back's darkness in that window; with less, a wider one helps
MAX_GHOST = 0.8  # a darkness
MARK_SIGMAS = 3  # a residual of so many deviations is a mark of the front's own
DARKEST_PERCENTILE = 99.5  # of the ghost's darknesses
PLAIN_FRACTION = 0.5  # of that: a darker ghost is plain


class Ghost(NamedTuple):
    darkness: np.ndarray  # float32 for each pixel: the fraction of the light that the back takes
    paper: np.ndarray  # float32 for each cell: the bare paper's mean darkness
    error: float  # the deviation of the fit, as a fraction of `darkness`
    strength: float  # its darkest parts, as a fraction of the darkness of the back's ink


class _Planes(NamedTuple):
    """Of the front, at one size."""

    behind: np.ndarray  # the back's `shade`
    seen: np.ndarray  # the front's darkness
    can_be_bare: np.ndarray
    step: int  # the front's pixels to one of these

    def halved(self) -> "_Planes":
        behind, seen = (reduce_by(each, 2, 2) for each in (self.behind, self.seen))
        return _Planes(behind, seen, reduce_by(-self.can_be_bare.view(np.uint8), 2, 2) == 255, 2)


def fit_ghost(front: Side, back: Side, registration: Registration) -> Ghost | None:
    """Return None if the back explains nothing."""
    behind = registration.mesh(front.shape).moved_plane(back.shade)
    whole = _Planes(behind, front.darkness, front.can_be_bare(back), 1)
    half, ink = whole.halved(), back.ink
    is_mark, palest, paper = np.zeros((1, 1), bool), OWN_INK_FRACTION * ink, np.zeros((1, 1), np.float32)
    rounds = ROUNDS if registration.is_whole else SPREAD_ROUNDS
    for turn, planes in enumerate([half] * (rounds - 1) + [whole]):
        behind, seen, can_be_bare, step = planes
        is_bare = can_be_bare & ~at_shape(is_mark, seen.shape)
        floor = _enlarged(cv2.convertScaleAbs(paper.clip(0), alpha=BLACK), seen)
        back_ink = cv2.subtract(behind, floor) * dilated(behind > int(BLACK * palest), 3)
        cast, strength = _cast(back_ink, planes, is_bare)
        if not strength:
            return None
        gains, paper = _local_fit(cast, seen, is_bare, CELL_PIXELS // step)
        # Until the front's own pale marks are known, a local gain would take them in.
        ghost = _enlarged((gains if turn else np.full_like(gains, strength)) / BLACK, seen)
        cv2.threshold(np.multiply(ghost, cast, out=ghost), MAX_GHOST, 0, cv2.THRESH_TRUNC, ghost)
        sample = seen[SAMPLE].copy(), ghost[SAMPLE].copy()
        own = _divided(_divided(sample[0], _enlarged(paper, sample[0])), sample[1])
        noise, error = _deviations(own[can_be_bare[SAMPLE]], sample[1][can_be_bare[SAMPLE]])
        if planes is half:
            own = _divided(_divided(seen, _enlarged(paper, seen)), ghost)
            is_mark = dilated(own > MARK_SIGMAS * (noise + error * ghost), 3)
            palest = min(OWN_INK_FRACTION * ink, strength * front.ink + MARK_SIGMAS * noise)
    return Ghost(ghost, paper, error, percentile_of(ghost[SAMPLE], DARKEST_PERCENTILE) / ink)


def _divided(darkness: np.ndarray, by: np.ndarray) -> np.ndarray:
    """Return the darkness that, over `by`, gives `darkness`."""
    return np.asarray((darkness - by) / (1 - by))


def _cast(back_ink: np.ndarray, planes: _Planes, is_bare: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the uint8 mean of the ink's blurs that best explains the bare paper, and its strength there."""
    layers = [back_ink]
    for step in BLUR_STEPS[planes.step]:
        layers.append(smoothed(layers[-1], step) if step else back_ink)
    rows, columns = np.nonzero(is_bare[SAMPLE])
    places = rows * SAMPLE[0].step * is_bare.shape[1] + columns * SAMPLE[1].step
    weights = BLACK * _mixture(np.array([each.take(places) for each in (*layers[1:], planes.seen)], float))
    mean, total = back_ink, 0.0
    for at in np.flatnonzero(weights):
        total += float(weights[at])
        mean = cv2.addWeighted(mean, 1 - weights[at] / total, layers[at + 1], weights[at] / total, 0)
    return mean, total


def _mixture(samples: np.ndarray) -> np.ndarray:
    """Return the weights that best give the last row from the others, with an intercept.

    This is non-negative least squares, by dropping the most negative weight until none is.
    """
    weights, used = np.zeros(len(samples) - 1), list(range(len(samples) - 1))
    if samples.shape[1] <= len(samples):
        return weights
    covariance = np.cov(samples)
    while used:
        found = np.linalg.lstsq(covariance[np.ix_(used, used)], covariance[used, -1])[0]
        if found.min() >= 0:
            weights[used] = found
            break
        del used[found.argmin()]
    return weights


def _local_fit(
    cast: np.ndarray, seen: np.ndarray, is_bare: np.ndarray, cell: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and the intercept of `seen` over `cast` as a darkness, for cells of this side."""
    columns, rows = (-(-side // cell) for side in seen.shape[::-1])
    sums = _ghost.cell_moments(cast, seen, is_bare.view(np.uint8), rows, columns)
    count, x, y, xx, xy = cv2.split(cv2.GaussianBlur(sums, (0, 0), PAPER_CELLS))
    count += np.float32(1e-6)
    slope = filled_in(xy - x * y / count, (xx - x * x / count).clip(1e-9), ENOUGH_ENERGY).clip(0)
    intercept = filled_in(y - slope * x, count)
    _, x, _, xx, xy = cv2.split(cv2.GaussianBlur(sums, (0, 0), STRENGTH_CELLS))
    return ((xy - intercept * x + ENOUGH_ENERGY * slope) / (xx + ENOUGH_ENERGY)).clip(0), intercept


def _enlarged(cells: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.resize(cells, like.shape[::-1])


def _deviations(residuals: np.ndarray, ghost: np.ndarray) -> tuple[float, float]:
    """Return the residuals' deviation under a faint ghost, and what a plain one adds, as a fraction of it."""
    is_plain = ghost > PLAIN_FRACTION * percentile_of(ghost, DARKEST_PERCENTILE)
    # The front's own marks make residuals positive only, so the negative ones tell.
    faint, plain = (
        float(np.square(part[part < 0]).sum() / max(np.count_nonzero(part < 0), 1))
        for part in (residuals[~is_plain], residuals[is_plain])
    )
    return faint**0.5, (plain - faint) ** 0.5 / float(ghost[is_plain].mean()) if plain > faint else 0.0
