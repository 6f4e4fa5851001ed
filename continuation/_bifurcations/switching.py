"""Finds every half-branch that leaves a branch point.

They are the solutions on a small sphere round the point, within the span of the parent's tangent and the kernel.
Newton's method on that sphere solves the full equations, not a truncated normal form, so it also finds branches
that only high-order terms determine, as under five- or six-fold symmetry.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._curve.corrector import Rejected, correct, rounding_floor
from .._curve.pencil import singular_modes
from .._equations.differences import Accuracy
from .._equations.scales import rivals
from .._equations.system import Sample, System
from .._linalg.linearization import Linearization
from .._linalg.structure import SMALL
from .._types import Array

LARGEST_RADIUS = 0.35


@dataclass
class Exits:
    """The first solution on each half-branch, the parent's two included, with tangents that point outward."""

    system: System
    samples: list[Sample]
    isolated: bool = True
    type: str = "degenerate"


def find_exits(system: System, x: Array, stride: Array, multiplicity: int, degenerate: bool) -> Exits:
    """`stride` is a step along the parent that is short against the distance to any other special point."""
    length = system.metric.norm(stride)
    stride, kernel, near, far = _kernel(system, x, stride, multiplicity)
    if multiplicity > 1:
        # A side branch is a poor base: some modes are nearly singular all along it. Take the direction, among those
        # that branches can have, in which the parameter changes fastest.
        span = _orthonormal(system, np.column_stack([stride / length, kernel]), multiplicity + 1)
        rising = span @ span[system.size] / system.metric.scale[system.size]
        if abs(stride[system.size]) < 0.1 * length * abs(rising[system.size]) and system.metric.norm(rising) > 0.1:
            stride, kernel, near, far = _kernel(system, x, rising * length / system.metric.norm(rising), multiplicity)
    if system.size > SMALL or multiplicity > 1 or not system.metric.complete:
        system = system.fork(_scale_of_kernel(system, x, kernel, near, far, length), x, keep_hold=True)
    sphere = _Sphere(system, x, stride, kernel, far)
    if multiplicity == 1 and not degenerate:
        return sphere.simple(0.1 * length)
    return sphere.multiple(max(0.3 * length, 1e-3 if degenerate else 1e-4))


def _kernel(system: System, x: Array, stride: Array, count: int) -> tuple[Array, Array, Linearization, Linearization]:
    """The stride, turned to point into the bounds; the kernel across it; and the Jacobian near x and farther off."""
    model = system.model
    stride = stride if model.within(x + stride / 2) else -stride
    row, share = stride * system.metric.weights, min(1e-7 / system.metric.norm(stride), 1e-2)
    near, far = (system.linearize(model.clip(x + k * stride), row, Accuracy.PRECISE) for k in (share, 0.5))
    vectors = singular_modes(system, near, far, 1e3)[1][:, :count]
    return stride, _orthonormal(system, np.hstack([vectors.real, vectors.imag]), count), near, far


def _orthonormal(system: System, vectors: Array, count: int) -> Array:
    root = np.sqrt(system.metric.weights)[:, None]
    return np.linalg.svd(vectors * root, full_matrices=False)[0][:, :count] / root


def _scale_of_kernel(
    system: System, x: Array, kernel: Array, near: Linearization, far: Linearization, length: float
) -> Array:
    """Scales for the unknowns that the parent left at rest: how far they move before the nonlinear terms rival the
    change of the linear ones along the parent."""
    metric, size, count = system.metric, system.size, kernel.shape[1]
    # A basis with as many zeros as possible, so that modes in different units are tried apart.
    pivots = linalg.qr(kernel.T / metric.scale, pivoting=True, mode="r")[1][:count]
    modes = kernel @ np.linalg.inv(kernel[pivots])
    modes[size:] = 0.0
    moves = [_nonlinear_move(system, x, mode / metric.norm(mode), kernel, near, far) for mode in modes.T if mode.any()]
    extent, known = 0.5 * np.abs([np.zeros(len(x)), *moves]).max(axis=0) / math.sqrt(length), metric.known
    if size > SMALL:
        return np.maximum(np.where(known > 0, known, extent.max()), extent)
    # The search at a multiple point needs its modes in proportion, which the first rough scales are not.
    known = np.where((count > 1) & (0.02 * known < extent) & (extent < 1e3 * known), extent, known)
    sizes = np.where(known > 0, known, extent)
    floor = rivals(system.jacobian(x + sum(moves), Accuracy.NORMAL), sizes)  # for an unknown at rest by symmetry
    sizes[:size] = np.maximum(sizes[:size], 0.03 * floor)
    return np.where(known > 0, known, sizes)


