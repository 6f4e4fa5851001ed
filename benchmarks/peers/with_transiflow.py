"""Bratu's problem in transiflow, through the interface that its `Continuation` class documents."""

import contextlib
import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import SuperLU, eigsh, splu
from transiflow import Continuation

from ..answers import Answer
from ..bratu import PEAK, Array, Bratu
from ..timing import Contender

STEP = 0.19  # for about as many points as ours
EIGENVALUES = 2  # the default is 5, which is slower and finds nothing more


class Interface:
    """Like transiflow's SciPy backend, it factors a Jacobian once for all of its solves."""

    def __init__(self, equations: Bratu) -> None:
        self.equations, self.load = equations, 0.0

    def set_parameter(self, name: str, value: float) -> None:
        self.load = value

    def rhs(self, u: Array) -> Array:
        return self.equations.residual(u, self.load)

    def jacobian(self, u: Array) -> SuperLU:
        return splu(self.equations.jacobian(u, self.load).tocsc())

    def solve(self, jacobian: SuperLU, right: Array) -> Array:
        return jacobian.solve(right)

    def eigs(self, u: Array, **_: Any) -> tuple[Array, Array]:
        matrix = self.equations.jacobian(u, self.load).tocsc()
        values, vectors = eigsh(matrix, EIGENVALUES, sigma=0, tol=1e-7)
        order = np.argsort(-values)
        return values[order], vectors[:, order]


class PeakReached(Exception):
    """transiflow can stop only at a value of the parameter, so its callback raises this."""


def bratu(equations: Bratu) -> Contender:
    return Contender(lambda: _trace(equations))


def _trace(equations: Bratu) -> Answer:
    loads: set[float] = set()
    special: list[float] = []

    def record(interface: Interface, u: Array, load: float) -> None:
        loads.add(load)
        if u.max() >= PEAK:
            raise PeakReached

    # Rounding in a 1/h² stencil keeps the residual over any fixed tolerance, so the update is tested instead.
    # That takes more iterations, which must not shorten the steps.
    tolerance = 1e-6 * math.sqrt(equations.size)
    solver = Continuation(
        Interface(equations), newton_tolerance=tolerance, residual_check="dx", optimal_newton_iterations=5
    )
    u, load = np.zeros(equations.size), 0.0
    heading: dict[str, Any] = {}
    # At the default least step, it fails while homing in on the fold.
    options = {"ds_min": 1e-8, "ds_max": STEP, "detect_bifurcations": True, "return_step": True, "callback": record}
    with contextlib.suppress(PeakReached):
        while True:  # it returns at each bifurcation
            u, load, du, dload = solver.continuation(u, "load", load, math.inf, STEP, **heading, **options)
            special.append(load)
            # Its last step, which homes in on the point, is short and may lead backward.
            gain = math.copysign(STEP, du.sum()) / math.sqrt(du @ du / du.size + dload**2)
            heading = {"dx": gain * du, "dmu": gain * dload}
    return Answer(len(loads), special)
