"""Folds and cusps of the uniform bar."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import continuation as ct
from problems import CapillaryCylinder, GentCylinder, StrainGradientModel, homogeneous_problem


def folds_of(problem, bounds):
    return sorted(ct.trace_branch(problem, "force", bounds).points("fold"), key=lambda fold: fold["stretch"])


def test_reference_folds_and_stability(reference):
    for case in reference["uniform"]:
        problem = pickle.loads(pickle.dumps(homogeneous_problem(GentCylinder(float(case["Jm"]), 0.5, case["nu"]))))
        branch = ct.trace_branch(problem, "force", {"force": (0, 25)})
        folds = branch.points("fold")
        assert [fold["stretch"] for fold in folds] == pytest.approx(case["critical_stretches"], abs=1e-9)
        assert [fold["force"] for fold in folds] == pytest.approx(case["critical_forces"], abs=1e-9)
        low, high = case["critical_stretches"]
        assert (branch.unstable == ((branch["stretch"] > low + 1e-8) & (branch["stretch"] < high - 1e-8))).all()


@pytest.mark.parametrize("seed", range(10))
def test_folds_at_random_parameters(seed):
    rng = np.random.default_rng(seed)
    Jm, kappa, nu = 10 ** rng.uniform(0.7, 3), rng.uniform(0.1, 1.5), rng.choice([-1, 1]) * rng.uniform(6, 20)

    def stiffness(s):
        s = s + 1e-30j
        return ((s - s**-2) / (1 - (s**2 + 2 / s - 3) / Jm) + 2 * kappa * nu**2 / 3 * (s - 1) / s**3).imag * 1e30

    grid = np.linspace(1, math.sqrt(Jm + 1), 4000)
    exact = [brentq(stiffness, *grid[i : i + 2]) for i in np.flatnonzero(np.diff(np.sign(stiffness(grid))))]
    folds = folds_of(homogeneous_problem(GentCylinder(Jm, kappa, nu)), {"stretch": (0.9, grid[-1])})
    assert [fold["stretch"] for fold in folds] == pytest.approx(exact, abs=1e-8)


def capillary_energy(stretch, p):
    return math.pi * ((stretch**2 + 2 / stretch - 3) / 2 + 2 * p["tension"] * math.sqrt(stretch))


def gent_energy(stretch, p):
    gent = -p["Jm"] / 2 * math.log(1 - (stretch**2 + 2 / stretch - 3) / p["Jm"])
    return math.pi * (gent + p["kappa_nu2"] / 3 * (1 - 1 / stretch) ** 2)


@pytest.mark.parametrize(
    "model", [CapillaryCylinder(8), StrainGradientModel(capillary_energy, lambda s, p: 1, {"tension": 8})], ids=repr
)
def test_capillary_cusp_from_an_unstable_start(reference, model):
    problem = homogeneous_problem(model)
    assert ct.solve(problem).unstable == 1
    fold, _ = folds_of(problem, {"stretch": (0.3, 5)})
    (cusp,) = ct.track_point(problem, fold, "tension", {"tension": (5, 9)}).points("cusp")
    assert {name: cusp[name] for name in ("tension", "stretch")} == pytest.approx(
        reference["capillary"]["cusp"], abs=1e-8
    )


@pytest.mark.parametrize("index", range(1, 5))
def test_gent_cusps_from_a_plain_function(reference, index):
    case = reference["cusps"][index]
    load = case["kappa_nu2"]
    model = StrainGradientModel(gent_energy, lambda s, p: 1, {"Jm": case["Jm"], "kappa_nu2": 1.3 * load})
    problem = homogeneous_problem(model)
    fold, _ = folds_of(problem, {"force": (0, 0.7 * load)})
    (cusp,) = ct.track_point(problem, fold, "kappa_nu2", {"kappa_nu2": (load / 2, 1.5 * load)}).points("cusp")
    assert (cusp["stretch"], cusp["kappa_nu2"]) == pytest.approx((case["stretch"], load), rel=5e-9)


def test_bad_input():
    with pytest.raises(TypeError, match="instance of Model"):
        homogeneous_problem(GentCylinder)
    with pytest.raises(ValueError, match="Gent limit"):
        homogeneous_problem(GentCylinder(Jm=1), stretch=2)
    with pytest.raises(ValueError, match="own parameter 'force'"):
        homogeneous_problem(StrainGradientModel(lambda s, p: s**2, lambda s, p: 1, {"force": 1}))
