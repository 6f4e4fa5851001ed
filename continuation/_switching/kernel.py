"""The kernel at a branch point, and how far its modes can move."""

import math
from dataclasses import dataclass

import numpy as np

from .._curve.curve import Curve
from .._curve.sample import Accuracy, Linearization
from .._detection.pencil import singular_modes
from .._types import Array

NEAR = 1e-7  # from the point: the Jacobian is regular there, and its soft modes are the kernel to that accuracy
SOFT = 1e3  # they are at least this much softer there than half a stride away
RUNG = 3.0  # the ratio of successive trial moves
RUNGS = 40  # they span 1e19 either way, which covers the units that people use


@dataclass
class Kernel:
    stride: Array  # along a branch through the point, and into the bounds
    modes: Array  # across it, as orthonormal columns
    near: Linearization  # the Jacobian next to the point
    far: Linearization  # and half a stride away


def find_kernel(curve: Curve, x: Array, stride: Array, count: int) -> Kernel:
    """A side branch is a poor base at a multiple point, since some modes are nearly singular all along it. It gives
    way to the direction, among those that branches can have, in which the parameter changes fastest."""
    metric, kernel, length = curve.metric, _across(curve, x, stride, count), curve.metric.norm(stride)
    if count == 1:
        return kernel
    span = metric.orthonormal(np.column_stack([stride / length, kernel.modes]), count + 1)
    rising = span @ span[curve.size]
    return _across(curve, x, rising * length / metric.norm(rising), count)


def _across(curve: Curve, x: Array, stride: Array, count: int) -> Kernel:
    stride = stride if curve.layout.within(x + stride / 2) else -stride
    row, share = stride * curve.metric.weights, NEAR / curve.metric.norm(stride)
    near, far = (curve.linearize(curve.layout.clip(x + k * stride), row, Accuracy.PRECISE) for k in (share, 0.5))
    vectors = singular_modes(curve, near, far, SOFT)[1][:, :count]
    return Kernel(stride, curve.metric.orthonormal(np.hstack([vectors.real, vectors.imag]), count), near, far)


def extent(curve: Curve, x: Array, kernel: Kernel) -> Array:
    """How far each unknown moves on the new branches, over a unit length of the parent: until the nonlinear terms
    rival the change of the linear ones."""
    metric, modes = curve.metric, kernel.modes.copy()
    modes[curve.size :] = 0.0
    moves = [_linear_move(curve, x, mode / metric.norm(mode), kernel) for mode in modes.T if mode.any()]
    return np.abs([np.zeros(len(x)), *moves]).max(axis=0) / (2 * math.sqrt(metric.norm(kernel.stride)))


def _linear_move(curve: Curve, x: Array, mode: Array, kernel: Kernel) -> Array:
    """The longest move along `mode`, with the unknowns that it drives, that stays linear. Zero if all do."""
    metric, centre = curve.metric, curve.residual(x)
    unit = metric.norm(kernel.near.solve(kernel.far.dot(mode)))

    def trial(amount: float) -> tuple[Array, bool]:
        slaved = kernel.far.solve(curve.probe(x + amount * mode) - centre)
        move = amount * mode - slaved + kernel.modes @ (kernel.modes.T @ (slaved * metric.weights))
        move[curve.size :] = 0.0
        return move, metric.norm(kernel.near.solve(curve.probe(x + move) - centre)) < amount * unit

    move, linear = trial(RUNG**-2)
    for rung in range(1, RUNGS):
        following, still = trial(RUNG ** (rung - 2 if linear else -rung - 2))
        move = following if still else move
        if still != linear:
            return move
    return np.zeros(len(x))
