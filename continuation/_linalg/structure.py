"""Chooses a factorization from a matrix's structure."""

import numpy as np
from scipy import sparse

from .._results import Work
from .._types import Array, Matrix
from .factors import Banded, Bordered, Dense, Embedded, Factor, SparseLU, SymmetricTridiagonal, Tridiagonal

SMALL = 32  # up to this size, dense arithmetic beats the overhead of anything sparse
WIDEST_BAND = 48
MOST_BORDERS = 8


def standardize(matrix: Matrix) -> Matrix:
    """A real matrix as an ndarray or in a sparse format that `Factorizer` takes, whichever is faster."""
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        return sparse.csr_array(matrix) if size > 2 * SMALL and np.count_nonzero(matrix) < 0.1 * size**2 else matrix
    if size <= SMALL:
        return matrix.toarray()
    if matrix.format == "dia" and matrix.data.shape[1] == size and np.ptp([0, *matrix.offsets]) < WIDEST_BAND:
        return sparse.dia_array(matrix)
    matrix = sparse.csc_array(matrix) if matrix.format == "csc" else sparse.csr_array(matrix)
    matrix.sum_duplicates()
    return matrix


def add_diagonal(matrix: Matrix, diagonal: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    return sparse.csr_array(matrix) + sparse.diags_array(diagonal, format="csr")


def _band_factor(bands: Array, lower: int, upper: int) -> Factor:
    return SymmetricTridiagonal.of(bands) or Tridiagonal(bands) if lower == upper == 1 else Banded(bands, lower, upper)


class _Layout:
    """How a CSR or CSC pattern splits into a core and a few dense borders, which would fill a sparse LU."""

    def __init__(self, matrix: Matrix) -> None:
        self.format, self.indptr, self.indices = matrix.format, matrix.indptr, matrix.indices
        size = matrix.shape[0]
        counts = np.diff(matrix.indptr)
        crowded = np.maximum(counts, np.bincount(matrix.indices, minlength=size)) > min(size / 2, 10 * size**0.5)
        if np.count_nonzero(crowded) > MOST_BORDERS:
            crowded[:] = False
        self.core = core = size - np.count_nonzero(crowded)
        outer = np.repeat(np.arange(size), counts)
        row, column = (outer, matrix.indices) if matrix.format == "csr" else (matrix.indices, outer)
        self.places: Array | None = None
        if crowded[:core].any():
            self.places = np.argsort(np.argsort(crowded, kind="stable"))
            row, column = self.places[row], self.places[column]
        inside = (row < core) & (column < core)
        offsets = (row - column)[inside]
        self.lower, self.upper = int(offsets.max(initial=1)), -int(offsets.min(initial=-1))
        self.banded = self.lower + self.upper < WIDEST_BAND
        # Each entry's place in one buffer: the core's bands, then the border columns, then the border rows.
        if self.banded:
            in_core = (self.upper + offsets.astype(np.intp)) * core + column[inside]
            self.core_length = (self.lower + self.upper + 1) * core
        else:
            self.core_entries = row[inside], column[inside]
            in_core, self.core_length = np.arange(len(offsets)), len(offsets)
        row, column = row[~inside].astype(np.intp), column[~inside].astype(np.intp)
        in_border = np.where(
            row < core, (column - core) * core + row, (size - core) * core + (row - core) * size + column
        )
        self.scatter = np.empty(len(inside), np.intp)
        self.scatter[inside], self.scatter[~inside] = in_core, self.core_length + in_border

    def fits(self, matrix: Matrix) -> bool:
        same = matrix.format == self.format and np.array_equal(matrix.indptr, self.indptr)
        return same and np.array_equal(matrix.indices, self.indices)

    def factor(self, matrix: Matrix) -> Factor:
        size, core = matrix.shape[0], self.core
        width = size - core
        if not width and not self.banded:
            return SparseLU(matrix)
        buffer = np.zeros(self.core_length + width * (core + size), matrix.dtype)
        buffer[self.scatter] = matrix.data
        entries, columns, rows = np.split(buffer, [self.core_length, self.core_length + width * core])
        if self.banded:
            bands = entries.reshape(-1, core)
            inner = _band_factor(bands, self.lower, self.upper)
            if not width:
                return inner
            block = sparse.dia_array((bands, np.arange(self.upper, -self.lower - 1, -1)), shape=(core, core))
        else:
            block = sparse.csc_array((entries, self.core_entries), shape=(core, core))
            inner = SparseLU(block)
        rows = rows.reshape(width, size)
        whole = Bordered(inner, block, columns.reshape(width, core).T, rows[:, :core], rows[:, core:])
        return whole if self.places is None else Embedded(whole, self.places, size)


class Factorizer:
    """Factorizes standardized matrices, counts the work, and remembers the analysis of recent patterns."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self.layouts: list[_Layout] = []

    def __call__(self, matrix: Matrix, scale: Array) -> Factor:
        self.work.factorizations += 1
        if isinstance(matrix, np.ndarray):
            return Dense(matrix, scale)
        if matrix.format == "dia":
            lower, upper = -int(matrix.offsets.min(initial=-1)), int(matrix.offsets.max(initial=1))
            bands = np.zeros((lower + upper + 1, matrix.shape[0]), matrix.dtype)
            bands[upper - matrix.offsets] = matrix.data
            return _band_factor(bands, lower, upper)
        layout = next((layout for layout in self.layouts if layout.fits(matrix)), None)
        if layout is None:
            layout = _Layout(matrix)
            self.layouts = [layout, *self.layouts[:2]]
        return layout.factor(matrix)

    def bordered(self, matrix: Matrix, columns: Array, rows: Array, scale: Array, pin: int | None = None) -> Factor:
        """Factorize [[matrix, columns], [rows]], where `scale` has an entry for every column.

        Elimination with several borders fails on a singular matrix. If it is known to be one, `pin` names a
        diagonal entry at which both null vectors are large: that entry is raised, and one more border undoes it.
        """
        size, total = matrix.shape[0], rows.shape[1]
        if isinstance(matrix, np.ndarray):
            return self(np.vstack([np.hstack([matrix, columns]), rows]), scale)
        if pin is None:
            return Bordered(self(matrix, scale), matrix, columns, rows[:, :size], rows[:, size:])
        unit = np.zeros(size)
        unit[pin] = 1.0
        lift = float(np.abs(matrix.T @ unit) @ scale[:size]) / scale[pin] or 1.0
        rows = np.block([[rows, np.zeros((len(rows), 1))], [-unit, np.zeros(total - size), np.ones(1)]])
        inner = self.bordered(add_diagonal(matrix, lift * unit), np.column_stack([columns, -lift * unit]), rows, scale)
        return Embedded(inner, np.arange(total), total + 1)
