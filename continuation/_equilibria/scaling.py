"""The size of a typical change in each unknown, so that nothing depends on the user's units.

It is the unknown's own nonlinear length. One that has none, or shares it with many, is sized by its value and its
motion, and by balancing its column of the Jacobian against the others. Zero stands for a size that nothing shows.
"""

from typing import Any

import numpy as np

from .._curve.metric import jitter
from .._curve.sample import Linearization
from .._linalg.linearization import Jacobian
from .._types import Array
from .lengths import MOST_SINGLY, RUNG, Ladder, rounding_errors
from .model import Model

SHARE = 0.1  # of its value or its motion over the bounds: an unknown's scale before it has been seen to move
IMBALANCE = 10.0  # a column this much too light is balanced; less than that would only blur a symmetry
DIGITS = 1e12  # an equation's terms are at least this many times its rounding errors
REMNANT = 1e-3  # what a Newton step leaves of an unknown that is really zero


def guess_scale(model: Model, x: Array) -> Array:
    """For a state that need not be a solution."""
    lengths = Ladder(model, x).lengths()
    return np.concatenate([np.where(lengths > 0, lengths, np.abs(x[: model.size])), model.parameter_scales(x)])


def clear_remnants(model: Model, x: Array, linear: Linearization) -> Array:
    """With zeros for the unknowns that have died down. At 1e-30, a species would set a scale of its own."""
    state, update = x[: model.size], linear.solve(model.residual(x))[: model.size]
    cleared = np.append(np.where(np.abs(state - update) <= REMNANT * np.abs(state), 0.0, state), x[model.size :])
    return cleared if np.isfinite(model.probe(cleared)).all() else x


def solution_scale(model: Model, x: Array, linear: Any) -> Array:
    """At a solution, given its linearization at fixed parameters."""
    size, widths, lengths = model.size, model.parameter_scales(x), Ladder(model, x).lengths()
    own = (lengths > 0) & (size <= MOST_SINGLY)
    sizes = np.where(own, lengths, np.maximum(lengths, SHARE * np.abs(x[:size])))
    sizes = np.where(own, sizes, np.maximum(sizes, np.abs(_straight_move(model, x, linear, sizes))))
    return balanced(model, x, linear.jacobian, np.concatenate([sizes, widths]), ~own)


def _straight_move(model: Model, x: Array, linear: Linearization, sizes: Array) -> Array:
    """The longest move along the tangent, up to a `SHARE` of the bounds, that ends nearer to the branch than to x."""
    size, value = model.size, model.probe(x)
    move = np.nan_to_num(model.inward(x, SHARE)[size] * linear.null_vector(), posinf=0.0, neginf=0.0)
    while move[:size].any():
        error, extent = linear.solve(model.probe(model.clip(x + move)) - value)[:size], np.abs(move[:size])
        weights = np.divide(1.0, sizes + extent, out=np.zeros(size), where=sizes + extent > 0)
        if np.linalg.norm(error * weights) <= np.linalg.norm(extent * weights):
            break
        move /= RUNG
    return move[:size]


def balanced(model: Model, x: Array, jacobian: Jacobian, scale: Array, loose: Array) -> Array:
    """Raise the scales of the `loose` unknowns until they matter in some equation: one sweep of Sinkhorn's scaling.

    Entries at rounding level add nothing to its sums, and a second sweep would only spread their errors.
    """
    size = model.size
    if jacobian.precondition is not None or not loose.any():
        return scale
    move = np.copysign(jitter(size, len(x)) * scale / 2, x)  # away from zero, where many models are singular
    nonlinear = np.abs(np.nan_to_num(model.probe(x + move) - model.probe(x)))
    matrix = abs(jacobian.matrix)
    terms = matrix @ scale[:size]
    terms += np.minimum(nonlinear, DIGITS * terms.max()) + DIGITS * rounding_errors(model, x, np.fmax(scale, np.abs(x)))
    weights = matrix.T @ np.divide(1.0, terms, out=np.zeros(size), where=terms > 0)
    raised = loose & (weights > 0) & (IMBALANCE * weights * scale[:size] < 1)
    return np.concatenate([np.divide(1.0, weights, out=scale[:size].copy(), where=raised), scale[size:]])
