"""All eigenvalues of a dense matrix, or of a dense pencil ``matrix @ v = value * mass @ v``."""

import math

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from .._types import Array

RANK_TOLERANCE = 1e-13  # a singular value of an equilibrated mass this small is rounding, not inertia


def dense_eigenvalues(matrix: Array) -> list[complex]:
    """Straight from LAPACK: for the small matrices of most steps, NumPy's checks cost more than the solve."""
    if not math.isfinite(np.vdot(matrix, matrix)):
        return [complex(math.nan)] * len(matrix)
    if len(matrix) == 2:
        return _pair(*matrix.ravel().tolist())
    real, imaginary, *_ = lapack.dgeev(matrix, 0, 0)
    return list(map(complex, real.tolist(), imaginary.tolist()))


def _pair(a: float, b: float, c: float, d: float) -> list[complex]:
    """Of [[a, b], [c, d]]. Real ones are found as shifts of a and d, so that a vast one does not drown the other."""
    half = (a - d) / 2
    if (square := half * half + b * c) < 0:
        return [complex(d + half, root) for root in (math.sqrt(-square), -math.sqrt(-square))]
    gap = half + math.copysign(math.sqrt(square), half)
    shift = b * c / gap if gap else 0.0
    return [complex(a + shift), complex(d - shift)]


def dense_eigenvectors(matrix: Array) -> tuple[list[complex], Array]:
    """As `dense_eigenvalues`, with unit vectors. A complex pair's two columns hold its real and imaginary parts."""
    if not math.isfinite(np.vdot(matrix, matrix)):
        return [complex(math.nan)] * len(matrix), np.full(matrix.shape, np.nan)
    real, imaginary, _, vectors, _ = lapack.dgeev(matrix, 0, 1)
    return list(map(complex, real.tolist(), imaginary.tolist())), vectors


def _first_sizes(*matrices: Array) -> Array:
    """For each row, its largest entry in the first of the matrices in which it has any."""
    sizes = [np.abs(matrix).max(axis=1, initial=0.0) for matrix in matrices]
    return np.select([size > 0 for size in sizes], sizes, 1.0)


def finite_eigenvalues(matrix: Array, mass: Array) -> list[complex]:
    """The eigenvalues of a pencil whose mass may be singular.

    Combinations of rows without mass are constraints. Restricting the pencil to the vectors that obey them removes
    as many infinite eigenvalues, and may bare further constraints, one round for each index of the system. So no
    eigenvalue is ever judged infinite by its size.
    """
    if not math.isfinite(np.vdot(matrix, matrix) + np.vdot(mass, mass)):
        return [complex(math.nan)] * len(matrix)
    # The mass sets the units of the rows and columns that have any, and the matrix those of the others. An unknown
    # that the constraints determine is measured by them, or their tiny entries would pass for a higher index.
    sizes = _first_sizes(mass, matrix)[:, None]
    matrix, mass = matrix / sizes, mass / sizes
    sizes = _first_sizes(mass.T, matrix[~mass.any(axis=1)].T, matrix.T)
    matrix, mass = matrix / sizes, mass / sizes
    while len(mass):
        left, values, _ = np.linalg.svd(mass)
        rank = np.count_nonzero(values > RANK_TOLERANCE)
        if rank == len(mass):
            return dense_eigenvalues(np.linalg.solve(mass, matrix))
        allowed = linalg.qr(matrix.T @ left[:, rank:])[0][:, len(mass) - rank :]
        matrix, mass = left[:, :rank].T @ matrix @ allowed, left[:, :rank].T @ mass @ allowed
    return []
