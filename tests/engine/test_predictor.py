"""The predictor alone, on the straight branch x = p."""

import numpy as np
import pytest
from pytest import approx

from continuation._diagrams.formulations import Formulations
from continuation._stepping.predictor import Target, predict
from textbook import scalar
from unscaled import calls_of

LENGTH = 0.01


@pytest.fixture
def line():
    curve, here = Formulations(scalar(lambda x, p: p - x, 0, 0), {"p": (-1, 1)})[None].start("p")
    across = np.array([-1.0, 1.0]) * (here.tangent * curve.metric.weights)[::-1]

    def target(ahead, aside=0.0, sign=1):
        x = ahead * LENGTH * here.tangent + aside * LENGTH * across / curve.metric.norm(across)
        return Target(curve.point(curve.sample_along(x, here.tangent), here.tangent), sign)

    return curve, here, target


@pytest.mark.parametrize("ahead", [0.3, 1.1])
def test_a_step_is_fitted_to_the_nearest_target_within_reach(line, ahead):
    curve, here, target = line
    prediction = predict(curve, here, None, LENGTH, [target(1.15), nearest := target(ahead)])
    assert prediction.target is nearest and prediction.length == approx(ahead * LENGTH)


@pytest.mark.parametrize(
    "place", [(1.3,), (-0.5,), (0,), (0.5, 0.2), (0.5, 0, -1)], ids=["far", "behind", "here", "beside", "against"]
)
def test_other_targets_are_passed(line, place):
    curve, here, target = line
    prediction = predict(curve, here, None, LENGTH, [target(*place)])
    assert prediction.target is None and prediction.length == LENGTH


@pytest.mark.parametrize("aside, reached", [(0.0, True), (1e-3, False)])
def test_a_target_on_a_branch_close_by_is_not_reached(line, aside, reached):
    curve, here, target = line
    prediction = predict(curve, here, None, LENGTH, [target(0.5, aside)])
    assert (prediction.goal_at(curve, curve.sample_along(prediction.guess, here.tangent)) is not None) == reached


@pytest.mark.parametrize("sign", [1, -1])
def test_a_step_lands_on_either_bound(line, sign):
    curve, here, _ = line
    prediction = predict(curve, curve.sample_along(here.x, sign * here.tangent), None, 100.0, [])
    assert list(prediction.guess) == approx([sign, sign]) and prediction.bound[0] == "bound"


def test_a_target_at_a_distant_parameter_is_not_unpacked(line, monkeypatch):
    curve, here, target = line
    targets, positions = [target(50)], calls_of(monkeypatch, curve, "position")
    assert predict(curve, here, None, LENGTH, targets).target is None and not positions
