"""The sphere round a branch point: what lies within it, and what a bound or a symmetry does to it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import ellipk

import continuation as ct
from continuation._curve.backward_error import INEXACT
from continuation._diagrams import junctions
from continuation._diagrams.formulations import Formulations
from continuation._stability.spectrum import Spectrum
from continuation._switching.exits import LARGEST, LEAST_MULTIPLE, find_exits, is_next
from continuation._switching.kernel import find_kernel
from continuation._switching.sphere import Sphere
from textbook import located, reasons, scalar, system
from unscaled import calls_of, curve_of, sample_on

UNIT = {"p": (-1, 1)}


@pytest.mark.parametrize("gap", [1e-3, 1e-5])
def test_an_event_right_beside_a_pitchfork_is_located_and_leaves_its_type(gap):
    diagram = ct.trace_diagram(
        scalar(lambda x, p: p * x - x**3, 0, -0.5, events={"e": lambda u, p: u[0] - gap}), "p", UNIT
    )
    assert located(diagram, "e", "x") == approx([gap], rel=1e-6)
    assert diagram.points("branch_point")[0]["type"] == "supercritical"


def test_an_event_that_is_too_near_to_be_located_is_warned_of():
    events = {"e": lambda u, p: u[0] - 1e-3}
    problem = system(lambda x, y, p: [p * x - x**3, p * y - y**3], [0, 0], {"p": -0.5}, events=events)
    with pytest.warns(ct.ContinuationWarning, match="too near"):
        ct.trace_diagram(problem, "p", UNIT)


@pytest.mark.parametrize(
    "event", [lambda u, p: u[0] - 1e-15, ct.Event(lambda u, p: u[0] - 2e-7, where=lambda u, p: False)]
)
def test_an_event_on_the_point_itself_or_one_that_does_not_apply_is_no_cause_to_warn(event):
    assert (
        len(ct.trace_diagram(scalar(lambda x, p: p * x - x**3, 0, -0.5, events={"e": event}), "p", UNIT).branches) == 3
    )


def test_a_hopf_point_right_beside_a_pitchfork():
    def equations(x, y, z, p):
        return [p * x - x**3, (x * x - 1e-6) * y - z, y + (x * x - 1e-6) * z]

    diagram = ct.trace_diagram(system(equations, [0, 0, 0], {"p": -0.5}), "p", UNIT)
    assert located(diagram, "hopf") == approx([1e-6, 1e-6], abs=2e-9)


def test_a_pitchfork_that_is_subcritical_only_very_near_to_the_point():
    diagram = ct.trace_diagram(scalar(lambda x, p: p * x + x**3 - 1e4 * x**5, 0, -0.5, stability=None), "p", UNIT)
    assert diagram.points("branch_point")[0]["type"] == "subcritical"
    assert located(diagram, "fold") == approx([-2.5e-5] * 2, abs=1e-10)


def test_a_second_branch_point_right_beside_a_pitchfork_is_found_without_stability():
    problem = system(lambda x, y, p: [p * x - x**3, (x - 1e-3) * y - y**3], [0, 0], {"p": -0.5}, stability=None)
    assert located(ct.trace_diagram(problem, "p", UNIT), "branch_point") == approx([0, 1e-6], abs=1e-10)


def test_a_root_of_the_third_order_is_one_point():
    branch = ct.trace_branch(scalar(lambda x, p: x * (p**3 - x), 0, -0.5), "p", UNIT)
    assert located(branch, "branch_point") == approx([0], abs=1e-5)


def test_a_side_branch_that_bends_only_further_out_leaves_the_point_degenerate():
    problem = scalar(lambda x, p: x * (p - max(x - 0.005, 0) ** 3 * 1e3 - max(-x - 0.005, 0) ** 3), 0, -0.5)
    assert ct.trace_branch(problem, "p", UNIT).points("branch_point")[0]["type"] == "degenerate"


@pytest.mark.parametrize("stability", ["dynamic", None])
@pytest.mark.parametrize(
    "equation, kind, count",
    [
        (lambda x, p: p * x - x**2, "transcritical", 2),
        (lambda x, p: p * x + x**3, "subcritical", 3),
        (lambda x, p: p * x - x**3, "unknown", 1),
    ],
)
def test_the_type_of_a_point_on_a_bound(equation, kind, count, stability):
    diagram = ct.trace_diagram(scalar(equation, 0, -0.5, stability=stability), "p", {"p": (-1, 0)})
    assert diagram.points("branch_point")[0]["type"] == kind and len(diagram.branches) == count


@pytest.mark.parametrize("bounds", [(-1, 1), (-1, 0), (-1, 1e-3)])
def test_supercritical_means_beyond_the_loss_of_stability_whichever_way_the_parameter_runs(bounds):
    diagram = ct.trace_diagram(scalar(lambda x, p: -p * x - x**3, 0, -0.5), "p", {"p": bounds})
    assert diagram.points("branch_point")[0]["type"] == "supercritical" and len(diagram.branches) == 3


def test_a_transcritical_point_near_a_bound_has_its_short_branch_too():
    diagram = ct.trace_diagram(scalar(lambda x, p: p * x - x**2, 0, -0.5), "p", {"p": (-1, 1e-4)})
    assert sorted(branch["x"][-1] for branch in diagram.branches) == approx([-1, 0, 1e-4])


@pytest.mark.parametrize("size", [3, 4])
def test_a_sphere_of_solutions_is_followed_along_one_radius(size):
    problem = ct.Problem(lambda u, p: (p["p"] - u @ u) * u, np.zeros(size), {"p": -0.5}, stability="dynamic")
    with pytest.warns(ct.ContinuationWarning, match="not isolated") as caught:
        _, side = ct.trace_diagram(problem, "p", UNIT).branches
    assert len(caught) == 1 and side.ends[1].reason == "bound" and side.ends[1].point["neutral_modes"] == size - 1
    assert (side.states**2).sum(axis=1) == approx(side["p"], abs=1e-9)


def test_a_periodic_boundary_value_problem_keeps_its_phase_held_on_every_mesh():
    """y'' + a y - y³ = 0 has the period 4 K(m) / sqrt(a - A²/2) at the amplitude A, with m = A² / (2 a - A²)."""
    problem = ct.BoundaryValueProblem(
        lambda x, y, p: [y[1], y[0] ** 3 - p["a"] * y[0]],
        lambda first, last, p: first - last,
        (0, math.tau),
        lambda x: [np.sin(x), np.cos(x)],
        {"a": 1.7},
        measures={"energy": lambda y, p: y(0.0)[1] ** 2 + p["a"] * y(0.0)[0] ** 2 - y(0.0)[0] ** 4 / 2},
    )
    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        branch = ct.trace_branch(problem, "a", {"a": (1.2, 8)})
    a, square = branch["a"], branch["a"] - np.sqrt(branch["a"] ** 2 - 2 * branch["energy"])
    assert 4 * ellipk(square / (2 * a - square)) / np.sqrt(a - square / 2) == approx(math.tau, rel=1e-5)
    assert branch.work.rejected_steps < 3
    assert reasons(branch) == ["bound", "bound"] and len({solution.x.size for solution in branch.solutions}) > 1
    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        assert {point.info.get("neutral_modes") for point in ct.steps(problem, "a", {"a": (1.2, 8)})} == {1}


def test_a_double_point_of_a_boundary_value_problem_cannot_be_tracked():
    problem = ct.BoundaryValueProblem(
        lambda x, y, p: [y[2], y[3], p["b"] * y[0] ** 3 - p["a"] * y[0], y[1] ** 3 - p["a"] * y[1]],
        lambda first, last, p: [*first[:2], *last[:2]],
        (0, math.pi),
        [0, 0, 0, 0],
        {"a": 0.5, "b": 1},
    )
    (point,) = ct.trace_branch(problem, "a", {"a": (0.5, 2)}).points()
    with pytest.raises(ValueError, match="multipl"):
        ct.track_point(problem, point, "b", {"b": (0, 2)})


def test_a_half_branch_that_cannot_be_found_is_warned_of():
    """The side branch x = p is outside the model's domain for p < 0."""
    problem = scalar(
        lambda x, p: x * (p - x) if x >= p / 2 or x >= 0 else np.nan, 0, -1, jacobian=lambda u, p: [[p["p"] - 2 * u[0]]]
    )
    with pytest.warns(ct.ContinuationWarning, match="was not found"):
        diagram = ct.trace_diagram(problem, "p", {"p": (-1, 1)})
    assert [branch["x"][-1] for branch in diagram.branches] == approx([0, 1])


