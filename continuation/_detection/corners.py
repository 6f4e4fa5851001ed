"""Passes a corner of a piecewise smooth curve, as `abs` or `max` makes.

The tangent beyond it comes from the Jacobian there, and points the way that keeps the determinant's sign. The corner
is where the two pieces meet. They are closed in on from both sides with their own Jacobians, since differences
across the corner would mix the two.
"""

from dataclasses import replace

import numpy as np

from .._curve.corrector import correct
from .._curve.curve import Curve
from .._curve.events import SOLUTION_NOISE
from .._curve.sample import Accuracy, Rejected, Sample
from .._curve.segment import Segment
from .._stability.spectrum import Spectrum
from .._types import Array
from .special_points import special_points

CLEARANCE = 1e-3  # from the corner, at which differences see one piece only
FARTHEST = 5e-3  # ordinary steps close in this far first, so that the two pieces are nearly straight
LEAST_ANGLE = 0.2  # in radians; ordinary steps pass a milder corner
APPROACH = 0.9  # of the way to the corner, in each round; the error is then of second order in what is left
LOCATED = 1e-7  # the distance from which the two lines give the corner to rounding
ROUNDS = 12
JUMPS = "the number of unstable modes jumps at a corner of the branch"


def find_corner(curve: Curve, here: Sample, length: float) -> tuple[Sample, Sample] | None:
    """The corner within `length` of `here`, as the last sample of this piece and the first of the next.

    It raises `Rejected` if the pieces cannot be found.
    """
    if length > FARTHEST:
        return None
    reach = length + CLEARANCE
    far = curve.sample_along(x := curve.layout.clip(here.x + reach * here.tangent), here.tangent)
    heading = far.tangent * (far.sign * here.sign or 1)
    if not curve.metric.norm(heading - here.tangent) > LEAST_ANGLE:
        return None
    before = _on_piece(curve, here.x - CLEARANCE * here.tangent, here.tangent, reach, here)
    after = _on_piece(curve, x + 3 * reach * heading, heading, 3 * reach, curve.sample_along(x, heading))
    corner, (inward, outward) = _meeting(curve, before, after)
    last = _on_piece(curve, corner - CLEARANCE * inward, inward, reach, before)
    first = _on_piece(curve, corner + CLEARANCE * outward, outward, reach, after)
    last.x, last.tangent, first.x, first.tangent = corner, inward, corner.copy(), outward
    last.corner = first.corner = True
    return last, first


def points_before(segment: Segment, first: Sample) -> list[Sample]:
    """The special points on a `segment` that ends at a corner, which `first` sees from beyond; and then that end."""
    segment.curve.assess(first, segment.curve.assess(segment.b, segment.a))
    try:
        points = special_points(segment, None)
    except Rejected:
        points, first.doubt = [], "a special point beside a corner could not be located"
    return points if points and points[-1].ending else [*points, segment.b]


def corner_row(curve: Curve, last: Sample, first: Sample) -> Sample:
    """The row at a corner, given its two sides. It is a special point if a test function jumps across zero."""
    row = replace(first, info={})
    for function, before, after in zip(curve.test_functions, last.tests, first.tests, strict=True):
        if (before > 0 > after or before < 0 < after) and (function.where is None or function.where(row)):
            row.kind, row.ending, row.critical = function.kind, function.ending(row.x), function.critical
            break
    if last.spectrum and first.spectrum:
        row.spectrum = (
            Spectrum(min(last.spectrum.unstable, first.spectrum.unstable)) if row.critical else first.spectrum
        )
        if curve.locates_crossings and abs(last.spectrum.unstable - first.spectrum.unstable) > row.critical:
            row.doubt = JUMPS
    return row


def _on_piece(curve: Curve, guess: Array, heading: Array, reach: float, piece: Sample) -> Sample:
    guess = curve.layout.clip(guess - np.nan_to_num(piece.linear.solve(curve.probe(curve.layout.clip(guess)))))
    return correct(curve, guess, heading * curve.metric.weights, reach=reach, accuracy=Accuracy.NORMAL, heading=heading)


def _meeting(curve: Curve, before: Sample, after: Sample) -> tuple[Array, list[Array]]:
    metric, root = curve.metric, np.sqrt(curve.metric.weights)
    points, tangents = [before.x, after.x], [before.tangent, after.tangent]
    for _ in range(ROUNDS):
        lines = np.column_stack(tangents) * root[:, None]
        ahead, behind = np.linalg.lstsq(lines, (points[1] - points[0]) * root)[0]
        if not min(ahead, behind) > 0:
            break
        if max(ahead, behind) < LOCATED:
            return points[0] + ahead * tangents[0], tangents
        for k, (side, distance) in enumerate(((before, ahead), (after, -behind))):
            if abs(distance) >= LOCATED:
                x = _chord_method(curve, points[k] + APPROACH * distance * tangents[k], side)
                points[k], tangents[k] = x, (x - points[k]) / (np.sign(distance) * metric.norm(x - points[k]))
    raise Rejected("the two pieces do not meet")


def _chord_method(curve: Curve, x: Array, piece: Sample) -> Array:
    for _ in range(ROUNDS):
        update = piece.linear.solve(curve.probe(curve.layout.clip(x)))
        x = x - update
        if curve.metric.norm(update) < SOLUTION_NOISE:
            return x
    raise Rejected("the Jacobian of one piece does not hold up to the corner")
