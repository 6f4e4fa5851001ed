"""Modes that stay neutral along a branch, such as the sliding of a front far from any boundary.

Their stiffness is exponentially small, so rounding decides the Newton update, the tangent and the determinant's sign.
Such modes are held still by extra borders, as a phase condition would, for as long as that takes no force.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._linalg.factors import Bordered, Embedded
from ._linalg.linearization import Linearization
from ._scales import Metric
from ._stability import Spectrum
from ._types import Array

GAP = 1e-4  # a neutral mode is at least this much softer than the next one
MOST = 12


@dataclass
class Compliance:
    """The largest singular values of the inverse Jacobian, with rows and unknowns scaled, and their vectors."""

    values: Array
    modes: Array  # columns
    loads: Array  # the right-hand sides that excite them

    @classmethod
    def of(cls, linear: Linearization, metric: Metric, count: int) -> "Compliance":
        jacobian, factor, size = linear.jacobian, linear.unheld, metric.size
        root = np.sqrt(metric.weights)[:, None]
        terms = abs(jacobian.matrix) @ metric.scale[:size] + np.abs(jacobian.columns) @ metric.scale[size:]
        terms = np.concatenate([terms, [] if jacobian.rows is None else np.abs(jacobian.rows) @ metric.scale, [0.0]])
        terms = terms[:, None]
        loads = np.random.default_rng(6).standard_normal((len(root), min(count, len(root) - 1)))
        for _ in range(2):
            modes = np.linalg.qr(factor.solve(terms * loads) * root)[0]
            loads = np.linalg.qr(factor.solve(modes * root, True) * terms)[0]
        modes, values, turn = np.linalg.svd(factor.solve(terms * loads) * root, full_matrices=False)
        return cls(values, modes / root, terms * (loads @ turn.T))


@dataclass
class Hold:
    compliance: Compliance  # of the neutral modes, at the last point
    release: float  # they are let go when their compliance falls to this
    regular: float  # the compliance of the softest ordinary mode
    rate: float  # a bound on their eigenvalues
    unstable: int = 0  # how many of them were unstable while that could be told

    @classmethod
    def find(cls, now: Linearization, earlier: Linearization, metric: Metric) -> "Hold | None":
        """Modes that are neutral `now`, and were about as soft `earlier`, unlike those of a branch point ahead."""
        found = Compliance.of(now, metric, MOST + 1)
        gaps = np.flatnonzero(found.values[1:] < GAP * found.values[:-1])
        if not gaps.size:
            return None
        count = int(gaps[-1]) + 1
        if not Compliance.of(earlier, metric, count).values[-1] > found.values[count - 1] / 30:
            return None
        modes = found.modes[: metric.size, :count]
        rate = float((np.linalg.norm(now.jacobian.matrix @ modes, axis=0) / np.linalg.norm(modes, axis=0)).max())
        held = Compliance(found.values[:count], found.modes[:, :count], found.loads[:, :count])
        return cls(
            held, min(found.values[count - 1], found.values[count] / GAP**2) / 10, found.values[count], 100 * rate
        )

    def apply(self, linear: Linearization, metric: Metric) -> None:
        total, count = self.compliance.modes.shape
        whole = LinearOperator((total, total), lambda v: np.append(linear.jacobian.dot(v.ravel()), linear.row @ v))
        rows = self.compliance.modes.T * metric.weights
        bordered = Bordered(linear.unheld, whole, self.compliance.loads, rows, np.zeros((count, count)))
        linear.factor = Embedded(bordered, np.arange(total), total + count)

    def follow(self, linear: Linearization, metric: Metric) -> bool:
        """Turn the borders to the modes of a new point, with the same orientation. False once they have stiffened."""
        old, new = self.compliance, Compliance.of(linear, metric, len(self.compliance.values))
        new.modes[:, 0] *= np.sign(np.linalg.det(old.modes.T * metric.weights @ new.modes))
        new.loads[:, 0] *= np.sign(np.linalg.det(old.loads.T @ new.loads))
        self.compliance = new
        return bool(new.values[-1] > self.release)

    def is_effortless(self, value: Array) -> bool:
        """Whether the residual that holding leaves would move an ordinary mode by no more than the tolerance."""
        force = np.linalg.lstsq(self.compliance.loads[:-1], value, rcond=None)[0]
        return bool(np.linalg.norm(force) * self.regular < 1e-8)

    def settled(self, spectrum: Spectrum) -> Spectrum:
        """A spectrum taken with `rate` as its shift, with the neutral modes as they last were."""
        if spectrum.rates is None:
            return Spectrum(spectrum.unstable + self.unstable)
        count = len(self.compliance.values)
        others = spectrum.without([0j] * count).rates or []
        return Spectrum.of([*others, *[self.rate + 0j] * self.unstable, *[-self.rate + 0j] * (count - self.unstable)])
