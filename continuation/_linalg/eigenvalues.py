"""Eigenvalues of ``matrix @ v = value * mass * v``, where `mass` is 1 for an unknown and 0 for a multiplier."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from .._types import Array, Matrix

# If a proof would need TOO_MANY eigenvalues, a wide stable margin among ENOUGH of them ends the search.
ENOUGH, TOO_MANY = 48, 400


def dense_eigenvalues(matrix: Array) -> list[complex]:
    """Straight from LAPACK: for the small matrices of most steps, NumPy's checks cost more than the solve."""
    if not math.isfinite(np.vdot(matrix, matrix)):
        return [complex(math.nan)] * len(matrix)
    real, imaginary, *_ = lapack.dgeev(matrix, 0, 0)
    return list(map(complex, real.tolist(), imaginary.tolist()))


def dense_eigenvectors(matrix: Array) -> tuple[list[complex], Array]:
    """As `dense_eigenvalues`, with unit vectors. A complex pair's two columns hold its real and imaginary parts."""
    if not math.isfinite(np.vdot(matrix, matrix)):
        return [complex(math.nan)] * len(matrix), np.full(matrix.shape, np.nan)
    real, imaginary, _, vectors, _ = lapack.dgeev(matrix, 0, 1)
    return list(map(complex, real.tolist(), imaginary.tolist())), vectors


def all_eigenvalues(matrix: Array, constraints: int) -> list[complex]:
    if not constraints:
        return dense_eigenvalues(matrix)
    size = len(matrix) - constraints
    # Eliminate the multipliers: restrict to what the constraints allow, and project along their reactions.
    rows = matrix[size:] / (np.abs(matrix[size:]).max(axis=1, keepdims=True) + 1e-300)
    allowed = linalg.null_space(rows)
    values = linalg.eigvals(matrix[:size] @ allowed, allowed[:size])
    return values[np.abs(values) < 1e8 * np.abs(matrix[:size, :size]).sum()].tolist()


def unstable_radius(matrix: Matrix) -> float:
    """A radius that holds every eigenvalue with a positive real part: the smaller of two rigorous bounds."""
    matrix = sparse.csr_array(matrix)
    centre = matrix.diagonal()

    def radii(part: Matrix) -> Array:
        return abs(part).sum(axis=1) - np.abs(part.diagonal())

    radius = radii(matrix)  # Gershgorin's discs, cut by the imaginary axis
    farthest = np.where(centre > 0, centre + radius, np.sqrt(np.maximum(radius**2 - centre**2, 0)))
    real = max(float((centre + radii(matrix + matrix.T) / 2).max()), 0.0)  # Bendixson's rectangle
    return min(float(farthest.max()), float(np.hypot(real, radii(matrix - matrix.T).max() / 2)))


def nearest_eigenvalues(solve: Callable[[Array], Array], mass: Array, radius: float | None, count: int) -> Array:
    """By shift-invert about zero: at least `count` of them, and more until those within `radius` are all found.

    Without a radius, the search ends once the outer half of those found is stable.
    """
    size = len(mass)
    operator = LinearOperator((size, size), lambda vector: solve(mass * vector), dtype=float)
    start = np.random.default_rng(0).standard_normal(size)
    most = int(2 * mass.sum() - size) - 2
    while True:
        count = max(min(count, most), 1)
        try:
            inverses = eigs(operator, count, v0=start, tol=1e-10, maxiter=300, return_eigenvectors=False)
        except ArpackNoConvergence as partial:
            inverses = partial.eigenvalues
        values = 1.0 / inverses
        values = values[np.argsort(np.abs(values))]
        certain = radius is not None and len(values) == count and abs(values[-1]) > radius
        hopeless = radius is None or (count >= ENOUGH and count * radius > TOO_MANY * np.abs(values).max(initial=0.0))
        margin = hopeless and (values[len(values) // 2 :].real < 0).all()
        if certain or margin or count >= most:
            break
        count *= 2
    if len(values) and np.count_nonzero(values.imag) % 2:  # the last one's conjugate was cut off
        values = np.append(values, values[np.flatnonzero(values.imag)[-1]].conjugate())
    return values
