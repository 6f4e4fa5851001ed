"""Takes up a curve at a known solution."""

import warnings

from .._curve.corrector import correct_within
from .._curve.curve import Curve
from .._curve.sample import Accuracy, Sample
from .._detection.pencil import distance_to_singular
from .._neutral.search import hold_neutral_modes, may_be_neutral
from .._stability.spectrum import Spectrum
from .._types import Array, ContinuationWarning

NUDGES = 1.7e-3, 1.7e-2, 0.1  # off a special point; the longer ones are for a flat one
STEEPEST = 0.05  # the least cosine between a branch and the tangent at its singular point, which rounding has chosen
NOT_ISOLATED = (
    "the solutions at the start are not isolated, as under a continuous symmetry or a conservation law. The neutral "
    "directions are held fixed along the branch and left out of its stability; each point's info counts them"
)


def first_sample(curve: Curve, x: Array, heading: Array, plain: Sample | None = None) -> Sample:
    """At a solution x, along `heading`, and moved a little if x is special. A `plain` sample saves a Jacobian."""
    curve.calibrate(plain := plain or curve.sample_along(x, heading))
    if may_be_neutral(curve, plain) and (hold := hold_neutral_modes(curve, plain, probe=True)):
        if hold.neutral.compliances[0] * curve.resolution > hold.regular:
            warnings.warn(NOT_ISOLATED, ContinuationWarning, stacklevel=5)
        else:  # their stability can still be told
            curve.hold, plain.spectrum = None, curve.spectrum(plain)
            hold_neutral_modes(curve, plain)
    sample = start = curve.sample_along(x, plain.tangent)
    for nudge in (side * length for length in NUDGES for side in (1, -1)):
        turning = curve.folds and abs(curve.rise(sample)) < curve.resolution
        if not turning and distance_to_singular(curve, sample) > curve.resolution:
            break
        sample = correct_within(curve, x, start.tangent, nudge, abs(nudge) / STEEPEST) or sample
        curve.calibrate(sample)
    return sample


def sample_at(curve: Curve, x: Array, heading: Array, neutral: bool | int = False, unstable: int | None = 0) -> Sample:
    """The sample at a regular solution, with its tangent along `heading`.

    With `neutral`, any neutral modes there are held, or so many; and `unstable` is the count that includes them.
    """
    sample = curve.sample_along(x, heading)
    curve.calibrate(sample)
    if neutral:
        sample.spectrum = Spectrum(unstable or 0)
        hold_neutral_modes(curve, sample, known=0 if neutral is True else neutral)
    return curve.sample_along(x, sample.tangent, Accuracy.PRECISE)
