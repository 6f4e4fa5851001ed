"""Solves with a Jacobian that is known only by its action."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .._types import Array, Matrix

TOLERANCE = 1e-7


class Krylov:
    """[[operator, columns], [rows]] by GMRES on the whole system, which stays regular at a fold.

    It iterates on the left-preconditioned system in scaled unknowns, so that its tolerance bounds the error of
    the solution whatever the units. A solve that does not converge returns NaN.
    """

    def __init__(
        self, operator: Matrix, precondition: Callable[[Array], Array], columns: Array, rows: Array, scale: Array
    ) -> None:
        self.operator, self.precondition, self.rows = operator, precondition, rows
        self.size = size = operator.shape[0]
        # One common scale for the state: weighing its entries apart would spoil the operator's normality.
        self.scale = np.concatenate([np.full(size, np.linalg.norm(scale[:size])), scale[size:]])
        self.columns = columns
        self.row_sizes = np.linalg.norm(rows * self.scale, axis=1)
        self.gain = 1.0  # makes the preconditioned operator of order one, so that it is in balance with the rows
        probe = np.random.default_rng(0).standard_normal(size)
        image = precondition(operator @ probe)
        self.gain = float(np.copysign(np.linalg.norm(probe) / np.linalg.norm(image), probe @ image))

    def _scaled(self, right: Array) -> Array:
        head = self.precondition(right[: self.size]) * (self.gain / self.scale[0])
        return np.concatenate([head, right[self.size :] / self.row_sizes])

    def _apply(self, scaled: Array) -> Array:
        vector = scaled * self.scale
        head = self.operator @ vector[: self.size] + self.columns @ vector[self.size :]
        return self._scaled(np.concatenate([head, self.rows @ vector]))

    def solve(self, right: Array, transposed: bool = False) -> Array:
        total = len(right)
        whole = LinearOperator((total, total), self._apply, dtype=float)
        target = self._scaled(right)
        restart = int(np.clip(2e7 / total, 40, 400))
        scaled, failed = gmres(whole, target, rtol=TOLERANCE, restart=restart, maxiter=10)
        if failed and not np.linalg.norm(self._apply(scaled) - target) < 1e-4 * np.linalg.norm(target):
            return np.full(total, np.nan)
        return scaled * self.scale

    def sign(self) -> int:
        return 0  # unknown
