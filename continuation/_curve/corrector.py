"""The corrector: Newton's method onto a curve, judged by the scaled update and never by the residual's size."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from .._types import Array
from .curve import Curve
from .layout import Layout
from .sample import MARGIN, Accuracy, Linearization, Rejected, Sample

TOLERANCE = 1e-6  # of the last Newton update; its square is then the error of an ordinary row
PRECISE = 1e-10  # the same for special points
MOST_JACOBIANS = 12
MOST_SECANTS = 9  # by then a new factorization is the cheaper way
CONTRACTING = 0.5  # an update that is not this much shorter than the last one shows no convergence
JIGGLES = 1e-11, 7e-11  # moves that change the residual's rounding errors, and are too small to show its curvature
SETTLED = 1e-3  # of a parameter itself: far below its scale, it may still multiply a term that is as far above
STALE = 1e3  # the tangent's error over the last update, at most: the inverse of the distance from a branch point
LEFT = 0.03  # of the tolerance: the error that may be left where it is not the square of the last update
ONE_SIDED = Accuracy.NORMAL.value / 2  # such a quotient is that of a point this far off, as a stale one may be
FORCING = 1e-5  # of the tolerance: the error of an iterative solve, so that even the loosest one leaves PRECISE
ESTIMATE = math.inf  # that error where the solve only gives a size, or steers with an old Jacobian that is no better
CLEAN = 1e-8  # a smaller update may be rounding, and says nothing of the contraction

DOMAIN = "the residual or its Jacobian is not finite"
DIVERGED = "Newton's method does not converge"
OUTSIDE = "the corrector leaves the bounds"


def parameter_row(x: Array, index: int = -1) -> Array:
    """The row that holds one entry of x."""
    row = np.zeros(len(x))
    row[index] = 1.0
    return row


def rounding_floor(curve: Curve, linear: Linearization, x: Array) -> float:
    """The size of the Newton update that the residual's rounding errors alone would cause."""
    centre = 2 * curve.residual(x)
    bends = (curve.residual(curve.perturbed(x, k)) + curve.residual(curve.perturbed(x, -k)) for k in JIGGLES)
    floor = max(curve.metric.norm(linear.solve(bend - centre, ESTIMATE)) for bend in bends)
    return floor if math.isfinite(floor) else 0.0


def correct(
    curve: Curve,
    x: Array,
    row: Array,
    *,
    reach: float,
    tolerance: float = PRECISE,
    accuracy: Accuracy = Accuracy.PRECISE,
    first: Accuracy | Linearization | None = None,
    heading: Array | None = None,
) -> Sample:
    """Converge from x with ``row @ x`` held, in updates no longer than `reach`.

    The last update is made with a Jacobian of the given `accuracy` and is within `tolerance`, so the result is far
    more accurate than that. The iteration begins with `first`: a lower accuracy, or a factorization from nearby.
    """
    layout, norm = curve.layout, curve.metric.norm
    if first is not None and not isinstance(first, Accuracy):
        x, first = _broyden(curve, x, first, [], reach, tolerance), None
    last, previous, contraction, earlier = math.inf, math.inf, 0.0, None
    for count in range(MOST_JACOBIANS):
        value = curve.residual(x)
        if not math.isfinite(value.dot(value)):
            raise Rejected(DOMAIN)
        current = first if first and not count else accuracy
        linear = curve.linearize(x, row, current, value if current is Accuracy.ROUGH or tolerance > ONE_SIDED else None)
        update = linear.solve(value, FORCING * tolerance)
        if not (size := norm(update)) <= reach:
            raise Rejected(DOMAIN if math.isnan(size) and linear.sign() else DIVERGED)
        stagnant = size >= CONTRACTING * last
        if stagnant and not size < min(reach / (2 * MARGIN), MARGIN * max(PRECISE, rounding_floor(curve, linear, x))):
            raise Rejected(DIVERGED)
        if earlier and size > CLEAN and not stagnant:
            # From the two Jacobians themselves: an inexact one slows Newton too, but no shorter step would help that.
            contraction = min(size, norm(linear.solve(earlier[0]) - earlier[1])) / earlier[2]
        x = x - update
        if not layout.within(x) and norm(x.copy() - layout.clip(x)) > PRECISE + TOLERANCE * size:
            raise Rejected(OUTSIDE)
        fine = size if curve.fineness is None else norm(update * curve.fineness)
        if size > CLEAN:  # an inexact Jacobian converges linearly, and leaves a share of its update
            fine, previous = fine * max(1.0, size / previous / LEFT), size
        if current is accuracy and (stagnant or (fine <= tolerance and _settled(layout, x, update, count))):
            sample = curve.sample(x, linear, size, heading)
            sample.contraction = contraction
            # The tangent is that before the update, which must be too small to make a fold out of a flat branch.
            if stagnant or size <= PRECISE or STALE * size <= abs(curve.rise(sample)) or not curve.folds:
                return sample
        last = size if current is accuracy else math.inf
        earlier = None if count or curve.reuses_factors else (value, update, size)
        if curve.reuses_factors:
            x = _broyden(curve, x, linear, [update], reach, tolerance)
    raise Rejected(DIVERGED)


def _settled(layout: Layout, x: Array, update: Array, count: int) -> bool:
    """Whether each free parameter has converged on its own terms. One that is zero never does, until the last try."""
    for _, index, _, _ in layout.slots:
        if abs(update.item(index)) > SETTLED * abs(x.item(index)):
            return count == MOST_JACOBIANS - 1
    return True


def correct_within(curve: Curve, x: Array, heading: Array, amount: float, reach: float) -> Sample | None:
    """The solution across from ``x + amount * heading``; None if that is out of bounds, or the corrector fails."""
    with suppress(Rejected):
        if curve.layout.within(guess := x + amount * heading):
            return correct(curve, guess, heading * curve.metric.weights, reach=reach)
    return None


def _broyden(
    curve: Curve, x: Array, linear: Linearization, updates: list[Array], reach: float, tolerance: float
) -> Array:
    """Go on with an old factorization and Broyden's rank-one corrections, until the next update is expected within
    the tolerance. The updates need not shrink steadily; if they diverge, the best iterate is kept."""
    metric = curve.metric
    secants = [(update, update * metric.weights / metric.norm(update) ** 2) for update in updates]
    least = last = metric.norm(updates[0]) if updates else math.inf
    best = x
    while len(secants) < MOST_SECANTS:
        update = linear.solve(curve.residual(x), ESTIMATE)
        for (_, dual), (later, _) in pairwise(secants):
            update += later * dual.dot(update)
        if secants:
            update /= 1.0 - secants[-1][1].dot(update)
        if not (size := metric.norm(update)) < min(least / CONTRACTING, reach):
            return best
        least, best = (size, x) if size < least else (least, best)
        x = curve.layout.clip(x - update)
        if size * (size / last if secants else CONTRACTING) <= tolerance:
            break
        secants.append((update, update * metric.weights / size**2))
        last = size
    return x