def test_a_first_row_that_fails_its_check_is_warned_of(monkeypatch):
    def doubted(curve, sample):
        sample.doubt = INEXACT
        return sample

    monkeypatch.setattr(junctions, "vouch", doubted)
    with pytest.warns(ct.ContinuationWarning, match="less accurately.*beside the branch point"):
        ct.trace_diagram(scalar(lambda x, p: x * (p - x), 0, -1), "p", {"p": (-1, 1)})


def test_a_stored_degenerate_point_gives_the_branches_that_the_diagram_has():
    """The side branch p = 0 is a straight line of singular solutions."""
    problem, bounds = scalar(lambda x, p: x * p, 0, -1), {"p": (-1, 1), "x": (-1, 1)}
    (point,) = ct.trace_branch(problem, "p", bounds).points()
    branches = ct.switch_branch(problem, point, bounds).branches
    assert point["type"] == "degenerate" and sorted(branch["x"][-1] for branch in branches) == [-1, 1]


def test_a_type_that_only_a_wider_sphere_shows_must_be_that_of_the_point_itself():
    """Rounding hides the side branch's p = x⁴ as far as its lopsided term of fifth order."""
    problem = scalar(lambda x, p: x * (p - x**4 - 300 * x**5), 0, -1)
    assert ct.trace_branch(problem, "p", {"p": (-1, 1)}).points()[0]["type"] in ("supercritical", "degenerate")


