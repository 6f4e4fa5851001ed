"""Which modes are held, and what they leave behind."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from continuation._curve.metric import Metric
from continuation._curve.neutral_modes import SoftModes, levelled
from continuation._curve.sample import Rejected
from continuation._detection.pencil import Pencil
from continuation._diagrams.formulations import Formulations
from continuation._diagrams.junctions import Junctions
from continuation._diagrams.walk import MET, Step, Walk
from continuation._neutral.search import hold_near_multiple_point, hold_neutral_modes
from continuation._neutral.sliding import at_rest, release
from continuation._options import Options
from continuation._stepping import recovery
from continuation._stepping.first_sample import sample_at
from continuation._stepping.predictor import Prediction
from continuation._stepping.recovery import Recovery
from continuation._stepping.stepper import Stepper
from textbook import located, reasons, system
from unscaled import calls_of, curve_of, sample_on, step_on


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


def test_a_held_mode_leaves_the_parameter_as_it_is_and_at_a_fold_lies_across_the_tangent():
    metric, mode = Metric(np.array([1.0, 5.0, 1.0]), 2), np.array([1.0, 0.0, 0.0])
    for tangent in (np.array([0.0, 1.0, 0.0]), np.array([0.3, 1.0, 1.0])):
        assert levelled((mode + 0.5 * tangent)[:, None], tangent, 2, metric)[:, 0] == approx(mode, abs=1e-3)


def test_a_family_that_joins_two_double_points_is_traced_once_at_whatever_phase_it_arrives():
    def twisted(x, y, p):
        return [(1 - p * p - x * x - 4 * y * y) * x, (1 - p * p - x * x - 4 * y * y) * y]

    problem = system(twisted, [0, 0], {"p": -1.5})
    junction = Junctions(Formulations(problem, {"p": (-2, 2)}).curve_at).visit(
        ct.trace_branch(problem, "p", {"p": (-2, 2)}).points()[1], 0, 0
    )
    with np.errstate(all="ignore"):
        junction.explore()
    (family,) = (exit for exit in junction.exits if exit.state.any())
    junction.traced.append(np.append(-family.state, 0.0))
    assert family not in junction.open_exits()


REST = [0.6, 0.8]


def pinned_circle(strength, **options):
    """It is drawn to REST at the rate `strength(p)`."""

    def equations(x, y, p):
        growth, turn = 1 - x * x - y * y, strength(p) * (0.8 * x - 0.6 * y)
        return [growth * x - turn * y, growth * y + turn * x]

    return system(equations, REST, {"p": -1}, **options)


def held_at(strength, phase=0.0):
    place = complex(*REST) * np.exp(1j * phase)
    sample = sample_on(curve := curve_of(pinned_circle(strength)), [place.real, place.imag], -1)
    assert hold_neutral_modes(curve, sample)
    return curve, sample


def test_a_very_soft_mode_gives_its_branch_point_and_no_branch():
    with pytest.warns(ct.ContinuationWarning, match="type 'neutral'"):
        (branch,) = ct.trace_diagram(pinned_circle(lambda p: 1e-6 * (0.2 - p)), "p", {"p": (-1, 1)}).branches
    assert [(point["p"], point["type"]) for point in branch.points()] == [(approx(0.2, 1e-3), "neutral")]
    assert list(branch.unstable[[0, -1]]) == [0, 1]


def test_a_change_of_stability_that_short_steps_pass_unseen_is_counted_later():
    problem = pinned_circle(lambda p: 1e-6 * (0.2 - p), events={"beside": lambda u, p: p["p"] - 0.2001})
    with pytest.warns(ct.ContinuationWarning, match="changes stability between two rows"):
        branch = ct.trace_branch(problem, "p", {"p": (-1, 1)})
    assert (branch.unstable == (branch["p"] > 0.2))[abs(branch["p"] - 0.2) > 0.01].all()
    assert (np.diff(branch["p"]) > 0).all()


def test_where_a_pattern_begins_to_slide_depends_on_its_place():
    problem = pinned_circle(lambda p: 1e-6 * (0.2 - p))
    (point,) = ct.trace_branch(problem, "p", {"p": (-1, 1)}).points()
    junctions = Junctions(Formulations(problem, {"p": (-1, 1)}).curve_at)
    junctions.visit(point, 0, 0)
    assert junctions.image_of(replace(point, state=-point.state)) is None


def test_a_mode_slides_to_rest_only_within_reach():
    curve, sample = held_at(lambda p: 1e-5, phase=0.1)
    assert at_rest(curve, sample, 0.2).x == approx([*REST, -1], abs=1e-4)
    before = curve.layout.work.jacobians
    assert at_rest(curve, sample, 0.02) is sample and curve.layout.work.jacobians == before


def test_a_mode_does_not_slide_where_its_force_would_not_fall():
    curve, sample = held_at(lambda p: 1e-5, phase=1.1)
    assert at_rest(curve, sample, 5.0) is sample


def test_a_curve_may_forbid_holding(monkeypatch):
    sample = sample_on(curve := curve_of(pinned_circle(lambda p: 0.0)), REST, 0)
    monkeypatch.setattr(type(curve), "holds_modes", False)
    assert not hold_neutral_modes(curve, sample)


def test_long_steps_do_not_look_for_a_multiple_point(monkeypatch):
    step = step_on(curve := curve_of(pinned_circle(lambda p: 1.0)), lambda p: REST, 0, 0.1)
    pencils = calls_of(monkeypatch, Pencil, "__init__")
    assert not hold_near_multiple_point(curve, step) and not pencils


def test_a_target_is_reached_despite_a_slight_drift_only_while_a_mode_is_held():
    curve, sample = held_at(lambda p: 1e-5)
    prediction = Prediction(sample.x, sample.linear.row, 0.1, goal=sample.x + 1e-4 * curve.hold.modes[:, 0])
    assert prediction.goal_at(curve, sample) is prediction.goal
    curve.hold = None
    assert prediction.goal_at(curve, sample) is None


@pytest.mark.parametrize("ends", [(-1, 1e-3), (-1e-3, 1)])
def test_a_mode_that_is_stiff_at_either_end_of_the_step_is_let_go_to_find_its_zero(ends):
    curve = held_at(lambda p: -1e-5 * p)[0]
    stiffer = curve_of(pinned_circle(lambda p: -1e-3 * p))
    stiffer.hold = curve.hold
    step = step_on(stiffer, lambda p: REST, *ends)
    with pytest.raises(Rejected, match="changes stability"):
        Recovery().check_stability(step, step.a, alone=True)
    assert stiffer.hold is None


def test_the_search_for_modes_is_repeated_only_once_they_have_softened(monkeypatch):
    sample = sample_on(curve := curve_of(pinned_circle(lambda p: 0.1)), REST, 0)
    searches, state = calls_of(monkeypatch, recovery, "hold_neutral_modes"), Recovery()
    for attempt in range(1, 10):
        state.before_attempt(curve, sample, None, troubled=True)
        assert len(searches) == (attempt >= recovery.FIRST_LOOK)


def test_a_hold_that_has_proved_wrong_is_not_tried_again_at_once(monkeypatch):
    curve, sample = held_at(lambda p: 1e-5)
    tries, state = calls_of(monkeypatch, recovery, "hold_near_multiple_point"), Recovery()
    with pytest.raises(Rejected):
        state._release(curve, sample, "wrong")
    state.before_attempt(curve, sample, step_on(curve, lambda p: REST, -1.001, -1), troubled=True)
    assert not tries


def test_an_ordinary_start_is_spared_the_full_search(monkeypatch):
    searches = calls_of(monkeypatch, SoftModes, "at")
    Formulations(pinned_circle(lambda p: 1.0), {"p": (-1, 1)})[None].start("p")
    assert not searches


def test_a_hold_does_not_pass_to_a_mode_that_is_softer_for_a_moment():
    pinned = pinned_circle(lambda p: 1e-5)
    curve = curve_of(ct.Problem(lambda u, p: [*pinned.residual(u[:2], p), p["p"] * u[2]], [*REST, 0], {"p": -1}))
    assert hold_neutral_modes(curve, sample_on(curve, [*REST, 0], -1))
    crossing = sample_on(curve, [*REST, 0], 1e-60)
    assert abs(curve.hold.moved_to(crossing.linear, crossing.tangent, 3).modes[2, 0]) < 1e-3


def test_a_held_mode_that_is_unstable_counts_on_the_branches_that_leave():
    def equations(x, y, z, p):
        return [*pinned_circle(lambda p: -1e-6).residual([x, y], {"p": p}), z * (p - z * z)]

    problem = system(equations, [*REST, 0], {"p": -1})
    _, *sides = ct.trace_diagram(problem, "p", {"p": (-1, 1)}).branches
    assert [set(side.unstable) for side in sides] == [{1}] * 2 and "neutral_modes" in sides[0].ends[1].point.info


def test_a_held_step_slides_to_rest_and_has_a_jacobian_that_shows_the_modes_stiffness():
    def equations(x, y, p):
        growth, turn = 1 + p * p - x * x - y * y, 1e-5 * (np.sin(0.9 + p / 100) * x - np.cos(0.9 + p / 100) * y)
        return [growth * x - turn * y, growth * y + turn * x]

    curve = curve_of(system(equations, REST, {"p": 0}))
    here = sample_on(curve, [np.cos(0.9), np.sin(0.9)], 0)
    assert hold_neutral_modes(curve, here)
    stepper = Stepper(curve, here, 1e-2, Options(), [])
    for _ in range(4):
        (sample,) = stepper.advance()
        assert math.atan2(sample.x[1], sample.x[0]) == approx(0.9 + sample.x[2] / 100, abs=1e-6)
        assert sample.offset < 1e-9 and not curve.layout.work.rejected_steps


@pytest.mark.parametrize("angle, ending", [(0.0, None), (2.0, MET)])
def test_a_walk_ends_at_a_slid_copy_of_a_known_branch_point(angle, ending):
    curve = curve_of(system(circle, [1, 0, 0], {"p": 1}))

    def point(phase):
        x, info = (
            np.array([np.cos(phase), np.sin(phase), 0, 1]),
            {"multiplicity": 1, "type": "pitchfork", "neutral_modes": 1},
        )
        restart = curve.restart(np.append(x[:3] / 2, 1) / 100)
        return ct.Point("branch_point", {"p": 1.0}, x[:3], info=info, free=("p",), _restart=restart)

    junctions = Junctions(lambda point: curve)
    junctions.visit(point(0.0), 0, 0)
    walk = Walk([Step([point(angle)], 0.01, None, None)], junctions, 1, 1, backward=False)
    ((row,),) = walk
    assert walk.ending == ending and row.state[0] == approx(np.cos(angle)) and len(junctions.all) == 1


@pytest.mark.parametrize("neutral, count", [(True, None), (1, 1)])
def test_a_mode_that_a_stored_point_held_is_held_again_though_it_has_stiffened(neutral, count):
    curve = curve_of(pinned_circle(lambda p: 1e-3))
    sample_at(curve, np.array([*REST, 0]), np.array([0, 0, 1.0]), neutral)
    assert (curve.hold and curve.hold.count) == count
