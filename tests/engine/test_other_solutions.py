"""Solutions beside a fold, many disconnected ones, and calls that are given no problem."""

import math

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._diagrams import deflation
from textbook import laplacian, scalar
from unscaled import curve_of


def test_both_solutions_are_found_just_beside_a_fold():
    problem = scalar(lambda x, p: p - x * x, 1, 1)
    points = ct.solutions_at(problem, ct.trace_branch(problem, "p", {"p": (-1, 2)}), "p", 1e-11)
    assert sorted(point["x"] for point in points) == approx(np.sqrt(1e-11) * np.array([-1, 1]), rel=1e-3)


def test_a_measure_that_jumps_past_the_value_gives_no_solution():
    problem = scalar(lambda x, p: p - x, 0, 0, measures={"whole": lambda u, p: np.floor(u[0])})
    branch = ct.trace_branch(problem, "p", {"p": (0, 1.5)})
    with pytest.warns(ct.ContinuationWarning, match="jumps past the value"):
        assert ct.solutions_at(problem, branch, "whole", 0.5) == []


@pytest.mark.slow
def test_deflation_goes_on_while_it_finds_branches():
    problem = scalar(lambda x, p: np.sin(x) - 0.3 * p, 0, 0)
    diagram = ct.trace_diagram(problem, "p", {"p": (-1, 1), "x": (-100, 100)}, disconnected=2, max_step=0.2)
    turns = [round(branch["x"][0] / np.pi) for branch in diagram.branches]
    assert len(set(turns)) == len(turns) > 21


@pytest.mark.parametrize(
    "call, arguments",
    [
        (ct.solve, ()),
        (ct.trace_diagram, ("p", {})),
        (ct.switch_branch, (None, {})),
        (ct.solutions_at, (None, "p", 0)),
        (ct.resume, ("run.h5",)),
    ],
)
def test_a_residual_in_place_of_a_problem_is_named(call, arguments):
    with pytest.raises(TypeError, match="must be a Problem, not function"):
        call(lambda u, p: u, *arguments)


def test_deflation_sets_out_once_from_each_centre_and_along_the_softest_mode_of_a_large_problem():
    problem = ct.Problem(lambda u, p: laplacian(99) @ u, np.zeros(99), {"p": 0}, jacobian=lambda u, p: laplacian(99))
    guesses = [guess[:-1] for guess, _ in deflation._guesses(curve_of(problem), [np.zeros(100), np.full(100, 0.01)])]
    mode = np.sin(np.pi * np.arange(1, 100) / 100) / np.sqrt(50)
    assert len(guesses) == 2 * len(deflation.DISTANCES)
    assert np.median([abs(guess @ mode) / np.linalg.norm(guess) for guess in guesses]) > 0.95


def test_deflation_takes_no_jacobian_at_a_guess_outside_the_domain():
    curve = curve_of(scalar(lambda x, p: math.sqrt(x) - p, 1, 1))
    assert deflation._new_solution(curve, np.array([-1.0, 1.0]), [], 1.0) is None and curve.layout.work.jacobians == 0
