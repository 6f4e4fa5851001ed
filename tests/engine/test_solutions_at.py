"""Finding solutions on a result, whichever states it kept."""

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._diagrams.solutions import _Search
from continuation._stepping.stepper import Stepper
from textbook import allen_cahn, scalar, system
from unscaled import calls_of

PROBLEM = scalar(
    lambda x, p: x * (x * x + p * p - 1), 0, -1.5, measures={"x": lambda u, p: u[0], "sum": lambda u, p: u[0] + p["p"]}
)


@pytest.fixture(scope="module", params=["all", 7, "special"])
def diagram(request):
    return ct.trace_diagram(PROBLEM, "p", {"p": (-2, 2)}, keep=request.param)


@pytest.mark.parametrize("value", [0.6, 0, 1 - 1e-6, -1 + 1e-9])
def test_by_parameter(diagram, value):
    points = ct.solutions_at(PROBLEM, diagram, "p", value)
    assert sorted(point["x"] for point in points) == approx(np.sqrt(1 - value**2) * np.array([-1, 0, 1]), abs=1e-9)
    assert {point["p"] for point in points} == {value}


@pytest.mark.parametrize("value, count", [(1, 1), (2, 1), (-2, 1), (-1.5, 1), (3, 0)])
def test_at_special_points_bounds_and_beyond(diagram, value, count):
    assert len(ct.solutions_at(PROBLEM, diagram, "p", value)) == count


def test_by_a_measure_just_below_its_maximum(diagram):
    points = ct.solutions_at(PROBLEM, diagram, "x", 1 - 1e-6)
    assert sorted(point["p"] for point in points) == approx(np.sqrt(2e-6 - 1e-12) * np.array([-1, 1]), abs=1e-8)


def test_every_row_is_found_again_at_its_own_value(diagram):
    for value in diagram.branches[1]["p"][3:30:5]:
        assert len(ct.solutions_at(PROBLEM, diagram, "p", value)) == 3


def test_only_the_chosen_states_are_kept():
    problem, bounds = allen_cahn(60), {"a": (0, 50)}
    whole, some, few = (ct.trace_diagram(problem, "a", bounds, keep=keep).branches[0] for keep in ("all", 5, "special"))
    assert len(whole.states) == len(whole) == len(few) and len(few.states) == 4
    assert len(whole) // 5 <= len(some.states) <= len(whole) // 5 + 4
    assert (some.states == whole.states[some.state_rows]).all()


@pytest.mark.parametrize("name, value, message", [("y", 0, "unknown name 'y'"), ("p", np.nan, "must be finite")])
def test_a_bad_request_is_named(name, value, message):
    problem = scalar(lambda x, p: p - x, 0, 0)
    with pytest.raises(ValueError, match=message):
        ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (-1, 1)}), name, value)


def test_another_problem_is_refused():
    branch = ct.trace_branch(scalar(lambda x, p: p - x, 0, 0), "p", {"p": (-1, 1)})
    with pytest.raises(ValueError, match="does not solve"):
        ct.solutions_at(scalar(lambda x, p: p - 1.001 * x, 0, 0), branch, "p", 0.3)


def test_branches_at_different_fixed_parameters_have_a_solution_each():
    problems = [system(lambda x, p, q: [p - x], [0], {"p": 0, "q": q}) for q in (0, 1)]
    branches = [ct.trace_branch(problem, "p", {"p": (-1, 1)}) for problem in problems]
    both = ct.Diagram(branches, branches[0].settings, branches[0].work)
    assert [point["q"] for point in ct.solutions_at(problems[0], both, "p", 0.3)] == [0, 1]


def test_the_exact_value_of_a_fold_gives_the_fold():
    problem = scalar(lambda x, p: np.exp(x) - 3 * x - p, 0, 1)
    branch = ct.trace_branch(problem, "p", {"p": (-1, 2)})
    for error in (-1e-15, 1e-15):
        assert [point.kind for point in ct.solutions_at(problem, branch, "p", 3 - 3 * np.log(3) + error)] == ["fold"]


