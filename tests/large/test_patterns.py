"""Patterns that can slide, or almost can."""

import warnings
from itertools import islice

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import fsolve

import continuation as ct
from continuation._diagrams.formulations import Formulations
from continuation._switching.kernel import find_kernel
from continuation._switching.sphere import Sphere
from textbook import located, reasons

# Of the snake with a peak at its centre, by Newton's method on the fold equations of the half domain.
FOLDS = [-0.339318, -0.3380972, -0.2892037, -0.2590023, -0.2509228]


def norm(u, p):
    return np.sqrt(np.mean(u**2))


def periodic(n, start, r):
    """The Allen-Cahn equation on a circle."""
    ring = sparse.diags_array([1.0, 1, -2, 1, 1], offsets=[1 - n, -1, 0, 1, n - 1], shape=(n, n)) * (n / 2 / np.pi) ** 2
    return ct.Problem(
        lambda u, p: ring @ u + p["r"] * u - u**3,
        start,
        {"r": r},
        jacobian=lambda u, p: ring + sparse.diags_array(p["r"] - 3 * u**2),
        measures={"norm": norm},
        stability="dynamic",
    )


def odd_solution(n, r):
    """On half the circle with zero ends, where nothing can slide."""
    h = 2 * np.pi / n
    guess = np.sqrt(r - 1) * np.sin(h * np.arange(1, n // 2))
    half = fsolve(lambda u: np.diff(np.pad(u, 1), 2) / h**2 + r * u - u**3, guess, xtol=1e-11)
    return np.r_[0, half, 0, -half]


@pytest.mark.parametrize("n", [32, 34, 200])
def test_a_periodic_pattern_is_held_and_says_so(n):
    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        branch = ct.trace_branch(periodic(n, odd_solution(n, 2), 2), "r", {"r": (1.2, 3)}, max_step=0.1)
    assert branch["norm"][[0, -1]] == approx([norm(odd_solution(n, r), None) for r in (1.2, 3)], abs=1e-6)
    assert not branch.points() and branch.ends[1].point["neutral_modes"] == 1 and set(branch.unstable) == {1}


@pytest.mark.parametrize("n", [24, 100])
def test_a_pattern_leaves_the_double_point_of_a_uniform_state(n):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.ContinuationWarning)
        diagram = ct.trace_diagram(periodic(n, np.zeros(n), 0.5), "r", {"r": (0.5, 2)}, max_step=0.1)
    assert located(diagram, "branch_point", "r") == approx([(n / np.pi * np.sin(np.pi / n)) ** 2], abs=1e-8)
    assert set(reasons(diagram)) == {"bound", "branch_point"} and len(diagram.branches) > 1
    for branch in diagram.branches[1:]:
        assert branch["norm"][-1] == approx(norm(odd_solution(n, 2), None), abs=1e-6)
        centred = np.roll(branch.states[-1], -np.argmax(branch.states[-1]))  # on a node, where the grid exerts no force
        assert centred[1:] == approx(centred[:0:-1], abs=1e-4)


@pytest.mark.parametrize("r", [-0.1, pytest.param(-0.15, marks=pytest.mark.slow)])
def test_a_centred_state_snakes_between_walls(r):
    n, h = 400, np.pi / 20
    second = sparse.diags_array(
        [1.0, np.r_[-1, np.full(n - 2, -2), -1], 1], offsets=[-1, 0, 1], shape=(n, n), dtype=float
    )
    helmholtz, x = sparse.eye_array(n) + second / h**2, h * (np.arange(n) - (n - 1) / 2)
    linear = -helmholtz @ helmholtz
    problem = ct.Problem(
        lambda u, p: linear @ u + p["r"] * u + 1.8 * u**2 - u**3,
        np.sqrt(-r) * np.cos(x) / np.cosh(np.sqrt(-r) * x / 2),
        {"r": r},
        jacobian=lambda u, p: linear + sparse.diags_array(p["r"] + 3.6 * u - 3 * u**2),
        measures={"norm": norm},
        stability="dynamic",
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "a nearly neutral mode changes|the solutions at the start are not isolated")
        branch = ct.trace_branch(problem, "r", {"r": (-1, -0.05), "norm": (None, 0.45)})
    assert located(branch, "fold", "r") == approx(FOLDS, abs=1e-6) and reasons(branch) == ["bound"] * 2


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore:.*(nearly neutral mode changes|type 'neutral')", "ignore:the solutions at the start are not isolated"
)
def test_the_snaking_example(run_script, examples):
    diagram = (script := run_script(examples / "snaking.py"))["diagram"]
    assert located(diagram.branches[0], "fold", "r") == approx(FOLDS, abs=1e-6)
    assert "stalled" not in reasons(diagram) and len(diagram.branches) < 16  # few slid copies are traced again
    rung = diagram.branches[1].states[len(diagram.branches[1]) // 3]
    assert min(np.abs(rung - np.roll(rung[::-1], shift)).max() for shift in range(len(rung))) > 0.05
    assert len(diagram.points("fold")) > len(FOLDS)  # a rung leads to the other snake
    for max_step in (0.031, 0.047):  # no rung turns into a slide, wherever its steps fall near a fold
        again = ct.trace_diagram(script["problem"], "r", diagram.settings["bounds"], depth=2, max_step=max_step)
        assert "stalled" not in reasons(again) and len(again.branches) < 16


def test_newtons_method_does_not_wander_along_a_circle_of_patterns():
    n, bounds = 200, {"r": (0.5, 2)}
    problem = periodic(n, np.zeros(n), 0.5)
    (point,) = ct.trace_branch(problem, "r", bounds).points()
    curve = Formulations(problem, bounds).curve_at(point)
    x = curve.position(point)
    sphere = Sphere(curve, x, find_kernel(curve, x, curve.stride(point), 2))
    before = curve.layout.work.jacobians
    assert len(list(islice(sphere.solutions(0.03), 12))) == 12 and curve.layout.work.jacobians - before < 12 * 8
