"""A branch of solutions of a boundary-value problem."""

from typing import Any, Self

import numpy as np

from .._collocation.curve import CollocationCurve
from .._collocation.jacobian import Jacobian
from .._collocation.mesh import Mesh
from .._curve.layout import Layout
from .._curve.sample import Sample
from .._results import Solution
from .._stability.spectrum import Spectrum
from .._types import Array, Function
from .equations import BoundaryEquations
from .hopf import Hopf, lyapunov
from .monitors import integrand_ratios, response, source_ratios
from .problem import BoundaryValueProblem
from .rates import Pencil

SHOWN = 4  # solutions that are kept for measures and events: both ends of a step, and a probe of each one's noise


class BoundaryValueCurve(CollocationCurve):
    problem: BoundaryValueProblem
    reuses_factors = True

    def __init__(self, problem: BoundaryValueProblem, mesh: Mesh, layout: Layout, known: Array) -> None:
        self.posed = BoundaryEquations(problem, layout)
        self.tolerance, self.max_intervals = problem.tolerance, problem.max_intervals
        self.shown: dict[bytes, Solution] = {}  # what the user's functions were last given
        self.grown: tuple[Jacobian, tuple[Spectrum, Array]] | None = None  # the last spectrum
        super().__init__(problem, self.posed, mesh, layout, known)

    def moved_from(self, source: Self) -> None:
        self.shown = {}

    def solution(self, x: Array, data: dict[str, Array]) -> Solution:
        return Solution("bvp", self.mesh.nodes, self.system.split(x)[0].T.copy(), self.mesh.degree, data=data)

    def call(self, function: Function, x: Array) -> Any:
        key = x.tobytes()
        if key not in self.shown:
            self.shown = dict([*self.shown.items()][1 - SHOWN :]) | {key: self.solution(x, {})}
        return function(self.shown[key], self.posed.parameters(x[self.system.values :]))

    def measure(self, name: str, x: Array) -> float:
        if name in self.problem.unknowns:
            return float(x[self.system.values + self.posed.names.index(name)])
        return super().measure(name, x)

    def measures(self, x: Array) -> dict[str, float]:
        return {name: self.measure(name, x) for name in (*self.problem.unknowns, *self.problem.measures)}

    def guess(self) -> Array:
        problem = self.problem
        unknowns = np.append(problem._guess(self.mesh.nodes, self.n), list(problem.unknowns.values()))
        return self.layout.pack(unknowns, self.layout.fixed)

    def guesses(self) -> list[Array]:
        return [self.guess()]

    def whole_spectrum(self, sample: Sample) -> Spectrum | None:
        if self.problem.stability is not None:
            return Spectrum(int(self.call(self.problem.stability, sample.x)))
        return None if self.problem.mass is None else self._growth(sample)[0]

    def pencil(self, x: Array, jacobian: Jacobian) -> Pencil:
        y, s = self.system.split(x)
        mass = self.posed.mass(self.mesh.gauss, self.mesh.at_gauss(y).T, s)
        return Pencil(jacobian.select(range(self.posed.unknowns)), mass, self.sizes)

    def _growth(self, sample: Sample) -> tuple[Spectrum, Array]:
        """The spectrum, and a sum of its nearly critical modes."""
        if self.grown is None or self.grown[0] is not sample.linear.base:
            self.grown = sample.linear.base, self.pencil(sample.x, sample.linear.base).spectrum()
        if self.grown[1][0].unstable < 0:
            sample.doubt = "the growth rates did not converge, so stability is not known and Hopf points may be missed"
        return self.grown[1]

    def crossing(self, oscillatory: bool) -> str | None:
        return super().crossing(oscillatory) if self.kind else "hopf" if oscillatory else None

    def describe_crossing(self, sample: Sample, critical: list[complex]) -> None:
        """The Lyapunov coefficient is NaN where more than one pair is critical."""
        frequency = max(rate.imag for rate in critical)
        if sample.kind == "hopf":
            coefficient = lyapunov(self, sample.x, frequency) if len(critical) == 2 else np.nan
            sample.info = {"frequency": frequency, "lyapunov": coefficient}
        elif isinstance(self.condition, Hopf):
            sample.info = {"frequency": self.condition.frequency(self, sample)}

    def modes(self, sample: Sample) -> list[Array]:
        modes = super().modes(sample)
        if self.problem.mass is not None:
            modes.append(self._growth(sample)[1])
        if not self.condition.auxiliaries:  # their columns are rough, and so would the response be
            modes.append(response(self, sample))
        return modes

    def error_ratios(self, sample: Sample) -> Array:
        ratios = super().error_ratios(sample)
        if self.problem.integrals is not None:
            ratios = np.maximum(ratios, integrand_ratios(self, sample))
        if self.posed.depends_on_x(sample.x[: self.n], sample.x[self.system.values :]):
            ratios = np.maximum(ratios, source_ratios(self, sample))
        return ratios