def test_a_stretch_that_cannot_be_traced_again_is_warned_of():
    gaps = []
    problem = scalar(lambda x, p: np.nan if gaps and abs(p - 0.2) < 0.1 else p - x, -1, -1)
    branch = ct.trace_branch(problem, "p", {"p": (-1, 1)}, keep="special")
    gaps.append(True)
    with pytest.warns(ct.ContinuationWarning, match="could not be traced again"):
        assert ct.solutions_at(problem, branch, "p", 0.5) == []


@pytest.mark.filterwarnings("ignore:the solutions at the start are not isolated")
@pytest.mark.parametrize("keep", ["all", "special"])
def test_a_solution_on_a_held_branch(keep):
    problem = system(lambda x, y, p: [(p - x * x - y * y) * x, (p - x * x - y * y) * y], [0.6, 0.8], {"p": 1})
    (point,) = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (0.5, 2)}, keep=keep), "p", 1.5)
    assert point.state @ point.state == approx(1.5, abs=1e-10) and point["neutral_modes"] == 1


def test_a_solution_before_the_unknowns_have_grown_vastly_keeps_its_digits():
    problem = scalar(lambda x, p: np.log(1 + x * x) * np.sign(x) + np.tanh(x) - p, 0, 0)
    (point,) = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (0, 45)}), "p", np.log(2) + np.tanh(1))
    assert point["x"] == approx(1, abs=1e-10)


@pytest.mark.parametrize("keep", [8, 11])
def test_stretches_that_turn_back_between_two_kept_states(keep):
    problem = scalar(lambda x, p: np.sin(25 * p) - x, 0, 0)
    points = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (0, 1)}, keep=keep), "x", 1 - 1e-6)
    phases = np.add.outer(2 * np.pi * np.arange(4) + np.pi / 2, np.arccos(1 - 1e-6) * np.array([-1, 1]))
    assert [point["p"] for point in points] == approx(phases.ravel() / 25)


def test_only_a_singular_row_is_left_by_a_separate_step(monkeypatch):
    problem, beside = scalar(lambda x, p: p - x * x, 1, 1), calls_of(monkeypatch, _Search, "_beside")
    branch = ct.trace_branch(problem, "p", {"p": (-1, 2)}, keep="special")
    assert [point["x"] for point in ct.solutions_at(problem, branch, "p", 1e-10)] == approx([-1e-5, 1e-5], abs=1e-14)
    assert not beside


def test_a_value_that_a_step_meets_exactly_while_the_branch_is_traced_again(monkeypatch):
    problem = scalar(lambda x, p: np.exp(p) - x, 1, 0)
    branch = ct.trace_branch(problem, "p", {"p": (0, 1)}, keep="special")
    steps = calls_of(monkeypatch, Stepper, "_move_on")
    ct.solutions_at(problem, branch, "p", 0.9)
    value = steps[5][1].b.x[1]
    assert [point["x"] for point in ct.solutions_at(problem, branch, "p", value)] == approx([np.exp(value)])


@pytest.mark.parametrize(
    "keep, gap, cause", [("all", (0.2999, 0.3001), "not finite"), ("special", (1e-9, 0.2), "no step leaves")]
)
def test_a_solution_that_is_lost_in_a_gap_of_the_domain_is_warned_of_with_the_cause(keep, gap, cause):
    gaps = []
    problem = scalar(lambda x, p: np.nan if gaps and gap[0] < p < gap[1] else p * x - x * x, 0, -1)
    branch = ct.trace_branch(problem, "p", {"p": (-1, 1)}, keep=keep)
    gaps.append(True)
    with pytest.warns(ct.ContinuationWarning, match=cause):
        assert ct.solutions_at(problem, branch, "p", 0.3) == []


