"""Whether a vector solves the equations, by a test that needs neither the Jacobian nor the estimated scales.

Each equation's residual must be no larger than what a tiny relative change of x does to it. That is the componentwise
backward error (Oettli and Prager), measured instead of computed. An entry at or near zero is changed by a share of
the largest entry or range (Arioli, Demmel and Duff); the scales can make that share smaller, but never larger.
"""

import numpy as np

from .._types import Array
from .curve import Curve
from .sample import MARGIN, Rejected, Sample

RELATIVE = 1e-8  # the change of each entry
ABSOLUTE = 1e-11  # and that of a zero
COARSE = 1e-3  # a change that is small for an angle in radians, and large against `RELATIVE`
PROBES = 6  # terms can cancel under one change, but not under all of these
POLISHES = 4
INEXACT = "a row solves the equations less accurately than the others do"
NOT_SOLVED = "the corrector converges to something that does not solve the equations"


def solves(curve: Curve, x: Array, absolute: float = ABSOLUTE) -> bool:
    value = curve.equations(x)
    change = np.abs(x)
    largest = max(change[change.argmax()], curve.layout.widest)
    change *= RELATIVE
    change += absolute * np.minimum(curve.metric.scale, largest)
    if change[change.argmax()] > COARSE and not _falls(curve, x, value, change / RELATIVE):
        return False
    residual, move, passed = np.abs(value), change * curve.jitter, value == 0
    for probe in range(PROBES):
        if np.count_nonzero(passed) == len(passed):
            return True
        if probe:
            move = change * np.random.default_rng(probe).uniform(-2.0 * (probe > 1), 2.0, len(x))
        effect = curve.equations(curve.layout.clip(x + move)) - value
        passed |= residual <= np.abs(effect, out=effect)
    return bool(passed.all())


def _falls(curve: Curve, x: Array, value: Array, sizes: Array) -> bool:
    """At an angle of 1e15 the tiniest change does all that any change can, so the residual must also be small
    against what a large one does."""
    move = COARSE * curve.jitter * np.maximum(sizes, curve.metric.scale)
    changes = [np.abs(curve.equations(x + share * move) - value) for share in (1.0, -0.618)]
    return not (np.abs(value) > COARSE * np.fmax(*changes)).any()


def verify(curve: Curve, sample: Sample) -> None:
    """Polish the sample in place until it solves the equations, or raise."""
    if sample.kind == curve.branch_point and solves(curve, sample.x, RELATIVE):
        return  # the equations are flat there, and Newton's method singular
    for _ in range(POLISHES * (sample.kind != curve.branch_point)):
        if solves(curve, sample.x):
            return
        update = sample.linear.solve(curve.residual(sample.x))
        if not curve.metric.norm(update) < MARGIN * curve.resolution + sample.offset:
            break
        sample.x, sample.values = curve.layout.clip(sample.x - update), None
    raise Rejected(NOT_SOLVED)


def vouch(curve: Curve, sample: Sample) -> Sample:
    """As `verify`, for a row that cannot be tried again. If it fails, the run says so."""
    try:
        verify(curve, sample)
    except Rejected:
        sample.doubt = INEXACT
    return sample
