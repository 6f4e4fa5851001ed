"""Calls a user's functions at a vector x = (state, free parameters), checks what they return, and counts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._bounds import Limits
from .._curve.events import real_number
from .._curve.layout import Layout
from .._linalg.preconditioners import as_preconditioner
from .._linalg.structure import SMALL, Factorizer
from .._problem import Problem, mass_matrix
from .._results import Work
from .._types import Array, Function, Matrix


class Model(Layout):
    def __init__(
        self, problem: Problem, parameters: Mapping[str, float], free: tuple[str, ...], limits: Limits, work: Work
    ) -> None:
        super().__init__(problem.start.size, parameters, free, limits, work)
        self.problem = problem
        self.factorize = Factorizer(work)
        self._moving_mass: Matrix | None = None
        self.lengths: tuple[bytes, Array] | None = None  # the nonlinear ones, and the x that they were found at
        self.failure: Exception | None = None  # what the residual last raised, outside its domain

    def mass(self, x: Array) -> Matrix | None:
        """M in M du/dt = F, as an array or a CSR matrix; None for the identity."""
        mass = self.problem.mass
        return mass_matrix(self.call(mass, x), self.size) if callable(mass) else mass

    def call(self, function: Function, x: Array) -> Any:
        return function(x[: self.size].copy(), self.parameters(x))

    def moving_mass(self, x: Array) -> Matrix:
        """The mass, also where it is the identity, and with none for the constraints."""
        if self._moving_mass is None or callable(self.problem.mass):
            self._moving_mass = mass = self.mass(x)
            if mass is None or self.problem.constraints:
                moves = 1.0 * (np.arange(self.size) < self.size - self.problem.constraints)
                rows = np.diag(moves) if self.size <= SMALL else sparse.diags_array(moves, format="csr")
                self._moving_mass = rows if mass is None else rows @ mass
        return self._moving_mass

    def residual(self, x: Array) -> Array:
        return self.evaluate(x[: self.size].copy(), self.parameters(x))

    probe = residual

    def evaluate(self, state: Array, parameters: dict[str, float]) -> Array:
        """F, or NaN outside the model's domain, however the model says so. It may change its arguments."""
        self.work.residuals += 1
        try:
            value = np.array(self.problem.residual(state, parameters), ndmin=1)
        except (ArithmeticError, ValueError, TypeError) as error:
            if not is_domain_error(error):
                raise
            self.failure = error
            return np.full(self.size, np.nan)
        if value.dtype != float or value.shape != (self.size,):
            return self._repaired(np.where(value.imag == 0, value.real, np.nan) if value.dtype.kind == "c" else value)
        return value

    def require_defined(self, x: Array) -> Array:
        """F at the user's own guess, where whatever goes wrong is theirs to see."""
        self.work.residuals += 1
        value = self._repaired(np.array(self.call(self.problem.residual, x), ndmin=1))
        if not np.isfinite(value).all():
            entry = int(np.argmin(np.isfinite(value)))
            raise ValueError(
                f"the residual is not finite at the start: entry {entry} is {value[entry]}; "
                "start at a state and parameters where the model is defined"
            )
        return value

    def _repaired(self, value: Array) -> Array:
        if value.dtype.kind not in "fiu":
            found = "complex numbers" if value.dtype.kind == "c" else repr(value.flat[0])
            raise TypeError(f"the residual must return real numbers, one for each unknown, but returned {found}")
        if value.size != self.size or (value.ndim > 1 and self.size > 1):
            raise ValueError(
                f"the residual returned shape {value.shape}, but the state has shape {(self.size,)}; "
                "return one equation for each unknown, as a flat array"
            )
        return value.astype(float).ravel()

    def subtract(self, matrix: Matrix, other: Matrix) -> Matrix:
        """The difference, in the form of the first: a Jacobian, which may be an operator."""
        if isinstance(matrix, LinearOperator):
            return matrix - aslinearoperator(other)
        difference = like(matrix, matrix) - like(matrix, other)
        return difference if isinstance(matrix, np.ndarray) else self.factorize.standardize(difference)

    def scalar(self, function: Function, x: Array, what: str) -> float:
        return real_number(self.call(function, x), what)

    def given_jacobian(self, function: Function, x: Array) -> Matrix:
        size = self.size
        try:
            matrix = self.call(function, x)
        except (ArithmeticError, ValueError, TypeError) as error:
            if not is_domain_error(error) or np.isfinite(self.residual(x)).all():
                raise
            matrix = sparse.eye_array(size, format="csr") * np.nan
        if type(matrix) is np.ndarray and size <= SMALL and matrix.shape == (size, size) and matrix.dtype == float:
            return matrix.copy()
        if not (isinstance(matrix, LinearOperator) or sparse.issparse(matrix)):
            matrix = np.asarray(matrix) if size > 1 else np.atleast_2d(matrix)
            matrix = np.where(matrix.imag == 0, matrix.real, np.nan) if matrix.dtype.kind == "c" else matrix
        if matrix.shape != (size, size):
            raise ValueError(
                f"the Jacobian has shape {matrix.shape}, but {size} unknowns need shape {(size, size)}; "
                "return dF/du alone, without parameter columns"
            )
        return matrix if isinstance(matrix, LinearOperator) else self.factorize.standardize(matrix)

    def preconditioner(self, x: Array) -> Callable[[Array], Array]:
        if self.problem.preconditioner is None:
            return lambda vector: vector
        return as_preconditioner(self.call(self.problem.preconditioner, x), self.size)


def is_domain_error(error: Exception) -> bool:
    """As `math` and tables raise. A power of a negative Python float is complex, which the next function refuses."""
    return not isinstance(error, TypeError) or "complex" in str(error)


def like(example: Matrix, matrix: Matrix) -> Matrix:
    """The matrix as an array if the example is one, and else sparse."""
    if not isinstance(example, np.ndarray):
        return sparse.csr_array(matrix)
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
