"""Newton's method from a poor guess, at a fixed value of the first free parameter."""

import math
from collections.abc import Callable

import numpy as np

from .._types import Array
from .corrector import parameter_row, rounding_floor
from .curve import Curve
from .sample import Accuracy, Linearization

CONVERGED = 1e-11  # an update this small, against the scale or the unknown itself, is the last
LOCAL = 1e-5  # below this size an update is never damped, and one that fails to halve may be rounding
NOISE_MARGIN = 10.0  # on the rounding floor, which is estimated from two trials
MOST_STEPS = 120  # a double root halves the update at each step, and an exponential takes one step for each e-fold
LONGEST_DEFLATED = 3.0  # deflation can make a step arbitrarily long


def newton(
    curve: Curve,
    x: Array,
    *,
    damped: bool = True,
    deflate: Callable[[Array, Array], float] | None = None,
    steps: int = MOST_STEPS,
) -> tuple[Array, Linearization] | None:
    """The solution and its linearization, or None if the method fails.

    A damped step is halved until the next update shrinks: Deuflhard's monotonicity test, which the units of F do not
    affect. Any step is halved until it stays in the domain. ``deflate(x, update)`` gives a factor for each update.
    """
    metric, row = curve.metric, parameter_row(x, curve.size)
    value, last = curve.residual(x), math.inf
    for _ in range(steps // 2 if deflate else steps):
        linear = curve.linearize(x, row, Accuracy.NORMAL)
        update = linear.solve(value)
        update[curve.size] = 0.0
        weights = metric.weights * (metric.scale / np.maximum(np.abs(x), metric.scale)) ** 2
        size = math.sqrt(update.dot(update * weights))
        if not math.isfinite(size):
            return None
        stagnant = last / 2 < size < LOCAL
        if size < CONVERGED or (stagnant and metric.norm(update) < NOISE_MARGIN * rounding_floor(curve, linear, x)):
            return x - update, linear
        share = deflate(x, update) if deflate else 1.0
        share /= max(1.0, abs(share) * size / LONGEST_DEFLATED) if deflate else 1.0
        for _ in range(steps // 2):  # many are needed only from afar, as where a step overflows an exponential
            trial = x - share * update
            value = curve.probe(trial)
            if math.isfinite(value.sum()):
                if not damped or size <= LOCAL:
                    break
                following = linear.solve(value)
                if following.dot(following * weights) < (size * (1 - share / 4)) ** 2:
                    break
            share /= 2
        else:
            return None
        x, last = trial, size
    return None
