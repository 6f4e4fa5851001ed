"""The step-size controller alone, on reports that are made up from the laws which it assumes."""

import math

import pytest

from continuation._curve.sample import Rejected
from continuation._stepping.controller import FINEST_LOOK, ControllerState, StepReport, StepSizeController

CONTROLLER = StepSizeController()
LENGTH = 0.004  # so short that no chord strays visibly from its arc
POWERS = {"turn": 1, "skew": 2, "contraction": 2, "miss": 3}


def verdict(state, report, controller=CONTROLLER):
    """The cause of a rejection or None, and the next state."""
    try:
        return None, controller.judge(state, report)
    except Rejected as rejected:
        return rejected.cause, state._replace(length=report.length * rejected.factor)


def judge(length=LENGTH, controller=CONTROLLER, **signs):
    """Whether the step stands, and the next length over this one."""
    cause, state = verdict(ControllerState(length), StepReport(length, **signs), controller)
    return cause is None, state.length / length


def too_long(sign, times):
    return {sign: getattr(CONTROLLER, sign) * times ** POWERS[sign]}


@pytest.mark.parametrize("sign", POWERS)
@pytest.mark.parametrize(("times", "stands"), [(0.7, True), (1.0, True), (1.9, True), (2.1, False), (4.0, False)])
def test_the_next_length_would_meet_the_target(sign, times, stands):
    assert judge(**too_long(sign, times)) == (stands, pytest.approx(1 / times))


@pytest.mark.parametrize("worst, word", [("turn", "turns"), ("skew", "tangent"), ("contraction", "Newton")])
def test_the_worst_sign_decides_and_is_named(worst, word):
    signs = too_long("turn", 2.5) | too_long("skew", 2.5) | too_long("contraction", 2.5) | too_long(worst, 3)
    cause, state = verdict(ControllerState(LENGTH), StepReport(LENGTH, **signs))
    assert word in cause and state.length == pytest.approx(LENGTH / 3)


def test_growth_and_shrinkage_are_limited():
    assert judge() == (True, pytest.approx(CONTROLLER.most_growth))
    assert judge(controller=StepSizeController(most_growth=1.5)) == (True, pytest.approx(1.5))
    assert judge(miss=math.inf) == (False, pytest.approx(CONTROLLER.most_shrinkage))


@pytest.mark.parametrize("first", [1e-9, 0.3])
@pytest.mark.parametrize("radius", [1e-6, 1e-3, 0.1, 1.0])
def test_steps_settle_on_a_circle(radius, first):
    state, causes = ControllerState(first), []
    for _ in range(40):
        cause, state = verdict(state, StepReport(state.length, turn=state.length / radius))
        causes.append(cause)
    assert causes[10:] == [None] * 30
    smooth = math.sqrt(8 * CONTROLLER.sag / radius)  # a chord sags by r turn² / 8
    assert state.length / radius == pytest.approx(min(CONTROLLER.turn, smooth))


def test_a_doubt_halves_the_step_until_it_is_taken_for_noise():
    state, lengths = ControllerState(0.1), []
    while True:
        lengths.append(state.length)
        cause, state = verdict(state, StepReport(state.length, doubt="a dip"))
        if cause is None:
            break
        assert cause == "a dip" and state.length == lengths[-1] / 2
    assert FINEST_LOOK < lengths[-1] <= 2 * FINEST_LOOK


def test_endless_dips_do_not_pin_the_steps_to_the_floor():
    state, travelled = ControllerState(FINEST_LOOK), 0.0
    for _ in range(60):
        length = state.length
        cause, state = verdict(state, StepReport(length, doubt="noise", ahead=0.0))
        travelled += 0.0 if cause else length
    assert travelled > 1
    state = state._replace(length=10 * state.floor)
    assert verdict(state, StepReport(state.length))[1].floor > state.floor / 2  # the noise may go on
    for _ in range(60):
        state = verdict(state, StepReport(state.length))[1]
    assert state.floor == FINEST_LOOK


def test_test_functions_shorten_the_next_step_and_reject_none():
    assert judge(ahead=0.7 * LENGTH) == (True, pytest.approx(0.7))
    assert judge(bend=CONTROLLER.bend / 0.7**2) == (True, pytest.approx(0.7))
    assert judge(ahead=0.0) == (True, pytest.approx(CONTROLLER.most_shrinkage))


def test_a_curve_can_ask_for_longer_steps():
    assert judge(boldness=3.0, **too_long("skew", 3)) == (True, pytest.approx(1.0))
