"""The bar at a fixed length, and its grid error."""

import math
import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

import continuation as ct
from problems import CapillaryCylinder, GentCylinder, GridWarning, fixed_length_problem, grid_error, homogeneous_problem

pytestmark = pytest.mark.filterwarnings("error::problems.GridWarning")
MEASURES = ("center_stretch", "end_stretch", "force")


@cache
def first_mode(prestretch, intervals=50, top=8.19):
    """The problem, the uniform branch, and the half of mode 1 that has its neck or bulge at the centre."""
    problem = fixed_length_problem(GentCylinder(nu=8.05), prestretch, intervals=intervals)
    problem = pickle.loads(pickle.dumps(problem))
    uniform = ct.trace_branch(problem, "nu", {"nu": (8, 8.26 if intervals == 50 else 8.2)})
    halves = ct.switch_branch(problem, uniform.points("branch_point")[0], {"nu": (8, top)}).branches
    return problem, uniform, max(halves, key=lambda half: abs(half.points("fold")[0]["center_stretch"] - prestretch))


@pytest.mark.parametrize("index", range(2))
def test_reference_diagrams(reference, index):
    case = reference["fixed_length"][index]
    problem, uniform, branch = first_mode(case["prestretch"])
    assert {point.kind for point in uniform.points()} == {"branch_point"}
    assert [point["nu"] for point in uniform.points()][:4] == pytest.approx(case["mode_onsets"], abs=1e-9)
    assert [point.unstable for point in uniform.points()][:4] == [0, 1, 2, 3]
    (fold,) = branch.points("fold")
    assert {name: fold[name] for name in case["mode_1_fold"]} == pytest.approx(case["mode_1_fold"], abs=1e-8)
    for exact in case["mode_1_solutions"]:
        solutions = ct.solutions_at(problem, branch, "nu", exact["nu"])
        assert sorted(point.unstable for point in solutions) == [0, 1]
        (found,) = (point for point in solutions if point.unstable == exact["unstable"])
        assert [found[name] for name in MEASURES] == pytest.approx([exact[name] for name in MEASURES], abs=1e-8)


@pytest.mark.parametrize("prestretch", [1.9, 2.2])
def test_equal_energy_lies_on_the_stable_part_between_fold_and_onset(prestretch):
    _, uniform, branch = first_mode(prestretch)
    (point,) = branch.points("equal_energy")
    assert branch.points("fold")[0]["nu"] < point["nu"] < uniform.points()[0]["nu"]
    assert point.unstable == 0
    model, stretch = GentCylinder(nu=point["nu"]), point.state[:-1]
    middle = (stretch[1:] + stretch[:-1]) / 2
    gradient = np.pi * model.gradient_modulus(middle) @ np.diff(stretch) ** 2 / 0.2
    bulk = 0.1 * (model.energy(stretch[1:]) + model.energy(stretch[:-1])).sum()
    assert bulk + gradient == pytest.approx(10 * model.energy(prestretch), abs=0.01 * gradient)
    assert point["energy"] == pytest.approx(10 * model.energy(prestretch), abs=1e-9)


