"""Carries solutions over to a curve on another mesh."""

from dataclasses import replace

from .._curve.corrector import TOLERANCE, correct, parameter_row
from .._curve.curve import Curve
from .._curve.sample import Accuracy, Sample
from .._curve.segment import Segment
from .._neutral.search import hold_neutral_modes

MOST_MESHES = 12  # adaptations in a row; each may double the intervals


def transferred(sample: Sample, source: Curve, curve: Curve, held: int | None = None) -> Sample:
    """A solution on the mesh of `source`, converged on that of `curve`. `held` is the free parameter, counted from 0,
    that must not move; one on a bound never does."""
    x, heading = (curve.transfer(vector, source) for vector in (sample.x, sample.tangent))
    fixed = [index for k, (_, index, *limits) in enumerate(curve.layout.slots) if k == held or x[index] in limits]
    row, curve.hold = parameter_row(x, fixed[0]) if fixed else heading * curve.metric.weights, None
    if source.hold:
        hold_neutral_modes(
            curve, replace(curve.sample_along(x, heading), spectrum=sample.spectrum), known=source.hold.count
        )
    new = correct(curve, x, row, reach=1.0, tolerance=TOLERANCE, accuracy=Accuracy.NORMAL, heading=heading)
    if sample.tests:
        curve.reassess(new, sample)
    return new


def transferred_step(step: Segment, end: Sample, curve: Curve) -> Segment:
    """The last step, for the predictor, given its `end` on the new mesh."""
    x, tangent = curve.transfer(-step.chord, step.curve) + end.x, curve.transfer(step.a.tangent, step.curve)
    linear = curve.linearize(curve.layout.clip(x), tangent * curve.metric.weights, Accuracy.NORMAL)
    return Segment(curve, replace(step.a, x=x, tangent=tangent / curve.metric.norm(tangent), linear=linear), end)


def resolved(curve: Curve, sample: Sample, held: int | None = None) -> tuple[Curve, Sample]:
    """The solution on a mesh that resolves it."""
    for _ in range(MOST_MESHES):
        if curve.resolves(sample) or (finer := curve.adapt(sample)) is None:
            break
        curve, sample = finer, transferred(sample, curve, finer, held)
    return curve, sample
