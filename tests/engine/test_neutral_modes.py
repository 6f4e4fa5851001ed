"""Which modes are held, and what they leave behind."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._diagrams.formulations import Formulations
from continuation._neutral.search import hold_neutral_modes
from continuation._neutral.sliding import release
from textbook import located, reasons, system


def circle(x, y, z, p):
    """Circles of solutions, on each of which z is unstable."""
    return [(p - x * x - y * y) * x, (p - x * x - y * y) * y, z]


def test_a_released_row_keeps_the_count_that_it_was_stored_with():
    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        curve, here = Formulations(system(circle, [0.6, 0.8, 0], {"p": 1}), {"p": (0.5, 2)})[None].start("p")
    curve.hold = replace(curve.hold, unstable=5)
    assert curve.assess(here, None).spectrum.unstable == 6
    release(curve, here)
    assert curve.hold is None and here.spectrum.unstable == 6


def test_a_scale_that_is_far_too_small_makes_no_neutral_mode():
    problem = system(lambda x, y, z, p: [p - x, z - y, 1 - z], [1, 1, 1], {"p": 1})
    curve, sample = Formulations(problem, {"p": (0, 2)})[None].solve("p")
    curve.rescale(np.array([1, 1e-8, 1, 2]), sample.x)
    assert not hold_neutral_modes(curve, curve.sample_along(sample.x, sample.tangent))


@pytest.mark.parametrize("options, counts", [({"stability": None}, {None}), ({"mass": [1e-6, 1e-6, 3]}, {1})])
def test_a_phase_is_held_without_stability_and_with_a_mass(options, counts):
    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        points = list(ct.steps(system(circle, [0.6, 0.8, 0], {"p": 1}, **options), "p", {"p": (0.5, 2)}))
    assert {point.unstable for point in points} == counts and {point["neutral_modes"] for point in points} == {1}
    assert [point.state @ point.state for point in points] == approx([point["p"] for point in points])


def test_a_mode_is_let_go_once_it_has_stiffened():
    """The circle is pinned ever more strongly to the diagonal."""

    def pinned(x, y, p):
        return [(2 - x * x - y * y) * x - 10.0**p * (x - y), (2 - x * x - y * y) * y + 10.0**p * (x - y)]

    problem = system(pinned, [1, 1], {"p": -6})
    held = {point["p"]: "neutral_modes" in point.info for point in ct.steps(problem, "p", {"p": (-6, 0)})}
    assert all(is_held for p, is_held in held.items() if p < -4) and not any(
        is_held for p, is_held in held.items() if p > -1.5
    )


def test_a_loop_closes_although_its_phase_has_drifted():
    def torus(x, y, p):
        growth = 1 - (math.hypot(x, y) - 2) ** 2 - p * p
        return [growth * x, growth * y]

    with pytest.warns(ct.ContinuationWarning, match="not isolated"):
        branch = ct.trace_branch(system(torus, [0.84, 2.88], {"p": 0}), "p", {"p": (-2, 2)}, max_steps=600)
    assert "closed" in reasons(branch) and np.abs(located(branch, "fold")) == approx(1) and len(branch) < 400
