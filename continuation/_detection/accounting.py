"""Checks that the located points explain every change in the count of unstable modes."""

from collections.abc import Sequence

from .._curve.curve import Curve
from .._curve.sample import TINY, Sample

UNEXPLAINED = "the number of unstable modes changes, but no special point that explains it could be located"


def explained(curve: Curve, start: Sample, samples: Sequence[Sample]) -> bool:
    """On either side of a special point, the count is its own plus some of its critical modes.

    So a fold's own spectrum shows a Hopf point in the same step, even if the counts at the ends do not.
    """
    if not curve.locates_crossings or start.spectrum is None or start.spectrum.unstable < 0:
        return True
    if len(samples) == 1 and samples[0].spectrum and samples[0].spectrum.unstable == start.spectrum.unstable:
        return True
    # While a test function is lost in noise, as at a flat fold, its point is yet to be located. Beside held modes,
    # a rate that is as small as theirs is not counted.
    blur = curve.hold.imperfection**0.5 if curve.hold else TINY
    pending = sum(
        function.critical
        for index, function in enumerate(curve.test_functions)
        if any(abs(side.tests[index]) <= blur for side in (start, samples[-1]) if side.tests)
    )
    least, most = start.spectrum.unstable - pending, start.spectrum.unstable + start.critical + pending
    for sample in samples:
        if not (sample.critical or sample.kind == "regular"):
            continue  # an event may lie on a singular point, where its count is arbitrary
        if sample.spectrum is None or (count := sample.spectrum.unstable) < 0:
            return True
        if count > most or count + sample.critical < least:
            return False
        least, most = count - pending, count + sample.critical + pending
    return True


def keep_count(start: Sample, end: Sample) -> None:
    """The sign of one rate is lost in noise at the `end` of a step, so it changes no count."""
    if start.spectrum and end.spectrum and abs(start.spectrum.unstable - end.spectrum.unstable) == 1:
        end.spectrum = start.spectrum
