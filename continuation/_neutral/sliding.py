"""Moves held modes to where their force vanishes, turns them with the solution, and lets them go."""

from dataclasses import replace

import numpy as np

from .._curve.corrector import correct
from .._curve.curve import Curve
from .._curve.sample import Accuracy, Rejected, Sample
from .._curve.segment import Segment
from .search import PROBE, STIFF, hold_neutral_modes, renew

PINNED = 1e6  # up to this much softer than the next mode, a place of rest shows in any Jacobian
SLIGHT = 1e-9  # a force that would move the softest ordinary mode by less than the accuracy of a special point


def at_rest(curve: Curve, sample: Sample, reach: float) -> Sample:
    """The solution with the held modes moved to where their force vanishes, if that is measurable and within reach."""
    hold = curve.hold
    assert hold is not None

    def force(place: Sample) -> float:
        return hold.regular * float(np.linalg.norm(hold.neutral.forces(curve.residual(place.x))))

    best, least, softness = sample, force(sample), hold.neutral.compliances[0] / hold.regular
    while least * (softness if softness < PINNED else 1.0) > SLIGHT:
        if not curve.metric.norm(slide := best.linear.free.solve(curve.residual(best.x))) < reach:
            break
        try:
            x = curve.layout.clip(best.x - slide)
            trial = correct(curve, x, sample.linear.row, reach=reach, accuracy=Accuracy.NORMAL, heading=best.tangent)
        except Rejected:
            break
        if not (left := force(trial)) < least / 2:
            break
        best, least = trial, left
    return best


def relax(segment: Segment) -> Segment:
    """Slide a step's end to rest, in place. Its start is shifted too, or the predictor would take that for a bend."""
    curve, a, b = segment.curve, segment.a, segment.b
    rest = at_rest(curve, b, max(2 * segment.length, PROBE))
    shifted = replace(a, x=a.x + rest.x - b.x)
    b.x, b.linear, b.tangent, b.values = rest.x, rest.linear, rest.tangent, None
    return Segment(curve, shifted, b)


def follow(curve: Curve, here: Sample) -> None:
    """Turn the held modes to a new point, and let those go that have stiffened."""
    assert curve.hold is not None
    curve.hold = hold = curve.hold.moved_to(here.linear, here.tangent, curve.size)
    here.linear = hold.applied(here.linear)
    here.x = curve.layout.clip(here.x - here.linear.solve(curve.residual(here.x)))  # the force left has turned too
    here.tangent = curve.sample(here.x, here.linear, 0.0, here.tangent).tangent
    if not hold.neutral.compliances[-1] * STIFF > hold.regular:
        release(curve, here)
        hold_neutral_modes(curve, here)


def release(curve: Curve, here: Sample) -> None:
    """The row keeps the count that it was handed over with, so that the next step must account for any change."""
    counted, curve.hold = here.spectrum, None
    renew(curve, here)
    if counted and here.spectrum and counted.unstable != here.spectrum.unstable:
        here.spectrum = counted
