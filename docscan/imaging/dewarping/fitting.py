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
    sigmas: np.ndarray  # each point's standard deviation from its true line, in pixels

    @classmethod
    def of(cls, *kinds: tuple[Sequence[np.ndarray], float]) -> "Traces":
        """Concatenate groups, each given as its traces and their sigma in pixels."""
        traces = [(trace, sigma) for some, sigma in kinds for trace in some]
        counts = np.array([len(trace) for trace, _ in traces], int)
        points = np.concatenate([np.zeros((0, 2)), *(trace for trace, _ in traces)])
        return cls(points, counts.cumsum() - counts, np.repeat([sigma for _, sigma in traces], counts))

    def centred(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`values` (points x any), less the weighted mean over each point's trace."""
        if not len(values):
            return values
        totals = np.add.reduceat(values * weights[:, None], self.starts)
        means = totals / np.add.reduceat(weights, self.starts)[:, None]
        return values - np.repeat(means, np.diff(self.starts, append=len(values)), axis=0)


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
    priors, weights = _priors(), np.ones(len(sigmas))
    free = [model.ROLL] if only_roll else list(range(model.PARAMETERS))
    step_limit, last = LONGEST_STEP, np.zeros(model.PARAMETERS)
    for count in range(MOST_ITERATIONS):
        table = _linearised(surface, level, upright, weights, free)
        jacobian, residuals = table[:, :-1], table[:, -1:]
        errors = residuals[:, 0] / sigmas
        # At first all residuals are large, so the loss's scale follows their median down.
        scale = CAUCHY_SIGMAS * max(1.0, SIGMAS_PER_MEDIAN * median_of(np.abs(errors)))
        weights = 1 / (1 + (errors / scale) ** 2)
        root = (np.sqrt(weights) / sigmas)[:, None]
        spacing = _spacing(surface, gaps)
        system = np.vstack([jacobian * root, spacing[:, :-1], priors])[:, free]
        wanted = -np.concatenate([(residuals * root)[:, 0], spacing[:, -1], priors @ surface.parameters])
        step = np.zeros(model.PARAMETERS)
        step[free] = np.linalg.solve(system.T @ system, system.T @ wanted)
        # Halve the limit when the step reverses, or a poorly constrained fit would oscillate.
        step_limit = step_limit / 2 if step @ last < 0 else step_limit
        last = step = step / max(1, np.abs(step).max() / step_limit)
        surface = replace(surface, parameters=surface.parameters + step)
        if np.abs(step).max() < CONVERGED_STEP and count > 1:
            break
    return Fit(surface, _linearised(surface, level, upright, weights, [])[:, -1])


def _linearised(
    surface: Surface, level: Traces, upright: Traces, weights: np.ndarray, free: list[int]
) -> np.ndarray:
    """A row for each point: its residual's derivative by each `free` parameter, then that residual."""
    split = len(level.points)

    def residuals(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
        """Every point's residual in pixels, and the level points' residuals on the flat page."""
        level_view, upright_view = surface.view(level.points), surface.view(upright.points)
        rows = level.centred(surface.rows(level_view)[:, None], weights[:split])[:, 0]
        columns = upright.centred(surface.columns(upright_view)[:, None], weights[split:])[:, 0]
        drops = rows * surface.inverse_depth(level_view.a) * level_view.pixels
        return np.concatenate([drops, columns * upright_view.pixels]), rows

    table = np.zeros((len(weights), model.PARAMETERS + 1))
    table[:, -1], row_residuals = residuals(surface)
    # The camera's parameters come first, so their indices are the table's columns.
    for at in free[model.CAMERA]:
        nudge = DIFFERENCE_STEP * (np.arange(model.PARAMETERS) == at)
        nudged, _ = residuals(replace(surface, parameters=surface.parameters + nudge))
        table[:, at] = (nudged - table[:, -1]) / DIFFERENCE_STEP
    if len(free) < model.PARAMETERS:
        return table
    # A level residual is a centred row times the inverse depth, so its derivative by depth has two terms.
    # Depth and twist move only the level points, and the bow only the upright ones.
    seen = surface.view(level.points)
    inverse_depth, terms = surface.inverse_depth(seen.a)[:, None], surface.inverse_depth_terms(seen.a)
    by_depth = level.centred(-surface.rows(seen)[:, None] * terms / inverse_depth, weights[:split])
    by_twist = level.centred(surface.twist_terms(seen.a, seen.b) / inverse_depth, weights[:split])
    by_depth = by_depth * inverse_depth + row_residuals[:, None] * terms
    table[:split, model.INVERSE_DEPTH] = by_depth * seen.pixels[:, None]
    table[:split, model.TWIST] = by_twist * inverse_depth * seen.pixels[:, None]
    seen = surface.view(upright.points)
    by_bow = upright.centred(surface.bow_terms(seen.a, seen.b), weights[split:])
    table[split:, model.BOW] = by_bow * seen.pixels[:, None]
    return table


def _spacing(surface: Surface, gaps: np.ndarray) -> np.ndarray:
    """Rows like those of `_linearised` for the gaps, in sigmas and with Cauchy weights."""
    table = np.zeros((len(gaps), model.PARAMETERS + 1))
    if not len(gaps):
        return table

    def residuals(parameters: np.ndarray) -> np.ndarray:
        moved = replace(surface, parameters=parameters)
        heights = np.diff(moved.rows(moved.view(gaps.reshape(-1, 2))).reshape(-1, 2))[:, 0]
        return (heights / heights.mean() - 1) / GAP_SIGMA

    table[:, -1] = residuals(surface.parameters)
    # Lines that crowd together towards one end show the camera's pitch, so the gaps steer the camera alone.
    for at, nudge in enumerate(DIFFERENCE_STEP * np.eye(model.PARAMETERS)[model.CAMERA]):
        table[:, at] = (residuals(surface.parameters + nudge) - table[:, -1]) / DIFFERENCE_STEP
    return table / np.sqrt(1 + (table[:, -1:] / CAUCHY_SIGMAS) ** 2)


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
