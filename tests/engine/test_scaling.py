"""The nonlinear lengths and the first scales, where closed forms give them."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._diagrams.formulations import Formulations
from continuation._equilibria.lengths import RUNG, Ladder
from continuation._equilibria.scaling import SHARE, balanced, clear_remnants
from continuation._linalg.linearization import Jacobian
from textbook import scalar, system
from unscaled import calls_of, curve_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def lengths(problem, bounds=(-9, 9)):
    model = curve_of(problem, bounds).model
    return Ladder(model, model.pack(problem.start, model.fixed)).lengths()


def scales(problem, bounds):
    return Formulations(problem, {"p": bounds})[None].solve("p")[0].metric.known


def is_about(found, length):
    return length / RUNG**2 < found < length * RUNG**2


@pytest.mark.parametrize("start, length", [(0, 1e-9), (0, 1e9), (1e-30, 1e6), (6e23, 6e23)])
def test_the_length_of_an_exponential_in_any_units(start, length):
    assert is_about(lengths(scalar(lambda x, p: np.expm1((x - start) / length), start, 0))[0], length)


@pytest.mark.parametrize("bounds", [(0, 1), (-1, 0)])
def test_a_term_that_vanishes_on_either_bound_still_shows_its_length(bounds):
    assert is_about(lengths(scalar(lambda x, p: x + p * 1e4 * np.sin(x / 1e3), 0, 0), bounds)[0], 1e3)


@pytest.mark.parametrize("bounds", [(0, 1), (-1, 0)])
def test_a_linear_unknown_is_sized_by_its_motion_from_either_bound(bounds):
    assert scales(scalar(lambda x, p: 1e5 * p - x, 0, 0), bounds)[0] == approx(SHARE * 1e5)


def test_moving_together_never_lengthens_a_scale():
    """Each equation is stiff in the differences of the unknowns, and bends in their values only much further out."""
    problem = ct.Problem(lambda u, p: np.sinh(u - np.roll(u, 1)) + np.sinh(u / 1e4), np.zeros(3), {"p": 0})
    assert is_about(lengths(problem).max(), 1.0)


def test_what_newtons_method_leaves_of_a_zero_sets_no_scale():
    """The equations are linear, so nothing else shows a size."""
    problem = system(lambda x, y, p: [(p - 1) * x + y / 3, x / 7 - y], [0.3, 0.7], {"p": 0.1})
    assert not scales(problem, (0, 2))[:2].any()


def test_the_ladder_stops_at_the_first_bend():
    seen = []
    lengths(ct.Problem(lambda u, p: seen.append(u.max()) or np.expm1(u), np.zeros(40), {"p": 0}))
    assert max(seen) < 100


def test_unknowns_that_die_down_are_not_cleared_where_the_model_needs_them():
    model = (curve := curve_of(system(lambda x, y, p: [x, y * x / (x + y)], [1, 1], {"p": 0}))).model
    x = np.array([1e-30, 1e-30, 0])
    linear = SimpleNamespace(solve=lambda value: x)
    assert list(clear_remnants(model, x, linear)) == list(x) and np.isnan(curve.residual(0 * x)).any()


def test_a_start_on_a_fold_is_not_sized_by_its_vast_tangent():
    assert is_about(scales(scalar(lambda x, p: p - x * x, 0, 0), (-1, 1))[0], 1.0)


def test_a_single_unknown_takes_one_ladder(monkeypatch):
    ladders = calls_of(monkeypatch, Ladder, "length")
    lengths(scalar(lambda x, p: np.expm1(x), 0, 0))
    assert len(ladders) == 1


def test_unknowns_with_lengths_of_their_own_are_not_balanced():
    model, scale = curve_of(scalar(lambda x, p: np.expm1(x), 0, 0)).model, np.ones(2)
    jacobian = Jacobian(np.ones((1, 1)), np.zeros((1, 1)))
    assert balanced(model, np.zeros(2), jacobian, scale, np.array([False])) is scale and not model.work.residuals
