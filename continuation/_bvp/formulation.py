"""How the public calls get the curves of a boundary-value problem."""

from functools import partial

import numpy as np

from .._collocation.condition import Condition
from .._collocation.formulation import CollocationFormulation
from .._collocation.mesh import Mesh
from .._collocation.start import converge, mesh_for
from .._curve.corrector import parameter_row
from .._curve.curve import Curve
from .._curve.layout import Layout
from .._curve.sample import Ended, Sample
from .._results import Point, Solution
from .._stepping.first_sample import first_sample
from .._types import Array
from .curve import BoundaryValueCurve
from .homotopy import LIMITS, TIME, homotopy_problem, path_end
from .hopf import DynamicFold, Hopf
from .mirror import MirroredCurve, first_lap
from .monitors import first_mesh
from .problem import BoundaryValueProblem

SAME_END = 1e-9  # of an interval's length: the rounding of laps laid end to end
ASIDE = 1e-2  # how far from the first solution, in the norm, the functions are checked: it may be trivial
NOT_CONVERGED = (
    "the start does not converge: neither Newton's method nor a homotopy found a solution from it. Give a closer "
    "guess, or parameter values at which one is known, and check that the boundary conditions fix a solution"
)


class BoundaryValues(CollocationFormulation):
    problem: BoundaryValueProblem

    def solve(self, parameter: str) -> tuple[BoundaryValueCurve, Sample]:
        curve = self._at_guess(parameter)
        mesh, (y, s) = curve.mesh, curve.system.split(curve.guess())
        curve.posed.check(mesh.gauss, mesh.at_gauss(y).T, y[0], y[-1], s)
        _check_pointwise(curve, curve.guess())
        fault = NOT_CONVERGED
        for attempt in (self._by_newton, self._by_homotopy):
            try:
                if found := attempt(curve):
                    return found
            except Ended as ended:
                fault = f"the start cannot be resolved. {ended.ending[1]}"
        raise ValueError(fault)

    def _at_guess(self, parameter: str) -> BoundaryValueCurve:
        problem = self.problem
        mesh = mesh_for(partial(problem._guess, size=problem._size), *problem.interval)
        layout = Layout(0, problem.parameters, (parameter,), self.limits, self.work)
        return self._curve(mesh, layout, np.zeros(problem._size + len(problem.unknowns) + 1))

    def _by_newton(self, curve: BoundaryValueCurve) -> tuple[BoundaryValueCurve, Sample] | None:
        return converge(curve.on(first_mesh(curve)), BoundaryValueCurve.guess)

    def _by_homotopy(self, curve: BoundaryValueCurve) -> tuple[BoundaryValueCurve, Sample] | None:
        path = BoundaryValues(homotopy_problem(curve), LIMITS, self.work)
        try:
            start = path._by_newton(path._at_guess(TIME))
        except (Ended, ArithmeticError, ValueError):  # the linear rates alone lead out of the model's domain
            return None
        if start is None or (end := path_end(*start)) is None:
            return None
        return converge(curve.on(curve.mesh_of(end[0])), partial(_near, *end))

    def start(self, parameter: str) -> tuple[Curve, Sample]:
        curve, sample = self.solve(parameter)
        return curve, first_sample(curve, sample.x, parameter_row(sample.x))

    def conditions(self, curve: str | None) -> dict[str, Condition]:
        dynamic = curve is None and self.problem.mass is not None
        return super().conditions(curve) | ({"fold": DynamicFold(), "hopf": Hopf()} if dynamic else {})

    def branch_at(self, point: Point, layout: Layout, known: Array) -> BoundaryValueCurve:
        problem, solution = self.problem, first_lap(point)
        start, stop, laps = solution.x[0], solution.x[-1], solution.data.get("laps", 1)
        interval = start, stop + (laps - 1) * (stop - start)
        if not np.allclose(interval, problem.interval, 0, SAME_END * (stop - start)):
            raise ValueError(f"the result is on the interval {tuple(map(float, interval))}, not {problem.interval}")
        if (count := len(solution.data["unknowns"])) != len(problem.unknowns):
            raise ValueError(f"the result has {count} unknown scalars, but the problem has {len(problem.unknowns)}")
        if laps > 1 and problem.mirror is None:
            raise ValueError("the result was traced with mirror=, but the problem has none")
        return self._curve(Mesh(solution.x[:: solution.degree], solution.degree), layout, known)

    def _curve(self, mesh: Mesh, layout: Layout, known: Array) -> BoundaryValueCurve:
        is_plain = self.problem.mirror is None and self.problem.profile is None
        return (BoundaryValueCurve if is_plain else MirroredCurve)(self.problem, mesh, layout, known)


def _near(solution: Solution, unknowns: Array, curve: BoundaryValueCurve) -> Array:
    return curve.layout.pack(np.append(solution(curve.mesh.nodes).T, unknowns), curve.layout.fixed)


def _check_pointwise(curve: BoundaryValueCurve, x: Array) -> None:
    y, s = curve.system.split(x + ASIDE * curve.jitter * np.abs(x) + ASIDE**2 * curve.jitter * (x == 0))
    if curve.problem.jacobian is not None:  # only its check takes differences
        curve.fit_differences(x)
    sizes = (curve.difference_sizes(x) * curve.shrink)[: curve.n]
    curve.posed.check_pointwise(curve.mesh.gauss, curve.mesh.at_gauss(y).T, s, sizes)
