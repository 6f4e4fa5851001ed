"""What the curves of folds, cusps and branch points share: they are minimally augmented systems.

With borders b and c near the null vectors of A = dF/du, the system [[A, b], [c', 0]] [v; g] = [0; 1] gives a scalar
g that is zero where A is singular. Its gradient is -w' dA v, where w solves the transposed system.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._curve.sample import Accuracy, Sample, TestFunction
from .._equilibria.forms import Forms
from .._linalg.factors import Factor
from .._linalg.linearization import Jacobian
from .._results import Point
from .._stability.spectrum import Spectrum
from .._types import Array
from .base import NEARBY, TrackedCurve, conditions_of

STILL_ZERO = 1e-5  # of what the critical eigenvalue moves over the scale of the problem; that much is no instability


@dataclass
class NullVectors:
    right: Array
    left: Array
    factor: Factor
    second: Array | None = None  # the solution of a second bordered system, for cusps and branch points

    def solve(self, right: Array, transposed: bool = False) -> tuple[Array, float]:
        solution = self.factor.solve(np.append(right, 0.0), transposed)
        return solution[:-1], float(solution[-1])


class SingularCurve(TrackedCurve):
    def begin(self, point: Point, x: Array, jacobian: Jacobian) -> None:
        size, scale = self.size, self.metric.scale[: self.plain]
        # The borders are normalized in the units of the unknowns and of the equations. An equation's whole row can
        # vanish at a branch point, so its size is taken from a point nearby too.
        nearby = self.inner_jacobian(self.model.clip(x + NEARBY * scale), Accuracy.NORMAL)
        terms = np.fmax(*(abs(j.matrix) @ scale[:size] + np.abs(j.columns) @ scale[size:] for j in (jacobian, nearby)))
        self.row_scale, self.state_scale = np.where(terms > 0, terms, 1.0), scale[:size]
        self.differences.least_terms = self.row_scale
        factor = self.model.factorize(jacobian.matrix, self.state_scale)
        jitter = self.jitter[:size]
        self.set_borders(factor.solve(jitter * self.row_scale), factor.solve(jitter / self.state_scale, True))

    def set_borders(self, right: Array, left: Array) -> None:
        right, left = right / self.state_scale, left * self.row_scale
        right, left = right / np.linalg.norm(right), left / np.linalg.norm(left)
        self.row, self.column = right / self.state_scale, left * self.row_scale
        self.pin = int(np.argmax(np.abs(right * left)))
        self.latest = None

    def accept(self, last: Sample, sample: Sample) -> None:
        super().accept(last, sample)
        modes = conditions_of(sample).modes
        self.set_borders(modes.right, modes.left)

    def null_vectors(self, jacobian: Jacobian) -> tuple[float, NullVectors]:
        rows, scale = np.append(self.row, 0.0)[None], np.append(self.state_scale, 1.0)
        factor = self.model.factorize.bordered(jacobian.matrix, self.column[:, None], rows, scale, self.pin)
        unit = np.append(np.zeros(self.size), 1.0)
        right, left = factor.solve(unit), factor.solve(unit, True)
        return float(right[-1]), NullVectors(right[:-1], left[:-1], factor)

    def forms(self, sample: Sample) -> Forms:
        conditions = conditions_of(sample)
        return Forms(self.differences, conditions.x, conditions.jacobian.matrix)

    def per_unit(self, sample: Sample, power: int) -> float:
        """Frees w' F[v, ..., v], with v `power` times, of its units: the steepest slope of g stands for w' F[v]."""
        right, weights = conditions_of(sample).modes.right, self.metric.weights
        slope = np.sqrt((sample.linear.jacobian.rows[0] ** 2 / weights).sum())
        return float(1 / (slope * np.sqrt(right**2 @ weights[: self.size]) ** (power - 1)))

    def own_test_functions(self) -> list[TestFunction]:
        """Those of the two ways in which a second real rate passes zero."""
        functions = [TestFunction("mode_interaction", self.regularity, critical=1)] if self.stability else []
        if self.problem.stability == "dynamic":
            functions.append(self.measured(TestFunction("bogdanov_takens", self.overlap, critical=1), floor=0.0))
        return functions

    def regularity(self, sample: Sample) -> float:
        """About the least singular value of the bordered matrix, with its sign. It is zero at a second null vector."""
        modes = conditions_of(sample).modes
        response = modes.solve(self.jitter[: self.size] * self.row_scale)[0] / self.state_scale
        return modes.factor.sign() / math.hypot(1.0, float(np.linalg.norm(response)))

    def overlap(self, sample: Sample) -> float:
        """w' M v, which is zero where zero is a double rate with one eigenvector."""
        modes = conditions_of(sample).modes
        return float(modes.left @ (self.model.moving_mass(sample.x) @ modes.right))

    @property
    def locates_crossings(self) -> bool:
        """A count without rates leaves out all that are near zero, and so changes a little way from the point."""
        return self.stability is not None and self.stability.gives_rates

    def crossing(self, oscillatory: bool) -> str | None:
        return "zero_hopf" if oscillatory else None

    def spectrum(self, sample: Sample) -> Spectrum | None:
        modes, mass = conditions_of(sample).modes, self.model.mass(sample.x)
        inertia = np.linalg.norm(modes.left) * np.linalg.norm(modes.right if mass is None else mass @ modes.right)
        rate = float(np.abs(sample.linear.jacobian.rows[0]) @ self.metric.scale / inertia)
        spectrum = self.counted(sample, STILL_ZERO * rate)
        return spectrum.without([0j]) if spectrum and spectrum.rates else spectrum