@pytest.mark.parametrize("bounds", [(-1e-3, 1), (-1, 1e-3)])
def test_the_sphere_stays_within_either_bound(bounds):
    (point,) = ct.trace_branch(scalar(lambda x, p: x * (p - x), 0, sum(bounds) / 2), "p", {"p": bounds}).points()
    assert point["type"] == "transcritical"


@pytest.mark.parametrize("high", [1, 1e-4])
def test_the_first_sphere_does_for_a_plain_pitchfork(monkeypatch, high):
    spheres = calls_of(monkeypatch, Sphere, "four")
    ct.trace_branch(scalar(lambda x, p: x * (p - x * x), 0, -1), "p", {"p": (-1, high)})
    assert len(spheres) == 1


def test_a_branch_keeps_its_own_scales_where_it_ends_at_a_branch_point():
    """They are those that it is resumed with."""
    problem, bounds = scalar(lambda x, p: x * (p - x * x), 0, -1), {"p": (-1, 1)}
    (point,) = ct.trace_branch(problem, "p", bounds).points()
    junction = junctions.Junctions(Formulations(problem, bounds).curve_at).visit(point, 0, 0)
    assert list(junction.heading(np.array([0.1, 0]), np.array([70.0, 0]))._restart.scale) == [70, 2]


def test_the_kernel_of_a_simple_point_takes_two_jacobians():
    curve = curve_of(scalar(lambda x, p: x * (p - x * x), 0, 0))
    kernel = find_kernel(curve, np.zeros(2), np.array([0, 0.1]), 1)
    assert np.abs(kernel.modes[:, 0]) == approx([1, 0]) and curve.layout.work.jacobians == 2


@pytest.mark.parametrize("slope", [1e-4, 1e-2, 1, 1e2])
def test_a_crossing_at_any_angle_gives_four_half_branches(slope):
    problem = scalar(lambda x, p: (x - 5 - p) * (x - 5 - p - slope * p), 4, -1)
    diagram = ct.trace_diagram(problem, "p", {"p": (-1, 1)})
    assert sorted(branch["x"][-1] for branch in diagram.branches) == approx([4 - slope, 6, 6 + slope])


def test_each_family_that_leaves_a_triple_point_is_followed_once():
    """A circle of solutions, the two ends of its axis, and circles of mixed ones leave a triple point."""

    def equations(x, y, z, p):
        growth = p - x * x - y * y - 2 * z * z
        return [growth * x, growth * y, (p - 3 * (x * x + y * y) - z * z / 2) * z]

    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        _, *sides = ct.trace_diagram(system(equations, [0, 0, 0], {"p": -0.5}), "p", UNIT).branches
    assert sorted(side.ends[1].point.state[2] ** 2 for side in sides) == approx([0, 4 / 11, 2], abs=1e-6)


