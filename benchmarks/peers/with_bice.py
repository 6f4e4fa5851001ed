"""Problems in bice, with its pseudo-arclength stepper and its eigenvalue-based detection."""

import math
from collections.abc import Callable
from typing import Any

import bice
import numpy as np
from scipy import sparse

from ..answers import Answer
from ..bratu import PEAK, Array, Bratu
from ..timing import Contender

Function = Callable[[Array, float], Any]

BRATU_STEP = {1: 0.078, 2: 0.047}  # by dimension, in root-mean-square u: for about as many points as ours
REACTOR_STEP = 0.075
# How many, nearest zero. With too few the unstable one drops out of them, which bice takes for a bifurcation.
EIGENVALUES = {1: 2, 2: 20}


class Equation(bice.Equation):
    def __init__(self, residual: Function, jacobian: Function, start: Array, parameter: float) -> None:
        super().__init__(start.shape)
        self.u, self.parameter = start.copy(), parameter
        self._residual, self._jacobian = residual, jacobian

    def rhs(self, u: Array) -> Array:
        return self._residual(u, self.parameter)

    def jacobian(self, u: Array) -> Any:
        return self._jacobian(u, self.parameter)


def bratu(equations: Bratu) -> Contender:
    def jacobian(u: Array, load: float) -> sparse.csr_matrix:
        return sparse.csr_matrix(equations.jacobian(u, load))

    def run() -> Answer:
        root = math.sqrt(equations.size)  # bice's norms are sums over the unknowns, not means
        equation = Equation(equations.residual, jacobian, np.zeros(equations.size), 0.0)
        problem = _problem(equation, root * BRATU_STEP[equations.dimensions], EIGENVALUES[equations.dimensions])
        problem.continuation_stepper.convergence_tolerance = 1e-6 * root
        problem.continuation_stepper.fd_epsilon = 1e-2  # at the default, rounding in a 1/h² stencil swamps dF/dload
        return _trace(problem, lambda: equation.u.max() >= PEAK)

    return Contender(run)


def reactor(residual: Function, jacobian: Function, start: Array, span: tuple[float, float]) -> Contender:
    def run() -> Answer:
        equation = Equation(residual, jacobian, start, span[0])
        return _trace(_problem(equation, REACTOR_STEP, eigenvalues=None), lambda: equation.parameter >= span[1])

    return Contender(run)


def _problem(equation: Equation, step: float, eigenvalues: int | None) -> bice.Problem:
    problem = bice.Problem()
    problem.add_equation(equation)
    problem.continuation_parameter = (equation, "parameter")
    problem.settings.neigs = eigenvalues
    problem.settings.always_locate_bifurcations = True
    problem.continuation_stepper.ds = step
    problem.continuation_stepper.adapt_stepsize = False
    return problem


def _trace(problem: bice.Problem, finished: Callable[[], bool]) -> Answer:
    while not finished():
        problem.continuation_step()
    branch = problem.bifurcation_diagram.active_branch
    return Answer(len(branch.solutions) + 1, [point.p for point in branch.bifurcations()])
