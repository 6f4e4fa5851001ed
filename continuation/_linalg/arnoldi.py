"""Arnoldi's method from a random vector, on the complement of an invariant subspace."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from .._types import Array
from .eigenvalues import dense_eigenvectors
from .factors import EPS


class Arnoldi:
    """`locked` has orthonormal rows that span an invariant subspace. Its eigenvalues are not found again."""

    def __init__(self, apply: Callable[[Array], Array], start: Array, locked: Array, most_steps: int) -> None:
        self.apply, self.first = apply, len(locked)
        self.most_steps = min(most_steps, len(start) - len(locked))
        self.basis = np.empty((self.first + self.most_steps + 1, len(start)))
        self.basis[: self.first] = locked
        self.hessenberg = np.zeros((self.most_steps + 1, self.most_steps))
        self.steps = 0
        self._append(start, self.first)

    def _append(self, vector: Array, place: int) -> tuple[Array, float]:
        """Gram-Schmidt, twice. Returns the vector's parts along the basis, and the length of the rest."""
        basis, rest, parts = self.basis[:place].T, self.basis[place], np.zeros(place)
        rest[:] = vector
        for _ in range(2 if place else 0):
            parts += (overlap := rest.dot(basis))
            linalg.blas.dgemv(-1.0, basis, overlap, 1.0, rest, overwrite_y=True)
        length = math.sqrt(rest.dot(rest))
        rest *= 1.0 / (length or 1.0)
        return parts, length

    def extend(self, steps: int) -> None:
        """Go on to this many steps in all, or until the subspace is invariant."""
        while self.steps < min(steps, self.most_steps):
            step, place = self.steps, self.first + self.steps
            parts, length = self._append(self.apply(self.basis[place]), place + 1)
            self.steps += 1
            self.hessenberg[: step + 1, step], self.hessenberg[step + 1, step] = parts[self.first :], length
            if not length > EPS * math.sqrt(parts.dot(parts)):
                self.most_steps = self.steps

    def ritz_values(self) -> tuple[Array, Array]:
        """The Ritz values, and the norms of their residuals."""
        steps = self.steps
        listed, vectors = dense_eigenvectors(self.hessenberg[:steps, :steps])
        values, last = np.array(listed), np.abs(vectors[-1])
        pairs = np.flatnonzero(values.imag > 0)
        last[pairs] = last[pairs + 1] = np.hypot(last[pairs], last[pairs + 1])
        return values, last * self.hessenberg[steps, steps - 1]

    def log_gain(self, distances: Array) -> Array:
        """log |p(z)|, given a row of distances from each z to the Ritz values.

        The newest basis vector is p(operator) @ start, and has unit length. So if z is an eigenvalue, the start has
        a part of at most 1 / |p(z)| along its left eigenvector.
        """
        tiny = np.finfo(float).tiny
        lengths = self.hessenberg.diagonal(-1)[: self.steps]
        return np.log(distances + tiny).sum(axis=1) - np.log(lengths + tiny).sum()

    def lock(self, values: Array, chosen: Array) -> tuple[Array, Array]:
        """The locked rows with the Schur vectors of the `chosen` Ritz values added, and the values of those vectors."""
        steps = self.steps
        form, vectors = linalg.schur(self.hessenberg[:steps, :steps])
        diagonal = form.diagonal().astype(complex)
        pairs = np.flatnonzero(form.diagonal(-1))
        diagonal[pairs] += 1j * np.sqrt(-form[pairs, pairs + 1] * form[pairs + 1, pairs])
        diagonal[pairs + 1] = diagonal[pairs].conj()
        select = chosen[np.abs(diagonal[:, None] - values).argmin(axis=1)]
        _, vectors, real, imaginary, count, *_ = linalg.lapack.dtrsen(select, form, vectors, job="N")
        added = vectors[:, :count].T @ self.basis[self.first : self.first + steps]
        return np.vstack([self.basis[: self.first], added]), (real + 1j * imaginary)[:count]
