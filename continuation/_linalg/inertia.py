"""Counts the negative eigenvalues of a sparse matrix from its pivots (Sylvester's law of inertia)."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._types import Matrix
from .factors import Banded, Bordered, Embedded, Equilibrated, Factor, SparseLU, SymmetricTridiagonal, Tridiagonal
from .structure import by_diagonals


def has_real_spectrum(matrix: Matrix, factor: Factor) -> bool:
    """Whether the matrix is symmetric, or tridiagonal and similar to a symmetric one."""
    if isinstance(factor, SymmetricTridiagonal):
        return True
    if isinstance(factor, Tridiagonal):
        return bool((factor.bands[0, 1:] * factor.bands[2, :-1] >= 0).all())
    matrix = sparse.csr_array(matrix)
    # Entry by entry, since a stiff stencil would hide a weak coupling that is not symmetric.
    excess = abs(matrix - matrix.T) - 1e-6 * abs(matrix + matrix.T)
    return bool(excess.max() <= 0)


def negative_count(factor: Factor) -> int | None:
    """For a matrix that is symmetric up to positive scalings of rows and columns. None if the pivots cannot tell."""
    if isinstance(factor, Embedded | Equilibrated):
        return negative_count(factor.inner)
    if isinstance(factor, Bordered):
        core = negative_count(factor.core)
        return None if core is None else core + int(np.count_nonzero(np.linalg.eigvals(factor.schur).real < 0))
    if isinstance(factor, SymmetricTridiagonal):
        return factor.negatives
    if isinstance(factor, Tridiagonal):
        coupling = factor.bands[0, 1:] * factor.bands[2, :-1]
        if (coupling < 0).any():
            return None
        # A Sturm count: with so wide a tolerance, bisection stops as soon as it has counted.
        return int(lapack.dstebz(factor.bands[1], np.sqrt(coupling), 1, -1e300, 0.0, 0, 0, 1e300, "B")[0])
    if isinstance(factor, Banded):
        factor = SparseLU(by_diagonals(factor.bands, factor.upper), 0.0)
    if not isinstance(factor, SparseLU):
        return None
    if not factor.kept_diagonal_pivots:
        factor = SparseLU(factor.matrix, 0.0)
    return int(np.count_nonzero(factor.diagonal < 0)) if factor.kept_diagonal_pivots else None
