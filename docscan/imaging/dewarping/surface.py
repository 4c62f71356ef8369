"""A bent page as a general cylinder under a pinhole camera of unknown pitch, roll and focal length.

Paper bends without stretching, so a book's page is nearly a cylinder. Turn the camera until the cylinder's
axis is upright. Each column `a` of that view then shows one straight line of the page, at one depth, and a
point at height `b` in it lies at b / inverse_depth(a) on the page. The map is thus explicit, and needs no ray
casting. Across, the page is unrolled by arc length, so that letters near the spine get their width back.
Small, smooth corrections take up what a cylinder cannot: the twist moves points down, and the bow across.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from docscan.imaging.dewarping._splines import curves

USUAL_FOCAL = 1.0  # times the photograph's longer side: between a phone's wide lens and its zoom
KNOTS = 14  # B-spline coefficients of the inverse depth, across the page
TWIST_KNOTS = 7  # B-spline coefficients of the twist, across the page
TWIST_POWERS = 3  # the twist is a quadratic down the page
# Indices into the parameters. Angles are in radians, and the focal length is relative to USUAL_FOCAL.
# CENTRE_SHIFT moves the principal point down, by a fraction of the photograph's height.
PITCH, ROLL, LOG_FOCAL, CENTRE_SHIFT = range(4)
CAMERA = np.s_[:4]
INVERSE_DEPTH = np.s_[CAMERA.stop : CAMERA.stop + KNOTS]
TWIST = np.s_[INVERSE_DEPTH.stop : INVERSE_DEPTH.stop + TWIST_KNOTS * TWIST_POWERS]
BOW = np.s_[TWIST.stop : TWIST.stop + 2]
PARAMETERS = BOW.stop
LEAST_INVERSE_DEPTH = 0.3  # bounds the surface where it is extrapolated
MOST_STRETCH = 3.0  # bounds the arc length for each unit of `a`, for the same reason
ARC_SAMPLES = 600


class View(NamedTuple):
    """Points as the turned camera sees them: `a` across and `b` down from its axis, in focal lengths."""

    a: np.ndarray
    b: np.ndarray
    pixels: np.ndarray  # the photograph's pixels to one unit of `a` or `b`, at each point

    def part(self, points: slice) -> "View":
        return View(*(each[points] for each in self))


@dataclass(frozen=True)
class Surface:
    """A page and its camera. Points of the photograph are n x 2, in square pixels."""

    parameters: np.ndarray
    size: np.ndarray  # the photograph's width and height
    hull: np.ndarray  # the convex hull of the traces, which the splines span

    @cached_property
    def _focal(self) -> float:
        return float(USUAL_FOCAL * self.size.max() * np.exp(self.parameters[LOG_FOCAL]))

    @property
    def _centre(self) -> np.ndarray:
        """The principal point, which is off the middle if the photograph has been cropped."""
        return self.size * (0.5, 0.5 + self.parameters[CENTRE_SHIFT])

    @property
    def _field(self) -> float:
        """The photograph's longer side, in the units of a view."""
        return float(self.size.max() / self._focal)

    @cached_property
    def _camera(self) -> np.ndarray:
        """The homography from the photograph to the turned camera."""
        (x, y), angles = self._centre / self._focal, self.parameters[[PITCH, ROLL]]
        (pitch_cos, roll_cos), (pitch_sin, roll_sin) = np.cos(angles), np.sin(angles)
        pitch = np.array([(1, 0, 0), (0, pitch_cos, -pitch_sin), (0, pitch_sin, pitch_cos)])
        roll = np.array([(roll_cos, -roll_sin, 0), (roll_sin, roll_cos, 0), (0, 0, 1)])
        return np.asarray(pitch @ roll @ [(1 / self._focal, 0, -x), (0, 1 / self._focal, -y), (0, 0, 1)])

    @cached_property
    def _bounds(self) -> np.ndarray:
        seen = self.view(self.hull)
        return np.array([(seen.a.min(), np.ptp(seen.a) + 1e-6), (seen.b.min(), np.ptp(seen.b) + 1e-6)])

    def view(self, points: np.ndarray) -> View:
        """Project points of the photograph into the turned camera."""
        x, y, z = self._camera[:, :2] @ points.T + self._camera[:, 2:]
        z = np.maximum(z, 0.1)
        return View(x / z, y / z, self._focal * z)

    def across(self, a: np.ndarray) -> np.ndarray:
        """`a`, rescaled to run from 0 to 1 over the hull."""
        return (a - self._bounds[0, 0]) / self._bounds[0, 1]

    def inverse_depth_terms(self, a: np.ndarray) -> np.ndarray:
        """The basis that the INVERSE_DEPTH parameters weight: KNOTS x points."""
        return curves(self.across(a), np.eye(KNOTS))

    def inverse_depth(self, a: np.ndarray) -> np.ndarray:
        """The reciprocal of the page's depth in each column `a`. It is about 1 on average."""
        bend = curves(self.across(a), self.parameters[None, INVERSE_DEPTH])[0]
        return np.maximum(1 + bend, LEAST_INVERSE_DEPTH)

    def _down(self, b: np.ndarray) -> np.ndarray:
        return (2 * (b - self._bounds[1, 0]) / self._bounds[1, 1] - 1).clip(-1.2, 1.2)

    def twist_terms(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The basis that the TWIST parameters weight, to correct `b`. It has a column for each point."""
        terms, down = curves(self.across(a), np.eye(TWIST_KNOTS)) * self._field, self._down(b)
        return np.vstack([terms * down**power for power in range(TWIST_POWERS)])

    def _twist(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        coefficients, down = self.parameters[TWIST].reshape(TWIST_POWERS, -1) * self._field, self._down(b)
        constant, linear, square = curves(self.across(a), coefficients)
        return np.asarray(constant + down * (linear + down * square))

    def bow_terms(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The basis that the BOW parameters weight, to correct `a`: a parabola at each side of the hull."""
        across, bow = self.across(a).clip(0, 1), self._down(b) ** 2
        return np.array([(1 - across) * bow, across * bow]) * self._field

    def rows(self, seen: View) -> np.ndarray:
        """How far down the flat page each point is."""
        return (seen.b + self._twist(seen.a, seen.b)) / self.inverse_depth(seen.a)

    def columns(self, seen: View) -> np.ndarray:
        """Which of the page's upright lines each point is on, as its `a`."""
        return seen.a + self.parameters[BOW] @ self.bow_terms(seen.a, seen.b)

    @cached_property
    def _arc(self) -> tuple[np.ndarray, np.ndarray]:
        """A table of columns `a`, and the arc length along the paper to each."""
        corners = self.view(self.size * np.array([(0, 0), (0, 1), (1, 0), (1, 1)])).a
        a = np.linspace(corners.min() - 0.1, corners.max() + 0.1, ARC_SAMPLES)
        depth = 1 / self.inverse_depth(a)
        steps = np.minimum(np.hypot(np.diff(a * depth), np.diff(depth)), MOST_STRETCH * (a[1] - a[0]))
        return a, np.concatenate([[0], steps.cumsum()])

    def flat(self, points: np.ndarray) -> np.ndarray:
        """Where points of the photograph lie on the flat page: n x 2, in an arbitrary unit."""
        seen = self.view(points)
        return np.column_stack([np.interp(self.columns(seen), *self._arc), self.rows(seen)])

    def photographed(self, places: np.ndarray) -> np.ndarray:
        """The inverse of `flat`."""
        a = columns = np.interp(places[:, 0], *self._arc[::-1])
        b = places[:, 1] * self.inverse_depth(a)
        for _ in range(2):  # fixed-point iteration, which converges fast as the corrections are small
            a = columns - self.parameters[BOW] @ self.bow_terms(a, b)
            b = places[:, 1] * self.inverse_depth(a) - self._twist(a, b)
        x, y, z = np.linalg.inv(self._camera) @ np.array([a, b, np.ones_like(a)])
        offsets = np.column_stack([x, y]) - np.outer(z, self._centre)
        return np.asarray(offsets / np.maximum(z, 0.1)[:, None] + self._centre)