@pytest.mark.parametrize(
    "equations", [lambda x, y, p: [x * y, p - x * x - 2 * y * y], lambda x, y, p: [p * (p - x * x), y]]
)
def test_a_point_that_neither_branch_passes_through_in_the_parameter_is_degenerate(equations):
    curve = curve_of(system(equations, [0, 0], {"p": 0}))
    info, restart = {"multiplicity": 1}, curve.restart(np.array([0.01, 0, 0]))
    point = ct.Point("branch_point", {"p": 0.0}, np.zeros(2), info=info, free=("p",), _restart=restart)
    with np.errstate(all="ignore"):
        assert find_exits(curve, point).type == "degenerate"


def test_no_sphere_is_wider_than_the_picture_of_one_point(monkeypatch):
    spheres = calls_of(monkeypatch, Sphere, "solutions")
    ct.trace_branch(scalar(lambda x, p: x * p, 0, -1), "p", UNIT)
    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        ct.trace_diagram(ct.Problem(lambda u, p: (p["p"] - u @ u) * u, [0, 0], {"p": -0.5}), "p", UNIT)
    assert max(radius for _, radius in spheres) == LARGEST


def test_a_continuum_that_passes_for_isolated_solutions_does_not_keep_the_search_going(monkeypatch):
    curve = curve_of(ct.Problem(lambda u, p: (p["p"] - u @ u) * u, [0, 0], {"p": 0}))
    sphere = Sphere(curve, np.zeros(3), find_kernel(curve, np.zeros(3), np.array([0, 0, 0.1]), 2))
    monkeypatch.setattr(sphere, "determined", lambda sample: True)
    assert sphere.isolated(0.03) == []


@pytest.mark.parametrize("applies", [True, False])
def test_only_an_event_that_applies_lies_between_a_point_and_its_exit(applies):
    events = {"e": ct.Event(lambda u, p: u[0] - 0.05, where=lambda u, p: applies)}
    curve = curve_of(scalar(lambda x, p: x * (p - x), 0, 0, events=events))
    point = ct.Point("branch_point", {"p": 0.0}, np.zeros(1), info={"multiplicity": 1}, free=("p",))
    assert is_next(point, curve, sample_on(curve, 0.1, 0.1)) != applies


def test_an_unknown_count_shows_no_point_between_a_point_and_its_exit():
    sample = sample_on(curve := curve_of(scalar(lambda x, p: x * (p - x), 0, 0)), 0.1, 0.1)
    point = ct.Point("branch_point", {"p": 0.0}, np.zeros(1), 3, info={"multiplicity": 1}, free=("p",))
    assert not is_next(point, curve, sample) and is_next(point, curve, replace(sample, spectrum=Spectrum(-1)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_kernel_on_a_bound_is_taken_inside_it(sign):
    curve = curve_of(scalar(lambda x, p: x * (p - x * x), 0, 0), (-1, 0))
    assert list(find_kernel(curve, np.zeros(2), np.array([0, 0.1 * sign]), 1).stride) == [0, -0.1]


@pytest.mark.parametrize("length, first", [(1e-6, LEAST_MULTIPLE), (0.01, 0.001)])
def test_only_a_degenerate_point_that_short_steps_found_is_searched_as_a_multiple_one(monkeypatch, length, first):
    curve, spheres = curve_of(scalar(lambda x, p: x * x - p**4, 0, 0)), calls_of(monkeypatch, Sphere, "solutions")
    info, restart = {"multiplicity": 1, "type": "degenerate"}, curve.restart(np.array([0, length]))
    with np.errstate(all="ignore"):
        find_exits(curve, ct.Point("branch_point", {"p": 0.0}, np.zeros(1), info=info, free=("p",), _restart=restart))
    assert spheres[0][1] == approx(first)


@pytest.mark.parametrize("angle, found", [(0.41, 0), (0.43, np.pi / 4)])
def test_newtons_method_keeps_to_the_basin_that_it_starts_in(angle, found):
    """The residual peaks at an angle of 0.42, between the branches x = 0 and x = p."""
    curve = curve_of(scalar(lambda x, p: x * (p * p - x * x), 0, 0))
    sphere = Sphere(curve, np.zeros(2), find_kernel(curve, np.zeros(2), np.array([0, 0.1]), 1))
    sample = sphere._solve(0.01, sphere.dual @ [np.sin(angle), np.cos(angle)], np.empty((0, 2)))
    assert np.arctan2(*sample.x) == approx(found, abs=1e-6)
