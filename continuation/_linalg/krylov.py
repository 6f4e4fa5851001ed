"""Solves with a Jacobian that is known only by its action."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import linalg

from .._types import Array, Matrix
from .arnoldi import Arnoldi
from .factors import EPS, add_product

TOLERANCE = 1e-7  # of a full solve: a mode shows if it has this share of the right side. Differences are no better
ROUGHEST = 1e-2  # of any solve, which then still gives the solution's size
USABLE = 1e-4  # the residual at which a solve that stagnates still serves
BASIS_ENTRIES = 2e7  # the memory for the basis, which sets the restart length within RESTARTS
RESTARTS = 40, 400  # a shorter basis stagnates, and a longer one costs more to orthogonalize than it saves
QUICK = 7  # steps; a solve that takes more is ill conditioned, and its residual understates its error
TRIAL = 1e-3  # the least fall of a guess's residual that shows whether the solve is quick
CYCLES = 10  # restarts, after which a shorter step is the better bet


def gmres(apply: Callable[[Array], Array], right: Array, tolerance: float, error: float = 0.0) -> Array:
    """Restarted GMRES, to the `tolerance`, or to a larger `error` if it gets there quickly. It gives NaN if it fails.

    It trusts the residual of its own recurrence. SciPy's insists on the true one, which rounding keeps large at a
    branch point, where a large multiple of the null vector is just what is wanted.
    """
    size, scale, enough = len(right), math.sqrt(right.dot(right)), tolerance
    solution, residual, length = np.zeros(size), right, scale
    restart = int(np.clip(BASIS_ENTRIES / size, *RESTARTS))
    for _ in range(CYCLES):
        if not length > enough * scale:
            break
        arnoldi = Arnoldi(apply, residual, np.empty((0, size)), restart)
        gains = np.ones(restart + 1)  # the Arnoldi polynomials at zero; the residual falls as their norm grows
        while arnoldi.steps < arnoldi.most_steps:
            step = arnoldi.steps
            arnoldi.extend(step + 1)
            column = arnoldi.hessenberg[: step + 2, step]
            gains[step + 1] = -gains[: step + 1].dot(column[:-1]) / max(column[-1], EPS**2)
            enough = max(error if step < QUICK and residual is right else 0.0, tolerance)
            if not length > enough * scale * math.sqrt(gains[: step + 2].dot(gains[: step + 2])):
                break
        steps = arnoldi.steps
        if not np.isfinite(gains).all():
            return np.full(size, np.nan)
        rotation, triangle = np.linalg.qr(arnoldi.hessenberg[: steps + 1, :steps], mode="complete")
        triangle[np.diag_indices(steps)] += EPS**2  # an exactly singular operator, too, gives its null vector
        solution += linalg.solve_triangular(triangle[:-1], length * rotation[0, :-1]).dot(arnoldi.basis[:steps])
        if (length := abs(left := length * rotation[0, -1])) > enough * scale:
            residual = (left * rotation[:, -1]).dot(arnoldi.basis[: steps + 1])
    return solution if length <= max(USABLE, enough) * scale else np.full(size, np.nan)


@lru_cache(maxsize=1)
def _probe(size: int) -> Array:
    return np.random.default_rng(0).standard_normal(size)


class Krylov:
    """[[operator, columns], [rows]] by GMRES on the whole system, which stays regular at a fold.

    It iterates on the left-preconditioned system in scaled unknowns, so that its residual estimates the error of
    the solution whatever the units, as well as the preconditioner stands in for the inverse.
    """

    def __init__(
        self, operator: Matrix, precondition: Callable[[Array], Array], columns: Array, rows: Array, scale: Array
    ) -> None:
        self.operator, self.precondition, self.rows = operator, precondition, rows
        self.size = size = operator.shape[0]
        # One common scale for the state: weighing its entries apart would spoil the operator's normality.
        self.scale = np.concatenate([np.full(size, np.linalg.norm(scale[:size])), scale[size:]])
        self.columns, self.spreads = columns, np.concatenate([size * scale[:size] ** 2, scale[size:] ** 2])
        self.finest = float(scale[:size].min() * math.sqrt(size) / self.scale[0])  # what that costs the smallest entry
        self.row_sizes = np.linalg.norm(rows * self.scale, axis=1)
        # The gain makes the preconditioned operator of order one, so that it is in balance with the rows.
        probe = _probe(size)
        image = precondition(np.array(operator @ probe.copy(), dtype=float))
        self.gain = float(np.copysign(np.linalg.norm(probe) / (np.linalg.norm(image) or 1.0), probe @ image))

    def _scaled(self, head: Array, tail: Array) -> Array:
        scaled = np.empty(len(self.scale))
        np.multiply(self.precondition(head), self.gain / self.scale[0], out=scaled[: self.size])
        scaled[self.size :] = tail / self.row_sizes
        return scaled

    def _apply(self, scaled: Array) -> Array:
        vector = scaled * self.scale
        head = np.array(self.operator @ vector[: self.size], dtype=float)  # it may be a buffer of the operator's own
        return self._scaled(add_product(head, self.columns, vector[self.size :]), self.rows.dot(vector))

    def last_column(self) -> Array:
        """Of the inverse. The last row is mostly a direction along the curve, weighted, and so a guess at it."""
        guess = self.rows[-1] * self.spreads
        guess /= self.rows[-1].dot(guess)
        misfit = self._apply(guess / self.scale)
        misfit[-1], size = 0.0, misfit[-1]
        error = min(TOLERANCE * size / (np.linalg.norm(misfit) or 1.0), TRIAL)
        return guess - gmres(self._apply, misfit, TOLERANCE, float(error)) * self.scale

    def solve(self, right: Array, transposed: bool = False, error: float = 0.0) -> Array:
        if transposed:
            raise NotImplementedError("an operator has no transpose")
        scaled = self._scaled(right[: self.size].copy(), right[self.size :])
        share = min(error * self.finest / (math.sqrt(scaled.dot(scaled)) or 1.0), ROUGHEST)
        return gmres(self._apply, scaled, TOLERANCE, share) * self.scale

    def sign(self) -> int:
        return 0  # unknown
