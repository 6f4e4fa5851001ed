"""Mode 1 of the bar at a fixed length, with its onset and fold found without the engine."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize

import continuation as ct
from problems import GentCylinder, Model, fixed_length_problem

from .answers import LEAST_POINTS, Answer, branch_answer, require
from .timing import Contender

PRESTRETCH, HALF_LENGTH = 1.9, 10.0
NU_RANGE = (8.07, 8.19)  # holds the onset and the fold of mode 1, and no other mode
MATERIAL = {"Jm": 100.0, "kappa": 0.5, "nu": NU_RANGE[0]}


def gent() -> Model:
    return GentCylinder(**MATERIAL, reduction="published")


def ours(material: Callable[[], Model], intervals: int) -> Contender:
    """Build the model, then trace the uniform branch and both halves of mode 1."""

    def run() -> ct.Diagram:
        problem = fixed_length_problem(material(), PRESTRETCH, HALF_LENGTH, intervals)
        return ct.trace_diagram(problem, "nu", {"nu": NU_RANGE}, progress=False)

    return Contender(run, _read)


def onset_only(material: Callable[[], Model], intervals: int) -> Contender:
    """A shorter run, of the uniform branch alone."""

    def run() -> ct.Branch:
        problem = fixed_length_problem(material(), PRESTRETCH, HALF_LENGTH, intervals)
        return ct.trace_branch(problem, "nu", {"nu": NU_RANGE}, progress=False)

    return Contender(run, lambda branch: branch_answer(branch, "nu", ["branch_point"]))


def _read(diagram: ct.Diagram) -> Answer:
    onsets, folds = diagram.points("branch_point"), diagram.points("fold")
    counts = len(diagram.branches), len(onsets), len(folds)
    require(counts == (3, 1, 2), f"the counts of branches, onsets and folds are {counts}, not (3, 1, 2)")
    require(math.isclose(folds[0]["nu"], folds[1]["nu"], rel_tol=1e-8), "the mirrored folds differ")
    for half in diagram.branches[1:]:
        require(half.ends[1].reason == "bound", f"mode 1 ends early: {half.ends[1].message}")
        require(len(half) >= LEAST_POINTS, f"mode 1 has only {len(half)} points")
        turn = int(np.argmin(half["nu"]))
        counted = half.unstable
        require(
            counted is not None and (counted[1:turn] == 1).all() and not counted[turn:].any(),
            "mode 1 does not turn stable just at its fold",
        )
    return Answer(sum(map(len, diagram.branches)), [point["nu"] for point in onsets + folds])


def exact(intervals: int) -> list[float]:
    """ν at the onset, from the dispersion relation, and at the fold, from three coarse grids as a series in h²."""
    grids = np.array([50, 100, 200])
    series = np.polynomial.Polynomial.fit(grids**-2.0, [_fold(int(grid)) for grid in grids], 2)
    return [onset(intervals), float(series(intervals**-2.0))]


def onset(intervals: int) -> float:
    model, spacing = gent(), HALF_LENGTH / intervals
    wavenumber = 2 / spacing * math.sin(math.pi / (2 * intervals))

    def stiffness(nu: float) -> float:
        p = {**MATERIAL, "nu": nu}
        modulus = model.modulus_derivatives(np.array([PRESTRETCH]), p, 0)[0].item()
        return float(model.energy_derivative(PRESTRETCH, p, 2)) / (2 * math.pi) + modulus * wavenumber**2

    return optimize.brentq(stiffness, *NU_RANGE, xtol=1e-14)


@cache
def _fold(intervals: int) -> float:
    """The least ν over the centre stretch, which is prescribed, with ν as an unknown of a dense Newton iteration."""
    problem = fixed_length_problem(gent(), PRESTRETCH, HALF_LENGTH, intervals)
    assert problem.jacobian is not None
    jacobian = problem.jacobian
    u, p = problem.start.copy(), {**problem.parameters, "nu": onset(intervals)}
    u[:-1] += 0.01 * np.cos(np.linspace(0, math.pi, intervals + 1))

    def nu_at(center: float) -> float:
        for _ in range(30):
            residual, matrix = problem.residual(u, p), jacobian(u, p).toarray()
            slope = (problem.residual(u, {**p, "nu": p["nu"] + 1e-6}) - residual) / 1e-6
            bordered = np.block([[matrix, slope[:, None]], [np.eye(1, u.size + 1)]])
            update = np.linalg.solve(bordered, np.append(residual, u[0] - center))
            u[:] -= update[:-1]
            p["nu"] -= update[-1]
            if np.abs(update).max() < 1e-9:
                return p["nu"]
        raise RuntimeError(f"the reference solution does not converge at center stretch {center:g}")

    for center in np.linspace(PRESTRETCH + 0.01, 2.17, 12):
        nu_at(center)
    return optimize.minimize_scalar(nu_at, bounds=(2.17, 2.19), options={"xatol": 1e-6}).fun
