"""Pseudo-transient continuation: linearly implicit Euler steps along the dynamics, which grow into Newton's."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from .._curve.corrector import parameter_row
from .._curve.newton import CONVERGED
from .._curve.sample import Accuracy
from .._linalg.linearization import Jacobian, Linearization
from .._types import Array, Matrix
from .curve import EquilibriumCurve
from .model import like

MOST_STEPS = 400  # rejected ones included; the time step can cross 40 decades in a tenth of them
CONTRACTION = 0.5  # a step is taken if a second Newton update of its implicit equation is at most this share of it
GROWTH = 4.0  # of the time step; it shrinks by the same
AT_REST = 1e30  # times the first time step: no rate is slow enough to tell such a step from Newton's
TRY_EVERY = 8  # steps, the state is offered to Newton's method


def inertia(curve: EquilibriumCurve, x: Array, jacobian: Jacobian, alike: bool = True) -> Matrix:
    """The mass over a time in which nothing moves far, with the sign for which the flow settles.

    Unless all are treated `alike`, each equation has a time of its own.
    """
    mass, size, stability = curve.model.moving_mass(x), curve.size, curve.problem.stability
    sizes = np.maximum(curve.metric.scale[:size], np.abs(x[:size]))
    masses, forces, sign = abs(mass) @ sizes, np.abs(curve.residual(x)), -1.0 if stability == "energy" else 1.0
    if jacobian.precondition is None:
        forces = forces + abs(jacobian.matrix) @ sizes
        sign = -1.0 if stability is None and jacobian.matrix.diagonal().sum() > 0 else sign
    rates = np.divide(forces, masses, out=np.zeros(size), where=masses > 0)
    rates = np.where(alike | (rates == 0), rates.max() or 1.0, rates)
    return like(jacobian.matrix, sparse.diags_array(sign * rates, format="csr") @ mass)


def relax(curve: EquilibriumCurve, x: Array, allowed: Callable[[Array], bool]) -> Iterator[Array]:
    """States on the way from x to an attractor. No step leaves the `allowed` ones, or runs against the flow."""
    size, row = curve.size, parameter_row(x, curve.size)
    value, jacobian = curve.residual(x), curve.jacobian(x, Accuracy.NORMAL)
    mass, time, taken, orientation = inertia(curve, x, jacobian), 1.0, 0, 0
    for _ in range(MOST_STEPS):
        scale = np.maximum(curve.metric.scale, np.abs(x))
        matrix = curve.model.subtract(jacobian.matrix, mass / time)
        implicit = Jacobian(matrix, np.zeros((size, 1)), precondition=jacobian.precondition)
        linear = Linearization(implicit, row, scale, curve.model.factorize)
        move = -linear.solve(value)
        move[size] = 0.0
        # The determinant changes sign where the time step exceeds that in which an unstable mode grows.
        orientation, contraction = orientation or linear.sign(), math.inf
        if linear.sign() == orientation and np.isfinite(move).all() and allowed(x + move):
            reached = curve.residual(x + move)
            second = linear.solve(reached - mass @ move[:size] / time)
            contraction = float(np.linalg.norm(second / scale) / (np.linalg.norm(move / scale) + CONVERGED))
        if not contraction < CONTRACTION:
            time /= GROWTH
            continue
        x, value, taken = x + move, reached, taken + 1
        time *= min(GROWTH, math.sqrt(CONTRACTION / GROWTH / contraction)) if contraction else GROWTH
        if time > AT_REST:
            break
        if taken % TRY_EVERY == 0:
            yield x
        jacobian = curve.jacobian(x, Accuracy.NORMAL)
    yield x
