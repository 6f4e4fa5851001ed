"""The Jacobian of a curve's equations, made square by one more row and factorized."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array, Matrix
from .factors import Bordered, Factor, add_product
from .krylov import Krylov
from .structure import Factorizer


@dataclass(slots=True)
class Jacobian:
    """[[matrix, columns], [rows]]: dF/du, the derivatives by the other unknowns, and any further equations."""

    matrix: Matrix
    columns: Array
    rows: Array | None = None
    pin: int | None = None  # see Factorizer.bordered
    precondition: Callable[[Array], Array] | None = None  # set if, and only if, `matrix` is an operator
    critical: Any = None  # what a tracked curve found out about the critical modes

    def dot(self, vector: Array) -> Array:
        size = len(self.columns)
        image = self.matrix @ vector[:size]
        if self.precondition is not None:
            image = image.copy()  # a user's operator may return its argument, or a buffer of its own
        image = add_product(image, self.columns, vector[size:])
        return image if self.rows is None else np.concatenate([image, self.rows @ vector])


class Linearization:
    """The square matrix [[jacobian], [row]]. One factorization serves corrector, tangent and determinant."""

    __slots__ = ("dense", "factor", "jacobian", "row")

    def __init__(self, jacobian: Jacobian, row: Array, scale: Array, factorize: Factorizer) -> None:
        self.jacobian, self.row = jacobian, row
        self.dense: Array | None = None
        matrix, columns = jacobian.matrix, jacobian.columns
        self.factor: Factor
        if isinstance(matrix, np.ndarray):
            size = len(matrix)
            self.dense = dense = np.empty((len(row), len(row)), order="F")
            dense[:size, :size], dense[:size, size:], dense[-1] = matrix, columns, row
            if jacobian.rows is not None:
                dense[size:-1] = jacobian.rows
            self.factor = factorize(dense, scale)
        elif jacobian.precondition is None:
            rows = row[None] if jacobian.rows is None else np.vstack([jacobian.rows, row])
            self.factor = factorize.bordered(matrix, columns, rows, scale, jacobian.pin)
        else:
            self.factor = Krylov(matrix, jacobian.precondition, columns, row[None], scale)

    def solve(self, right: Array, error: float = 0.0) -> Array:
        """The solution of ``jacobian @ y = right`` with ``row @ y = 0``; without a matrix, to this `error`."""
        if isinstance(self.factor, Bordered) and self.jacobian.rows is None:
            return self.factor.solve(right)
        padded = np.zeros(len(self.row) if right.ndim == 1 else (len(self.row), right.shape[1]))
        padded[:-1] = right
        return self.factor.solve(padded, error=error) if type(self.factor) is Krylov else self.factor.solve(padded)

    def null_vector(self) -> Array:
        """The solution of ``jacobian @ y = 0`` with ``row @ y = 1``."""
        if isinstance(self.factor, (Bordered, Krylov)):
            return self.factor.last_column()
        unit = np.zeros(len(self.row))
        unit[-1] = 1.0
        return self.factor.solve(unit)

    def solve_transposed(self, right: Array) -> Array:
        """The transposed square system's solution, less its last entry: one number for each equation."""
        return self.factor.solve(right, True)[:-1]

    def dot(self, vector: Array) -> Array:
        return self.jacobian.dot(vector)

    def sign(self) -> int:
        """Of the determinant; 0 if it is not known."""
        return self.factor.sign()

    def terms(self, sizes: Array) -> Array | None:
        """The size of each equation, ``abs(jacobian) @ sizes``; None without a matrix."""
        jacobian, size = self.jacobian, len(self.jacobian.columns)
        if jacobian.precondition is not None:
            return None
        terms = abs(jacobian.matrix) @ sizes[:size] + np.abs(jacobian.columns) @ sizes[size:]
        return terms if jacobian.rows is None else np.concatenate([terms, np.abs(jacobian.rows) @ sizes])
