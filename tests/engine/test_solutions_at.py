"""Finding solutions on a result, whichever states it kept."""

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from textbook import allen_cahn, scalar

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
