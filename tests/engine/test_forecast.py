"""What a step foresees from its test functions, its rates and its Jacobians."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._curve.sample import TINY
from continuation._curve.segment import Segment
from continuation._detection import forecast as module
from continuation._detection.forecast import CLOSE_PAIR, DISCREDITED, OVERSHOOT, RESTS, Forecast, forecast
from continuation._detection.nonnormal import modal_weights
from continuation._detection.pencil import FEWEST_MODES, Pencil
from continuation._linalg.linearization import Linearization
from continuation._stability.spectrum import Spectrum
from textbook import scalar
from unscaled import calls_of, curve_of, sample_on, step_on


def of_values(before, a, b):
    """For steps of unit length."""
    seen = Forecast()
    seen.weigh_values(before, a, b, 1.0, 1.0)
    return seen


def of_function(function):
    return of_values(*map(function, (-1, 0, 1)))


def test_a_dip_through_zero_within_the_step_is_doubted():
    assert of_function(lambda s: (s - 0.4) * (s - 0.6)).doubt == CLOSE_PAIR
    assert of_function(lambda s: (s - 0.4) * (s - 3.0)).doubt is None


def test_the_next_step_goes_a_little_past_the_next_root():
    assert of_function(lambda s: s - 1.5).ahead == approx(OVERSHOOT * 0.5)
    assert of_function(lambda s: s - 100).ahead == math.inf


def test_the_bend_is_relative_to_the_function():
    assert of_function(lambda s: 1e6 * (s * s + 2)).bend == approx(1 / 5)


def test_a_value_that_is_lost_in_noise_foretells_nothing():
    assert of_values(1.0, TINY, TINY) == of_values(1.0, 0.1, math.nan) == Forecast()


def of_rates(before, a, b, partial=False):
    seen = Forecast()
    module._weigh_oscillations(seen, *(Spectrum.of(rates, partial=partial) for rates in (before, a, b)), 1.0, 1.0)
    return seen


def pair(rate):
    return [rate, rate.conjugate()]


def test_a_pair_that_turns_real_is_followed_by_its_mean():
    assert of_rates(pair(-3 + 1j), pair(-2 + 0.5j), [-0.8 + 0j, -1.2 + 0j]).ahead == approx(OVERSHOOT)


def test_an_undamped_pair_has_no_sign_to_change():
    assert of_rates(pair(-1e-12 + 1j), pair(-1e-12 + 1j), pair(1e-3 + 1j)) == Forecast()


def test_a_pair_that_enters_a_partial_spectrum_is_not_taken_for_another():
    slow, fast = pair(0.1 + 1j), pair(-0.1 + 2j)
    assert of_rates(slow, slow, slow + fast, partial=True) == Forecast()


def modes(size, *rates):
    """A trivial branch. Its first rates are these functions of p, and the others −1."""

    def jacobian(u, p):
        return np.diag([rate(p["p"]) for rate in rates] + [-1.0] * (size - len(rates)))

    problem = ct.Problem(
        lambda u, p: jacobian(u, p) @ u, np.zeros(size), {"p": 0}, jacobian=jacobian, stability="dynamic"
    )
    return curve_of(problem)


def along(curve, places):
    """The forecast of each step between these values of p, from the second on."""
    samples, seen = [sample_on(curve, 0, p) for p in places], [Forecast()]
    for before, a, b in zip(samples, samples[1:], samples[2:], strict=False):
        seen.append(forecast(Segment(curve, a, b), Segment(curve, before, a), seen[-1], lands=False))
    return seen[1:]


def test_a_large_jacobian_is_modelled_less_often_while_no_root_is_near(monkeypatch):
    pencils = calls_of(monkeypatch, Pencil, "__init__")
    along(modes(40, lambda p: p - 5), np.arange(11) / 10)
    assert len(pencils) == 9 / (RESTS + 1)


def test_the_bend_of_a_jacobian_that_has_rested_is_no_news():
    seen = along(modes(40, lambda p: -1 - p * p), np.arange(12) / 10)
    assert any(each.skipped for each in seen) and not any(each.doubt for each in seen)


def test_a_root_that_always_stays_a_step_ahead_is_given_up():
    seen = along(modes(2, lambda p: -math.exp(-p)), np.arange(DISCREDITED + 7))
    assert seen[0].ahead < OVERSHOOT and {each.ahead for each in seen[DISCREDITED:]} == {math.inf}


def test_a_distant_root_of_the_jacobian_needs_no_closer_look():
    far, near = (along(modes(2, lambda p, root=root: p - root), [-1, 0, 1])[0] for root in (5, 2))
    assert far.pencil is None and near.pencil.roots == approx([2])


def test_a_dip_beside_a_crossing_is_left_to_its_location():
    dip = lambda p: -((p - 0.5) ** 2) - 0.01  # noqa: E731
    assert along(modes(2, dip), [-1, 0, 1])[0].doubt == CLOSE_PAIR
    assert along(modes(2, dip, lambda p: p - 0.5), [-1, 0, 1])[0].doubt is None


def test_far_from_any_root_one_solve_shows_the_bend(monkeypatch):
    curve = modes(40, *(lambda p, k=k: p / k - 1 for k in (5, 7, 11)))
    before, a, b = (sample_on(curve, 0, p).linear for p in (-1, 0, 1))
    pencil, solves = Pencil(curve, a, b), calls_of(monkeypatch, Linearization, "solve")
    assert min(root.real for root in pencil.curved_roots(before, 1.0)[0]) == approx(5) and len(solves) == 1


def test_near_a_root_every_mode_is_bent():
    curve = modes(40, lambda p: p - 1.5, lambda p: -(p - 0.3) * (p - 0.6))
    before, a, b = (sample_on(curve, 0, p).linear for p in (-1, 0, 1))
    assert sorted(root.real for root in Pencil(curve, a, b).curved_roots(before, 1.0)[0]) == approx([0.3, 0.6, 1.5])


@pytest.mark.parametrize("size", [8, 40])
def test_every_root_within_a_step_is_found(size):
    places = np.linspace(0.1, 0.9, 7)
    step = step_on(curve := modes(size, *(lambda p, k=k: p - k for k in places)), lambda p: 0, 0, 1)
    assert sorted(root.real for root in Pencil(curve, step.a.linear, step.b.linear).roots) == approx(places, rel=1e-3)


@pytest.mark.parametrize("least, changed", [(1e-9, True), (0.0, False)])
def test_the_weights_for_advection_even_out_the_two_envelopes_unless_one_vanishes(least, changed):
    curve, growing = modes(3), np.array([least, 1e-4, 1.0, 0.0])
    linear = SimpleNamespace(
        terms=lambda sizes: np.ones(3), solve=lambda load: growing, solve_transposed=lambda load: growing[2::-1]
    )
    weights = modal_weights(curve, linear)
    assert weights[:3] / weights[1] == approx([1 / least, 1, least] if changed else [1, 1, 1])


def test_far_from_any_root_a_few_modes_do():
    step = step_on(curve := modes(40, *(lambda p, k=k: p / k - 1 for k in range(10, 50))), lambda p: 0, 0, 1)
    assert len(Pencil(curve, step.a.linear, step.b.linear).basis) == FEWEST_MODES


def test_only_an_event_has_a_value_halfway_along_the_first_step():
    curve = curve_of(scalar(lambda x, p: p - x * x, 0.1, 0.01))
    assert forecast(step_on(curve, np.sqrt, 0.01, 0.02), None, Forecast(), lands=False).bend == 0
