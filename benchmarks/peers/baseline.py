"""A bare SciPy arclength loop for Bratu's problem: fixed steps, full Newton, and no detection."""

import math

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse.linalg import splu

from ..answers import Answer
from ..bratu import PEAK, Array, Bratu
from ..timing import Contender

# By dimension. Steps are measured in the norm √(mean u² + weight·load²), and there are about 90 of them.
STEP = {1: 0.094, 2: 0.045}
LOAD_WEIGHT = {1: 1.0, 2: 1 / 16}  # at weight 1, the square's fold is too sharp for so few fixed steps
TOLERANCE = 1e-8  # on Newton's update, in that norm


def bratu(equations: Bratu) -> Contender:
    return Contender(lambda: _trace(equations))


def _trace(equations: Bratu) -> Answer:
    size, step, weight = equations.size, STEP[equations.dimensions], LOAD_WEIGHT[equations.dimensions]
    bands = np.outer([1.0, -2.0, 1.0], np.full(size, (equations.n + 1.0) ** 2))
    diagonal = bands[1].copy()

    def solve(u: Array, load: float) -> Array:
        """The Jacobian's inverse times the residual, and times its derivative in the load."""
        source = np.exp(u)
        right = np.array([equations.matrix @ u + load * source, source]).T
        if equations.dimensions > 1:
            return splu(equations.jacobian(u, load).tocsc()).solve(right).T
        bands[1] = diagonal + load * source
        return solve_banded((1, 1), bands, right, overwrite_b=True, check_finite=False).T

    def norm(state: Array, load: float) -> float:
        return math.sqrt(state @ state / size + weight * load**2)

    u, loads = np.zeros(size), [0.0]
    heading, rise = -solve(u, 0.0)[1], 1.0
    while u.max() < PEAK:
        length = norm(heading, rise)
        heading, rise = heading / length, rise / length
        new, load = u + step * heading, loads[-1] + step * rise
        for _ in range(10):
            correction, response = solve(new, load)
            shift = (heading @ correction / size) / (weight * rise - heading @ response / size)
            update = correction + shift * response
            new, load = new - update, load + shift
            if norm(update, shift) < TOLERANCE:
                break
        else:
            raise RuntimeError(f"Newton's method does not converge at load {load:g}")
        u, heading, rise = new, new - u, load - loads[-1]
        loads.append(load)
    return Answer(len(loads), [max(loads)], "no detection: the error is that of its largest load")