def test_the_measures_are_those_at_the_very_value():
    problem = scalar(lambda x, p: np.sinh(x) - p, 0, 0, measures={"copy": lambda u, p: p["p"]})
    branch, values = ct.trace_branch(problem, "p", {"p": (0, 9)}), list(np.linspace(0.1, 8.9, 12))
    assert [ct.solutions_at(problem, branch, "p", value)[0]["copy"] for value in values] == values


def pinned_phase(force):
    """A circle of radius sqrt(1 + p²), on which a slight force turns the solution to the angle 0.9 + p² / 10."""

    def equations(x, y, p):
        angle = 0.9 + p * p / 10
        growth, turn = 1 + p * p - x * x - y * y, force(p) * (np.sin(angle) * x - np.cos(angle) * y)
        return [growth * x - turn * y, growth * y + turn * x]

    return system(equations, [np.cos(0.9), np.sin(0.9)], {"p": 0})


@pytest.mark.parametrize("keep", ["all", 7, "special"])
@pytest.mark.parametrize("force", [lambda p: 1e-5, lambda p: 10.0 ** (-1 - 4 * p)], ids=["held", "held from halfway"])
def test_a_held_mode_is_at_rest_in_each_solution(keep, force):
    problem = pinned_phase(force)
    branch = ct.trace_branch(problem, "p", {"p": (0, 1)}, keep=keep)
    for value in np.linspace(0.08, 0.98, 7):
        ((x, y),) = (point.state for point in ct.solutions_at(problem, branch, "p", value))
        assert (x * x + y * y, np.arctan2(y, x)) == approx((1 + value**2, 0.9 + value**2 / 10), abs=1e-8)


@pytest.mark.parametrize("rate", [8, 11, 29])
@pytest.mark.parametrize("gap, count", [(1e-6, 2), (1e-9, 2), (0, 1), (-1e-9, 0)])
def test_a_value_at_or_beside_the_maximum_of_a_measure(rate, gap, count):
    problem = scalar(lambda x, p: np.sin(rate * p) - x, 0, 0)
    points = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (0, 1)}), "x", 1 - gap)
    peaks = np.arange(np.pi / 2, rate, 2 * np.pi)
    phases = np.add.outer(peaks, np.sqrt(2 * abs(gap)) * np.array([-1, 1])[:count]).ravel()
    assert [rate * point["p"] for point in points] == approx(list(phases), abs=1e-6)


@pytest.mark.parametrize("peak", [0.0005, 0.999])
def test_a_maximum_within_the_first_or_the_last_step(peak):
    problem = scalar(lambda x, p: p - x, 0, 0, measures={"m": lambda u, p: np.cos(u[0] - peak)})
    points = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (0, 1)}), "m", np.cos(2e-4))
    assert [point["p"] for point in points] == approx([peak - 2e-4, peak + 2e-4])


def test_no_maximum_is_sought_at_a_fold_or_a_singular_end(monkeypatch):
    problem, searches = scalar(lambda x, p: x * (p - (x - 1) ** 2), 0, 2), calls_of(monkeypatch, _Search, "_between")
    diagram = ct.trace_diagram(problem, "p", {"p": (-1, 2)})
    (branch,) = (branch for branch in diagram.branches if branch.points("fold"))
    assert not any(ct.solutions_at(problem, branch, name, -1e-6) for name in "px") and not searches


@pytest.mark.parametrize("share", [-3e-4, 0.0, 3e-4])
@pytest.mark.parametrize("depth, count", [(1e-4, 2), (0.0, 1)])
def test_a_maximum_right_beside_a_row(share, depth, count):
    rows = ct.trace_branch(scalar(lambda x, p: p - x, 0, 0), "p", {"p": (0, 1)})["p"]
    step = rows[11] - rows[10]
    peak, half = rows[10] + share * step, depth * step
    problem = scalar(lambda x, p: p - x, 0, 0, measures={"m": lambda u, p: -((u[0] - peak) ** 2)})
    points = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (0, 1)}), "m", -(half**2))
    assert [point["p"] for point in points] == approx([peak - half, peak + half][:count], abs=1e-7)
