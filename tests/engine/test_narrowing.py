"""Which branch points a large diagram switches at, and what it says beforehand."""

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from textbook import located, reasons, scalar


def modes(count, **options):
    """Mode k of the trivial branch turns unstable at a = k."""
    onsets = np.arange(1, count + 1)
    return ct.Problem(lambda u, p: (p["a"] - onsets - u @ u) * u, 0 * onsets, {"a": 0}, stability="dynamic", **options)


@pytest.mark.parametrize("most", [0, 2])
def test_only_points_with_few_unstable_modes_are_switched_at(most):
    diagram = ct.trace_diagram(modes(5), "a", {"a": (0, 5.5)}, max_unstable=most)
    assert located(diagram, "branch_point", "a") == approx([1, 2, 3, 4, 5])
    assert sorted(branch["a"][0] for branch in diagram.branches[1:]) == approx(np.repeat(range(1, most + 2), 2))


def test_a_huge_diagram_says_so_before_its_second_branch():
    calls = []
    problem = modes(26, measures={"size": lambda u, p: calls.append(np.abs(u).max()) or 0.0})
    with pytest.raises(ct.ContinuationWarning, match=r"about 52 half-branches.*depth=1 or max_unstable="):
        ct.trace_diagram(problem, "a", {"a": (0, 26.5)})
    assert max(calls) < 1


def test_no_branch_leaves_an_invalid_point():
    diagram = ct.trace_diagram(modes(3, valid=lambda u, p: 1.5 - p["a"]), "a", {"a": (0, 3.5)})
    assert [branch["a"][0] for branch in diagram.branches] == approx([0, 1, 1])


def test_a_validity_limit_may_end_some_branches_only():
    limit = ct.Event(lambda u, p: 0.5 - p["p"], stop=lambda u, p: abs(u[0]) > 1e-3)
    trivial, *sides = ct.trace_diagram(
        scalar(lambda x, p: p * x - x**3, 0, -1, valid=limit), "p", {"p": (-1, 1)}
    ).branches
    assert reasons(trivial) == ["bound"] * 2 and not trivial.valid[-1]
    assert [(side.ends[1].point.kind, side["p"][-1]) for side in sides] == [("validity_limit", approx(0.5))] * 2


def test_a_problem_reviews_each_run_once():
    seen = []
    result = ct.trace_diagram(modes(2, review=seen.append), "a", {"a": (0, 2.5)})
    assert seen == [result]


def test_a_diagram_stops_once_several_branches_have_run_into_max_steps():
    problem = scalar(lambda x, p: x * (np.sin(3 * p) - 0.3 * np.sin(x) ** 2), 0, -2)
    with pytest.warns(ct.ContinuationWarning) as caught:
        diagram = ct.trace_diagram(problem, "p", {"p": (-2, 2)}, max_steps=100, depth=1)
    assert any("ran into max_steps; raise" in str(each.message) for each in caught) and len(diagram.branches) == 5


def test_a_first_row_whose_stability_is_unknown_is_warned_of():
    problem = scalar(lambda x, p: p - x, 0, 0, mass=lambda u, p: [np.nan if p["p"] == 0 else 1.0])
    with pytest.warns(ct.ContinuationWarning, match=r"not known.*first at p = 0\b"):
        ct.trace_branch(problem, "p", {"p": (0, 1)})
