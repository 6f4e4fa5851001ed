"""Solves the equations on a small sphere round a branch point, in the span of the parent's tangent and the kernel.

Newton's method solves the full equations there, not a truncated normal form, so it also finds branches that only
high-order terms determine, as under five- or six-fold symmetry. Errors and tolerances are shares of the radius.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from .._curve.corrector import correct, rounding_floor
from .._curve.curve import Curve
from .._curve.sample import MARGIN, Accuracy, Rejected, Sample
from .._detection.pencil import singular_modes
from .._linalg.factors import EPS
from .._types import Array
from .kernel import Kernel

MOST_TURN = 0.4  # of a Newton step along the sphere, in radians: a longer one jumps between basins
MOST_STEPS = 40  # of Newton's method: eight such turns cross the sphere, and a flat root takes the rest
CONVERGED = 1e-6  # an update from which the corrector finishes
DISTINCT = 1e-5  # two solutions whose directions differ less are the same one
NEARLY = 1e-4  # an update after which it is clear where the method is going
SOFTEST = 1e6  # how much softer than beside the parent a mode may be at a solution that counts as isolated
NOISE_MARGIN = 3.0  # on the rounding floor, which is estimated from two trials
PATIENCE = 30, 8  # starts without a new solution that end the search, and further ones for each solution found


class Sphere:
    def __init__(self, curve: Curve, centre: Array, kernel: Kernel) -> None:
        self.curve, self.centre, self.far, metric = curve, centre, kernel.far, curve.metric
        tangent = kernel.stride / metric.norm(kernel.stride)
        across = kernel.modes - np.outer(tangent, (tangent * metric.weights) @ kernel.modes)
        self.basis = np.column_stack([tangent, metric.orthonormal(across, kernel.modes.shape[1])])
        self.dual = self.basis.T * metric.weights
        _, index, low, high = curve.layout.slots[0]
        self.room = min(centre[index] - low, high - centre[index]) / metric.scale[index]

    def direction(self, x: Array) -> Array:
        place = self.dual @ (x - self.centre)
        return place / np.linalg.norm(place)

    def _starts(self) -> Iterator[Array]:
        """Endless directions to search from."""
        size = self.basis.shape[1]
        # The mode that peaks at one unknown has any mirror symmetry about it, so a grid does not push it along.
        peaked = np.append(0.0, self.basis[np.argmax(np.abs(self.basis[: self.curve.size, 1:]).sum(axis=1)), 1:])
        yield from (np.eye(size)[0], -np.eye(size)[0], peaked / np.linalg.norm(peaked))
        generator = np.random.default_rng(3)
        while True:
            direction = generator.standard_normal(size)
            yield direction / np.linalg.norm(direction)

    def solutions(self, radius: float) -> Iterator[Sample]:
        """Distinct ones, until a long run of starts gives no new one. The opposite of each is tried next."""
        places: list[Array] = []
        idle = 0
        for start in self._starts():
            while sample := self._solve(radius, start, np.reshape(places, (-1, len(start)))):
                places.append(self.direction(sample.x))
                start, idle = -places[-1], 0
                yield sample
            if (idle := idle + 1) > PATIENCE[0] + PATIENCE[1] * len(places):
                return

    def four(self, radius: float) -> list[Sample]:
        return list(islice(self.solutions(radius), 4))

    def isolated(self, radius: float) -> list[Sample]:
        """All solutions, or none unless each is isolated."""
        samples: list[Sample] = []
        for sample in self.solutions(radius):
            if len(samples) == 4 ** self.basis.shape[1] or not self.determined(sample):  # no regular point has more
                return []
            samples.append(sample)
        return samples

    def _solve(self, radius: float, start: Array, known: Array) -> Sample | None:
        curve, layout = self.curve, self.curve.layout
        x, last = self.centre + self.basis @ (radius * start), math.inf
        for _ in range(MOST_STEPS):
            if not curve.metric.norm(layout.clip(x) - self.centre) > radius / 2:
                return None  # it heads out of the bounds
            value, row = curve.residual(x), self.direction(x) @ self.dual
            linear = curve.linearize(x, row, Accuracy.NORMAL)
            update = linear.solve(value)
            size, turn = curve.metric.norm(update) / radius, float(np.linalg.norm(self.dual @ update)) / radius
            if size > last / 2 and self._is_solved(x, value):  # it drifts along a continuum of solutions
                return None if self._is_known(x, known, NEARLY) else curve.sample(x, linear, NEARLY * radius)
            x, last = x - update / max(1.0, turn / MOST_TURN), size
            x += self.basis @ (radius * self.direction(x) - self.dual @ (x - self.centre))
            if size < NEARLY and self._is_known(x, known, size):
                return None
            if size < CONVERGED and layout.within(x):
                with suppress(Rejected):  # a longer update is a drift along a continuum of solutions
                    return correct(curve, x, row, reach=NEARLY * radius, tolerance=CONVERGED * radius / MARGIN)
                return curve.sample(x, linear, size * radius)
        return None

    def _is_known(self, x: Array, known: Array, error: float) -> bool:
        return bool((np.linalg.norm(known - self.direction(x), axis=1) < DISTINCT + error).any())

    def _is_solved(self, x: Array, value: Array) -> bool:
        curve, error = self.curve, self.curve.metric.norm(self.far.solve(value))
        return error < curve.resolution and error <= max(NOISE_MARGIN * rounding_floor(curve, self.far, x), EPS)

    def determined(self, sample: Sample) -> bool:
        """Whether the Jacobian at a solution on the sphere is regular, beyond the error of computing it."""
        linear = self.curve.linearize(sample.x, sample.linear.row, Accuracy.PRECISE)
        return abs(singular_modes(self.curve, linear, self.far, math.inf)[0][0]) < SOFTEST