def test_curve_of_equal_energy_ends_before_it_merges_with_the_onset():
    problem, _, branch = first_mode(1.9)
    curve = ct.track_point(problem, branch.points("equal_energy")[0], "prestretch", {"prestretch": (1.89, 2.2)})
    (end,) = curve.points("shallow_limit")
    assert np.ptp(end.state[:-1]) == pytest.approx(0.01 * end["prestretch"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*mode 2 shows 0 unstable:problems.GridWarning")
def test_a_neck_in_the_middle_is_traced_though_it_can_almost_slide():
    # Mode 2 repeats mode 1 of a bar half as long. Its translation mode has an eigenvalue near 1e-10.
    bounds, ends = {"nu": (8.1, 8.26)}, []
    for mode, length, intervals in ((2, 10, 50), (1, 5, 25)):
        problem = fixed_length_problem(GentCylinder(nu=8.1), 1.9, length, intervals)
        onset = ct.trace_branch(problem, "nu", bounds).points("branch_point")[mode - 1]
        with warnings.catch_warnings(action="ignore", category=GridWarning):  # the grid pins it, and makes it stable
            halves = ct.switch_branch(problem, onset, bounds).branches
        ends.append(sorted(half["center_stretch"][-1] for half in halves))
    assert ends[0] == pytest.approx(ends[1], abs=1e-5)


def test_second_order_convergence_and_the_estimate_of_the_grid_error():
    runs = [first_mode(1.9, intervals) for intervals in (50, 100, 200)]
    problem = runs[0][0]
    folds = [branch.points("fold")[0] for _, _, branch in runs]
    changes = np.diff([fold["nu"] for fold in folds])
    assert changes[:-1] / changes[1:] == pytest.approx(4, rel=0.03)

    for points in (
        folds,
        [branch.points("equal_energy")[0] for _, _, branch in runs],
        [uniform.points()[1] for _, uniform, _ in runs],
        [max(ct.solutions_at(run[0], run[2], "nu", 8.12618), key=lambda s: s["center_stretch"]) for run in runs],
    ):
        errors = grid_error(problem, points[0])
        assert ("nu" in errors) == (points[0].kind != "regular")
        for name, error in errors.items():
            limit = (4 * points[2][name] - points[1][name]) / 3
            assert error == pytest.approx(points[0][name] - limit, rel=0.1, abs=1e-8)


def test_a_pinned_front_is_warned_of_once_and_cured_by_a_finer_grid():
    with pytest.warns(GridWarning, match="under-resolved.*intervals=100") as caught:
        problem, _, branch = first_mode(2.2, 50, 8.6)
    assert len(caught) == 1
    _, *false_folds = branch.points("fold")
    assert [fold["nu"] for fold in false_folds] == pytest.approx([8.55, 8.55], abs=0.03)
    with pytest.warns(GridWarning) as caught:
        assert grid_error(problem, false_folds[0])["nu"] == math.inf
    assert "no such point" in str(caught[-1].message)
    assert len(first_mode(2.2, 100, 8.6)[2].points("fold")) == 1


@pytest.mark.parametrize("seed", range(6))
def test_onsets_at_random_parameters(seed):
    rng = np.random.default_rng(seed)
    Jm, kappa, prestretch = 10 ** rng.uniform(1.3, 3), rng.uniform(0.2, 1), rng.uniform(1.75, 2.4)
    length, intervals = rng.uniform(5, 15), int(rng.integers(30, 90))

    def onset(mode):
        def eigenvalue(nu):
            model, h = GentCylinder(Jm, kappa, nu, "consistent"), length / intervals
            stiffness = model.force(prestretch + 1e-3 * np.arange(-2, 3)) @ [1, -8, 0, 8, -1] / 12e-3
            wave = 2 / h * math.sin(mode * math.pi * h / (2 * length))
            return stiffness / (2 * math.pi) + model.gradient_modulus(prestretch) * wave**2

        return brentq(eigenvalue, math.sqrt(25 / kappa), math.sqrt(120 / kappa))

    exact = [onset(mode) for mode in (1, 2, 3, 4)]
    model = GentCylinder(Jm, kappa, 0.9 * exact[0], "consistent")
    problem = fixed_length_problem(model, prestretch, length, intervals)
    branch = ct.trace_branch(problem, "nu", {"nu": (0.9 * exact[0], (exact[2] + exact[3]) / 2)})
    assert [point["nu"] for point in branch.points()] == pytest.approx(exact[:3], abs=1e-8)


def test_prestretch_is_a_parameter():
    model = CapillaryCylinder(6)
    problem = fixed_length_problem(model, 0.8, intervals=20)
    onsets = ct.trace_branch(problem, "prestretch", {"prestretch": (0.8, 2)}).points("branch_point")
    assert onsets
    for point in onsets:
        s = point["prestretch"]
        ratio = -(1 + 2 / s**3 - 3 / s**1.5) / (2 * model.gradient_modulus(s))
        mode = math.asin(math.sqrt(ratio) / 4) * 40 / math.pi
        assert mode == pytest.approx(round(mode), abs=1e-7)


@pytest.mark.parametrize("intervals", [2, 7])
def test_jacobian_is_exact(intervals):
    problem = fixed_length_problem(GentCylinder(nu=8.2), 1.9, 2, intervals)
    u, p = problem.start + np.random.default_rng(0).uniform(-0.3, 0.3, intervals + 2), problem.parameters
    steps = 1e-6 * np.eye(u.size)
    differences = np.transpose([problem.residual(u + step, p) - problem.residual(u - step, p) for step in steps]) / 2e-6
    assert problem.jacobian(u, p).toarray() == pytest.approx(differences, abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prestretch": 0}, "must be positive"),
        ({"prestretch": 11}, "Gent limit"),
        ({"prestretch": 2, "half_length": -1}, "half_length must be positive"),
        ({"prestretch": 2, "intervals": 1}, "at least 2"),
        ({"prestretch": 2, "intervals": 2.5}, "whole number"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        fixed_length_problem(GentCylinder(), **arguments)


def test_grid_error_refuses_what_it_cannot_refine():
    problem, _, branch = first_mode(1.9)
    with pytest.raises(TypeError, match="made by fixed_length_problem"):
        grid_error(homogeneous_problem(GentCylinder()), branch.points()[0])
    with pytest.raises(TypeError, match="needs a Point"):
        grid_error(problem, branch)
    with pytest.raises(ValueError, match="not from this problem"):
        grid_error(fixed_length_problem(GentCylinder(), 1.9, intervals=20), branch.points()[0])


def test_the_first_mode_takes_few_jacobians_a_row():
    """Its pattern bends the equations sooner than the uniform move from which the scale came."""
    problem = fixed_length_problem(GentCylinder(Jm=100, kappa=0.5, nu=8.07, reduction="published"), 1.9, 10, 50)
    diagram = ct.trace_diagram(problem, "nu", {"nu": (8.07, 8.19)})
    assert diagram.work.jacobians < 1.7 * sum(map(len, diagram.branches))
