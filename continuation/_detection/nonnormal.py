"""An inner product in which the modes of a Jacobian under strong advection can be told apart."""

import numpy as np

from .._curve.curve import Curve
from .._curve.sample import Linearization
from .._types import Array

PROBES = 3  # random loads, so that the envelope of the responses has no chance zeros
APART = 1e-2  # the overlap of the two envelopes below which they lie at opposite ends of the domain


def modal_weights(curve: Curve, linear: Linearization) -> Array:
    """The norm's weights, changed so that each unknown responds to loads as strongly as its own load acts.

    Advection makes the right modes grow downstream, and the left ones upstream, like exp(Pe x / 2). In the curve's
    norm they are then orthogonal to rounding, and no Ritz value means anything.
    """
    weights, size = curve.metric.weights, curve.size
    terms = linear.terms(curve.metric.scale)
    if terms is None:
        return weights
    root, generator = np.sqrt(weights), np.random.default_rng(7)
    right, left = np.zeros((2, size))
    for _ in range(PROBES):  # one is enough to show that the envelopes overlap, as they mostly do
        load = generator.standard_normal(len(weights))
        right += (linear.solve(terms * load[:-1]) * root)[:size] ** 2
        left += (linear.solve_transposed(root * load) * terms)[:size] ** 2
        if not np.sqrt(right).dot(np.sqrt(left)) < APART * np.sqrt(right.sum()) * np.sqrt(left.sum()):
            return weights
    if not (right.all() and left.all()):
        return weights
    ratios = np.sqrt(left / right)
    return weights * np.append(ratios, np.full(len(weights) - size, np.exp(np.log(ratios).mean())))
