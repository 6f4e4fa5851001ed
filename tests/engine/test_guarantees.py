"""Every row is a solution, and every change in the spectrum is explained or warned of."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._curve.backward_error import solves, verify
from continuation._curve.sample import Rejected
from continuation._curve.segment import Segment
from continuation._detection.forecast import Forecast, forecast
from continuation._diagrams.formulations import Formulations
from continuation._diagrams.junctions import Junctions
from continuation._diagrams.walk import JUMPED, Step, Walk
from textbook import located, reasons, scalar, system


@pytest.mark.parametrize("scale", [1e-30, 1, 1e100])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e32])
def test_what_counts_as_a_solution_depends_on_neither_units_nor_scales(unit, scale):
    problem = system(lambda x, y, a: [unit * (a - x * x), y - 1e6 * x], [2, 2e6], {"a": 4})
    curve, sample = Formulations(problem, {"a": (0, 9)})[None].start("a")
    curve.rescale(np.array([scale, scale, 9]), sample.x)
    assert solves(curve, np.array([2, 2e6, 4]) * (1 + 1e-13))
    assert not solves(curve, np.array([2.001, 2.001e6, 4]))


@pytest.mark.parametrize("gap", [1e-2, 1e-4])
def test_a_hopf_point_right_beside_a_fold(gap):
    """The normal form of Bogdanov and Takens. The trace is b + x, and the equilibria are x = ±√a."""
    problem = system(lambda x, y, a: [y, x * x - a + (gap + x) * y], [-1, 0], {"a": 1})
    branch = ct.trace_branch(problem, "a", {"a": (-1, 2)})
    assert sorted((point.kind, point.state[0]) for point in branch.points()) == [
        ("fold", approx(0, abs=1e-9)),
        ("hopf", approx(-gap, abs=1e-9)),
    ]


@pytest.mark.parametrize(
    "equations, mass, message",
    [
        (lambda x, y, a: [(2 * (a > 0.5) - 1) * x - y, x], None, "no special point that explains it"),
        (lambda x, y, a: [a - x, -y], lambda u, p: [p["a"] - 0.5, 1], "no special point that explains it"),
        (lambda x, y, a: [a - x, -y], lambda u, p: [np.sqrt(0.5 - p["a"]), 1], "stability of some rows is not known"),
    ],
    ids=["a jump", "through infinity", "no mass"],
)
def test_a_change_of_stability_with_no_point_is_warned_of(equations, mass, message):
    with pytest.warns(ct.ContinuationWarning, match=rf"{message}.*first at a = 0\.5"):
        assert not ct.trace_branch(system(equations, [0, 0], {"a": 0}, mass=mass), "a", {"a": (0, 1)}).points()


@pytest.mark.parametrize(
    "equation, folds",
    [
        (lambda x, p: p - abs(x), [0]),
        (lambda x, p: p - x + 2 * min(max(x, -0.3), 0.3), [-0.3, 0.3]),
        (lambda x, p: p - max(x * x * x + x, 0.1 - 5 * x), [0.016670]),
    ],
    ids=["abs", "saturation", "curved"],
)
def test_a_turn_at_a_corner_is_a_fold(equation, folds):
    branch = ct.trace_branch(scalar(equation, 1, 0.8), "p", {"p": (-1, 2)})
    assert located(branch, "fold") == approx(folds, abs=1e-6) and reasons(branch) == ["bound"] * 2
    assert max(abs(equation(x, p)) for x, p in zip(branch["x"], branch["p"], strict=True)) < 1e-10


def test_an_event_that_jumps_on_a_corner_is_located_there():
    events = {"zero": lambda u, p: u[0], "sign": lambda u, p: np.sign(u[0])}
    branch = ct.trace_branch(scalar(lambda x, p: p - abs(x), 1, 1, events=events), "p", {"p": (-1, 2)})
    assert {point.kind: point["p"] for point in branch.points()} == approx({"fold": 0, "zero": 0, "sign": 0}, abs=1e-8)


def test_an_event_that_is_zero_but_for_rounding_gives_no_point():
    events = {"identity": lambda u, p: math.sin(u[0]) ** 2 + math.cos(u[0]) ** 2 - 1 + (u[0] + 3) - 3 - u[0]}
    assert not ct.trace_branch(scalar(lambda x, p: p - x, 0.1, 0.1, events=events), "p", {"p": (0, 9)}).points()


def test_a_step_that_gains_far_less_than_its_tangents_say_may_hold_two_folds():
    problem = scalar(lambda x, p: p - x + 0.08 * math.tanh(100 * x), -0.1, -0.02, stability=None)
    curve, start = Formulations(problem, {"p": (-1, 1)})[None].start("p")
    ends = [curve.assess(curve.sample_along(side * start.x, start.tangent), None) for side in (1, -1)]
    assert forecast(Segment(curve, *ends), None, Forecast(), lands=False).doubt


def test_an_angle_that_has_run_away_solves_nothing():
    curve, _ = Formulations(scalar(lambda x, p: p - math.sin(x), 0, 0), {"p": (-1, 1)})[None].start("p")
    assert not any(solves(curve, np.array([1e15 + turn, 0.5])) for turn in range(4))


@pytest.mark.parametrize("error", [1e-7, 1e-3])
def test_a_row_is_polished_but_not_moved_elsewhere(error):
    curve, row = Formulations(scalar(lambda x, p: p - x, 1, 1), {"p": (0, 2)})[None].start("p")
    row.x[0] += error
    with pytest.raises(Rejected) if error > 1e-6 else nullcontext():
        verify(curve, row)
    assert (row.x[0] == approx(row.x[1], abs=1e-12)) == (error < 1e-6)


def test_a_parameter_that_vanishes_exponentially_has_no_false_folds():
    """Harvested prey, continued to negative numbers, where the harvest p falls like exp(5 x)."""
    problem = scalar(lambda x, p: 3 * x * (1 - x) + p * math.expm1(-5 * x), -1, 6 / math.expm1(5))
    branch = ct.trace_branch(problem, "p", {"p": (-1, 0.5), "x": (-20, None)})
    assert not branch.points() and set(branch.unstable) == {0}
    assert branch["p"] == approx(3 * branch["x"] * (branch["x"] - 1) / np.expm1(-5 * branch["x"]), rel=1e-6, abs=0)


@pytest.mark.parametrize("start, rate", [([990, 10, 0], 3e-4), ([1000, 1e-30, 1e-30], 5e-5)])
def test_an_infection_that_has_died_out_sets_no_scale(start, rate):
    def sir(s, i, r, b):
        return [0.05 * r - b * s * i, b * s * i - 0.1 * i, 0.1 * i - 0.05 * r]

    problem = system(sir, start, {"b": rate}, admissible=lambda u, p: u.min() >= 0)
    diagram = ct.trace_diagram(problem, "b", {"b": (1e-5, 1e-3)})
    assert [(point["b"], point["type"]) for point in diagram.points()] == [(approx(1e-4, abs=1e-12), "transcritical")]
    assert max(map(len, diagram.branches)) < 60


def test_a_branch_that_meets_its_own_fold_again_has_jumped():
    problem = scalar(lambda x, p: 1 - x * x - p * p, 1, 0)
    first, second = ct.trace_branch(problem, "p", {"p": (-2, 2)}).points("fold")
    steps = [Step([fold], 1.0, None, None) for fold in [first, second] * 9]
    walk = Walk(steps, Junctions(Formulations(problem, {}).curve_at), 0, 0, backward=False)
    assert len(list(walk)) == 3 and walk.ending[0] == "closed" and list(walk.doubts) == [JUMPED]


def test_a_silent_network_wakes_at_a_corner():
    """Threshold-linear rates. The first is −I while it alone is active, and the second joins it at 1.2 x = 0.5."""
    weights = np.array([[2, -1.5], [1.2, -0.3]])
    problem = ct.Problem(lambda u, p: np.clip(weights @ u + [p["I"], -0.5], 0, 5) - u, [0, 0], {"I": -3})
    branch = ct.trace_branch(problem, "I", {"I": (-6, 6)})
    assert located(branch, "fold", "I") == approx([-5 / 12, 0], abs=1e-9) and reasons(branch) == ["bound"] * 2