def _nonlinear_move(
    system: System, x: Array, mode: Array, kernel: Array, near: Linearization, far: Linearization
) -> Array:
    """The longest move along `mode`, with the unknowns that it drives, that stays linear. Zero if all do."""
    metric, size = system.metric, system.size
    unit, centre = metric.norm(near.solve(far.jacobian.dot(mode))), system.residual(x)

    def trial(amount: float) -> tuple[Array, bool]:
        slaved = far.solve(system.model.probe(x + amount * mode) - centre)
        move = amount * mode - slaved + kernel @ (kernel.T @ (slaved * metric.weights))
        move[size:] = 0.0
        return move, metric.norm(near.solve(system.model.probe(x + move) - centre)) < amount * unit

    amount = 0.1
    move, linear = trial(amount)
    for _ in range(40):
        amount *= 3.0 if linear else 1 / 3.0
        following, still = trial(amount)
        move = following if still else move
        if still != linear:
            return move
    return np.zeros(len(x))


class _Sphere:
    def __init__(self, system: System, centre: Array, stride: Array, kernel: Array, far: Linearization) -> None:
        self.system, self.centre, self.far = system, centre, far
        weights = system.metric.weights
        tangent = stride / system.metric.norm(stride)
        across = kernel - np.outer(tangent, (tangent * weights) @ kernel)
        self.basis = np.column_stack([tangent, _orthonormal(system, across, kernel.shape[1])])
        self.dual = self.basis.T * weights
        _, index, low, high = system.model.slots[0]
        self.room = min(centre[index] - low, high - centre[index]) / system.metric.scale[index]

    def direction(self, x: Array) -> Array:
        place = self.dual @ (x - self.centre)
        return place / np.linalg.norm(place)

    def simple(self, radius: float) -> Exits:
        """Two curves cross. The sphere is shrunk until they look straight or parabolic within it."""
        if self.room < 1e-5:
            return self._on_bound(self._search(radius, _circle(), enough=4))
        radius = min(radius, self.room / 2)
        best, least = Exits(self.system, []), math.inf
        for attempt in range(5):
            samples = self._search(radius, _circle(), enough=4 if radius > 1e-5 or attempt else 0)
            if attempt == 0 and radius < 1e-5 and (len(samples) != 4 or not all(map(self._determined, samples))):
                return self.multiple(1e-4)  # the approach took the shortest steps, so the crossing is degenerate
            kind, defect = self._classify(samples)
            if defect < least or not best.samples:
                best, least = Exits(self.system, samples, type=kind), defect
            if defect < 1 or radius < 2e-6:
                break
            radius /= 6
        while best.type == "degenerate" and least < 3 and (radius := 6 * radius) < min(self.room / 2, 0.05):
            kind, least = self._classify(self._search(radius, _circle(), enough=4))  # it may just be very flat
            best.type = kind if least < 3 else best.type
        return best

    def multiple(self, radius: float) -> Exits:
        """The sphere is enlarged until the terms that determine the branches stand clear of rounding."""
        while True:
            samples = self._search(radius, self._random_directions(), enough=0, careful=True)
            clear = [sample for sample in samples if self._determined(sample)]
            clear = clear if len(samples) <= 4 ** self.basis.shape[1] else []  # more than any regular point has
            if (len(clear) == len(samples) and samples) or radius >= LARGEST_RADIUS:
                return Exits(self.system, clear, isolated=len(clear) == len(samples))
            radius = min(3 * radius, LARGEST_RADIUS)

    def _random_directions(self) -> Iterator[Array]:
        generator, size = np.random.default_rng(3), self.basis.shape[1]
        yield from (np.eye(size)[0], -np.eye(size)[0])
        for count in range(20000):
            direction = generator.standard_normal((size,))
            direction[0] *= count % 2  # pitchforks leave across the parent
            if count % 3 == 2:  # and symmetric ones often where some of the modes vanish
                direction[1:][generator.random(size - 1) < 0.4] *= 0.05
            if count % 5 > 2:  # the norm may still be out of proportion
                direction *= 10 ** generator.uniform(-1, 0, (size,))
            yield direction / np.linalg.norm(direction)

    def _search(self, radius: float, starts: Iterator[Array], enough: int, careful: bool = False) -> list[Sample]:
        """Distinct solutions, until there are `enough` or a long run of starts gives no new one.

        A `careful` search stops at the first solution that is not isolated.
        """
        samples: list[Sample] = []
        places: list[Array] = []
        hints: list[Array] = []
        idle = 0
        while idle < 30 + 8 * len(samples) and not 0 < enough <= len(samples):
            start = hints.pop() if hints else next(starts, None)
            if start is None:
                break
            sample = self._solve(radius, start, places)
            idle += 1
            if sample is not None:
                samples.append(sample)
                places.append(self.direction(sample.x))
                if careful:  # a root between two close ones has a small basin
                    nearest = sorted(places[:-1], key=lambda place: -place @ places[-1])[:2]
                    hints += [
                        (p + places[-1]) / np.linalg.norm(p + places[-1]) for p in nearest if p @ places[-1] > 0.5
                    ]
                hints.append(-places[-1])
                idle = 0
                if careful and (len(samples) > 4 ** self.basis.shape[1] or not self._determined(sample)):
                    break
        return samples

    def _solve(self, radius: float, start: Array, known: list[Array]) -> Sample | None:
        system, model = self.system, self.system.model
        places = np.array(known).reshape(-1, len(start))
        x, last = self.centre + self.basis @ (radius * start), math.inf
        for _ in range(40):
            if system.metric.norm(model.clip(x) - self.centre) < 0.5 * radius:
                return None  # it heads out of the bounds
            value, direction = system.residual(x), self.direction(x)
            accuracy = Accuracy.NORMAL if len(start) == 2 and radius > 1e-4 else Accuracy.PRECISE
            linear = system.linearize(x, direction @ self.dual, accuracy)
            update = linear.solve(value)
            size, turn = system.metric.norm(update) / radius, np.linalg.norm(self.dual @ update) / radius
            if not size < math.inf:
                return None
            if size > 0.5 * last and self._solved(x, value):  # Newton drifts along a continuum of solutions
                sample = system.sample(x, linear, min(size, 1e-3) * radius)
                break
            x = x - update * min(1.0, 0.4 / (turn + 1e-300), 3.0 / (size + 1e-300))
            x += self.basis @ (radius * self.direction(x) - self.dual @ (x - self.centre))
            if size < 1e-4 and (np.linalg.norm(places - self.direction(x), axis=1) < 1e-5 + size).any():
                return None
            if size > 0.9 * last and not model.within(x):
                return None
            if size < 1e-6 + 1e-12 / radius:
                try:
                    sample = correct(system, model.clip(x), linear.row, reach=0.1 * radius, tolerance=1e-7 * radius)
                except Rejected:
                    if not model.within(x):
                        return None
                    sample = system.sample(x, linear, size * radius)
                break
            last = size
        else:
            return None
        repeated = (
            np.linalg.norm(places - self.direction(sample.x), axis=1) < 1e-5 + 30 * sample.offset / radius
        ).any()
        return None if repeated else sample

    def _solved(self, x: Array, value: Array) -> bool:
        error = self.system.metric.norm(self.far.solve(value))
        return error < 1e-7 and error <= max(3 * rounding_floor(self.system, self.far, x), 1e-16)

    def _determined(self, sample: Sample) -> bool:
        """Whether the Jacobian at a solution on the sphere is regular, beyond the error of computing it."""
        system = self.system
        again = system.linearize(system.jiggled(sample.x, 1e-12), sample.linear.row, Accuracy.PRECISE)
        softness = abs(singular_modes(system, again, self.far, math.inf)[0][0])
        radius = system.metric.norm(sample.x - self.centre)
        return (
            sample.offset < 1e-4 * radius
            and softness < (1e7 if radius > LARGEST_RADIUS / 2 else 1e6)
            and rounding_floor(system, again, sample.x) < 1e-4 * radius
        )

    def _on_bound(self, samples: list[Sample]) -> Exits:
        """Only the inner side can be seen: one half of each curve that passes, and both of one that turns there."""
        exits = Exits(self.system, samples, type="transcritical" if len(samples) == 2 else "unknown")
        if len(samples) == 3:
            places = [self.direction(sample.x) for sample in samples]
            through = min(range(3), key=lambda k: np.linalg.norm(sum(places) - places[k]))
            passing, turning = (self.system.spectrum(samples[k]) for k in (through, through - 1))
            rises = samples[through].x[self.system.size] > self.centre[self.system.size]
            stabler = turning.unstable < passing.unstable if passing and turning else rises
            exits.type = "supercritical" if stabler else "subcritical"
        return exits

    def _classify(self, samples: list[Sample]) -> tuple[str, float]:
        """The type of a simple branch point, and how far the picture is from a local one; below 1 it is local."""
        if len(samples) != 4:
            return "degenerate", 1e9
        system, index = self.system, self.system.size
        places = [self.direction(sample.x) for sample in samples]
        opposite = min((1, 2, 3), key=lambda other: np.linalg.norm(places[0] + places[other]))
        curves = [(0, opposite), tuple(other for other in (1, 2, 3) if other != opposite)]
        rises = [float(sample.x[index] - self.centre[index]) / system.metric.scale[index] for sample in samples]
        noise = 5e-11 + 3 * max(rounding_floor(system, sample.linear, sample.x) for sample in samples[2:])
        angle = min(np.linalg.norm(places[0] - places[other]) for other in curves[1])
        defect = max(float(np.linalg.norm(places[i] + places[j]) / angle) for i, j in curves) / 0.25
        if any(samples[i].sign != samples[j].sign for i, j in curves):  # another branch point lies within
            defect = max(defect, 10.0)
        level = [(i, j) for i, j in curves if max(abs(rises[i]), abs(rises[j])) < noise]
        for i, j in set(curves) - set(level):
            defect = max(defect, (abs(abs(rises[i]) - abs(rises[j])) - noise) / (abs(rises[i]) + abs(rises[j])) / 0.03)
        turning = [(i, j) for i, j in curves if (i, j) not in level and rises[i] * rises[j] > 0]
        if level or len(turning) == 2:
            return "degenerate", defect
        if not turning:
            return "transcritical", defect
        # Supercritical: the side branch lies where the branch that passes through has lost stability.
        through = sorted(curves[1] if turning[0] == curves[0] else curves[0], key=lambda k: rises[k])
        below, above = (system.spectrum(samples[k]) for k in through)
        loses_upward = below is None or above is None or above.unstable >= below.unstable
        return "supercritical" if (rises[turning[0][0]] > 0) == loses_upward else "subcritical", defect


def _circle() -> Iterator[Array]:
    for degrees in (0, 90, 45, 135, 15, 165, 3, 177, 0.3, 179.7, 180, 270, 225, 315, 195, 345, 70, 110, 250, 290):
        yield np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])
