"""Finds and locates the special points within one step."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, pairwise

from .._curve.roots import find_root
from .._curve.sample import TINY, Rejected, Sample, TestFunction
from .._curve.segment import Segment
from .._stability.spectrum import Spectrum
from .accounting import keep_count
from .axis_crossings import axis_crossings
from .branch_points import APART, isolate, touching
from .pencil import Pencil, crossings

Found = list[tuple[float, Sample]]  # each with its s
SMOOTH = 1e-6  # a cubic this near to the curve shows that a sign change of the determinant was a pole's
SHORT_OF_STOP = 0.99  # of the way to a stop, where test functions that have no meaning beyond it still have one


def special_points(segment: Segment, pencil: Pencil | None, touch: float | None = None) -> list[Sample]:
    """In order along the segment, up to the first that ends the curve."""
    curve, a, b = segment.curve, segment.a, segment.b
    crossing = None if touch is None else touching(segment, touch)
    if not crossing and pencil and (a.sign != b.sign or crossings(pencil.roots)):
        try:
            crossing = isolate(segment, pencil)
        except Rejected:  # a tracked curve's conditions have a pole where another mode turns singular
            if curve.branch_point or not segment.misfit() < SMOOTH:
                raise
    if not crossing:
        return _in_order(segment, segment.solution, _zeros(segment, segment.solution))
    if crossing.from_side and crossing.sample.critical == 1 and curve.folds and b.tests[:1] == [0.0]:
        keep_count(a, b)  # the mode that crosses is the fold's own, whose sign the point blurs
    core, points = crossing.core, []
    if core is not segment:
        curve.assess(core.b, curve.assess(core.a, a))
        points = _between(a, core.a, segment)
    if not _ended(points):
        found = [item for item in _zeros(core, core.interpolated) if not crossing.absorbs(item[1])]
        points += _in_order(core, core.interpolated, found + [(crossing.s, crossing.sample)] * bool(curve.branch_point))
    if core is not segment and not _ended(points):
        points += _between(core.b, b, segment)
    return [point for point in points if not crossing.absorbs(point)]


def _ended(points: list[Sample]) -> bool:
    return bool(points) and points[-1].ending is not None


def _between(a: Sample, b: Sample, whole: Segment) -> list[Sample]:
    if whole.where(b.x) - whole.where(a.x) < APART:
        return []
    return special_points(Segment(whole.curve, a, b), Pencil(whole.curve, a.linear, b.linear))


def _root(
    segment: Segment, sample_at: Callable[[float], Sample], function: TestFunction, ends: tuple[float, float]
) -> tuple[float, Sample, float]:
    if function.given:
        sample_at = segment.place if sample_at == segment.solution else sample_at
        return find_root(sample_at, function.value, ends, segment.precision, bracketed=True)
    estimate = segment.rise if function.value == segment.curve.rise else None
    return find_root(sample_at, function.value, ends, segment.precision, estimate, slide=segment.slide)


def _zeros(segment: Segment, sample_at: Callable[[float], Sample]) -> Found:
    """Those of the test functions, and the crossings of the imaginary axis."""
    curve, a, b = segment.curve, segment.a, segment.b
    found: Found = []
    for function, start, end in zip(curve.test_functions, a.tests, b.tests, strict=True):
        if not (start > 0 > end or start < 0 < end):
            continue
        try:
            s, sample, value = _root(segment, sample_at, function, (start, end))
        except Rejected:
            if abs(start) > TINY:
                raise
            s, sample, value = 0.0, replace(a, info={}, spectrum=None), 0.0  # a flat zero, within noise of the start
        if abs(value) <= 2 * max(abs(start), abs(end)) and (function.where is None or function.where(sample)):
            sample.kind, sample.ending, sample.critical = function.kind, function.ending(sample.x), function.critical
            sample.turning = function.turning
            found.append((s, sample))
    stop = min((s for s, sample in found if sample.ending), default=None)
    if stop and any(math.isnan(end) > math.isnan(start) for start, end in zip(a.tests, b.tests, strict=True)):
        cut = SHORT_OF_STOP * stop
        shorter = Segment(curve, a, curve.assess(sample_at(cut), a))
        return [(cut * s, x) for s, x in _zeros(shorter, shorter.solution)] + [item for item in found if item[0] > cut]
    return found + axis_crossings(segment, sample_at)


def _in_order(segment: Segment, sample_at: Callable[[float], Sample], found: Found) -> list[Sample]:
    """Sorted, counted, and cut at the first point that ends the curve. A fold at that place is part of that point."""
    if not found:
        return []
    found.sort(key=lambda item: item[0])
    named = {function.kind for function in segment.curve.test_functions} | {segment.curve.branch_point}
    _count_modes(segment, sample_at, [item for item in found if item[1].critical and item[1].kind in named])
    for s, last in found:
        if last.ending:
            merged = [fold for place, fold in found if fold.turning and abs(place - s) * segment.length <= APART]
            if merged:
                last.spectrum, last.critical = merged[0].spectrum, merged[0].critical
            return [x for place, x in found if place < s and not any(x is fold for fold in merged)] + [last]
    return [sample for _, sample in found]


def _count_modes(segment: Segment, sample_at: Callable[[float], Sample], singular: Found) -> None:
    """Leave the zero rates out of each point's spectrum. Without rates, its count is the lesser one beside it."""
    curve, first, last = segment.curve, segment.a.spectrum, segment.b.spectrum
    if first is None or last is None or not singular:
        return
    local = curve.hold if curve.hold and curve.hold.local else None  # its modes are critical at the multiple point
    if first.rates is not None:
        for _, sample in singular:
            own = curve.spectrum(sample) if local and sample.critical > 1 else curve.stability_of(sample)
            known = own and own.rates and own.unstable >= 0
            sample.spectrum = (
                own.without([0j] * sample.critical) if own and known else Spectrum(min(first.unstable, last.unstable))
            )
        return
    passed = list(accumulate(sample.critical for _, sample in singular))
    if abs(change := last.unstable - first.unstable) == passed[-1]:  # they all cross the same way
        between = [Spectrum(first.unstable + (count if change > 0 else -count)) for count in passed[:-1]]
    else:
        between = [curve.stability_of(sample_at((s + t) / 2)) or first for (s, _), (t, _) in pairwise(singular)]
    for (_, sample), sides in zip(singular, pairwise([first, *between, last]), strict=True):
        counts = [side.unstable for side in sides]
        if counts[0] == counts[1] and not curve.hold and (own := curve.stability_of(sample)) and own.unstable >= 0:
            counts.append(max(own.unstable, counts[0] - sample.critical))  # the critical mode may grow on both sides
        sample.spectrum = Spectrum(min(counts) - (local.unstable if local and sample.critical > 1 else 0))
