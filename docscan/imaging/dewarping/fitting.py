"""Fits the surface on which the traces come out level and upright, by robust non-linear least squares.

A trace (traces.py) is a chain of points that would be horizontal ("level") or vertical ("upright") on the
flat page. A point's residual is its distance from the mean row, or column, of its trace there. All the
parameters (surface.py) are fitted together by Gauss-Newton steps, iteratively reweighted for a Cauchy loss,
with Gaussian priors that keep the surface smooth.

The loop is written out because SciPy is not a dependency, and because the loss's scale and the traces'
weighted means change from step to step.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.histogram import median_of
from docscan.imaging.dewarping import surface as model
from docscan.imaging.dewarping.surface import Surface

# The standard deviations of the priors, in the units that surface.py gives.
PITCH_SIGMA = 0.15
ROLL_SIGMA = 1.0
LOG_FOCAL_SIGMA = 0.12
CENTRE_SHIFT_SIGMA = 0.03
SLOPE_SIGMA = 0.1  # first differences of the inverse depth's coefficients
CURVE_SIGMA = 0.015  # their second differences
KINK_SIGMA = 0.003  # their third differences
TWIST_SIGMA = 0.006
TWIST_CURVE_SIGMA = 0.003  # second differences of the twist's coefficients
BOW_SIGMA = 0.001
SCALE_WEIGHT = 1000  # pins the mean inverse depth, since a near page looks like a large one

CAUCHY_SIGMAS = 2.0  # the residual at which the Cauchy loss halves a point's weight
SIGMAS_PER_MEDIAN = 1.5  # a normal distribution's sigma over its median absolute deviation
GAP_SIGMA = 0.04  # how much the gaps between lines vary, as a fraction of the mean gap
NO_GAPS = np.zeros((0, 2, 2))
DIFFERENCE_STEP = 1e-5  # for the camera's derivatives; the others are analytic
MOST_ITERATIONS = 30
LONGEST_STEP = 0.15  # the most that a parameter may change in one iteration
CONVERGED_STEP = 1e-3  # the fit stops once no parameter changes by this much, even if only by the limit


class Traces(NamedTuple):
    """Several traces, concatenated: `points` is n x 2, and `starts` holds each trace's first index."""

    points: np.ndarray
    starts: np.ndarray
    counts: np.ndarray
    sigmas: np.ndarray  # each point's standard deviation from its true line, in pixels

    @classmethod
    def of(cls, *kinds: tuple[Sequence[np.ndarray], float]) -> "Traces":
        """Concatenate groups, each given as its traces and their sigma in pixels."""
        traces = [(trace, sigma) for some, sigma in kinds for trace in some]
        counts = np.array([len(trace) for trace, _ in traces], int)
        points = np.concatenate([np.zeros((0, 2)), *(trace for trace, _ in traces)])
        return cls(
            points, counts.cumsum() - counts, counts, np.repeat([sigma for _, sigma in traces], counts)
        )

    def centred(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`values`, whose last axis is the points, less the weighted mean over each point's trace."""
        if not len(weights):
            return values
        means = np.add.reduceat(values * weights, self.starts, -1) / np.add.reduceat(weights, self.starts)
        return values - means.repeat(self.counts, -1)


class Fit(NamedTuple):
    surface: Surface
    residuals: np.ndarray  # the residuals in pixels, for the level points and then the upright ones


def fit(
    start: Surface, level: Traces, upright: Traces, gaps: np.ndarray = NO_GAPS, only_roll: bool = False
) -> Fit:
    """Refine `start`. With `only_roll`, the rest stays as it is, as for a flat page that is merely skewed.

    `gaps` is n x 2 x 2: pairs of points, one above the other, that are equally far apart on the flat page.
    """
    surface, sigmas = start, np.concatenate([level.sigmas, upright.sigmas])
    free = [model.ROLL] if only_roll else list(range(model.PARAMETERS))
    evidence = _Evidence(level, upright, np.vstack([level.points, upright.points, *gaps]))
    priors, weights = _priors(), np.ones(len(sigmas))
    step_limit, last = LONGEST_STEP, np.zeros(model.PARAMETERS)
    for count in range(MOST_ITERATIONS):
        table = evidence.linearised(surface, weights, free)
        errors, spacing = np.split(table[-1], [len(sigmas)])
        # At first all residuals are large, so the loss's scale follows their median down.
        scale = CAUCHY_SIGMAS * max(1.0, SIGMAS_PER_MEDIAN * median_of(np.abs(errors / sigmas)))
        weights = _cauchy(errors / sigmas, scale)
        table *= np.sqrt(np.concatenate([weights / sigmas**2, _cauchy(spacing, CAUCHY_SIGMAS)]))
        known = np.vstack([priors.T[free], priors @ surface.parameters])
        products, step = table @ table.T + known @ known.T, np.zeros(model.PARAMETERS)
        step[free] = -np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        # Halve the limit when the step reverses, or a poorly constrained fit would oscillate.
        step_limit = step_limit / 2 if step @ last < 0 else step_limit
        last = step = step / max(1, np.abs(step).max() / step_limit)
        surface = replace(surface, parameters=surface.parameters + step)
        if np.abs(step).max() < CONVERGED_STEP and count > 1:
            break
    return Fit(surface, evidence.residuals(surface, weights)[: len(sigmas)])


def _cauchy(residuals: np.ndarray, scale: float) -> np.ndarray:
    return 1 / (1 + (residuals / scale) ** 2)


class _Evidence(NamedTuple):
    """All that is fitted. It is projected in one go, since NumPy's calls cost more than their arithmetic."""

    level: Traces
    upright: Traces
    points: np.ndarray  # those of the level traces, of the upright ones, and the two ends of each gap

    @property
    def _parts(self) -> tuple[slice, slice, slice]:
        first, second = len(self.level.points), len(self.level.points) + len(self.upright.points)
        return np.s_[:first, first:second, second:]

    def residuals(self, surface: Surface, weights: np.ndarray) -> np.ndarray:
        """Each traced point's residual in pixels, and then each gap's in sigmas."""
        (level, upright, gaps), seen = self._parts, surface.view(self.points)
        rows = surface.rows(seen)
        drops = self.level.centred(rows[level], weights[level]) * surface.inverse_depth(seen.a[level])
        shifts = self.upright.centred(surface.columns(seen.part(upright)), weights[upright])
        heights = np.diff(rows[gaps])[::2]
        spacing = (heights / heights.mean() - 1) / GAP_SIGMA if len(heights) else heights
        return np.concatenate([drops * seen.pixels[level], shifts * seen.pixels[upright], spacing])

    def linearised(self, surface: Surface, weights: np.ndarray, free: list[int]) -> np.ndarray:
        """A row of the residuals' derivatives by each `free` parameter, and then a row of the residuals."""
        residuals = self.residuals(surface, weights)
        table = np.zeros((len(free) + 1, len(residuals)))
        table[-1] = residuals
        # Lines that crowd towards one end show the camera's pitch, so the gaps steer the camera alone.
        for row, at in enumerate(free[model.CAMERA]):
            nudged = surface.parameters + DIFFERENCE_STEP * (np.arange(model.PARAMETERS) == at)
            moved = self.residuals(replace(surface, parameters=nudged), weights)
            table[row] = (moved - residuals) / DIFFERENCE_STEP
        if len(free) < model.PARAMETERS:
            return table
        # Depth and twist move only the level points, and the bow only the upright ones.
        level, upright, _ = self._parts
        seen = surface.view(self.level.points)
        inverse_depth = surface.inverse_depth(seen.a)
        scale, terms = inverse_depth * seen.pixels, surface.inverse_depth_terms(seen.a) / inverse_depth
        # A level residual is a centred row times the inverse depth, so its derivative by depth has two terms.
        by_depth = self.level.centred(surface.rows(seen) * terms, weights[level])
        table[model.INVERSE_DEPTH, level] = residuals[level] * terms - by_depth * scale
        terms = surface.twist_terms(seen.a, seen.b) / inverse_depth
        table[model.TWIST, level] = self.level.centred(terms, weights[level]) * scale
        seen = surface.view(self.upright.points)
        by_bow = self.upright.centred(surface.bow_terms(seen.a, seen.b), weights[upright])
        table[model.BOW, upright] = by_bow * seen.pixels
        return table


@cache
def _priors() -> np.ndarray:
    """The priors as rows of the system. Each row's product with the parameters is a residual in sigmas."""
    unit = np.eye(model.PARAMETERS)
    inverse_depth, twist = unit[model.INVERSE_DEPTH], unit[model.TWIST]
    rows = [
        unit[model.CAMERA] / np.array([[PITCH_SIGMA], [ROLL_SIGMA], [LOG_FOCAL_SIGMA], [CENTRE_SHIFT_SIGMA]]),
        inverse_depth.sum(axis=0) * SCALE_WEIGHT,
        np.diff(inverse_depth, 1, axis=0) / SLOPE_SIGMA,
        np.diff(inverse_depth, 2, axis=0) / CURVE_SIGMA,
        np.diff(inverse_depth, 3, axis=0) / KINK_SIGMA,
        twist / TWIST_SIGMA,
        *np.diff(twist.reshape(model.TWIST_POWERS, model.TWIST_KNOTS, -1), 2, axis=1) / TWIST_CURVE_SIGMA,
        unit[model.BOW] / BOW_SIGMA,
    ]
    return np.vstack(rows)
