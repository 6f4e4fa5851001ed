"""Watches the stiffness of held modes, as far as it stands clear of the Jacobian's errors."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._curve.backward_error import vouch
from .._curve.curve import Curve
from .._curve.events import SOLUTION_NOISE
from .._curve.roots import find_root
from .._curve.sample import Accuracy, Rejected, Sample
from .._curve.segment import Segment
from .._stability.spectrum import Spectrum

MEASURABLE = 1e9  # times softer than the next mode: beyond it, even an exact Jacobian's rounding decides the sign
REPRODUCED = 0.1  # a stiffness that a second Jacobian gives to this share is no error of the first
FLIPPED = "a nearly neutral mode changes stability between two rows, at a point that is not located"


def softness(curve: Curve, sample: Sample) -> float:
    """Of the softest held mode, against the softest free one."""
    assert curve.hold is not None
    return float(np.abs(sample.linear.schur).max() / curve.hold.regular)


def _stiffness(sample: Sample) -> float:
    return float(np.linalg.det(sample.linear.inverse))


def _reproduced(curve: Curve, sample: Sample) -> bool:
    again = curve.linearize(curve.perturbed(sample.x, SOLUTION_NOISE), sample.linear.row, Accuracy.PRECISE)
    return bool(abs(np.linalg.det(again.inverse) / _stiffness(sample) - 1) < REPRODUCED)


def held_change(curve: Curve, new: Sample) -> int:
    """How many more of the held modes are unstable at `new` than the hold says. Zero if that cannot be told."""
    if not (new.spectrum and softness(curve, new) < MEASURABLE):
        return 0
    counts = (curve.spectrum(new) or new.spectrum).unstable, new.spectrum.unstable
    return counts[0] - counts[1] if counts[0] != counts[1] and min(counts) >= 0 and _reproduced(curve, new) else 0


def held_branch_point(segment: Segment, change: int) -> list[Sample]:
    """Count the `change` from the step's end on. Failing the point at which it happens, that end says so."""
    curve, end, ends = segment.curve, segment.b, (_stiffness(segment.a), _stiffness(segment.b))
    assert curve.hold and end.spectrum
    lesser = Spectrum(end.spectrum.unstable + min(change, 0))
    curve.hold, end.spectrum = replace(curve.hold, unstable=curve.hold.unstable + change), None
    curve.stability_of(end)
    with suppress(Rejected):
        if curve.branch_point and abs(change) == 1 and ends[0] * ends[1] < 0:
            point = vouch(curve, find_root(segment.solution, _stiffness, ends, segment.precision)[1])
            point.kind, point.info = curve.branch_point, {"multiplicity": 1, "type": "neutral"}
            point.spectrum, point.critical = lesser, 1
            return [point]
    end.doubt = FLIPPED
    return []
