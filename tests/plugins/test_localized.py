"""Necks, bulges and Maxwell states of the infinite bar."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import continuation as ct
from problems import CapillaryCylinder, GentCylinder, StrainGradientModel, localized_problem


def trace(model, low=1, high=4.5):
    problem = pickle.loads(pickle.dumps(localized_problem(model)))
    return problem, ct.trace_diagram(problem, "far_stretch", {"far_stretch": (low, high)})


def values(diagram, kind, name="far_stretch"):
    return sorted(point[name] for point in diagram.points(kind))


def double_well(stretch, p):
    return (stretch - 2) ** 4 / 4 - p["a"] * (stretch - 2) ** 2 / 2


def constant(stretch, p):
    return 0.3


@pytest.mark.parametrize("index", range(3))
def test_reference_diagrams(reference, index):
    case = reference["uniform"][index]
    problem, diagram = trace(GentCylinder(float(case["Jm"]), 0.5, case["nu"]))
    assert len(diagram.branches) == 3
    assert not diagram.points("fold")
    assert values(diagram, "branch_point") == pytest.approx(case["critical_stretches"], abs=1e-9)
    assert values(diagram, "maxwell") == pytest.approx(case["maxwell_stretches"], abs=1e-9)
    assert values(diagram, "maxwell", "center_stretch") == pytest.approx(case["maxwell_stretches"], abs=1e-8)
    assert values(diagram, "maxwell", "force") == pytest.approx([case["maxwell_force"]] * 2, abs=1e-8)
    assert diagram.branches[0].valid.all()
    for neck in reference["necks"]:
        if neck["Jm"] == case["Jm"]:
            solutions = ct.solutions_at(problem, diagram, "far_stretch", neck["far_stretch"])
            found = sorted((point["center_stretch"], point.unstable) for point in solutions)
            assert np.array(found) == pytest.approx(
                np.array([(neck["far_stretch"], 0), (neck["center_stretch"], 1)]), abs=1e-9
            )


def test_branches_are_invalid_from_where_they_meet_a_root_of_the_modulus(reference):
    case, roots = reference["neck_meets_modulus_root"], reference["modulus_roots"][0]["roots_from_1_to_4"]
    _, diagram = trace(GentCylinder(100))
    neck, bulge = sorted(diagram.branches[1:], key=lambda branch: branch["far_stretch"][0])
    (limit,) = neck.points("validity_limit")
    assert limit["far_stretch"] == pytest.approx(case["far_stretch"], abs=1e-9)
    assert limit["center_stretch"] == pytest.approx(case["center_stretch"], abs=1e-9)
    assert neck.valid[neck["far_stretch"] > case["far_stretch"] + 1e-8].all()
    assert not neck.valid[neck["far_stretch"] < case["far_stretch"] - 1e-8].any()
    assert values(bulge, "validity_limit", "center_stretch") == pytest.approx([roots[3]], abs=1e-9)
    assert all(branch.valid.all() for branch in trace(GentCylinder(100, reduction="consistent"))[1].branches)


def test_roots_of_the_modulus(reference):
    for case in reference["modulus_roots"]:
        model = GentCylinder(case["Jm"], 0.5, case["nu"])
        problem = ct.Problem(
            lambda u, p, model=model: u - model.gradient_modulus(p["stretch"]),
            0,
            {"stretch": 1.1},
            events={"root": lambda u, p: u[0]},
        )
        roots = values(ct.trace_branch(problem, "stretch", {"stretch": (1, 4)}), "root", "stretch")
        assert roots == pytest.approx(case["roots_from_1_to_4"], abs=1e-9)


@pytest.mark.parametrize("tension", ["6", "8"])
def test_capillary_maxwell_states(reference, tension):
    _, diagram = trace(CapillaryCylinder(float(tension)), 0.3, 5)
    assert len(diagram.branches) == 3
    assert values(diagram, "maxwell") == pytest.approx(reference["capillary"]["maxwell_stretches"][tension], abs=1e-9)


def test_maxwell_curve_of_the_double_well_ends_at_its_cusp():
    problem, diagram = trace(StrainGradientModel(double_well, constant, {"a": 0.64}))
    assert values(diagram, "maxwell") == pytest.approx([1.2, 2.8], abs=1e-9)
    curve = ct.track_point(problem, diagram.points("maxwell")[0], "a", {"a": (-1, 1)})
    assert (curve["far_stretch"] - 2) ** 2 == pytest.approx(curve["a"], abs=1e-8)
    (cusp,) = curve.points("cusp")
    assert (cusp["far_stretch"], cusp["a"]) == pytest.approx((2, 0), abs=1e-8)


def test_maxwell_curve_of_the_gent_cylinder_ends_at_its_cusp(reference):
    problem, diagram = trace(GentCylinder(20))
    curve = ct.track_point(problem, diagram.points("maxwell")[0], "Jm", {"Jm": (5, 100)})
    (cusp,) = curve.points("cusp")
    assert cusp["Jm"] == pytest.approx(reference["least_Jm_at_kappa_nu2_50"], abs=1e-8)
    (end,) = (end.point for end in curve.ends if end.reason == "bound")
    exact = reference["uniform"][1]["maxwell_stretches"]
    assert sorted([end["far_stretch"], end["center_stretch"]]) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_maxwell_states_at_random_parameters(seed):
    rng = np.random.default_rng(seed)
    Jm, kappa = 10 ** rng.uniform(0.7, 3), rng.uniform(0.1, 1.5)
    load = (30 + 330 / Jm) * rng.uniform(1.1, 2)  # κν², past the cusp
    top = math.sqrt(Jm + 2.2)

    def energy(s):
        return -Jm / 2 * np.log(1 - (s**2 + 2 / s - 3) / Jm) + load / 3 * (1 - 1 / s) ** 2

    def force(s):
        return (s - s**-2) / (1 - (s**2 + 2 / s - 3) / Jm) + 2 * load / 3 * (s - 1) / s**3

    def stiffness(s):
        return force(s + 1e-30j).imag * 1e30

    grid = np.linspace(1, top, 4000)
    first, second = (brentq(stiffness, *grid[i : i + 2]) for i in np.flatnonzero(np.diff(np.sign(stiffness(grid)))))

    def phases(level):
        return [brentq(lambda s: force(s) - level, *ends, xtol=1e-14) for ends in ((1, first), (second, top))]

    def area(level):
        low, high = phases(level)
        return energy(high) - energy(low) - level * (high - low)

    exact = phases(brentq(area, force(second), min(force(first), force(top)), xtol=1e-14))
    reduction = rng.choice(["published", "consistent"]).item()
    _, diagram = trace(GentCylinder(Jm, kappa, math.sqrt(load / kappa), reduction), 1, top)
    assert len(diagram.branches) == 3
    assert values(diagram, "branch_point") == pytest.approx([first, second], abs=1e-8)
    assert values(diagram, "maxwell") == pytest.approx(exact, abs=1e-8)


def test_only_real_branches_just_past_the_cusp():
    _, diagram = trace(GentCylinder(nu=7.9985), 1, 4)
    assert (len(diagram.branches), len(diagram.points("maxwell"))) == (3, 2)


def test_no_localization_below_the_cusp():
    _, diagram = trace(GentCylinder(nu=7))
    assert len(diagram.branches) == 1
    assert not diagram.points()


def test_jacobian_for_short_and_long_ranges_of_stretch():
    problem = localized_problem(GentCylinder(20), far_stretch=1.2)
    for amplitude in (0, 1e-9, -0.3, 1, 3.5, -1.1):
        below, above = (problem.residual(np.array([amplitude + h]), problem.parameters) for h in (-1e-6, 1e-6))
        jacobian = problem.jacobian(np.array([amplitude]), problem.parameters)
        assert jacobian[0] == pytest.approx((above - below) / 2e-6, rel=1e-7)
