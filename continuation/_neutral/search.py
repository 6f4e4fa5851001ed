"""Finds the modes that are neutral at a solution, and holds them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._curve.backward_error import solves
from .._curve.corrector import correct_within
from .._curve.curve import Curve
from .._curve.neutral_modes import Hold, SoftModes, unheld
from .._curve.sample import Accuracy, Sample
from .._curve.segment import Segment
from .._detection.nonnormal import modal_weights
from .._detection.pencil import Pencil
from .._types import Array

GAP = 1e-4  # a neutral mode is this much softer than the next; from there on, the steps would shrink as its root
STIFF = 3e-3  # and it is let go once it is no softer than this
FEW, MOST = 4, 24  # modes; three directions of sliding, and one more
PROBE = 0.02  # in the norm: the mode of a branch point is no longer neutral this far from it
BESIDE = 3e-3  # from a branch point: the tangent leaves the curve by only the square of this
CLUSTER = 0.06  # in the norm: singular points this near may be one multiple point


def hold_neutral_modes(curve: Curve, sample: Sample, *, probe: bool = False, known: int = 0) -> Hold | None:
    """Hold any further modes that are neutral at the sample, and bring it up to date. Its count includes them.

    With `probe`, holding them must leave no force some way along the curve, where they are still neutral. If their
    number is `known`, so many are held, even beside a branch point whose own mode is soft too.
    """
    free, old, counted = unheld(sample.linear), curve.hold, sample.spectrum
    if not curve.holds_modes:
        return None
    nearby = curve.factorize(sample.x + PROBE * curve.jitter * curve.metric.scale, free.row, Accuracy.NORMAL)
    if not (found := SoftModes.search(free, curve.metric, known + 2 if known else MOST + 1, nearby)):
        return None
    gaps = np.flatnonzero(found.compliances[1:] < GAP * found.compliances[:-1])
    if (count := known or (int(gaps[-1]) + 1 if gaps.size else 0)) <= (old.count if old else 0):
        return None
    hold = Hold(found.first(count), found.compliances[-1 if known else count])
    if not hold.neutral.unitless(free, nearby).min() * STIFF > hold.regular:
        return None
    if modal_weights(curve, free) is not curve.metric.weights:
        return None  # advection makes singular values large, with no eigenvalue near zero
    curve.hold = hold = replace(hold, neutral=hold.neutral.level(hold.applied(free).null_vector(), curve.size))
    if probe and not _persists(curve, hold, sample):
        curve.hold = old
        return None
    if counted and counted.unstable and (rest := curve.spectrum_without(sample, hold.modes)):
        curve.hold = replace(hold, unstable=int(np.clip(counted.unstable - rest.unstable, 0, count)))
    renew(curve, sample)
    return curve.hold


def may_be_neutral(curve: Curve, sample: Sample) -> bool:
    """A cheap look for a gap among a few modes, in the responses to random loads. Steps that fail show any others."""
    if (terms := sample.linear.terms(curve.metric.scale)) is None:
        return False
    loads = (np.random.default_rng(6).random((FEW + 1, len(terms))) - 0.5) * terms
    responses = np.array([sample.linear.solve(load) for load in loads])
    products = responses.dot((responses * curve.metric.weights).T)
    squares = np.linalg.eigvalsh(np.nan_to_num(products))[-min(FEW, len(terms)) :].tolist()
    return any(stiffer < GAP * softer for stiffer, softer in pairwise(squares))


def hold_near_multiple_point(curve: Curve, behind: Segment) -> bool:
    """Where several modes are about to turn singular, one that only high-order terms stiffen is lost in rounding."""
    if curve.hold or behind.length > CLUSTER / 3:
        return False
    values = Pencil(curve, behind.a.linear, behind.b.linear).values
    near = sum(0 < value.real < 1 and abs(1 / value - 1) * behind.length < CLUSTER for value in values)
    if near > 1 and (hold := hold_neutral_modes(curve, behind.b)):
        curve.hold = replace(hold, local=True)
    return curve.hold is not None


def hold_beside(curve: Curve, x: Array, stride: Array, count: int) -> None:
    """Hold the `count` neutral modes at a branch point. A little way off, its own mode has stiffened and they not."""
    x = curve.layout.clip(x + stride * min(BESIDE / curve.metric.norm(stride), 0.5))
    linear = curve.linearize(x, stride * curve.metric.weights, Accuracy.PRECISE)
    if found := SoftModes.search(linear, curve.metric, count + 2):
        curve.hold = Hold(found.first(count), found.compliances[-1])


def _persists(curve: Curve, hold: Hold, sample: Sample) -> bool:
    tangent = curve.sample(sample.x, hold.applied(sample.linear), 0.0).tangent
    others = (correct_within(curve, sample.x, tangent, side, PROBE) for side in (-PROBE, PROBE))
    solved = (other for other in others if other and solves(curve, other.x))
    return any(GAP * hold.neutral.at(other.linear.free).compliances[-1] > hold.regular for other in solved)


def renew(curve: Curve, sample: Sample) -> None:
    """Bring a sample up to date, after the hold has changed."""
    free = unheld(sample.linear)
    fresh = curve.sample(sample.x, curve.hold.applied(free) if curve.hold else free, 0.0)
    sign = 1 if sample.tangent.dot(free.row) > 0 else -1  # the row of a bound may point backward
    sample.linear, sample.tangent, sample.sign = fresh.linear, sign * fresh.tangent, sign * fresh.sign
    sample.spectrum = None
    curve.assess(sample, sample if sample.tests else None)
