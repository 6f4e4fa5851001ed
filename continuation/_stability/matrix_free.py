"""The shifted solves, and the reach, that a search for eigenvalues needs when the Jacobian is only an operator."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._linalg.arnoldi import Arnoldi
from .._linalg.krylov import gmres
from .._linalg.linearization import Jacobian
from .._linalg.structure import mixed_units
from .._types import Array, Matrix
from .bounds import MARGIN

PROBES = 6  # random vectors, which give a norm to within a factor of two or so
TOLERANCE = 1e-9  # of each solve, and so of the eigenvalues


class ShiftedOperator:
    """The pencil (sign * dF/du, mass), in unknowns whose sizes are alike."""

    def __init__(self, jacobian: Jacobian, sign: int, mass: Matrix | None, scale: Array) -> None:
        self.jacobian, self.sign, self.size = jacobian, sign, len(scale)
        self.units = scale if mixed_units(scale) else np.ones(self.size)
        self.mass = sparse.eye_array(self.size, format="csr") if mass is None else sparse.csr_array(mass)
        self.lumped = abs(self.mass) @ self.units  # each equation's mass
        self.regular = bool(self.lumped.all())
        self.probes = np.random.default_rng(0).standard_normal((PROBES, self.size))
        self.images = np.array([self._jacobian(probe) for probe in self.probes])
        dynamic = self.lumped > 0
        self.fast = float(np.sqrt(np.mean((self.images[:, dynamic] / self.lumped[dynamic]) ** 2)))
        self.slow = self._slow_rate(dynamic)

    def _jacobian(self, vector: Array) -> Array:
        return self.sign * (self.jacobian.matrix @ (vector * self.units))

    def _mass(self, vector: Array) -> Array:
        return self.mass @ (vector * self.units)

    def _precondition(self, vector: Array) -> Array:
        """It may overwrite the vector."""
        assert self.jacobian.precondition is not None
        return self.jacobian.precondition(vector) / self.units

    def _slow_rate(self, dynamic: Array) -> float:
        """The rate of one of the smooth modes that the preconditioner brings out; not the first, which may be 0."""

        def smooth(vector: Array) -> Array:
            return self._precondition(self._mass(vector))

        arnoldi = Arnoldi(smooth, smooth(smooth(self.probes[0])), self.probes[:0], PROBES)
        arnoldi.extend(PROBES)
        mode = arnoldi.basis[arnoldi.steps - 1]
        return (
            float(np.linalg.norm(self._jacobian(mode)[dynamic]) / np.linalg.norm(self._mass(mode))) or self.fast or 1.0
        )

    def reach(self, growth: float) -> float:
        """Frequencies are at most the norm of the skew part, which the probes measure without a transpose.

        Growth rates change little from one point to the next: `growth` is the largest so far, or infinite at first.
        """
        fastest = MARGIN * max(self.fast, self.slow)
        if not self.regular:
            return fastest
        products = (self.probes * self.units) @ self.images.T
        skew = np.linalg.norm(products - products.T) / (2 * PROBES * (self.lumped * self.units).min())
        return float(max(self.slow, min(2 * skew, fastest * np.sqrt(self.size)), min(MARGIN * growth, fastest)))

    def inverse(self, pole: float) -> Callable[[Array], Array]:
        """The user's preconditioner suits a pole among the slow rates, and the mass alone one among the fast."""
        by_mass = self.regular and pole**2 > self.slow * self.fast
        precondition = (lambda vector: vector / self.lumped) if by_mass else self._precondition

        def shifted(vector: Array) -> Array:
            return precondition(self._jacobian(vector) - pole * self._mass(vector))

        return lambda vector: gmres(shifted, precondition(self._mass(vector)), TOLERANCE)
